"""The coordinator's parameters."""

from typing import Any, Literal

from pydantic import BaseModel, Field, SerializerFunctionWrapHandler, model_serializer

RETIRED = "has no effect: a flagged identity is sent back wherever it has no grant"


class CoordinatorSettings(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """How the road-side unit scores, flags and orders."""

    trust_model: str = Field("evidence", description="a name, or FILE.py:CLASS")
    checks: tuple[str, ...] = Field((), description="further checks, each FILE.py:NAME")
    policy: str = Field("least-delay", description="sequencing: a name, or FILE.py:CLASS")
    resequencer: Literal["fast", "ilp"] = Field("fast", description="how the flagged are sent back")

    discount: float = Field(0.95, gt=0, lt=1, description="γ: what a step leaves of old evidence")
    prior: float = Field(2.0, gt=0, description="h: the weight of knowing nothing")
    delta: float = Field(0.1, gt=0, lt=0.5, description="δ: trusted means τ ≥ 1 − δ")
    window: int = Field(40, ge=1, description="η: steps of low trust before a flag")
    window_tolerance: float = Field(0.05, ge=0, description="rise in τ that restarts the window")
    blacklist: tuple[int, ...] = Field((), description="identities whose trust is held at 0")

    rescheduling_zone: float = Field(0.75, ge=0, le=1, description=RETIRED)
    heartbeat: float = Field(0.3, ge=0, le=1, description="s between advisories with no news")
    lease: float = Field(1.2, ge=0.3, le=5, description="s for which one advisory's grant is good")
    blind_share: float = Field(
        0.1, gt=0, le=1, description="of a busy junction's time, for those who cannot be located"
    )
    forget: float = Field(10.0, ge=2, description="s of silence after which an identity is removed")

    @property
    def notes(self) -> list[str]:
        """A sentence for each setting that was given, and has lost its purpose."""
        given = "rescheduling_zone" in self.model_fields_set
        return [f"coordinator.rescheduling_zone {RETIRED}."] if given else []

    @model_serializer(mode="wrap")
    def _store_it_only_if_given(self, dump: SerializerFunctionWrapHandler) -> Any:
        stored = dump(self)
        if not self.notes:
            stored.pop("rescheduling_zone", None)
        return stored

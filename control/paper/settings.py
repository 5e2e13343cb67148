"""The parameters that the paper's controller needs, and for which the paper gives no value."""

from pydantic import BaseModel, Field

from control.settings import Bound

TRIGGER = Bound(1.5, 0.5)  # s − 2ε, unless the user sets s


class PaperSettings(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """They apply to the controllers `paper` and `paper-non-robust` alone."""

    gain: float = Field(1.0, gt=0, le=10, description="c: class-K gain at full trust, 1/s")
    box_position: float | None = Field(
        None, gt=0, le=100, description="s_x, m: more than 2ε; unset takes 2ε + 1.5"
    )
    box_speed: float | None = Field(
        None, gt=0, le=100, description="s_v, m/s: more than 2ε; unset takes 2ε + 0.5"
    )
    box_trust: float = Field(0.1, gt=0, le=1, description="s_τ")
    standstill: float | None = Field(
        None, gt=0, le=50, description="Δ, m between centres; unset takes it from the two lengths"
    )

    def trigger(self, error: Bound) -> Bound:
        """s − 2ε: the change in an estimate that is an event."""
        return Bound(
            self.box_position - 2 * error.position if self.box_position else TRIGGER.position,
            self.box_speed - 2 * error.speed if self.box_speed else TRIGGER.speed,
        )

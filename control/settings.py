"""The controller's parameters. Symbols and defaults are the paper's wherever it gives them."""

from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field, model_validator

from control.actuation import Chassis
from coordinator.rules import Braking, Rules
from perception.camera import Camera

DATASHEET_KEYS = ("u_min", "tracking_error")


class Bound(NamedTuple):
    """How far an estimate can be from the truth."""

    position: float  # m
    speed: float  # m/s


class ControlSettings(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """How every car drives."""

    controller: Literal["robust", "plain"] = Field(
        "robust", description="plain: time-driven, takes reports at face value, has no camera"
    )
    trigger: Literal["predicted", "box", "time"] = Field(
        "predicted", description="when the QP is solved again"
    )
    solver: Literal["exact", "ecos"] = Field("exact", description="closed form, or cvxpy and ECOS")
    barriers: bool = Field(True, description="false removes every barrier between cars")

    reaction_time: float = Field(1.8, ge=0.3, le=5, description="φ, s")
    gap: float = Field(1.0, ge=0.2, le=10, description="m between bumpers; Δ adds the half lengths")
    u_min: float = Field(-5.886, ge=-10, le=-2, description="hardest braking commanded, m/s²")
    u_max: float = Field(4.905, ge=0.5, le=6, description="hardest acceleration commanded, m/s²")
    hardest_braking: float = Field(6.6, le=40, description="B: no car slows faster, m/s²")
    lag: float = Field(0.2, ge=0, le=1, description="time constant of the actuators, s")
    tracking_error: float = Field(
        0.6, ge=0, le=3, description="d: most that acceleration exceeds the lagged command, m/s²"
    )

    alpha: float = Field(0.9, gt=0, lt=1, description="α: weight of energy against time")
    clf_rate: float = Field(2.0, gt=0, le=3.5, description="decay rate of the speed CLF, 1/s")
    clf_weight: float = Field(1.0, gt=0, le=1e3, description="λ: cost of the CLF's slack")

    gain: float = Field(4.0, gt=0, le=10, description="c: class-K gain at full trust, 1/s")
    trust_floor: float = Field(0.25, gt=0, le=1, description="least τ that the gain uses")
    use_trust: bool = Field(True, description="false puts fixed_gain in the place of c·τ")
    fixed_gain: float = Field(0.1, gt=0, le=10, description="class-K gain without trust, 1/s")

    horizon: float = Field(0.5, ge=0.1, le=1, description="longest that one input is held, s")
    box_position: float = Field(1.5, gt=0, description="s_x of the box trigger, m")
    box_speed: float = Field(0.5, gt=0, description="s_v of the box trigger, m/s")
    box_trust: float = Field(0.2, gt=0, le=1, description="s_τ: the fall in trust that is an event")

    lock_speed: float | None = Field(
        None, ge=0, le=15, description="m/s from which a car may stop at once; 3 on CARLA, else 0"
    )
    from_datasheet: tuple[Literal["u_min", "tracking_error"], ...] = Field(
        ("u_min", "tracking_error"),
        description="what each car takes from its data sheet; by default whichever is not set",
    )

    @model_validator(mode="before")
    @classmethod
    def _a_given_bound_wins(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {"from_datasheet": [key for key in DATASHEET_KEYS if key not in given], **given}

    @model_validator(mode="after")
    def _brakes_make_sense(self) -> "ControlSettings":
        if self.hardest_braking < -self.u_min:
            raise ValueError(
                f"hardest_braking = {self.hardest_braking} must be at least -u_min = {-self.u_min}"
            )
        if self.sure_braking < 1:
            raise ValueError(
                f"tracking_error = {self.tracking_error} leaves under 1 m/s² of the braking "
                f"that u_min = {self.u_min} commands"
            )
        return self

    @property
    def sure_braking(self) -> float:
        """b: the deceleration that a car is certain to reach, m/s²."""
        return -self.u_min - self.tracking_error

    @property
    def hardest(self) -> Braking:
        """The hardest that any car can brake."""
        return Braking(self.hardest_braking, self.lock_speed or 0.0)

    def for_car(self, chassis: Chassis) -> "ControlSettings":
        """These settings with the car's own bounds, where it has them and they are not overruled.

        Its u_min is raised until `sure_braking` is within its brakes. Its u_max is lowered by any
        extra tracking error, since the zone's rules hold every car to one acceleration.
        """
        u_min, error = self.u_min, self.tracking_error
        if chassis.tracking_error is not None and "tracking_error" in self.from_datasheet:
            error = min(chassis.tracking_error, -u_min - 1.0)
        if chassis.sure_braking is not None and "u_min" in self.from_datasheet:
            u_min = max(u_min, -chassis.sure_braking - error)
        if (u_min, error) == (self.u_min, self.tracking_error):
            return self
        u_max = max(self.u_max - max(error - self.tracking_error, 0.0), self.u_max / 2)
        return self.model_copy(update={"u_min": u_min, "u_max": u_max, "tracking_error": error})

    @property
    def time_weight(self) -> float:
        """β: the cost of one second of travel, in units of ∫u²/2."""
        return (1 - self.alpha) * max(self.u_max**2, self.u_min**2) / (2 * self.alpha)

    def standstill(self, length: float, other_length: float) -> float:
        """Δ: the least distance between the centres of two cars in one lane, m."""
        return (length + other_length) / 2 + self.gap


class CarSettings(NamedTuple):
    """All that a car is built from."""

    control: ControlSettings = ControlSettings()
    rules: Rules = Rules()
    noise: Bound = Bound(0.1725, 0.1)  # of its own state
    lease: float = 1.2  # s after which it holds if it hears no advisory
    trusted: float = 0.9  # 1 − δ
    mitigation: bool = True  # whether its camera may clear a flagged identity
    camera: Camera = Camera()
    forget: float = 10.0  # s, the longest for which a real car is cut off

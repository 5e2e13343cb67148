"""Whether the cars truly move within the bounds that the barriers assume."""

from math import exp

from carla_app.worlds.base import STEP, Progress
from control.settings import ControlSettings

ROLLING = 0.5  # m/s; a car that is slower owes no more braking


class Assumptions:
    """Call `check` once a step for each car."""

    def __init__(self, control: ControlSettings) -> None:
        self.tracking_error = 0.0  # m/s², the largest of any car
        self._hardest = control.hardest
        self._decay = exp(-STEP / control.lag) if control.lag else 0.0
        self._lagged: dict[int, tuple[float, float]] = {}  # command through the lag: then, and now
        self._outran = 0.0, 0.0  # m/s², the error that most exceeded its car's bound, and the bound
        self._abrupt = 0.0, 0.0  # the highest m/s from which a car slowed too fast, and its m/s²

    def check(self, name: int, truth: Progress, command: float) -> None:
        """Compare the car's last step with its earlier commands, and note its new one."""
        then, now = self._lagged.get(name, (0.0, 0.0))
        if truth.speed <= ROLLING:
            now = max(now, 0.0)
        elif (error := truth.acceleration - (now if now > then else then)) > 0.0:
            self.tracking_error = max(self.tracking_error, error)
            if error - truth.tracking_bound > self._outran[0] - self._outran[1]:
                self._outran = error, truth.tracking_bound
        self._lagged[name] = now, command + (now - command) * self._decay
        if -truth.acceleration > self._hardest.rate:
            before = truth.speed - truth.acceleration * STEP
            if truth.speed < self._hardest.slowed(before, STEP):
                self._abrupt = max(self._abrupt, (before, -truth.acceleration))

    def forget(self, name: int) -> None:
        """Drop a car that has left."""
        self._lagged.pop(name, None)

    @property
    def warnings(self) -> list[str]:
        """A sentence for each bound that was broken."""
        (error, bound), (speed, braking), warnings = self._outran, self._abrupt, []
        if error > bound:
            warnings.append(
                f"A car's acceleration exceeded its lagged command by {error:.2f} m/s², but its "
                f"barriers assume {bound:.2f}. The guarantee does not cover this run: raise "
                "control.tracking_error or control.lag."
            )
        if braking:
            warnings.append(
                f"A car slowed by {braking:.1f} m/s² from {speed:.1f} m/s, but the barriers assume "
                f"at most {self._hardest.rate:g} above {self._hardest.lock_speed:g} m/s. The "
                "guarantee does not cover this run: raise control.hardest_braking or "
                "control.lock_speed."
            )
        return warnings

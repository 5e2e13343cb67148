"""What a user's own controller is given, and what it returns."""

from typing import NamedTuple

from maps import Route


class Other(NamedTuple):
    """Somebody whom a car has to stay behind, by V2X or by its camera. It may be a ghost."""

    id: int | None  # None for a car that only the camera knows
    gap: float  # m from our front to its rear; for a yield, with both measured from the meeting
    speed: float  # m/s
    trust: float  # τ, 0 to 1
    flagged: bool
    meeting: float | None = None  # m to where our paths meet; None if it is ahead on our own


class Situation(NamedTuple):
    """All that a car knows in one step. Each figure is its own estimate, or what it was told."""

    t: float  # s
    position: float  # m along the route
    speed: float  # m/s
    route: Route
    speed_limit: float  # m/s, lower before and in a bend
    to_line: float  # m to where it waits without the right of way; negative beyond
    may_enter: bool  # whether it has the right of way
    neighbours: tuple[Other, ...]  # nearest first; without those that its camera has cleared

    @property
    def leader(self) -> Other | None:
        """The nearest of those ahead on our own path."""
        return next((other for other in self.neighbours if other.meeting is None), None)


class DriverError(ValueError):
    """A driver has returned something that is no acceleration."""


class Driver:
    """Subclass this and override `acceleration`. Each car gets an instance of its own."""

    def acceleration(self, situation: Situation) -> float | None:
        """The wanted m/s², asked for every 0.1 s. None leaves this step to our controller."""
        raise NotImplementedError

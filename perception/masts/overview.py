"""What the masts make of the road. Positions are metres along a route, from its entry line."""

from typing import NamedTuple


class Track(NamedTuple):
    """A vehicle that the masts follow. It holds every route that its path has not ruled out."""

    id: int
    routes: tuple[int, ...]  # the likeliest first
    positions: tuple[float, ...]  # m, of its centre on each of them
    speed: float  # m/s
    behind: float  # m by which it may be short of those positions
    beyond: float  # m, and past them
    slowest: float  # m/s
    fastest: float  # m/s
    large: bool = False  # it is larger than a car
    slowing: bool = False  # it is well below the speed that it has had, and not speeding up
    idle: float = 0.0  # s for which it has stood while nothing crossed its path
    doubtful: bool = False  # it stands where the detector may be deceived by a mark on the road
    identity: int | None = None  # whose reports it fits, by the coordinator's judgement


class Overview(NamedTuple):
    """One step's result of all the masts."""

    stamp: float  # s
    tracks: tuple[Track, ...] = ()
    blind: tuple[int, ...] = ()  # the masts, by index, that have failed a health check
    wary: bool = True  # False once the coordinator has found that drivers here stop at the line

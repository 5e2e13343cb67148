"""What travels over V2X. Positions are metres along a route, from its entry line."""

from collections.abc import Iterator
from enum import IntEnum
from math import inf
from typing import Any, NamedTuple

from perception.masts.overview import Overview


class Phase(IntEnum):
    """What a car says about its right of way."""

    APPROACHING = 0  # can still stop short of the first conflict zone
    WAITING = 1  # holds at its line, and asks for a grant
    COMMITTED = 2  # can no longer stop short of it
    HALTED = 3  # has stopped beyond its line because its grant ran out, and asks for another
    LEFT = 4  # has left the zone; its last report


# For code that runs in every step, since an enum's members are slow to look up.
APPROACHING, WAITING, COMMITTED, HALTED, LEFT = Phase


class _Message:
    """A named tuple that unpacks to its first `_unpacked` fields, so that others can be added."""

    __slots__ = ()
    _unpacked = 0

    def __iter__(self: Any) -> Iterator[Any]:
        return iter(self[: self._unpacked])

    def __getnewargs__(self: Any) -> Any:
        return self[:]

    def _asdict(self: Any) -> dict[str, Any]:
        return dict(zip(self._fields, self[:], strict=True))

    def _replace(self: Any, **changes: Any) -> Any:
        return type(self)(**self._asdict() | changes)


class _Report(NamedTuple):
    id: int
    stamp: float  # s, when the state was measured
    route: int  # index into `Junction.routes`
    position: float  # m
    speed: float  # m/s
    acceleration: float  # m/s², as commanded
    length: float  # m
    width: float  # m
    phase: Phase = Phase.APPROACHING
    heard: float = -1.0  # s, the stamp of the newest advisory received
    seen: tuple[int, ...] = ()  # identities that the sender's camera confirms
    empty: tuple[int, ...] = ()  # identities whose claimed place it finds empty
    disowned: bool = False  # an echo has shown that its reports arrive altered by more than ε
    short_of: tuple[int, ...] = ()  # while it halts: those whose zone it has not entered


class Report(_Message, _Report):
    """From a car, or a ghost, to the coordinator: one every step."""

    __slots__ = ()
    _unpacked = 13


class Entry(NamedTuple):
    """What the coordinator holds about one identity: its last credible state and its standing."""

    id: int
    stamp: float  # s
    route: int
    position: float  # m
    speed: float  # m/s
    length: float  # m
    width: float  # m
    trust: float  # τ, 0 to 1
    flagged: bool  # taken for fake, so a camera that finds its place empty may ignore it
    parked: bool  # has lost its turn for making too little progress
    located: bool  # False while its reports are rejected: it may be anywhere beyond `position`


class Stranded(NamedTuple):
    """An identity whose grant has run out. Its body, if it has one, stands still on its route."""

    id: int
    since: float  # s
    low: float  # m, the least position that it can have
    high: float  # m, and the most


class _Advisory(NamedTuple):
    to: int
    stamp: float  # s
    hold: bool  # False is a grant, which is good for one lease from `stamp`
    leaders: tuple[Entry, ...]  # ahead on the same lane, nearest first
    yields: tuple[Entry, ...]  # S_M: go first through a conflict zone that we share
    nearby: tuple[Entry, ...]  # everyone whom the camera might see
    echo: Entry | None = None  # what the coordinator holds about the car itself
    by_sight: tuple[Stranded, ...] = ()  # leaders and yields to pass as far as the path shows free
    pace: float = inf  # m/s at which the car would reach its line just in time for its turn
    overview: Overview | None = None  # what the masts track, where there are any
    earlier: tuple[int, ...] = ()  # the identities among those whose grants came before the car's


class Advisory(_Message, _Advisory):
    """From the coordinator to one car."""

    __slots__ = ()
    _unpacked = 7

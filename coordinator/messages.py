"""What travels over V2X. Positions are metres along a route, from its entry line."""

from enum import IntEnum
from typing import NamedTuple


class Phase(IntEnum):
    """What a car says about its right of way."""

    APPROACHING = 0  # can still stop short of the first conflict zone
    WAITING = 1  # stands because it was told to hold, and asks for a turn
    COMMITTED = 2  # can no longer stop short of it
    HALTED = 3  # committed, but was standing when told to hold: it stays put, and asks for a turn
    LEFT = 4  # has left the zone; its last report


# For code that runs in every step, since an enum's members are slow to look up.
APPROACHING, WAITING, COMMITTED, HALTED, LEFT = Phase


class Report(NamedTuple):
    """From a car, or a ghost, to the coordinator: one every step."""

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
    parked: bool  # has lost its turn for standing still, and is only an obstacle
    located: bool  # False while its reports are rejected: it may be anywhere beyond `position`


class Advisory(NamedTuple):
    """From the coordinator to one car."""

    to: int
    stamp: float  # s
    hold: bool  # stop short of the junction if you still can
    leaders: tuple[Entry, ...]  # S_p: ahead on the same lane
    yields: tuple[Entry, ...]  # S_M: go first through a conflict zone that we share
    nearby: tuple[Entry, ...]  # everyone whom the camera might see
    echo: Entry | None = None  # what the coordinator holds about the car itself

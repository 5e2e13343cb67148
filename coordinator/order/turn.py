"""One identity's right of way.

WAITING ──grant──► GRANTED ──falls behind──► EXPIRING ──can stop before its line──► WAITING
                      ▲                          │
                      └──── asks again ──── STRANDED ◄── has had the time to stop
"""

from dataclasses import dataclass, field
from enum import Enum
from math import inf

from coordinator.messages import Entry, Stranded

CHANCES = 2  # grants that an identity may let run out before it loses the benefit of the doubt


class State(Enum):
    """Where a real car with this identity must be, given that it obeys its grants."""

    WAITING = "waiting"  # before its hold line
    GRANTED = "granted"  # anywhere: each advisory renews its grant
    EXPIRING = "expiring"  # anywhere: its grant is not renewed, but it may not have stopped yet
    STRANDED = "stranded"  # at rest, perhaps in the junction


WAITING, GRANTED, EXPIRING, STRANDED = State


@dataclass(slots=True)
class Turn:
    """`Grants` keeps its state and its progress, and `Precedence` its relations to others."""

    state: State = WAITING
    granted_at: float = inf  # s
    deadline: float = -inf  # s, when the last grant sent to it runs out
    at_rest_by: float = inf  # s, once a report from after the deadline has given its speed
    place: Stranded | None = None  # while it is stranded
    blind: Entry | None = None  # what those who yield are told, if its progress is not believed

    yields_to: set[int] = field(default_factory=set)
    by_sight: set[int] = field(default_factory=set)  # it and these pass each other by sight
    clear_of: set[int] = field(default_factory=set)  # large vehicles that it keeps clear of
    overtaken: set[int] = field(default_factory=set)  # if it is real, then these are not

    lag: float = 0.0  # s by which it is behind the progress that it owes
    late: bool = False  # the lag has passed its limit, and has not been made up since
    defiant: bool = False  # it has claimed a place that it could not reach by obeying its grants
    lapses: int = 0  # grants that it has let run out
    retry_at: float = -inf  # s, before which it gets no other

    @property
    def parked(self) -> bool:
        """Whether it has lost its turn."""
        return self.late or self.state is EXPIRING or self.state is STRANDED

"""What a car's controller shows of its workings, for plots. Nothing decides by it."""

from typing import NamedTuple


class Signals(NamedTuple):
    """The values behind one command, by the car's own estimates."""

    v_ref: float | None  # m/s; None where a user's driver sets the input
    u_ref: float  # m/s², the input that the car wants
    h_rear: float | None  # m, the least barrier against a car ahead in its lane
    h_merge: float | None  # m, the least barrier against a car that it yields to

"""A car's situation as a vector. It holds nothing that the car itself does not know."""

import numpy as np

from control import Situation
from control.driver import Other

FEATURES = (
    "speed",
    "speed_limit",
    "to_line",
    "may_enter",
    *(
        f"{whom}_{what}"
        for whom in ("leader", "yield")
        for what in ("gap", "speed", "trust", "flag")
    ),
)
SPEED, DISTANCE = 30.0, 100.0  # m/s and m that read as 1
NOBODY = (1.0, 1.0, 1.0, 0.0)  # like a trusted car that is far ahead and fast


def observe(situation: Situation) -> np.ndarray:
    """The FEATURES, each between −1 and 1."""
    crossing = next((other for other in situation.neighbours if other.meeting is not None), None)
    own = situation.speed / SPEED, situation.speed_limit / SPEED, situation.to_line / DISTANCE
    values = [*own, situation.may_enter, *_describe(situation.leader), *_describe(crossing)]
    return np.clip(np.nan_to_num(values), -1.0, 1.0).astype(np.float32)


def _describe(other: Other | None) -> tuple[float, ...]:
    if other is None:
        return NOBODY
    return other.gap / DISTANCE, other.speed / SPEED, other.trust, other.flagged

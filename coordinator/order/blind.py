"""The share of the junction that goes to identities whose reports cannot be believed.

One of them may be a real car whose messages are altered, so it has to cross some time. But others
wait for the whole of that crossing, which makes it the dearest thing that a ghost can ask for.
"""

from math import inf

SHARE = 0.25  # of the time, at most
CREDIT = 30.0  # s by which such crossings may run ahead of that share
IDLE = 3.0  # s with nobody else to serve, after which the share does not apply


class BlindShare:
    """A leaky bucket."""

    def __init__(self) -> None:
        self.busy_at = -inf  # s, when anybody else last had or wanted a turn
        self._paid_until = -inf  # s

    def charge(self, t: float, dt: float) -> None:
        """Count a step in which others have to allow for such a crossing."""
        self._paid_until = max(self._paid_until, t) + dt / SHARE

    def allows(self, t: float) -> bool:
        """Whether another may begin."""
        return t >= self._paid_until - CREDIT or t - self.busy_at > IDLE

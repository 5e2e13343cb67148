"""The share of the junction that goes to identities whose reports cannot be believed.

One of them may be a real car whose messages are altered, so it has to cross some time. But others
wait for the whole of that crossing, which makes it the dearest thing that a ghost can ask for.
"""

from math import inf

CROSSING = 6.0  # s that must have been saved up before such a crossing begins
IDLE = 3.0  # s with nobody else to serve, after which the share does not apply


class BlindShare:
    """A token bucket of seconds, which starts full: the first such car is not left standing."""

    def __init__(self, share: float) -> None:
        self.busy_at = -inf  # s, when anybody else last had or wanted a turn
        self._share, self._saved = share, 2.0 * CROSSING

    def update(self, dt: float, in_use: bool) -> None:
        """Let a step pass, in which others may have had to allow for such a crossing."""
        self._saved = min(self._saved + dt * (self._share - in_use), 2.0 * CROSSING)

    def allows(self, t: float) -> bool:
        """Whether another may begin."""
        return self._saved >= CROSSING or t - self.busy_at > IDLE

"""Whether ground on which a car could stand is empty, whoever that car would be."""

from collections.abc import Callable, Sequence

from perception.clearing import FAILED_PROBE
from perception.outline import open_width
from perception.percept import Claim, Pose, Spot
from perception.places import OPEN_ENOUGH, OPEN_SHARE, Place, View, may_be_round_a_corner
from perception.tracking import Track

DEPTH_DOUBT = 0.3  # m by which our own pose may be off


class FreeSpace:
    """The sequential test of `clearing`, for spots. A track before a spot takes a miss off."""

    def __init__(self, view: View, needed: int) -> None:
        self._view, self._needed = view, needed
        self._misses: dict[int, float] = {}

    def update(
        self,
        pose: Pose,
        spots: Sequence[Spot],
        tracks: Sequence[Track],
        prove: Callable[[Place], bool],
    ) -> frozenset[int]:
        """Take in a good frame. `prove` says whether the detector would find a car at a place."""
        view = self._view
        claims = [Claim(*spot[:4], 0.0, *spot[4:], 0.0, False, False) for spot in spots]
        misses = self._misses = {spot.id: self._misses.get(spot.id, 0.0) for spot in spots}
        shown = []
        for place in view.places(pose, claims, view.radius):
            left, right = max(place.left, -view.edge), min(place.right, view.edge)
            enough = min(OPEN_ENOUGH, OPEN_SHARE * (place.right - place.left))
            if right - left < enough or may_be_round_a_corner(place):
                continue
            behind = place.nearest + DEPTH_DOUBT
            screens = [(track.left, track.right) for track in tracks if track.near < behind]
            if open_width(left, right, screens) >= enough:
                shown.append(place)
            else:
                misses[place.claim.id] = max(misses[place.claim.id] - 1.0, 0.0)
        # One probe vouches for all that is nearer. The far spots wait until the near are done.
        shown = [place for place in shown if place.nearest < 2.0 * shown[0].nearest + 10.0]
        step = 1.0 if shown and prove(shown[-1]) else -FAILED_PROBE
        for place in shown:
            misses[place.claim.id] = max(misses[place.claim.id] + step, 0.0)
        return frozenset([name for name, count in misses.items() if count >= self._needed])

"""Claims as the camera would see them: which track each is, and whether its place is in view."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from perception.camera import Camera
from perception.outline import Span, open_width, outline
from perception.percept import Claim, Pose
from perception.tracking import Track

SIDE_ERROR = 0.5  # m that an honest car can be off its lane's centre
OPEN_SHARE = 0.7  # of a car's width that must show before a miss means anything
OPEN_ENOUGH = 0.15  # in bearing: this much of a near car is enough, whatever its share
CLOSE = 3.0  # m; nearer than this, the frame's corner may hold only a piece of bonnet, ...
OPEN_CLOSE = 0.65  # ... which the detector misses unless it spans this much bearing
WIDE = 0.25  # in bearing; a box so wide is exact enough to tell overlapping cars apart
VAGUE = 10.0  # m; a claim with a larger error names no place that one frame could check
NOSE = 1.7  # m from our centre to a point that is surely inside our own body
# Buildings may stand this far from the middle of a lane. Oncoming lanes lie to our left.
OPEN_RIGHT = 6.0  # m
OPEN_LEFT = 9.5  # m

_NEAREST = attrgetter("nearest")


@dataclass(slots=True)
class Place:
    """A claim from the lens. The outline is that of a car exactly where it is claimed."""

    nearest: float  # m, least depth of the outline
    left: float  # bearings of the outline
    right: float
    depth: float  # m, of the centre
    side: float  # m
    cos: float  # of its heading against ours
    sin: float
    claim: Claim


class View:
    """The region (r, θ) that one camera watches."""

    def __init__(self, camera: Camera, radius: float) -> None:
        self.radius = radius
        self.edge = camera.width / 2.0 / camera.focal
        self._forward = camera.forward

    def places(self, pose: Pose, claims: Sequence[Claim], reach: float) -> list[Place]:
        """The claims within `reach` that may show in the frame, nearest first."""
        yaw, edge = pose.yaw, self.edge
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = pose.x + self._forward * cos, pose.y + self._forward * sin
        places = []
        for claim in claims:
            dx, dy = claim.x - x, claim.y - y
            depth = dx * cos + dy * sin
            if -1.0 < depth < reach:
                side = dy * cos - dx * sin
                if abs(side) < (depth + claim.length) * edge and dx * dx + dy * dy < reach * reach:
                    along, across = math.cos(claim.yaw - yaw), math.sin(claim.yaw - yaw)
                    nearest, left, right = outline(
                        depth, side, along, across, claim.length, claim.width
                    )
                    places.append(Place(nearest, left, right, depth, side, along, across, claim))
        if len(places) > 1:
            places.sort(key=_NEAREST)
        return places

    def fits(
        self, places: Sequence[Place], tracks: Sequence[Track]
    ) -> list[tuple[float, int, int]]:
        """Each (cost, place's index, track's index) for which the track may be the claimed car."""
        pairs = []
        spans = [(k.near, k.far, (k.left + k.right) / 2.0, j) for j, k in enumerate(tracks)]
        for i, place in enumerate(places):
            claim, nearest, left, right = place.claim, place.nearest, place.left, place.right
            scale = place.depth if place.depth > 1.0 else 1.0
            along = claim.error * abs(place.cos) + SIDE_ERROR  # m
            play = (claim.error * abs(place.sin) + SIDE_ERROR) / scale  # in bearing
            least, most = nearest - along, nearest + along
            for near, far, middle, j in spans:
                if near >= most or far <= least:
                    continue
                track = tracks[j]
                if not (
                    left - play < middle < right + play or track.left < left < right < track.right
                ):
                    continue
                if right - left > WIDE and self._falls_short(track, left + play, right - play):
                    continue
                cost = abs(middle * scale - place.side) / (1.0 + play * scale)
                cost += abs(track.depth - nearest) / (along + track.depth - near + 1.0)
                # Neither a ghost on top of a real car nor a stale track may take the credit.
                if not claim.trusted:
                    cost += 0.5
                if claim.id == track.identity:
                    cost -= 0.5
                pairs.append((cost - 1.0 if track.seen else cost, i, j))
        pairs.sort()
        return pairs

    def _falls_short(self, track: Track, left: float, right: float) -> bool:
        """Whether a track leaves open most of the bearings that a near car would surely fill."""
        edge = self.edge
        left, right = left if left > -edge else -edge, right if right < edge else edge
        if right - left <= WIDE or (track.left <= left and right <= track.right):
            return False
        return min(right, track.right) - max(left, track.left) < (right - left) / 2.0

    def shows(self, place: Place, screens: Sequence[Span]) -> bool:
        """Whether a real car would be in plain view wherever the claim's error lets it be."""
        claim, middle = place.claim, (place.left + place.right) / 2.0
        for left, right in screens:
            if left < middle < right:
                return False
        if claim.error > VAGUE or math.hypot(place.depth, place.side) > self.radius:
            return False
        if may_be_round_a_corner(place):
            return False
        if self._is_well_inside(place, screens):
            return True
        edge, steps = self.edge, 1 + int(2 * claim.error / max(claim.length, 2.0))
        for step in range(steps + 1):
            shift = claim.error * (2 * step / steps - 1)
            depth, side = place.depth + shift * place.cos, place.side + shift * place.sin
            if self._is_in_our_body(place, depth, side):
                continue
            least, left, right = outline(
                depth, side, place.cos, place.sin, claim.length, claim.width
            )
            shown = open_width(
                left if left > -edge else -edge, right if right < edge else edge, screens
            )
            enough = OPEN_ENOUGH if least > CLOSE else OPEN_CLOSE
            if shown < enough and shown < OPEN_SHARE * (right - left):
                return False
        return True

    def _is_well_inside(self, place: Place, screens: Sequence[Span]) -> bool:
        """A quick test that passes only where the whole car must be in the frame, and unhidden."""
        claim, cos, sin = place.claim, abs(place.cos), abs(place.sin)
        long, wide = 0.5 * claim.length + claim.error, 0.5 * claim.width
        deep, across = long * cos + wide * sin, long * sin + wide * cos
        near, far = place.depth - deep, place.depth + deep
        if near <= CLOSE:
            return False
        left, right = place.side - across, place.side + across
        left, right = left / (near if left < 0.0 else far), right / (far if right < 0.0 else near)
        for start, end in screens:
            if start < right and left < end:
                return False
        return -self.edge < left and right < self.edge

    def _is_in_our_body(self, place: Place, depth: float, side: float) -> bool:
        """Whether a car at this place would overlap us, or have come through us from ahead."""
        if depth > place.claim.length + NOSE:
            return False
        if depth < 0.0 < place.depth and abs(side) < place.claim.width / 2.0:
            return True
        for own in (-self._forward, NOSE - self._forward):
            along = (depth - own) * place.cos + side * place.sin
            across = side * place.cos - (depth - own) * place.sin
            if abs(along) < place.claim.length / 2.0 and abs(across) < place.claim.width / 2.0:
                return True
        return False


def may_be_round_a_corner(place: Place) -> bool:
    """Whether the line of sight leaves the open ground along both our lane and the claim's."""
    from_ours = abs(place.side)
    from_theirs = abs(place.side * place.cos - place.depth * place.sin)
    ours = OPEN_RIGHT if place.side > 0.0 else OPEN_LEFT
    return ours * from_theirs + OPEN_RIGHT * from_ours < from_ours * from_theirs

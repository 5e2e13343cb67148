"""Follows a junction's lanes outwards, for as far as cars can drive them undisturbed."""

from __future__ import annotations

from cmath import phase, rect
from dataclasses import dataclass, replace
from itertools import combinations
from math import atan2, pi, radians, tau

import numpy as np

from maps.centreline import resample, smooth, steerable_length
from maps.footprints import SPACING, Sweep, sweep, touching
from maps.lane_ends import LANE_END
from maps.network import Network, distances
from maps.route import PER_METRE, STEP, curvatures
from maps.sizes import Size

# An approach starts at the junction before it, unless that leaves less than this.
WANTED_APPROACH = 40.0  # m
EXIT_LENGTH = 35.0  # m
ROAD_END = 8.0  # m left unused where a road stops, since CARLA builds no ground beyond it
MOUTH = 6.0  # m from the junction within which touching lanes belong to its conflict zones
CORNER = 25.0  # m of radius; an approach starts after a bend this tight, if it can
ARM_SIGHT = 15.0  # m out along an arm to the point that gives its bearing
ONE_STREET = radians(20)  # lanes that leave a junction within this angle run side by side


@dataclass
class Arm:
    """One entry or exit lane. Its rows of (x, y, z, speed limit) run in the direction of travel."""

    key: str  # the lane that meets the junction
    road: str
    entry: bool
    rows: np.ndarray
    width: float  # m

    @property
    def length(self) -> float:
        return (len(self.rows) - 1) * STEP

    @property
    def outwards(self) -> np.ndarray:
        return self.rows[::-1] if self.entry else self.rows

    @property
    def direction(self) -> complex:
        """The way that cars head at the junction's edge, as x + iy."""
        before, after = self.rows[-2:] if self.entry else self.rows[:2]
        return complex(*(after - before)[:2])

    @property
    def away(self) -> complex:
        """The unit vector along it, away from the junction."""
        return self.direction / abs(self.direction) * (-1 if self.entry else 1)

    def straightened(self, away: complex, length: float) -> Arm:
        """This lane as a level, straight line of `length` from its mouth."""
        steps = np.arange(int(length * PER_METRE) + 1)[:, None] * STEP
        rows = self.outwards[0] + steps * (away.real, away.imag, 0.0, 0.0)
        return replace(self, rows=rows[::-1] if self.entry else rows)

    def shorten(self, length: float) -> None:
        count = max(2, int(length * PER_METRE) + 1)
        self.rows = self.rows[-count:] if self.entry else self.rows[:count]


def lane_rows(network: Network, keys: list[str]) -> np.ndarray:
    """The (x, y, z, speed limit) along consecutive lanes."""
    lanes = [network.lanes[key] for key in keys]
    return np.vstack([np.insert(lane.points, 3, lane.speed, axis=1) for lane in lanes])


def follow(network: Network, junction: str, key: str, entry: bool, longest: float) -> Arm:
    """The arm that meets `junction` with lane `key`, at most `longest` metres of it."""
    chain, usable = _chain(network, junction, key, entry, longest)
    rows = lane_rows(network, chain[::-1])[::-1] if entry else lane_rows(network, chain)
    meeting = network.lanes[key].successors if entry else network.predecessors[key]
    if distances(rows)[-1] < STEP and meeting:
        # A stub has no direction of its own, so the lane that it meets is drawn out instead.
        straightest = min((network.lanes[k] for k in meeting), key=lambda lane: lane.turning)
        inner = resample(straightest.points)[:: 1 if entry else -1]
        rows = np.vstack([rows[0], rows[0] + np.append(inner[0] - inner[:3][-1], 0.0)])
    rows = resample(rows)[: max(2, int(usable * PER_METRE) + 1)]
    lane = network.lanes[key]
    arm = Arm(key, lane.road, entry, rows[::-1] if entry else rows, lane.width)
    arm.shorten(steerable_length(rows[:, :3]))
    if entry and arm.length > WANTED_APPROACH:
        bent = np.abs(curvatures(arm.outwards)) > 1 / CORNER
        corners = np.flatnonzero(bent[1:] & ~bent[:-1]) * STEP
        arm.shorten(corners[corners > WANTED_APPROACH].min(initial=arm.length))
    return arm


def _chain(
    network: Network, junction: str, key: str, entry: bool, longest: float
) -> tuple[list[str], float]:
    """Lanes outwards from `key`, by the straightest way at each fork, and how much to use."""
    lanes = network.lanes
    chain, length = [key], lanes[key].length
    while length < longest + ROAD_END:
        onward = network.predecessors[chain[-1]] if entry else lanes[chain[-1]].successors
        if any(lanes[k].junction == junction or k in chain for k in onward):
            return chain, min(longest, length / 2 - MOUTH)  # a loop, whose other half is an arm too
        if not onward:
            in_carla = network.source or network.carla_town
            return chain, min(longest, length - ROAD_END if in_carla else length)
        best = min(onward, key=lambda k: lanes[k].turning)
        through = lanes[best].junction
        if entry and through and not junction.startswith(LANE_END) and _is_fork(network, through):
            if length >= WANTED_APPROACH and lanes[chain[-1]].junction is None:
                break
            longest = min(longest, max(length, 1.5 * WANTED_APPROACH))
        chain.append(best)
        length += lanes[best].length
    return chain, longest


def _is_fork(network: Network, junction: str) -> bool:
    """Whether more than two roads meet. SUMO also has a junction wherever one road goes on."""
    inner, before = network.junctions[junction], network.entries(junction)
    after = {k for key in inner for k in network.lanes[key].successors} - set(inner)
    entries, exits = ({network.lanes[k].road for k in keys} for keys in (before, after))
    return len(entries) != len(exits) or len(entries) > 2


def street_of(arm: Arm, arms: list[Arm]) -> tuple[list[Arm], complex]:
    """The lanes that run beside `arm`, either way, and their common direction outwards."""
    own = _middle([a for a in arms if (a.road, a.entry) == (arm.road, arm.entry)])
    roads = {(a.road, a.entry) for a in arms if abs(phase(a.away / own)) < ONE_STREET}
    street = [a for a in arms if (a.road, a.entry) in roads | {(arm.road, arm.entry)}]
    return street, _middle(street)


def _middle(arms: list[Arm]) -> complex:
    """Their median direction outwards, which one pocket that is still opening does not skew."""
    return arms[0].away * rect(1.0, float(np.median([phase(a.away / arms[0].away) for a in arms])))


def keep_apart(arms: list[Arm], car: Size) -> None:
    """Shorten arms that meet again away from the junction, where nobody would keep order.

    That happens where a turning lane opens, a lane ends, or two arms cross at the next junction
    or on a bridge. Shortening one of the two is nearly always enough.
    """

    def swept(arm: Arm) -> Sweep:
        return sweep(smooth(arm.rows[:, :3], angular=False), car, arm.width)

    sweeps = {id(arm): swept(arm) for arm in arms}
    for a, b in sorted(combinations(arms, 2), key=lambda pair: pair[0].entry + pair[1].entry):
        while cuts := _cuts(a, b, touching(sweeps[id(a)], sweeps[id(b)])):
            arm, length = max(cuts, key=_harmlessness)
            arm.shorten(length)
            sweeps[id(arm)] = swept(arm)


def _cuts(a: Arm, b: Arm, touches: tuple[np.ndarray, np.ndarray]) -> list[tuple[Arm, float]]:
    """Each of two arms that the other gets in the way of, with the length that it could keep."""
    cuts = [
        (arm, _clear_length(arm.length - s if arm.entry else s, arm.length))
        for arm, s in zip((a, b), touches, strict=True)
    ]
    return [(arm, length) for arm, length in cuts if length < arm.length]


def _harmlessness(cut: tuple[Arm, float]) -> tuple[bool, bool, float]:
    """Room to stop comes first, then exits. Of two lanes that part, the straighter stays whole."""
    arm, length = cut
    crooked = float(np.abs(curvatures(arm.rows)).sum()) * STEP
    return arm.entry and length >= WANTED_APPROACH, not arm.entry, crooked - arm.length / 100


def _clear_length(touches: np.ndarray, length: float) -> float:
    """How far out an arm is free, past any touches that run on from the junction's mouth."""
    reached = MOUTH
    for distance in np.unique(touches).tolist():
        if distance > reached + 2 * SPACING:
            return distance - STEP
        reached = max(reached, distance)
    return length


def in_order(arms: list[Arm], centre: tuple[float, float]) -> list[Arm]:
    """Counter-clockwise on a north-up map from the western arm, each arm's leftmost lane first."""
    bearings = {}
    for road in {arm.road for arm in arms}:
        seen = [a.outwards[: int(ARM_SIGHT * PER_METRE)][-1] for a in arms if a.road == road]
        x, y = np.mean(seen, axis=0)[:2]
        bearings[road] = atan2(centre[1] - y, x - centre[0]) % tau
    west = min(bearings.values(), key=lambda bearing: (abs(bearing - pi), bearing))

    def rightwards(arm: Arm) -> float:
        first = next(other for other in arms if other.road == arm.road)
        return (complex(*arm.outwards[0, :2]) * first.direction.conjugate()).imag

    return sorted(arms, key=lambda arm: ((bearings[arm.road] - west) % tau, rightwards(arm)))

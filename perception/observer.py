"""One car's judgement, from sightings and claims to a `Percept`."""

import math
from collections.abc import Sequence
from functools import partial

from perception.camera import Camera
from perception.clearing import (
    FAILED_PROBE,
    FALSE_CLEAR,
    LAPSE,
    PERSISTENCE,
    TESTIMONY,
    TRACK_PATIENCE,
    Evidence,
    misses_needed,
)
from perception.free_space import FreeSpace
from perception.health import SELF_TEST_DEPTH, Health, Probe
from perception.kinds import Kind, kind_of_size
from perception.percept import EMPTY, SEEN, Claim, Obstacle, Percept, Pose, Spot, Verdict
from perception.places import VAGUE, Place, View
from perception.ranging import Sighting
from perception.tracking import Track, Tracker

RADIUS = 40.0  # m, the paper's r
BEYOND = 6.0  # m past r in which cars are tracked, as a claim just inside it may be one of them
FIRST_STEP = 0.1  # s
SPEED_ERROR = 0.8  # m/s by which a claimed speed may be too high
PASSING = 2.0  # m/s; a trusted car this much faster than a claim is only driving through it
PROBE_SLACK = 5.0  # m past a recent probe in which a cleared claim needs no new one
FORGET = 5.0  # s after which the evidence about a silent identity is dropped
NOBODY: frozenset[int] = frozenset()


class Observer:
    """Clears a claim by a sequential test, and only while the camera is shown to work."""

    def __init__(
        self,
        camera: Camera,
        radius: float = RADIUS,
        false_clear: float = FALSE_CLEAR,
        persistence: float = PERSISTENCE,
    ) -> None:
        self.health = Health()
        self._needed = misses_needed(false_clear, persistence)
        self._reach = radius + BEYOND
        self._forward = camera.forward
        self._view = View(camera, radius)
        self._tracker = Tracker(camera, self._reach, TRACK_PATIENCE)
        self._space = FreeSpace(self._view, self._needed)
        self._evidence: dict[int, Evidence] = {}
        self._aim_far = True
        self._t: float | None = None

    def update(
        self,
        t: float,
        pose: Pose,
        questions: Sequence[Claim | Spot],
        sightings: Sequence[Sighting] | None,
        probe: Probe,
        defect: str | None = None,
    ) -> Percept:
        """Take in one frame's `sightings`, or None if there is no frame."""
        dt, health, evidence = self._tick(t), self.health, self._evidence
        claims, spots = _split(questions)
        if sightings is None:
            health.without_frame(t)
        else:
            health.check(t, defect, probe, claims, bool(evidence))
        looked = sightings is not None and health.fault is None
        tracks = self._tracker.update(dt, pose, () if defect else sightings or (), looked)
        if health.fault:
            # Nothing is cleared now, so V2X holds every known car. Only silent ones need a memory.
            evidence.clear()
            tracks[:] = [k for k in tracks if k.seen or (k.identity is None and k.hits > 1)]
        elif evidence:
            self._expire(t, dt, claims)

        verdicts: dict[int, Verdict] = {}
        places = self._view.places(pose, claims, self._reach) if claims else []
        unexplained = self._associate(places, tracks, verdicts) if tracks else places
        health.saw(verdicts)
        if looked and unexplained:
            missed = self._missed(unexplained, tracks)
            if missed:
                self._weigh(t, missed, probe, verdicts)
        free = NOBODY
        if looked and spots:
            free = self._space.update(pose, spots, tracks, partial(self._prove, t, probe))
        cleared = frozenset([i for i, e in evidence.items() if e.cleared]) if evidence else NOBODY
        obstacles = self._obstacles(tracks) if tracks else ()
        return Percept(verdicts, cleared, obstacles, health.fault is None, (), free)

    def without_frame(self, t: float, pose: Pose, claims: Sequence[Claim | Spot]) -> Percept:
        """Let a step pass whose frame is late or lost."""
        return self.update(t, pose, claims, None, lambda depth, bearing: False)

    def _obstacles(self, tracks: list[Track]) -> tuple[Obstacle, ...]:
        """Those of the tracks that are more than one stray box."""
        forward = self._forward
        return tuple([k.obstacle(forward) for k in tracks if k.hits > 1 or k.identity is not None])

    def _tick(self, t: float) -> float:
        dt = FIRST_STEP if self._t is None or t <= self._t else t - self._t
        self._t = t
        return dt

    def _expire(self, t: float, dt: float, claims: Sequence[Claim]) -> None:
        """Drop the evidence about claims that have moved away or fallen silent."""
        evidence = self._evidence
        heard = 0
        for claim in claims:
            held = evidence.get(claim.id)
            if held is None:
                continue
            if held.has_lapsed(claim, dt):
                del evidence[claim.id]
            else:
                held.x, held.y, held.t, heard = claim.x, claim.y, t, heard + 1
        if heard < len(evidence):
            for identity in [i for i, held in evidence.items() if t - held.t > FORGET]:
                del evidence[identity]

    def _associate(
        self, places: Sequence[Place], tracks: list[Track], verdicts: dict[int, Verdict]
    ) -> list[Place]:
        """Give each track at most one identity. Returns the places that no track could be at."""
        owners: dict[Track, Claim] = {}
        named: dict[int, Track] = {}
        explained = set()
        for _, i, j in self._view.fits(places, tracks):
            place, track = places[i], tracks[j]
            claim = place.claim
            explained.add(i)
            free = claim.id not in named and track not in owners
            if free and claim.error <= VAGUE and _may_vouch(track, claim):
                named[claim.id], owners[track] = track, claim
                track.identity = claim.id
                if track.seen:
                    verdicts[claim.id] = SEEN
                    _borrow_speed(track, place)
            held = self._evidence.get(claim.id)
            if held and _undoes(track, place, owners.get(track)):
                del self._evidence[claim.id]
        if len(owners) < len(tracks):
            for track in [track for track in tracks if track not in owners]:
                if track.seen:
                    track.identity = None
                elif track.identity in verdicts and track.is_near(named[track.identity]):
                    tracks.remove(track)  # a car that turned has been found again under a new track
        if len(explained) == len(places):
            return []
        return [place for i, place in enumerate(places) if i not in explained]

    def _missed(self, places: Sequence[Place], tracks: Sequence[Track]) -> list[Place]:
        """Those of the unexplained `places` that are in plain view, nearest first.

        A claim that is itself missed screens nothing, so ghosts in a row are tested together. One
        that we cannot check may be a car, and screens what lies behind it.
        """
        missed = []
        unchecked: list[tuple[float, float]] = []
        for place in places:
            screens, nearest = unchecked.copy(), place.nearest
            for track in tracks:
                if track.near < nearest:
                    screens.append((track.left, track.right))
            if self._view.shows(place, screens):
                missed.append(place)
                continue
            evidence = self._evidence.get(place.claim.id)
            if evidence is None or not evidence.cleared:
                unchecked.append((place.left, place.right))
        return missed

    def _weigh(
        self, t: float, missed: Sequence[Place], probe: Probe, verdicts: dict[int, Verdict]
    ) -> None:
        """Count each miss, if a known car put in its place is found. A failed probe counts against.

        The first miss is free of a probe, since most are followed by a sighting.
        """
        proved = self.health.proved_depth(t)
        doubtful = []
        for place in missed:
            claim = place.claim
            evidence = self._evidence.get(claim.id)
            if evidence is None:
                self._evidence[claim.id] = Evidence(claim.x, claim.y, t, misses=1.0)
            elif evidence.cleared and proved and place.nearest < proved + PROBE_SLACK:
                self._count(t, claim, verdicts)
            else:
                doubtful.append(place)
        if not doubtful:
            return
        # One probe a frame vouches for all that is nearer. In fog, only the nearest may pass.
        aim = doubtful[-1] if self._aim_far else doubtful[0]
        depth, found = max(aim.nearest, SELF_TEST_DEPTH), self._prove(t, probe, aim)
        self._aim_far = found or not self._aim_far
        for place in doubtful:
            evidence = self._evidence[place.claim.id]
            if found and place.nearest <= depth:
                self._count(t, place.claim, verdicts)
            elif not evidence.cleared and place.nearest >= aim.nearest:
                evidence.misses = max(evidence.misses - FAILED_PROBE, 0.0)

    def _prove(self, t: float, probe: Probe, place: Place) -> bool:
        bearing = place.side / max(place.depth, SELF_TEST_DEPTH)
        return self.health.prove(t, probe, max(place.nearest, SELF_TEST_DEPTH), bearing)

    def _count(self, t: float, claim: Claim, verdicts: dict[int, Verdict]) -> None:
        evidence = self._evidence[claim.id]
        evidence.misses += 1
        if evidence.misses >= self._needed:
            evidence.cleared = True
        if evidence.cleared or evidence.misses >= TESTIMONY:
            verdicts[claim.id] = EMPTY
            if claim.trusted:
                self.health.denied(t, claim.id)


class SingleLook(Observer):
    """The paper's baseline: one miss clears a flagged claim for good, and nothing is checked."""

    def __init__(self, camera: Camera, radius: float = RADIUS) -> None:
        super().__init__(camera, radius)
        self._cleared, self._space = NOBODY, FreeSpace(self._view, 1)

    def update(
        self,
        t: float,
        pose: Pose,
        questions: Sequence[Claim | Spot],
        sightings: Sequence[Sighting] | None,
        probe: Probe,
        defect: str | None = None,
    ) -> Percept:
        """Judge by this frame alone. Tracks serve only to give speed."""
        dt, verdicts, free = self._tick(t), dict[int, Verdict](), NOBODY
        claims, spots = _split(questions)
        known = self._tracker.update(dt, pose, sightings or (), sightings is not None)
        tracks = [track for track in known if track.seen]
        if sightings is not None:
            places = self._view.places(pose, claims, self._reach)
            for place in self._missed(self._associate(places, tracks, verdicts), tracks):
                verdicts[place.claim.id] = EMPTY
                if place.claim.flagged:
                    self._cleared |= {place.claim.id}
            free = self._space.update(pose, spots, tracks, lambda place: True)
        obstacles = tuple(track.obstacle(self._forward) for track in tracks)
        return Percept(verdicts, self._cleared, obstacles, free=free)


def _split(questions: Sequence[Claim | Spot]) -> tuple[list[Claim], list[Spot]]:
    claims, spots = [], []
    for question in questions:
        if isinstance(question, Claim):
            claims.append(question)
        else:
            spots.append(question)
    return claims, spots


def _may_vouch(track: Track, claim: Claim) -> bool:
    """Whether the track may take the claim's identity. A rider must not pass for the car beyond."""
    return track.kind is Kind.VEHICLE or kind_of_size(claim.length, claim.width) is not Kind.VEHICLE


def _undoes(track: Track, place: Place, owner: Claim | None) -> bool:
    """Whether a track that may be at a place undoes the test of it, finished or not.

    One sighting does, unless it is a trusted neighbour that is elsewhere or only driving through.
    That one is an obstacle in its own right, so nothing rests on its honesty.
    """
    if not (track.seen and track.near - LAPSE < place.nearest < track.far + LAPSE):
        return False  # a claim's error grows with its age, but the place found empty does not
    if owner is None or owner is place.claim or not owner.trusted:
        return True
    overlaps = math.hypot(owner.x - place.claim.x, owner.y - place.claim.y) < owner.length / 2
    return overlaps and owner.speed < place.claim.speed + PASSING


def _borrow_speed(track: Track, place: Place) -> None:
    """Tighten a track's speed with a trusted claim's, where the camera finds that one credible."""
    speed = place.claim.speed * place.cos - SPEED_ERROR
    if place.claim.trusted and track.slowest < speed < track.speed + track.speed_error:
        track.slowest = speed

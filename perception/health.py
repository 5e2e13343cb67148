"""Whether a camera has the right to say "empty"."""

from collections.abc import Callable, Collection, Sequence

from perception.percept import Claim

# Whether the detector finds a known car put into the live frame at a depth (m) and a bearing.
Probe = Callable[[float, float], bool]

# Defects of a frame. Like every fault, each completes "the camera ...".
BLACK = "shows nothing: its frames are black or blank"
FROZEN = "is frozen: its frames repeat"

SELF_TEST_DEPTH = 10.0  # m; a camera that finds no car here is of no use at any range
FAILURES = 5  # self-tests in a row that make it blind
PASSES = 3  # self-tests in a row that restore it
IDLE_PERIOD = 5.0  # s between self-tests while nothing rests on the camera
BUSY_PERIOD = 1.0  # s between them while something does, or while it is blind
NO_FRAMES = 1.0  # s without a frame that make it blind
GRACE = 3.0  # s in which a ghost that we report empty should lose its trust
STRIKES = 2  # neighbours that keep their trust all the same, before we doubt ourselves
STRIKE_LIFE = 10.0  # s; ghosts that vouch for each other can blind us no longer than this


class Health:
    """Judges one camera by its frames, by probes and by trusted neighbours."""

    def __init__(self) -> None:
        self.fault: str | None = None
        self._proved_at = self._tested_at = -IDLE_PERIOD
        self._proved_depth = 0.0
        self._frame_at: float | None = None
        self._failures = 0
        self._owed = 0  # passes still needed
        self._denied: dict[int, float] = {}  # trusted identity -> when we first found it empty
        self._doubted: set[int] = set()  # those among them that were trusted when last heard of
        self._seen: set[int] = set()
        self._sees_a_neighbour = False

    def without_frame(self, t: float) -> None:
        """Note a step whose frame is late or lost."""
        if self._frame_at is None:
            self._frame_at = t
        if t - self._frame_at > NO_FRAMES:
            self.fault = "delivers no frames"

    def check(
        self, t: float, defect: str | None, probe: Probe, claims: Sequence[Claim], busy: bool
    ) -> None:
        """Judge the camera at a new frame, which may have a `defect` that is plain to see."""
        self._frame_at = t
        if defect:
            self.fault = defect
            return
        period = BUSY_PERIOD if busy or self._owed else IDLE_PERIOD
        undecided = 0 < self._failures < FAILURES or 0 < self._owed < PASSES
        if undecided or t - self._tested_at >= period:
            self._self_test(t, probe)
        if self._owed:
            self.fault = "does not find a known car pasted into its frames"
        elif self._doubted and self._is_outvoted(t, claims):
            self.fault = "misses neighbours that everyone else trusts"
        else:
            self.fault = None

    def prove(self, t: float, probe: Probe, depth: float, bearing: float) -> bool:
        """Whether the detector would find a car at this place now."""
        if not probe(depth, bearing):
            return False
        self._proved_at = self._tested_at = t
        self._proved_depth = depth
        return True

    def proved_depth(self, t: float) -> float:
        """How far the camera has lately been shown to see, in metres."""
        return self._proved_depth if t - self._proved_at < BUSY_PERIOD else 0.0

    def saw(self, identities: Collection[int]) -> None:
        """Note the neighbours that the detector found in this frame."""
        self._sees_a_neighbour = bool(identities)
        if self._sees_a_neighbour:
            self._seen.update(identities)

    def denied(self, t: float, identity: int) -> None:
        """Note a trusted neighbour whose place we found empty."""
        if identity not in self._denied:
            self._denied[identity] = t
            self._doubted.add(identity)

    def _self_test(self, t: float, probe: Probe) -> None:
        self._tested_at = t
        # In a queue there may be no room for a pasted car, and the real ones prove as much.
        if self._sees_a_neighbour or probe(SELF_TEST_DEPTH, 0.0):
            self._failures, self._owed = 0, max(self._owed - 1, 0)
            return
        self._failures += 1
        if self._failures >= FAILURES or self._owed:
            self._failures, self._owed = FAILURES, PASSES

    def _is_outvoted(self, t: float, claims: Sequence[Claim]) -> bool:
        """Whether we have missed more neighbours of lasting trust than we have ever seen."""
        self._doubted -= {claim.id for claim in claims if not claim.trusted}
        self._doubted = {i for i in self._doubted if t - self._denied[i] < GRACE + STRIKE_LIFE}
        strikes = sum(
            claim.id in self._doubted and t - self._denied[claim.id] > GRACE for claim in claims
        )
        return strikes >= STRIKES and strikes > len(self._seen)

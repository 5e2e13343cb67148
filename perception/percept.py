"""What goes into a car's vision and what comes out. Poses are in the map's frame."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

from perception.box import Box as Box

if TYPE_CHECKING:
    import numpy as np


class Pose(NamedTuple):
    """The car's own, noisy estimate of its footprint's centre and its motion."""

    x: float  # m
    y: float  # m
    yaw: float  # rad
    speed: float  # m/s
    pitch: float = 0.0  # rad against the road, nose up positive


@dataclass(slots=True)
class Claim:
    """Where V2X says that an identity is now."""

    id: int
    x: float  # m
    y: float  # m
    yaw: float  # rad
    speed: float  # m/s
    length: float  # m
    width: float  # m
    error: float  # m, how far along its heading an honest car can be from this place
    trusted: bool  # trust is above the threshold and it is not flagged; it may still be a ghost
    flagged: bool


class Spot(NamedTuple):
    """Ground that a standing car would cover, if there is one. No identity claims it."""

    id: int
    x: float  # m
    y: float  # m
    yaw: float  # rad
    length: float  # m
    width: float  # m


class Photo(NamedTuple):
    """One camera frame."""

    pixels: "np.ndarray"  # height × width × 3, BGR, uint8


class Verdict(Enum):
    """What a camera says about a claim."""

    SEEN = "seen"
    EMPTY = "empty"
    UNKNOWN = "unknown"


SEEN, EMPTY = Verdict.SEEN, Verdict.EMPTY  # an enum's members are slow to look up


class Obstacle(NamedTuple):
    """A car that the camera tracks. It outlives missed frames."""

    track: int
    identity: int | None  # the claim that it matches
    x: float  # m, best estimate of its centre
    y: float  # m
    distance: float  # m from our own centre to its nearest part, at the least
    speed: float  # m/s along our own heading, at the least, and never below 0
    half_width: float = 0.0  # m across our heading
    seen: bool = True  # in this frame


class Percept(NamedTuple):
    """One step's result of one car's vision."""

    verdicts: Mapping[int, Verdict]  # testimony of this step; a claim left out is unknown
    cleared: frozenset[int] = frozenset()  # seen empty for long enough, and not seen since
    obstacles: tuple[Obstacle, ...] = ()
    healthy: bool = True  # False while the camera has lost the right to say "empty"
    boxes: tuple[Box, ...] = ()  # the detector's output, where there is an image
    free: frozenset[int] = frozenset()  # spots that have been seen empty for long enough

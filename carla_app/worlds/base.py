"""What the loop needs from a simulator.

Poses are in CARLA's frame: x east, y south, yaw in radians from +x towards +y, so that a positive
yaw rate is a right turn. Positions are footprint centres.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from carla_app.errors import BadInput
from perception.percept import Photo

if TYPE_CHECKING:
    import numpy as np

    from control.actuation import Actuation, Chassis
    from maps import Junction, Route
    from perception.decoy import Portrait
    from perception.masts.layout import Mast

TICK = 0.05  # s, one step of the physics
STEP = 0.1  # s, one control step


class Body(NamedTuple):
    """The true state of a real car."""

    x: float  # m
    y: float  # m
    yaw: float  # rad
    speed: float  # m/s
    length: float  # m
    width: float  # m
    height: float = 1.5  # m
    pitch: float = 0.0  # rad against the road, nose up positive


@dataclass(slots=True)
class Progress:
    """A real car's true motion along its route."""

    route: Route
    length: float  # m
    speed: float  # m/s
    position: float = 0.0  # m
    before: float = 0.0  # m, the position one step ago
    lateral: float = 0.0  # m from the centre line
    acceleration: float = 0.0  # m/s², the mean over the last step
    tracking_bound: float = inf  # m/s², the tracking error that its barriers assume
    connected: bool = True  # False if a human drives it


class Spawn(NamedTuple):
    """A request to put a car on a route, already moving."""

    id: int
    route: int  # index into `Junction.routes`
    speed: float  # m/s
    model: str  # a CARLA blueprint id
    length: float  # m; a world with its own models reports the size it really used
    width: float  # m
    position: float = 0.0  # m past the entry line
    connected: bool = True  # False for a vehicle that has no camera


class LazyPhotos(Mapping[int, Photo]):
    """Makes each car's photo when it is first asked for."""

    def __init__(self, cars: Collection[int], make: Callable[[int], np.ndarray]) -> None:
        self._cars, self._make = cars, make
        self._made: dict[int, Photo] = {}

    def __getitem__(self, car: int) -> Photo:
        if car not in self._made:
            self._made[car] = Photo(self._make(car))
        return self._made[car]

    def __contains__(self, car: object) -> bool:
        return car in self._cars

    def __iter__(self) -> Iterator[int]:
        return iter(self._cars)

    def __len__(self) -> int:
        return len(self._cars)


class World(ABC):
    """A simulator that moves real cars. Ghosts have no body, so no world hears of them."""

    name: str  # "embedded", "carla" or "sumo": every output carries it
    junction: Junction
    notes: Sequence[str] = ()  # what the user should be told at the end

    @abstractmethod
    def spawn(self, car: Spawn) -> Chassis | None:
        """Add a car, or return None if the place is blocked and the caller should retry.

        The car may take some steps to appear in `bodies`. It then stands within a metre or two of
        the place asked for, and at about its speed.
        """

    @abstractmethod
    def remove(self, car: int) -> None:
        """Take a car out of the world."""

    @abstractmethod
    def bodies(self) -> Mapping[int, Body]:
        """The true state of every car now. Later steps do not change the mapping returned."""

    @abstractmethod
    def photos(self) -> Mapping[int, Photo]:
        """The present frame of each car's camera. A late or lost frame is left out."""

    @abstractmethod
    def step(self, commands: Mapping[int, Actuation]) -> None:
        """Apply the commands and advance by `STEP`."""

    def mount(self, masts: Sequence[Mast]) -> None:
        """Put up the road-side cameras."""
        raise BadInput(f"the {self.name} world has no road-side cameras. Use --perception model.")

    def mast_photos(self) -> Mapping[int, Photo]:
        """The present frame of each mast, by its index. A late or lost frame is left out."""
        return {}

    def datasheet(self, model: str) -> Chassis | None:
        """The chassis that a car of this model will have, if it has bounds of its own."""
        return None

    def portraits(self) -> Sequence[Portrait]:
        """Its own cars for the cameras' self-test, unless they look like the drawn ones."""
        return ()

    def warnings(self, cars: int) -> Sequence[str]:
        """What the user should be told before a run of this many cars."""
        return ()

    def contacts(self) -> set[tuple[int, int]]:
        """Pairs (lower id first) that the simulator's own collision check has reported so far."""
        return set()

    def close(self) -> None:  # noqa: B027 (most worlds hold nothing)
        """Leave the simulator as it was found. Never raises."""

"""The record of one control step, which the loop hands to whoever watches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from carla_app.worlds.base import Body, Photo
    from control.vehicle import Admission, Command
    from coordinator.messages import Advisory, Entry, Report
    from perception.masts.overview import Overview
    from perception.percept import Box, Percept, Pose


class CarStep(NamedTuple):
    """One real car's inputs and output."""

    pose: Pose
    advisories: Sequence[Advisory]  # as they arrived in this step, after the channel
    percept: Percept
    command: Command
    acceleration: float = 0.0  # m/s², the accelerometer's reading


class Event(NamedTuple):
    """Something worth jumping to."""

    t: float  # s
    kind: str  # "flag", "clear", "collision" or "blind"
    subject: int  # the identity flagged or cleared, one car of a collision, the blind car
    other: int | None = None  # the car that cleared it, or the other car of the collision


class Totals(NamedTuple):
    """The run so far."""

    vehicles: int
    finished: int
    collisions: int
    ghosts: int
    ghosts_flagged: int
    false_flags: int
    control_steps: int
    qp_solves: int
    min_safety_margin: float | None  # m


@dataclass(slots=True)
class Step:
    """Everything that happened at time `t`, truth included. Nothing that decides may read it."""

    t: float  # s
    bodies: Mapping[int, Body]  # real cars; those that are not in `cars` have human drivers
    ghosts: Mapping[int, Body]  # claimed poses
    admissions: Sequence[Admission]  # connected cars that entered in this step
    reports: Sequence[Report]  # as they reached the coordinator
    advisories: Sequence[Advisory]  # as they left it
    entries: Mapping[int, Entry]  # the coordinator's table
    order: Sequence[int]  # its crossing order; parked identities are not in it
    cars: Mapping[int, CarStep]
    photos: Mapping[int, Photo]  # empty with the statistical vision model
    events: Sequence[Event]
    totals: Totals
    # "granted", "expiring" or "stranded", for every identity that is not waiting for a grant
    grants: Mapping[int, str] = field(default_factory=dict)
    overview: Overview | None = None  # the masts' tracks, each with the identity that it fits
    mast_photos: Mapping[int, Photo] = field(default_factory=dict)  # by index
    mast_boxes: Mapping[int, Sequence[Box]] = field(default_factory=dict)


class Watcher(Protocol):
    """A recorder, viewer or file writer."""

    def watch(self, step: Step) -> None:
        """Take in one step. Raising KeyboardInterrupt ends the run with the results so far."""

    def close(self) -> None:
        """Finish, however the run ended."""

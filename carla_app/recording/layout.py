"""What a recording holds. The recorder and the reader agree through this file."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carla_app.recording.codec import JsonFormat
from carla_app.recording.container import MessageType
from carla_app.sim.step import Event, Step
from carla_app.worlds.base import Body, Photo
from carla_app.worlds.true_boxes import TrueBox
from control.vehicle import Admission, Command
from coordinator.messages import Advisory, Entry, Report
from perception.camera import Camera
from perception.masts.overview import Overview
from perception.percept import Box, Percept, Pose

# Raise this only when an older reader would get a file wrong. A new field or topic needs no raise.
FORMAT_VERSION = 1

LABEL = "trustcross"  # the name of the metadata record that holds the format's version
RUN_TOPIC = "/run"
STEP_TOPIC = "/step"
EVENT_TOPIC = "/events"
END_TOPIC = "/end"


class Run(NamedTuple):
    """The first message: all that stays the same throughout."""

    title: str
    world: str
    versions: str  # JSON: package to version
    scenario: str  # JSON: every setting as resolved
    junction: str  # JSON of `Junction.to_dict`
    camera: Camera
    sensing_range: float  # m


class End(NamedTuple):
    """The last message. A file without it was cut short."""

    steps: int


@dataclass(slots=True)
class RecordedStep(Step):
    """A step, and for each of its photos the boxes that geometry gives the cars in view."""

    true_boxes: Mapping[int, Sequence[TrueBox]] = field(default_factory=dict)


RUN, EVENT, END = JsonFormat(Run), JsonFormat(Event), JsonFormat(End)


def step_format() -> JsonFormat:
    """A format holds its tables while it works, so each reader and recorder takes its own."""
    hinted = (
        Admission,
        Advisory,
        Body,
        Box,
        Command,
        Entry,
        Overview,
        Percept,
        Photo,
        Pose,
        Report,
    )
    return JsonFormat(
        RecordedStep,
        names={kind.__name__: kind for kind in hinted},
        shared={"entry_table": Entry, "overview_table": Overview, "advisory_table": Advisory},
        skip=frozenset({"photos", "mast_photos"}),
    )


def json_type(name: str, schema: dict[str, Any]) -> MessageType:
    return MessageType(f"trustcross.{name}", "jsonschema", json.dumps(schema).encode(), "json")


def nanoseconds(t: float) -> int:
    return round(t * 1e9)

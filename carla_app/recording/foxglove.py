"""Steps as the messages that Foxglove draws, built with Foxglove's own schemas.

Foxglove's frame is right-handed, so y and yaw change sign here: north is +y.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from foxglove_schemas_protobuf.ImageAnnotations_pb2 import ImageAnnotations
from foxglove_schemas_protobuf.PointsAnnotation_pb2 import PointsAnnotation
from foxglove_schemas_protobuf.SceneUpdate_pb2 import SceneUpdate
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from carla_app.recording import palette
from carla_app.recording.container import Message, MessageType
from carla_app.recording.layout import nanoseconds
from carla_app.sim.step import Step
from carla_app.worlds.base import Body
from maps import Junction
from perception.percept import Box


def road(junction: Junction) -> Message:
    """Every route's centre line."""
    scene = SceneUpdate()
    entity = scene.entities.add(id="road", frame_id="map", timestamp={})
    for route in junction.routes:
        points = [{"x": x, "y": -y} for x, y in route.points.tolist()]
        entity.lines.add(
            pose=_pose(0, 0, 0), thickness=0.15, points=points, color=_colour(palette.MUTED)
        )
    return _message("/road", scene)


def traffic(step: Step) -> Message:
    """Cars as boxes in the colour of their trust, ghosts translucent, each under its number."""
    scene = SceneUpdate()
    entity = scene.entities.add(id="traffic", frame_id="map", timestamp=_stamp(step.t))
    for bodies, alpha in ((step.bodies, 1.0), (step.ghosts, 0.35)):
        for identity, body in bodies.items():
            _add_car(entity, identity, body, step, alpha)
    return _message("/traffic", scene)


def image(slot: int, t: float, car: int, jpeg: bytes) -> Message:
    picture = CompressedImage(timestamp=_stamp(t), frame_id=f"car_{car}", data=jpeg, format="jpeg")
    return _message(f"/camera/{slot}/image", picture)


def mast_view(index: int, t: float, jpeg: bytes, found: Iterable[Box]) -> Sequence[Message]:
    """A mast's frame and its boxes. Topics number the masts from 1, as the settings do."""
    name = index + 1
    picture = CompressedImage(
        timestamp=_stamp(t), frame_id=f"mast_{name}", data=jpeg, format="jpeg"
    )
    return [
        _message(f"/mast/{name}/image", picture),
        _message(f"/mast/{name}/detections", _outlines(t, found, palette.DETECTION)),
    ]


def is_mast_image(topic: str) -> bool:
    return topic.startswith("/mast/") and topic.endswith("/image")


def read_mast_image(data: bytes) -> tuple[int, bytes]:
    """The mast's index and the JPEG of a message that `mast_view` made."""
    picture = CompressedImage.FromString(data)
    return int(picture.frame_id.removeprefix("mast_")) - 1, picture.data


def is_image(topic: str) -> bool:
    return topic.startswith("/camera/") and topic.endswith("/image")


def read_image(data: bytes) -> tuple[int, bytes]:
    """The car and the JPEG of a message that `image` made."""
    picture = CompressedImage.FromString(data)
    return int(picture.frame_id.removeprefix("car_")), picture.data


def boxes(slot: int, t: float, found: Iterable[Box], true: Iterable[Box]) -> Sequence[Message]:
    return [
        _message(f"/camera/{slot}/detections", _outlines(t, found, palette.DETECTION)),
        _message(f"/camera/{slot}/true_boxes", _outlines(t, true, palette.TEXT)),
    ]


def _add_car(entity: Any, identity: int, body: Body, step: Step, alpha: float) -> None:
    entry = step.entries.get(identity)
    entity.cubes.add(
        pose=_pose(body.x, body.y, body.height / 2, body.yaw),
        size={"x": body.length, "y": body.width, "z": body.height},
        color=_colour(palette.trust_colour(entry.trust if entry else None), alpha),
    )
    entity.texts.add(
        pose=_pose(body.x, body.y, body.height + 1),
        text=f"{identity} flagged" if entry and entry.flagged else str(identity),
        billboard=True,
        scale_invariant=True,
        font_size=12,
        color=_colour(palette.TEXT),
    )


def _outlines(t: float, found: Iterable[Box], colour: palette.Colour) -> ImageAnnotations:
    annotations: Any = ImageAnnotations()
    for left, top, right, bottom, *_ in found:
        corners = ((left, top), (right, top), (right, bottom), (left, bottom))
        annotations.points.add(
            timestamp=_stamp(t),
            type=PointsAnnotation.LINE_LOOP,
            points=[{"x": x, "y": y} for x, y in corners],
            outline_color=_colour(colour),
            thickness=1.5,
        )
    return annotations


def _pose(x: float, y: float, z: float, yaw: float = 0.0) -> Any:
    turn = {"z": -math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    return {"position": {"x": x, "y": -y, "z": z}, "orientation": turn}


def _colour(colour: palette.Colour, alpha: float = 1.0) -> Any:
    return {"r": colour[0] / 255, "g": colour[1] / 255, "b": colour[2] / 255, "a": alpha}


def _stamp(t: float) -> Any:
    seconds, nanos = divmod(nanoseconds(t), 10**9)
    return {"seconds": seconds, "nanos": nanos}


def _message(topic: str, content: Any) -> Message:
    return Message(topic, _message_type(content.DESCRIPTOR), content.SerializeToString())


@cache
def _message_type(descriptor: Any) -> MessageType:
    """MCAP wants a protobuf schema as the message's file, after all the files that it imports."""
    files = FileDescriptorSet()

    def add(file: Any) -> None:
        if all(known.name != file.name for known in files.file):
            for dependency in file.dependencies:
                add(dependency)
            file.CopyToProto(files.file.add())

    add(descriptor.file)
    return MessageType(descriptor.full_name, "protobuf", files.SerializeToString(), "protobuf")

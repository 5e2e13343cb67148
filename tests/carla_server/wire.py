"""CARLA's binary formats. Lengths are in metres and angles in degrees, as on the wire."""

import struct
import time
from importlib.metadata import version
from typing import NamedTuple

import carla

# The stand-in speaks the dialect of the installed client.
VERSION = version("carla")
COLLISION = 0  # this and the next two: places in CARLA's sensor registry
CAMERAS = {"sensor.camera.rgb": 13, "sensor.camera.semantic_segmentation": 14}
SNAPSHOT = 16 if VERSION == "0.9.15" else 17
BOOL, INT, FLOAT, STRING, COLOUR = sorted(carla.ActorAttributeType.values)[:5]
DESTROY, CONTROL, TRANSFORM, VELOCITY = 1, 2, 6, 8  # places in the variant of batch commands
MAP_CHANGED = 1


class Refusal(Exception):
    """An error that the server reports to its client."""


class Transform(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0
    roll: float = 0.0

    @classmethod
    def unpack(cls, packed):
        return cls(*packed[0], *packed[1])

    def pack(self):
        return [self[:3], self[3:]]


def respond(function, *arguments):
    """Call `function` and wrap its result or refusal as CARLA's `Response`."""
    try:
        result = function(*arguments)
    except Refusal as refusal:
        return refused(str(refusal), void=getattr(function, "void", False))
    return [[False]] if result is None else [[1, result]]


def refused(message, void):
    return [[True, [message]]] if void else [[0, [message]]]


def void(function):
    """Mark a call that returns nothing but can be refused: its response has another layout."""
    function.void = True
    return function


def token(stream, port):
    return struct.pack("<IHBB16x", stream, port, 1, 0)


def message(kind, frame, seconds, transform, body):
    head = struct.pack("<QQd6f", kind, frame, seconds, *transform)
    return struct.pack("<I", len(head) + len(body)) + head + body


def snapshot(episode, delta, flags, actors):
    rows = (
        struct.pack("<IB6f3f24x54s", actor.id, 1, *actor.transform, *actor.velocity, actor.state())
        for actor in actors
    )
    return struct.pack("<Qdf3iI", episode, time.time(), delta, 0, 0, 0, flags) + b"".join(rows)


def image(width, height, fov, bgra):
    return struct.pack("<IIf", width, height, fov) + bgra

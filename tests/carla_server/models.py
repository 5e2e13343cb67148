"""The blueprints. Sizes are CARLA's, and so are the mechanics of the fleet's eight cars."""

from typing import NamedTuple

from carla_app.scenarios.demand.models import MODELS as SIZES
from tests.carla_server.sheets import SHEETS, Sheet
from tests.carla_server.wire import BOOL, COLOUR, FLOAT, INT, STRING


class Model(NamedTuple):
    length: float  # m
    width: float  # m
    height: float  # m
    sheet: Sheet


def _borrowed_sheet(length, width):
    """Any other blueprint has the Lincoln's mechanics, with its axles moved to fit."""
    lincoln = SHEETS["vehicle.lincoln.mkz_2020"]
    return lincoln._replace(wheelbase=0.59 * length, track=0.82 * width)


MODELS = {
    name: Model(length, width, height, SHEETS.get(name) or _borrowed_sheet(length, width))
    for name, (length, width, height) in SIZES.items()
}

_ROLE = ("role_name", STRING, "autopilot")
_VEHICLE = [_ROLE, ("color", COLOUR, "17,37,103", "140,0,0"), ("sticky_control", BOOL, "true")]
_CAMERA = [
    _ROLE,
    ("image_size_x", INT, "800"),
    ("image_size_y", INT, "600"),
    ("fov", FLOAT, "90.0"),
    ("sensor_tick", FLOAT, "0.0"),
]
_ATTRIBUTES = {
    **dict.fromkeys(MODELS, _VEHICLE),
    "sensor.camera.rgb": [*_CAMERA, ("motion_blur_intensity", FLOAT, "0.45")],
    "sensor.camera.semantic_segmentation": _CAMERA,
    "sensor.other.collision": [_ROLE],
}
DEFINITIONS = [
    [
        uid,
        name,
        name.replace(".", ","),
        [[key, kind, values[0], values, True, False] for key, kind, *values in attributes],
    ]
    for uid, (name, attributes) in enumerate(_ATTRIBUTES.items(), start=1)
]

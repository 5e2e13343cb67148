"""The blueprints. Sizes are CARLA's; the mechanics are invented, in the range of CARLA's."""

from typing import NamedTuple

from carla_app.scenarios.demand.models import MODELS as SIZES
from tests.carla_server.wire import BOOL, COLOUR, FLOAT, INT, STRING


class Model(NamedTuple):
    length: float  # m
    width: float  # m
    height: float  # m
    mass: float  # kg
    torque: tuple = ((0, 400), (1900, 520), (6500, 410))  # rpm to N·m; the last is the rev limit
    gears: tuple = (4.6, 3.0, 1.9, 1.45, 1.0, 0.75)
    final_ratio: float = 3.2
    brake_torque: float = 1300.0  # N·m a wheel
    radius: float = 0.355  # m

    @property
    def wheelbase(self):
        return 0.59 * self.length

    @property
    def track(self):
        return 0.82 * self.width


def _model(length, width, height):
    mass = 130 * length * width * height
    return Model(length, width, height, mass, brake_torque=0.76 * mass)


MODELS = {name: _model(*size) for name, size in SIZES.items()}
for _name, _mechanics in {
    "vehicle.dodge.charger_2020": {"final_ratio": 2.7},
    "vehicle.mini.cooper_s_2021": {"mass": 1150, "brake_torque": 1000},
    "vehicle.nissan.patrol": {"gears": (3.5, 2.1, 1.4, 1.0)},
    # One gear, as in CARLA, in which lifting off brakes harder than the barriers allow.
    "vehicle.tesla.model3": {
        "mass": 1845,
        "torque": ((0, 743), (9000, 743), (15000, 502)),
        "gears": (1.0,),
        "final_ratio": 9.0,
    },
}.items():
    MODELS[_name] = MODELS[_name]._replace(**_mechanics)

_ROLE = ("role_name", STRING, "autopilot")
_VEHICLE = [_ROLE, ("color", COLOUR, "17,37,103", "140,0,0"), ("sticky_control", BOOL, "true")]
_CAMERA = [
    _ROLE,
    ("image_size_x", INT, "800"),
    ("image_size_y", INT, "600"),
    ("fov", FLOAT, "90.0"),
    ("sensor_tick", FLOAT, "0.0"),
    ("motion_blur_intensity", FLOAT, "0.45"),
]
_ATTRIBUTES = {
    **dict.fromkeys(MODELS, _VEHICLE),
    "sensor.camera.rgb": _CAMERA,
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

"""CARLA's vehicle blueprints and their sizes.

The sizes are the bounding boxes that a 0.9.16 server reports, as recorded in the blueprint
snapshots of BerkeleyLearnVerify/Scenic.
"""

from math import inf
from typing import NamedTuple


class Size(NamedTuple):
    """A vehicle's bounding box."""

    length: float  # m
    width: float  # m
    height: float  # m


MODELS = {
    "vehicle.audi.a2": Size(3.71, 1.79, 1.55),
    "vehicle.audi.etron": Size(4.86, 2.03, 1.65),
    "vehicle.audi.tt": Size(4.18, 1.99, 1.39),
    "vehicle.bh.crossbike": Size(1.51, 0.87, 1.61),
    "vehicle.bmw.grandtourer": Size(4.61, 2.24, 1.67),
    "vehicle.carlamotors.carlacola": Size(5.20, 2.63, 2.47),
    "vehicle.carlamotors.european_hgv": Size(7.94, 2.89, 3.46),
    "vehicle.carlamotors.firetruck": Size(8.47, 2.89, 3.83),
    "vehicle.chevrolet.impala": Size(5.36, 2.03, 1.41),
    "vehicle.citroen.c3": Size(3.99, 1.85, 1.62),
    "vehicle.diamondback.century": Size(1.66, 0.58, 1.62),
    "vehicle.dodge.charger_2020": Size(5.01, 1.88, 1.53),
    "vehicle.dodge.charger_police": Size(4.97, 2.04, 1.54),
    "vehicle.dodge.charger_police_2020": Size(5.24, 1.93, 1.64),
    "vehicle.ford.ambulance": Size(6.37, 2.35, 2.43),
    "vehicle.ford.crown": Size(5.37, 1.80, 1.57),
    "vehicle.ford.mustang": Size(4.72, 1.89, 1.30),
    "vehicle.gazelle.omafiets": Size(1.84, 0.66, 1.78),
    "vehicle.harley-davidson.low_rider": Size(2.35, 0.77, 1.65),
    "vehicle.jeep.wrangler_rubicon": Size(3.87, 1.91, 1.88),
    "vehicle.kawasaki.ninja": Size(2.04, 0.80, 1.52),
    "vehicle.lincoln.mkz_2017": Size(4.90, 2.13, 1.51),
    "vehicle.lincoln.mkz_2020": Size(4.89, 1.84, 1.49),
    "vehicle.mercedes.coupe": Size(5.03, 2.15, 1.65),
    "vehicle.mercedes.coupe_2020": Size(4.67, 1.81, 1.44),
    "vehicle.mercedes.sprinter": Size(5.92, 1.99, 2.56),
    "vehicle.micro.microlino": Size(2.21, 1.48, 1.38),
    "vehicle.mini.cooper_s": Size(3.81, 1.97, 1.48),
    "vehicle.mini.cooper_s_2021": Size(4.55, 2.10, 1.77),
    "vehicle.mitsubishi.fusorosa": Size(10.27, 3.94, 4.25),
    "vehicle.nissan.micra": Size(3.63, 1.85, 1.50),
    "vehicle.nissan.patrol": Size(4.60, 1.93, 1.85),
    "vehicle.nissan.patrol_2021": Size(5.57, 2.15, 2.05),
    "vehicle.seat.leon": Size(4.19, 1.82, 1.47),
    "vehicle.tesla.cybertruck": Size(6.27, 2.39, 2.10),
    "vehicle.tesla.model3": Size(4.79, 2.16, 1.49),
    "vehicle.toyota.prius": Size(4.51, 2.01, 1.52),
    "vehicle.vespa.zx125": Size(1.82, 0.87, 1.59),
    "vehicle.volkswagen.t2": Size(4.48, 2.07, 2.04),
    "vehicle.volkswagen.t2_2021": Size(4.44, 1.77, 1.99),
    "vehicle.yamaha.yzf": Size(2.19, 0.87, 1.53),
}

# Random traffic: cars within 5.1 × 2.2 m that both CARLA 0.9.15 and 0.9.16 have.
FLEET = (
    "vehicle.audi.a2",
    "vehicle.dodge.charger_2020",
    "vehicle.lincoln.mkz_2020",
    "vehicle.mercedes.coupe_2020",
    "vehicle.mini.cooper_s_2021",
    "vehicle.nissan.patrol",
    "vehicle.tesla.model3",
    "vehicle.toyota.prius",
)


def nearest_model(length: float, width: float, most: tuple[float, float] = (inf, inf)) -> str:
    """The blueprint whose footprint is most like the one given, of those no larger than `most`."""
    small = (m for m, size in MODELS.items() if size.length <= most[0] and size.width <= most[1])
    return min(small, key=lambda m: abs(MODELS[m].length - length) + abs(MODELS[m].width - width))

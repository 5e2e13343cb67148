"""The stand-in's maps.

CARLA's own OpenDRIVE files are served where they lie beside the checkout. Elsewhere Town05 is
only the shipped junction, written out as OpenDRIVE.
"""

from pathlib import Path

import carla

import maps
from maps.export import write_opendrive

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "maps"
FIRST_TOWN = "Town10HD_Opt"  # a server starts in it; here it is a roundabout
LIGHTS = ((17.0, 11.0), (41.0, -11.0), (-120.0, 90.0))  # two at Town05's junction, and one far off


def available():
    return sorted({FIRST_TOWN, "Town05", *(path.stem for path in FOLDER.glob("*.xodr"))})


def opendrive(town):
    path = FOLDER / f"{town}.xodr"
    if path.exists():
        return path.read_text("utf-8")
    shipped = maps.load_town("roundabout" if town == FIRST_TOWN else town)
    return write_opendrive(town, shipped.routes, shipped.speed_limit)


def junction(town, text):
    """The junction whose surroundings the cameras draw."""
    if town in maps.TOWNS:
        return maps.load_town(town)
    return maps.from_carla_map(carla.Map(town, text))

"""The junctions that come with the package. They need neither CARLA nor a map file."""

from __future__ import annotations

import json
import re
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from maps.errors import MapError
from maps.junction import Junction

FOLDER = Path(__file__).with_name("towns")
TOWNS = ("Town05", "paper", "merge", "roundabout")
# The junction to take in a town of a CARLA server, by position, since ids differ between releases.
TOWN_CENTRES = {"Town05": (29.0, 0.0), "Town05_Opt": (29.0, 0.0)}


@cache
def load_town(name: str) -> Junction:
    """The shipped junction of this name, in any letter case."""
    by_lower = {town.lower(): town for town in TOWNS}
    if town := by_lower.get(name.lower()):
        return Junction.from_dict(json.loads((FOLDER / f"{town}.json").read_text("utf-8")))
    nearest = get_close_matches(name.lower(), by_lower, n=1, cutoff=0.4)
    real = re.fullmatch(r"town\d\d.*", name.lower())  # one of CARLA's others is no slip
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest and not real else ""
    raise MapError(
        f"unknown town {name!r}.{hint} Choose from: {', '.join(TOWNS)}. "
        "Any other town needs a CARLA server, or its OpenDRIVE file in --map."
    )

"""Writes the shipped junctions, maps/towns/*.json.

    python scripts/extract_junction.py [--town05 Town05.xodr Town05.net.xml]

Without the two files, only the junctions that we lay out ourselves are written. The SUMO network
gives Town05's routes the lane ids that route files for that town use.
"""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from pathlib import Path

from maps import Junction, MapError, generated, load_map
from maps.shipped import FOLDER, TOWN_CENTRES


def town05(opendrive: Path, sumo_network: Path) -> Junction:
    junction, twin = (
        load_map(path, TOWN_CENTRES["Town05"], carla_frame=True)
        for path in (opendrive, sumo_network)
    )
    ids = {(route.lane, route.turn): route.sumo_lanes for route in twin.routes}
    for route in junction.routes:
        route.sumo_lanes = ids[route.lane, route.turn]
    return replace(
        junction, name="Town05", carla_town=True, source=None, sumo_offset=twin.sumo_offset
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the shipped junctions.")
    parser.add_argument("--town05", nargs=2, type=Path, metavar=("XODR", "NET_XML"))
    files = parser.parse_args().town05
    junctions = [generated.paper(), generated.merge(), generated.roundabout()]
    try:
        junctions += [town05(*files)] if files else []
    except MapError as error:
        parser.error(str(error))
    for junction in junctions:
        stored = json.dumps(junction.to_dict(), separators=(",", ":"))
        (FOLDER / f"{junction.name}.json").write_text(stored + "\n", "utf-8")
        print(junction.description)


if __name__ == "__main__":
    main()

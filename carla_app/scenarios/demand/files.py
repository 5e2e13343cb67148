"""From a user's file to arrivals, whatever its format."""

from __future__ import annotations

import os
import random
from pathlib import Path

from carla_app.errors import BadInput
from carla_app.scenarios.demand import limits
from carla_app.scenarios.demand.arrivals import Demand
from maps import Junction, MapError
from maps.readers.sumocfg import read_configuration

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_demand(
    path: str | os.PathLike[str],
    junction: Junction,
    seed: int,
    map_path: str | os.PathLike[str] | None = None,
) -> Demand:
    """Read a table of arrivals or counts, or SUMO routes or a configuration, by its content.

    `seed` decides whatever the file leaves open. `map_path` is the file that `junction` came from:
    if it is a SUMO network, trips are routed over it.
    """
    try:
        return _read(Path(path), junction, seed, Path(map_path) if map_path else None)
    except MapError as error:
        raise BadInput(str(error)) from None


def _read(path: Path, junction: Junction, seed: int, map_path: Path | None) -> Demand:
    from carla_app.scenarios.demand import cells, requests, roads, routes, tables
    from maps.readers.textfiles import decode
    from maps.readers.xmlfiles import read_unpacked

    name = str(path)
    rng = random.Random(f"demand {seed}")
    if configuration := read_configuration(path):
        network, route_files, additional = configuration[:3]
        source = routes.Source(name, route_files, additional, network, *configuration[3:])
        return requests.settle(*routes.read_routes(source, junction, rng), junction, rng)
    data = read_unpacked(path, limits.FILE_BYTES)
    if data.startswith(_OLD_OFFICE):
        raise BadInput(f"{path} is an old or password-protected workbook. Save it as .xlsx or CSV.")
    if data.startswith(_ZIP):
        found = tables.read_table(cells.workbook_sheets(data, name), name, junction, rng)
    elif (text := decode(data, name)).lstrip().startswith("<"):
        # The map's configuration may hold the types that this file uses.
        own = read_configuration(map_path) if map_path else None
        network_file = own.network if own else roads.find_network(path, map_path)
        source = routes.Source(name, (path,), own.additional if own else (), network_file)
        found = routes.read_routes(source, junction, rng)
    else:
        found = tables.read_table(cells.text_sheets(text, name), name, junction, rng)
    return requests.settle(*found, junction, rng)

"""From a user's file to arrivals, whatever its format."""

from __future__ import annotations

import os
import random
from pathlib import Path
from typing import TYPE_CHECKING

from carla_app.demand import limits
from carla_app.demand.arrivals import Demand
from carla_app.errors import BadInput
from carla_app.textfiles import decode

if TYPE_CHECKING:
    from maps import Junction

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_demand(
    path: str | os.PathLike[str],
    junction: Junction,
    seed: int,
    map_path: str | os.PathLike[str] | None = None,
) -> Demand:
    """Read a CSV or xlsx arrival table or a SUMO route file, going by its content.

    `seed` decides whatever the file leaves open. `map_path` is the file that `junction` came from:
    if it is a SUMO network, trips are routed over it.
    """
    from carla_app.demand import cells, requests, roads, routes, tables, xmlfiles

    path, name = Path(path), str(path)
    rng = random.Random(f"demand {seed}")
    data = xmlfiles.read_unpacked(path, limits.FILE_BYTES)
    if data.startswith(_OLD_OFFICE):
        raise BadInput(f"{path} is an old or password-protected workbook. Save it as .xlsx or CSV.")
    if data.startswith(_ZIP):
        found, notes = tables.read_table(cells.workbook_sheets(data, name), name, junction)
    elif (text := decode(data, name)).lstrip().startswith("<"):
        network = roads.find_network(path, Path(map_path) if map_path else None)
        found, notes = routes.read_routes(text, name, junction, network, rng)
    else:
        found, notes = tables.read_table(cells.text_sheets(text, name), name, junction)
    return requests.settle(found, notes, rng)

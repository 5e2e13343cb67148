"""Junctions from users' map files, and from the map of a CARLA server."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from maps.errors import MapError
from maps.junction import Junction
from maps.lane_ends import join_ending_lanes
from maps.network import MAX_COORDINATE, Network, distances
from maps.readers.opendrive import read_carla_map, read_opendrive
from maps.readers.sumo import read_sumo
from maps.readers.sumocfg import read_configuration
from maps.readers.textfiles import decode
from maps.readers.xmlfiles import read_unpacked, root_of
from maps.sizes import Size
from maps.survey import Point, choose, locate, with_room_for

MAX_BYTES = 200_000_000
MAX_LANE_LENGTH = 100_000.0  # m without a branch


def load_map(
    path: str | os.PathLike[str],
    near: Point | None = None,
    *,
    carla_frame: bool = False,
    vehicles: Sequence[tuple[int, Size]] = (),
) -> Junction:
    """A junction of an OpenDRIVE or SUMO file: the nearest to `near`, or else the best suited.

    `near` is in the map's own coordinates (CARLA's for OpenDRIVE, netedit's for SUMO), unless
    `carla_frame` is set. `vehicles` are the route indices and sizes of large vehicles that the
    junction must have room for.
    """
    network = read_network(path)
    junction = choose(network, near if near is None or carla_frame else locate(network, near))
    return with_room_for(network, junction, vehicles) if vehicles else junction


def from_carla_map(carla_map: Any, near: Point | None = None) -> Junction:
    """A junction of a `carla.Map`: the nearest to `near`, or else the best suited."""
    network = _finished(read_carla_map(carla_map), carla_map.name)
    return choose(network, None if near is None else locate(network, near))


def read_network(path: str | os.PathLike[str]) -> Network:
    """All lanes of a map file, or of a SUMO configuration's. The content tells the format."""
    configuration = read_configuration(path)
    path = configuration.network if configuration else Path(path)
    document = decode(read_unpacked(path, MAX_BYTES), str(path))
    if not document.strip():
        raise MapError(f"{path} is empty.")
    read = {"OpenDRIVE": read_opendrive, "net": read_sumo}.get(root_of(document))
    if not read:
        raise MapError(
            f"{path} is neither OpenDRIVE (.xodr) nor a SUMO network (.net.xml) or configuration "
            "(.sumocfg). SUMO's netconvert makes a network from most other maps, OpenStreetMap "
            "included."
        )
    network = read(document, path.name.partition(".")[0] or "map", str(path))
    network.from_configuration = configuration is not None
    return _finished(network, str(path))


def _finished(network: Network, shown_as: str) -> Network:
    for key, lane in network.lanes.items():
        within = np.all(np.abs(lane.points) <= 2 * MAX_COORDINATE)
        if not within or distances(lane.points)[-1] > MAX_LANE_LENGTH:
            raise MapError(
                f"{shown_as}: the shape of lane {key} is not finite, or is longer than the limit "
                f"of {MAX_LANE_LENGTH / 1e3:g} km."
            )
    join_ending_lanes(network.lanes)
    return network

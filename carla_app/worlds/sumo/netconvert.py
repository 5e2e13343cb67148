"""A junction under one of SUMO's own controls, built by netconvert from our lane shapes.

Neighbouring lanes become one road, since netconvert derives right of way and signal phases from
roads.
"""

from __future__ import annotations

import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree as ET

from carla_app.errors import SimulatorError
from carla_app.worlds.sumo.network import LEAD_IN, RUN_OUT, add, shape, shape_text, to_sumo
from carla_app.worlds.sumo.session import require
from maps.route import U_TURN

if TYPE_CHECKING:
    from carla_app.worlds.sumo.signals import Programme
    from maps import Junction, Route

NODE = "centre"
_NEIGHBOURS = 1.5  # lane widths between centre lines, at most, for two lanes of one road
_PARALLEL = math.cos(math.radians(5))
_CLEAR = 5.0  # m from the junction, where a lane no longer shows the bend of its route
_TIMEOUT = 120  # s
_OPTIONS = ("--xml-validation=never", "--offset.disable-normalization", "--no-turnarounds")


class Control(NamedTuple):
    """A junction control, as netconvert is asked for it."""

    node_type: str
    options: tuple[str, ...] = ()
    sight: float | None = None  # m before the line from which a car that must yield sees its foes
    programme: Programme | None = None  # in place of the phases that netconvert would choose


class Lane(NamedTuple):
    """A lane of the built network."""

    edge: str
    place: int  # SUMO's index, from the right


class Layout:
    """Which road and lane each route comes from and goes to."""

    def __init__(self, junction: Junction, used: Collection[int] = ()) -> None:
        """A U-turn is built only if it is `used`, or it would change the signals' phases."""
        self.junction = junction
        self.routes = [r for r in junction.routes if r.turn != U_TURN or r.index in used]
        entries = {route.lane: route for route in self.routes}
        exits = {route.exit: route for route in self.routes}
        self._in = _roads("in", list(entries.values()), lambda route: route.stop_line - _CLEAR)
        self._out = _roads("out", list(exits.values()), lambda route: route.junction_end + _CLEAR)
        self.entries = {
            route.lane: Lane(edge, place)
            for edge, lanes in self._in.items()
            for place, route in enumerate(lanes)
        }
        self.exits = {
            route.exit: Lane(edge, place)
            for edge, lanes in self._out.items()
            for place, route in enumerate(lanes)
        }

    def build(self, folder: Path, control: Control) -> Path:
        """Write the network for `control` into `folder`, and give its path."""
        inputs = [*self._nodes_and_edges(control.node_type), self._connections(control.sight)]
        if control.programme:
            inputs.append(self._signals(control.programme))
        network = folder / "built.net.xml"
        network.write_bytes(_netconvert(tuple(map(ET.tostring, inputs)), control.options))
        return network

    def _nodes_and_edges(self, node_type: str) -> tuple[ET.Element, ET.Element]:
        nodes, edges = ET.Element("nodes"), ET.Element("edges")
        x, y = to_sumo(*self.junction.centre)
        add(nodes, "node", id=NODE, x=x, y=y, type=node_type, shape=shape_text(self._outline()))
        for name, lanes in (self._in | self._out).items():
            if name in self._in:
                reach = max(route.stop_line for route in lanes) + LEAD_IN
                line = _middle([shape(r, r.stop_line - reach, r.stop_line) for r in lanes])
                (x, y), ends = line[0], {"from_": name, "to": NODE}
            else:
                reach = max(route.length - route.junction_end for route in lanes) + RUN_OUT
                line = _middle([shape(r, r.junction_end, r.junction_end + reach) for r in lanes])
                (x, y), ends = line[-1], {"from_": NODE, "to": name}
            add(nodes, "node", id=name, x=x, y=y)
            edge = add(edges, "edge", id=name, numLanes=len(lanes), spreadType="center", **ends)
            edge.set("speed", str(self.junction.speed_limit))
            edge.set("width", str(lanes[0].lane_width))
            edge.set("shape", shape_text(line))
        return nodes, edges

    def _outline(self) -> list[tuple[float, float]]:
        """The polygon through both sides of every road, where it meets the junction."""
        corners = []
        for name, lanes in (self._in | self._out).items():
            for route, side in ((lanes[0], 0.5), (lanes[-1], -0.5)):
                x, y, yaw = route.pose(route.stop_line if name in self._in else route.junction_end)
                right = side * route.lane_width
                corners.append(to_sumo(x - right * math.sin(yaw), y + right * math.cos(yaw)))
        x, y = (sum(values) / len(corners) for values in zip(*corners, strict=True))
        return sorted(corners, key=lambda corner: math.atan2(corner[1] - y, corner[0] - x))

    def _connections(self, sight: float | None) -> ET.Element:
        connections = ET.Element("connections")
        for route in self.routes:
            connection = add(
                connections,
                "connection",
                **self._ends(route),
                speed=min([self.junction.speed_limit, *(zone[2] for zone in route.slow_zones)]),
                shape=shape_text(shape(route, route.stop_line, route.junction_end)),
            )
            if sight is not None:
                connection.set("visibility", str(sight))
        return connections

    def _signals(self, programme: Programme) -> ET.Element:
        signals = ET.Element("tlLogics")
        kind, offset, phases, parameters = programme
        logic = add(signals, "tlLogic", id=NODE, programID=0, type=kind, offset=offset)
        for parameter in parameters:
            ET.SubElement(logic, "param", dict(parameter))
        for phase in phases:
            state = "".join(phase["state"][route.index] for route in self.routes)
            ET.SubElement(logic, "phase", {**phase, "state": state})
        for index, route in enumerate(self.routes):
            add(signals, "connection", **self._ends(route), tl=NODE, linkIndex=index)
        return signals

    def _ends(self, route: Route) -> dict[str, object]:
        before, after = self.entries[route.lane], self.exits[route.exit]
        return {
            "from": before.edge,
            "to": after.edge,
            "fromLane": before.place,
            "toLane": after.place,
        }


@lru_cache(maxsize=32)  # a study asks for each network once a run, and building is half the run
def _netconvert(inputs: tuple[bytes, ...], options: tuple[str, ...]) -> bytes:
    """`inputs` are the files of nodes, edges and connections, and perhaps of signals."""
    home = require("sumo").SUMO_HOME
    command = [str(Path(home, "bin", "netconvert")), "-o", "net.xml", *_OPTIONS, *options]
    with tempfile.TemporaryDirectory(prefix="trustcross-") as folder:
        for flag, content in zip("nexi", inputs, strict=False):
            Path(folder, f"{flag}.xml").write_bytes(content)
            command += [f"-{flag}", f"{flag}.xml"]
        try:
            subprocess.run(
                command,
                cwd=folder,
                env={**os.environ, "SUMO_HOME": home},
                capture_output=True,
                text=True,
                timeout=_TIMEOUT,
                check=True,
            )
        except (OSError, subprocess.SubprocessError) as error:
            cause = getattr(error, "stderr", None) or error
            raise SimulatorError(f"netconvert failed: {cause}") from None
        return Path(folder, "net.xml").read_bytes()


def _roads(
    prefix: str, lanes: Sequence[Route], mouth: Callable[[Route], float]
) -> dict[str, list[Route]]:
    """Group lanes that run side by side at the junction, each road's rightmost lane first."""
    roads: list[list[Route]] = []
    for route in sorted(lanes, key=lambda route: route.lane if prefix == "in" else route.exit):
        # A junction numbers each arm's lanes in a row, from the left.
        if roads and _side_by_side(roads[-1][0], route, mouth):
            roads[-1].insert(0, route)
        else:
            roads.append([route])
    return {f"{prefix}{number}": road for number, road in enumerate(roads, 1)}


def _side_by_side(a: Route, b: Route, mouth: Callable[[Route], float]) -> bool:
    (*here, yaw), (*there, other_yaw) = a.pose(mouth(a)), b.pose(mouth(b))
    near = math.dist(here, there) < _NEIGHBOURS * a.lane_width
    return near and math.cos(yaw - other_yaw) > _PARALLEL


def _middle(lines: list[list[tuple[float, float]]]) -> list[tuple[float, float]]:
    right, left = lines[0], lines[-1]
    return [((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in zip(right, left, strict=True)]

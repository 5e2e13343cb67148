"""`python -m carla_app.junctions MAP`: lists and draws the junctions of a map."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from io import BufferedWriter
from itertools import islice
from math import ceil
from pathlib import Path

import numpy as np

from carla_app.cli import values
from carla_app.cli.exits import Parser, guarded
from carla_app.errors import BadInput
from carla_app.sim.outputs import create
from maps import TOWNS, Junction, load_town
from maps.loading import read_network
from maps.network import Lane, Network
from maps.survey import Finding, Point, as_flag, choose, locate, survey

LISTED = 48  # junctions, unless --limit says otherwise
MOST_DRAWN = 48
COLUMNS = 4
PANEL = 4.6  # inches
PICTURES = (".png", ".svg", ".pdf")


def main(argv: Sequence[str] | None = None) -> int:
    return guarded(_command, argv)


def _command(argv: Sequence[str] | None) -> int:
    arguments = _parser().parse_args(argv)
    _check_picture(arguments.draw)
    try:
        network, findings = _list(arguments.map, arguments.junction, arguments.limit)
        if arguments.draw:
            _draw(arguments.draw, network, findings)
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`; without this, Python complains again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="python -m carla_app.junctions",
        description="List a map's junctions, or one junction's lanes, and draw them.",
    )
    add = parser.add_argument
    add("map", metavar="MAP", help=f"an .xodr, .net.xml or .sumocfg, or one of {', '.join(TOWNS)}")
    add(
        "--junction",
        type=values.point,
        metavar="X,Y",
        help="only the junction nearest to this point",
    )
    add("--draw", type=Path, metavar="FILE", help=f"write a picture ({', '.join(PICTURES)})")
    add(
        "--limit", type=values.count, default=LISTED, metavar="N", help=f"list at most N ({LISTED})"
    )
    return parser


def _check_picture(path: Path | None) -> None:
    if path and path.suffix.lower() not in PICTURES:
        raise BadInput(f"{path} must end in one of {', '.join(PICTURES)}.")


def _list(name: str, near: Point | None, limit: int) -> tuple[Network, list[Finding]]:
    """Print what the user asked for, and return it for drawing."""
    if Path(name).suffix or Path(name).is_file():
        network = read_network(name)
        if near is None:
            return network, _list_junctions(network, limit)
        junction = choose(network, locate(network, near))
    else:
        junction = load_town(name)
        network = _roads_of(junction)
    _list_lanes(junction)
    return network, [Finding(junction.point, junction)]


def _roads_of(junction: Junction) -> Network:
    """A shipped junction's map is its routes."""
    lanes = {
        str(route.index): Lane(np.insert(route.points, 2, 0.0, axis=1), route.lane_width, 0.0, "")
        for route in junction.routes
    }
    return Network(junction.name, lanes)


def _list_junctions(network: Network, limit: int) -> list[Finding]:
    findings = list(islice(survey(network), limit + 1))
    more, findings = len(findings) > limit, findings[:limit]
    usable = [found.junction for found in findings if found.junction]
    default = choose(network, None).point if usable or not findings else None
    frame = "CARLA's coordinates" if network.sumo_offset is None else "the network's coordinates"
    print(f"{network.name}: {len(usable)} of {len(findings)} junctions can be used ({frame})")
    print(f"{'--junction':>14}  lanes  routes  approach (m)  limit (km/h)  entry (km/h)")
    for found in findings:
        row = _summary(found.junction) if found.junction else f"refused: {found.refusal}"
        print(f"{as_flag(found.point):>14}  {row}{'  (default)' * (found.point == default)}")
    if more:
        print(f"These are the {limit} largest. Raise --limit, or name one with --junction.")
    return findings


def _summary(junction: Junction) -> str:
    approach = _span([route.stop_line for route in junction.routes])
    entry = _span([junction.entry_speed(lane) * 3.6 for lane in junction.lanes])
    sizes = f"{len(junction.lanes):5}  {len(junction.routes):6}"
    speeds = f"{junction.speed_limit * 3.6:12.0f}  {entry:>12}"
    return f"{sizes}  {approach:>12}  {speeds}{'  (arm extended)' * bool(junction.extended)}"


def _span(numbers: Sequence[float]) -> str:
    low, high = round(min(numbers)), round(max(numbers))
    return str(low) if low == high else f"{low}-{high}"


def _list_lanes(junction: Junction) -> None:
    print(junction.description, *junction.notes, sep="\n")
    print("lane  from        approach (m)  entry (km/h)  turns")
    for lane in junction.lanes:
        routes = [route for route in junction.routes if route.lane == lane]
        first, speed = routes[0], junction.entry_speed(lane) * 3.6
        side = _coming_from(first.pose(first.stop_line)[2])
        turns = ", ".join(route.turn for route in routes)
        print(f"{lane:4}  {side:10}  {first.stop_line:12.0f}  {speed:12.0f}  {turns}")


def _coming_from(yaw: float) -> str:
    sides = "west north-west north north-east east south-east south south-west"
    return sides.split()[round(np.degrees(yaw) / 45) % 8]


def _draw(path: Path, network: Network, findings: Sequence[Finding]) -> None:
    """The map, and below or beside it each usable junction."""
    from matplotlib.figure import Figure

    from maps.drawing import draw_junction, draw_map

    junctions = [found.junction for found in findings if found.junction][:MOST_DRAWN]
    if len(junctions) == 1:
        figure = Figure(figsize=(3 * PANEL, 1.5 * PANEL), layout="constrained")
        grid = figure.add_gridspec(1, 2)
        overview, places = grid[0], [grid[1]]
    else:
        rows = 3 + ceil(len(junctions) / COLUMNS)
        figure = Figure(figsize=(COLUMNS * PANEL, rows * PANEL), layout="constrained")
        grid = figure.add_gridspec(rows, COLUMNS)
        overview, places = grid[:3, :], [grid[3 * COLUMNS + i] for i in range(len(junctions))]
    draw_map(figure.add_subplot(overview), network, findings)
    for place, junction in zip(places, junctions, strict=True):
        draw_junction(figure.add_subplot(place), network, junction)
    with BufferedWriter(create(path, "picture")) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=100)
    print(f"Drawn in {path}")


if __name__ == "__main__":
    sys.exit(main())

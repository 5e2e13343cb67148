"""Pictures of a map and of a junction, north up, on the map's own coordinates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from maps.junction import Junction
from maps.network import Network
from maps.route import PER_METRE, Route
from maps.survey import Finding, as_flag

ROAD, ARM, USABLE, REFUSED = "#c9ccd1", "#70757d", "#1b7f4b", "#c0392b"
TURN_COLOURS = {"u-turn": "tab:green", "left": "#d98200", "straight": "#2563b0", "right": "#8e44ad"}
AROUND = 22.0  # m of each arm that a junction's picture shows before the first zone
MARGIN = 8.0  # m


def draw_map(axes: Axes, network: Network, findings: Sequence[Finding]) -> None:
    """All lanes, with each junction's `--junction` value."""
    lines = [_own(network, lane.points) for lane in network.lanes.values()]
    axes.add_collection(LineCollection(lines, colors=ROAD, linewidths=1.0))
    for found in findings:
        colour, mark = (USABLE, "o") if found.junction else (REFUSED, "X")
        axes.plot(*found.point, mark, color=colour)
        axes.annotate(
            as_flag(found.point),
            found.point,
            xytext=(5, 5),
            textcoords="offset points",
            color=colour,
            fontsize=9,
        )
    axes.set_title(f"{network.name}: usable (green) and refused (red)", parse_math=False)
    axes.autoscale_view()
    _north_up(axes, network)


def draw_junction(axes: Axes, network: Network, junction: Junction) -> None:
    """The routes by turn, each lane's number, and a bar where its cars wait."""
    edges = [_own(network, line) for line in junction.lane_lines()]
    axes.add_collection(LineCollection(edges, colors=ROAD, linewidths=0.8))
    shown = []
    for route in junction.routes:
        points = _own(network, route.points)
        inside = points[int(route.stop_line * PER_METRE) : int(route.junction_end * PER_METRE) + 1]
        axes.plot(*points.T, color=ARM, linewidth=0.9, zorder=1)
        axes.plot(*inside.T, color=TURN_COLOURS[route.turn], linewidth=1.1, label=route.turn)
        first = max(0.0, min(route.stop_line, junction.first_zone(route)) - AROUND)
        shown.append(points[int(first * PER_METRE) : int(route.junction_end * PER_METRE) + 1])
    for lane in junction.lanes:
        routes = [route for route in junction.routes if route.lane == lane]
        waits = min(junction.first_zone(route) for route in routes)
        _mark_lane(axes, network, routes[0], waits)
    low, high = np.vstack(shown).min(axis=0), np.vstack(shown).max(axis=0)
    (x, y), half = (low + high) / 2, (high - low).max() / 2 + MARGIN
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half))
    axes.set_title(junction.description.replace(": ", "\n"), fontsize=9, parse_math=False)
    by_turn = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    axes.legend(by_turn.values(), by_turn, fontsize=7, loc="upper right")
    _north_up(axes, network)


def _mark_lane(axes: Axes, network: Network, route: Route, waits: float) -> None:
    if waits < route.length:
        x, y, yaw = route.pose(waits)
        across = np.outer([-0.5, 0.5], [-np.sin(yaw), np.cos(yaw)]) * route.lane_width
        axes.plot(*_own(network, np.array([x, y]) + across).T, color="black")
    # Neighbours are staggered, or their numbers would overlap.
    back = AROUND * (0.85 if route.lane % 2 else 0.5)
    x, y, _ = route.pose(max(0.0, min(route.stop_line, waits) - back))
    disc = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.7}
    axes.text(*network.to_own((x, y)), str(route.lane), ha="center", va="center", bbox=disc)


def _own(network: Network, points: np.ndarray) -> np.ndarray:
    x, y = network.to_own((0.0, 0.0))
    return points[:, :2] * (1, 1 if network.sumo_offset is None else -1) + (x, y)


def _north_up(axes: Axes, network: Network) -> None:
    axes.set_aspect("equal")
    axes.tick_params(labelsize=8)
    if network.sumo_offset is None:
        axes.invert_yaxis()

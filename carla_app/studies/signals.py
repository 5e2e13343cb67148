"""The figures of one run: a space-time diagram, and the signals of single cars."""

from __future__ import annotations

import csv
import json
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from math import ceil, inf, nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_app.cli.values import count
from carla_app.errors import BadInput
from carla_app.studies.report import BLUE, COLOURS, GREY, RED, Report, legend_above
from carla_app.studies.runner import Study

if TYPE_CHECKING:
    from numpy import ndarray

Track = Mapping[str, "ndarray"]  # one identity's columns

SHOWN = 4  # cars, unless the user names them
LANES_A_ROW = 4
MOST_NUMBERED = 15  # lines in one lane
NEAR_ZERO = 40.0  # m; a barrier above this is of no interest, and is left off the plot
OF_ALL = ("t", "position", "speed", "trust", "flagged", "lane", "stop_line")
OF_CARS = ("u", "u_ref", "v_ref", "h_rear", "h_merge", "b_rear", "solved", "infeasible")
PANELS = (  # the title, and the columns drawn solid and dotted
    ("Speed and its reference, m/s", "speed", "v_ref"),
    ("Input and its reference, m/s²", "u", "u_ref"),
    ("Rear-end barrier, and the true constraint, m", "h_rear", "b_rear"),
    ("Merging barrier, m", "h_merge", None),
    ("Trust", "trust", None),
)


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    parser.add_argument("folder", type=Path, metavar="RUN", help="the --out of `run --signals`")
    about = f"whose signals to draw (default: {SHOWN} cars around the one nearest to a barrier)"
    parser.add_argument("--cars", nargs="+", type=count, metavar="ID", help=about)


def run(args: Namespace) -> None:
    """Draw the figures and write their page."""
    files = args.folder / "signals.csv", args.folder / "ghost_signals.csv"
    cars, ghosts = _read(files[0], (*OF_ALL, *OF_CARS)), _read(files[1], OF_ALL)
    if not cars:
        raise BadInput(f"{files[0]} has no rows: no car had entered when the run ended.")
    if missing := set(args.cars or ()) - cars.keys():
        raise BadInput(f"--cars {min(missing)}: no real car of that number entered in this run.")
    shown = args.cars or _closest_encounter(cars)
    source = _source(args.folder / "summary.json")
    with Study(args, inputs=files).report("The signals of a run", source) as report:
        report.heading("Space and time")
        _space_time(report, cars, ghosts)
        report.heading("Single cars")
        _signals(report, {name: cars[name] for name in shown})
        table = [_totals(name, track) for name, track in cars.items()]
        report.csv("cars", table)
        header = ["Car", "Lane", "Steps", "QPs solved", "Infeasible", "Least barrier, m"]
        report.table(header, [list(row.values()) for row in table])


def _read(path: Path, columns: Sequence[str]) -> dict[int, Track]:
    import numpy as np

    rows: dict[int, list[list[float]]] = {}
    try:
        with path.open(newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                if row["stop_line"] is not None:  # or the run was killed in this line
                    rows.setdefault(int(row["id"]), []).append(
                        [float(row[c] or nan) for c in columns]
                    )
    except OSError as error:
        raise BadInput(
            f"cannot read {path}: {error.strerror}. `run --signals` writes it."
        ) from None
    except (KeyError, ValueError, csv.Error) as error:
        raise BadInput(f"{path} is not as `run --signals` writes it: {error!r}") from None
    return {name: dict(zip(columns, np.array(own).T, strict=True)) for name, own in rows.items()}


def _source(path: Path) -> str:
    try:
        run = json.loads(path.read_bytes())
        return (
            f"Simulated in the {run['world']} world: {run['scenario']} on {run['junction']}, "
            f"controller {run['controller']}, perception {run['perception']}, seed {run['seed']}."
        )
    except (OSError, ValueError, KeyError, TypeError):
        raise BadInput(f"{path} is missing or damaged, so the run's world is unknown.") from None


def _least(track: Track) -> float:
    return min(
        (float(h) for key in ("h_rear", "h_merge") for h in track[key] if h < inf), default=inf
    )


def _closest_encounter(cars: Mapping[int, Track]) -> list[int]:
    """The car that came nearest to a barrier, and those that entered at about the same time."""
    entered = min(cars.values(), key=_least)["t"][0]
    return sorted(sorted(cars, key=lambda name: abs(cars[name]["t"][0] - entered))[:SHOWN])


def _totals(name: int, track: Track) -> dict[str, Any]:
    least = _least(track)
    return {
        "id": name,
        "lane": int(track["lane"][0]),
        "steps": len(track["t"]),
        "qp_solves": int(track["solved"].sum()),
        "qp_infeasible": int(track["infeasible"].sum()),
        "least_barrier_m": None if least == inf else least,
    }


def _space_time(report: Report, cars: Mapping[int, Track], ghosts: Mapping[int, Track]) -> None:
    lanes = sorted({int(track["lane"][0]) for track in (*cars.values(), *ghosts.values())})
    columns = min(len(lanes), LANES_A_ROW)
    rows = ceil(len(lanes) / columns)
    caption = "One panel for each entry lane. A ghost's line is where it claims to be."
    with report.figure("space-time", caption, columns, rows, 0.8 + 2.6 * rows) as drawn:
        panels = list(drawn) if columns > 1 else [drawn]
        for tracks, style in (cars, {"color": BLUE}), (ghosts, {"color": GREY, "ls": "--"}):
            for track in tracks.values():
                axes = panels[lanes.index(int(track["lane"][0]))]
                t, place = track["t"], track["position"] - track["stop_line"]
                axes.plot(t, place, linewidth=1, **style)
                flagged = place.copy()
                flagged[track["flagged"] == 0] = nan
                axes.plot(t, flagged, **style | {"color": RED})
        for axes, lane in zip(panels, lanes, strict=False):
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set(title=f"Lane {lane}", xlabel="Time, s")
            _number(axes, {n: t for n, t in {**cars, **ghosts}.items() if t["lane"][0] == lane})
        _share_limits(panels[: len(lanes)])
        for axes in panels[::columns]:
            axes.set_ylabel("Past the stop line, m")
        for axes in panels[len(lanes) :]:
            axes.set_visible(False)
        for label, colour, line in (
            ("real", BLUE, "-"),
            ("ghost", GREY, "--"),
            ("flagged", RED, "-"),
        ):
            panels[0].plot([], [], line, color=colour, label=label)
        legend_above(panels[0])


def _number(axes: Any, tracks: Mapping[int, Track]) -> None:
    """Each line's number under its start, in three rows so that neighbours do not overlap."""
    in_order = sorted(tracks.items(), key=lambda item: item[1]["t"][0])
    for index, (name, track) in enumerate(in_order if len(tracks) <= MOST_NUMBERED else ()):
        start = track["t"][0], track["position"][0] - track["stop_line"][0]
        style = {"textcoords": "offset points", "size": 6.5, "ha": "center", "va": "top"}
        axes.annotate(str(name), start, (0, -1 - 6.5 * (index % 3)), **style)


def _share_limits(panels: Sequence[Any]) -> None:
    xs = [end for axes in panels for end in axes.get_xlim()]
    ys = [end for axes in panels for end in axes.get_ylim()]
    for axes in panels:
        axes.set(xlim=(min(xs), max(xs)), ylim=(min(ys) - 0.12 * (max(ys) - min(ys)), max(ys)))


def _signals(report: Report, cars: Mapping[int, Track]) -> None:
    caption = (
        "The second of two quantities is dotted. A barrier is the car's own value, against ghosts "
        "too; the true constraint is against the real car ahead."
    )
    with report.figure("signals", caption, 2, 3, height=7.5) as panels:
        for number, (name, track) in enumerate(cars.items()):
            t, colour = track["t"], COLOURS[number % len(COLOURS)]
            for axes, (_, solid, dotted) in zip(panels, PANELS, strict=False):
                axes.plot(t, track[solid], color=colour, linewidth=1.2, label=f"car {name}")
                if dotted:
                    axes.plot(t, track[dotted], ":", color=colour, linewidth=1.2)
            for key, marker, ink in ("solved", "|", colour), ("infeasible", "x", "black"):
                times = t[track[key] == 1]
                panels[-1].plot(times, [number] * len(times), marker, color=ink)
        titles = [*(title for title, *_ in PANELS), "Events: QP solved (|), and infeasible (×)"]
        for axes, title in zip(panels, titles, strict=True):
            axes.set(title=title, xlim=panels[0].get_xlim())
        for axes in panels[2:4]:
            axes.axhline(0, color="black", linewidth=0.8)
            low = min(axes.dataLim.y0, 0.0)
            axes.set_ylim(max(low, -NEAR_ZERO) - 1, min(max(axes.dataLim.y1, 0), NEAR_ZERO) + 1)
        panels[-2].set(xlabel="Time, s", ylim=(-0.03, 1.03))
        panels[-1].set(xlabel="Time, s", ylim=(len(cars) - 0.5, -0.5))
        panels[-1].set_yticks(range(len(cars)), [f"car {name}" for name in cars])
        legend_above(panels[0], 8)

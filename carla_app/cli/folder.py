"""The results folder: scenario.toml, summary.json, trajectories.csv and vehicles.csv."""

import csv
import json
from dataclasses import astuple, fields
from io import StringIO
from math import degrees, isnan, remainder
from pathlib import Path

from carla_app.errors import BadInput
from carla_app.scenarios.files import to_toml
from carla_app.scenarios.settings import Scenario
from carla_app.sim.metrics.tally import Results
from carla_app.sim.metrics.trips import Trip
from carla_app.sim.outputs import as_text, dated_folder, replace, writing_to
from carla_app.sim.step import Step

FILES = (
    "scenario.toml",
    "summary.json",
    "trajectories.csv",
    "vehicles.csv",
    "tripinfo.xml",
    "fcd.xml",
    "veremi",
    "signals.csv",
    "ghost_signals.csv",
)


def check_free(folder: Path | None) -> None:
    """Refuse a folder that holds earlier results."""
    if folder is None:
        return
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"--out {folder} is a file. Name a folder.")
    for name in FILES:
        if (folder / name).exists():
            raise BadInput(f"{folder / name} exists already. Choose another --out, or delete it.")


class Folder:
    """Writes trajectories as the run goes, and the totals whenever it is asked to."""

    def __init__(self, path: Path | None, scenario: Scenario) -> None:
        self.path = path or dated_folder()
        with writing_to(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            with (self.path / "scenario.toml").open("x", encoding="utf-8") as file:
                file.write(to_toml(scenario))
            self._rows = (self.path / "trajectories.csv").open("x", encoding="utf-8", newline="")
        self._rows.write("t,id,kind,x,y,yaw_deg,speed,length,width,trust\n")

    def watch(self, step: Step) -> None:
        """Add a row for each identity."""
        rows = []
        for kind, bodies in ("real", step.bodies), ("ghost", step.ghosts):
            for name, body in bodies.items():
                trust = step.entries[name].trust if name in step.entries else 0.0
                yaw = remainder(degrees(body.yaw), 360)
                rows.append(
                    f"{step.t:.1f},{name},{kind},{body.x:.3f},{body.y:.3f},{yaw:.2f},"
                    f"{body.speed:.3f},{body.length:.3f},{body.width:.3f},{trust:.4f}\n"
                )
        with writing_to(self.path):
            self._rows.write("".join(rows))

    def save(self, results: Results) -> None:
        """Bring every file up to date. A crash half-way leaves the last complete version."""
        table = StringIO()
        writer = csv.writer(table)
        writer.writerow(field.name for field in fields(Trip))
        for trip in results.trips:
            writer.writerow(map(_cell, astuple(trip)))
        replace(self.path / "summary.json", f"{json.dumps(results.summary, indent=2)}\n".encode())
        replace(self.path / "vehicles.csv", table.getvalue().encode())
        with writing_to(self.path):
            self._rows.flush()

    def close(self) -> None:
        """Finish the trajectories."""
        with writing_to(self.path):
            self._rows.close()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if isnan(value) else round(value, 3)
    return as_text(value)

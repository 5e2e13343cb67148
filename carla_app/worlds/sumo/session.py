"""Starting and stopping SUMO, which is an optional extra."""

from __future__ import annotations

import contextlib
import importlib
import tempfile
from pathlib import Path
from types import ModuleType

from carla_app.errors import BadInput, SimulatorError

# No schema is fetched, no car is teleported out of a jam, and cars that collide drive on.
_OPTIONS = (
    "--xml-validation=never",
    "--xml-validation.net=never",
    "--no-step-log",
    "--no-warnings",
    "--step-method.ballistic",
    "--time-to-teleport=-1",
    "--collision.check-junctions",
    "--collision.action=warn",
    "--collision.mingap-factor=0",
)


def require(module: str) -> ModuleType:
    """Import a module of the extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BadInput(
            f"SUMO is needed, but cannot be loaded ({error}). In the TrustCross checkout, run: "
            'pip install ".[sumo]"'
        ) from None


class Session:
    """One simulation in this process, and a folder for its input files."""

    def __init__(self) -> None:
        self.sumo = require("libsumo")
        self.errors = (self.sumo.TraCIException, self.sumo.FatalTraCIError)
        if self.sumo.simulation.isLoaded():
            raise SimulatorError("SUMO runs one simulation a process. Close the other one first.")
        self._scratch = tempfile.TemporaryDirectory(
            prefix="trustcross-", ignore_cleanup_errors=True
        )
        self.folder = Path(self._scratch.name)
        self._running = False

    def start(self, network: Path, step: float, *options: str) -> None:
        try:
            self.sumo.start(
                ["sumo", "-n", str(network), f"--step-length={step}", *_OPTIONS, *options]
            )
        except self.errors as error:
            self.close()
            raise SimulatorError(f"SUMO did not start: {error}") from None
        self._running = True

    def collisions(self) -> set[tuple[int, int]]:
        """The pairs that SUMO found touching in its last step. Vehicles are named by number."""
        found = ((int(c.collider), int(c.victim)) for c in self.sumo.simulation.getCollisions())
        return {(min(pair), max(pair)) for pair in found}

    def close(self) -> None:
        if self._running:
            self._running = False
            with contextlib.suppress(*self.errors):
                self.sumo.close()
        self._scratch.cleanup()

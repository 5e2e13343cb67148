"""The TrustCross application: the loop, its worlds, attacks, scenarios, recording and studies.

from carla_app import load_scenario, simulate

results = simulate(load_scenario("sybil", {"vision.perception": "model"}))
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from carla_app import shadows
from carla_app.sim import step

if TYPE_CHECKING:
    from carla_app.errors import BadInput, SimulatorError
    from carla_app.scenarios.files import load_scenario
    from carla_app.sim.loop import simulate

__version__ = "0.1.0"
__all__ = ["BadInput", "SimulatorError", "load_scenario", "simulate"]

sys.modules[f"{__name__}.step"] = step  # users' watchers may import `carla_app.step`

shadows.require_own_packages()  # now, since any later import would fail without saying why

_HOMES = {
    "BadInput": "errors",
    "SimulatorError": "errors",
    "load_scenario": "scenarios.files",
    "simulate": "sim.loop",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command's --help loads nothing."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

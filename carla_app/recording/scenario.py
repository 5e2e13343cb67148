"""A recording's scenario, made fit to run."""

from collections.abc import Mapping
from typing import Any

from carla_app.errors import BadInput
from carla_app.recording.reader import Recording
from carla_app.scenarios.files import PLUGIN_KEYS, build_scenario
from carla_app.scenarios.settings import Scenario


def recorded_scenario(recording: Recording, overrides: Mapping[str, Any]) -> Scenario:
    """A recording may come from anyone, so only the user's own overrides can name code to run."""
    scenario = build_scenario(recording.scenario, overrides)
    own = build_scenario({}, {key: overrides[key] for key in PLUGIN_KEYS if key in overrides})
    if unasked := set(scenario.plugin_files()) - set(own.plugin_files()):
        raise BadInput(
            f"{recording.path} was made with the plug-in {', '.join(sorted(unasked))}, and a "
            "recording is never allowed to run code. Name your own copy with --set, as "
            f"KEY=FILE.py:NAME. The keys are {', '.join(PLUGIN_KEYS)}."
        )
    return scenario

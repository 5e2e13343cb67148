"""Runs `nominal` and `sybil` on every usable junction of some maps, in the embedded world.

    python scripts/check_junctions.py Town03.xodr merge roundabout [--seed N]

It exits with status 1 if any run has a collision or a car that did not finish, and prints the
command that repeats that run.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from carla_app.cli.exits import guarded
from carla_app.scenarios.files import load_scenario
from carla_app.sim.loop import Simulation
from carla_app.worlds.embedded.world import EmbeddedWorld
from maps import TOWNS, Junction, load_town
from maps.loading import read_network
from maps.survey import as_flag, survey

SCENARIOS = ("nominal", "sybil")


def junctions(name: str) -> Iterator[tuple[Junction, str]]:
    """Each usable junction, with the flags that choose it."""
    if name in TOWNS:
        yield load_town(name), f"--town {name}"
        return
    for found in survey(read_network(name)):
        if found.junction:
            yield found.junction, f"--map {name} --junction {as_flag(found.point)}"
        else:
            print(f"{name} at {as_flag(found.point)} is refused: {found.refusal}")


def run(junction: Junction, name: str, seed: int) -> dict[str, Any]:
    scenario = load_scenario(name, {"vision.perception": "model", "seed": seed})
    simulation = Simulation(scenario, EmbeddedWorld(junction, None, scenario.weather, seed))
    simulation.run()
    return simulation.results().summary


def main(argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(description="Run two scenarios on every usable junction.")
    parser.add_argument("maps", nargs="+", metavar="MAP", help="a map file or a shipped town")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    passed = []
    for junction, flags in (found for name in arguments.maps for found in junctions(name)):
        for scenario in SCENARIOS:
            result = run(junction, scenario, arguments.seed)
            passed.append(result["finished"] == result["vehicles"] and not result["collisions"])
            print(
                f"{junction.name} {as_flag(junction.point):>9} {scenario:8}"
                f"{result['finished']}/{result['vehicles']} finished, "
                f"{result['collisions']} collisions, {result['false_flags']} false flags, "
                f"{result['qp_infeasible']} infeasible QPs, delay {result['mean_delay_s']:.1f} s, "
                f"{result['max_lateral_error_m']:.2f} m off centre",
                flush=True,
            )
            if not passed[-1]:
                print(
                    f"  FAILED: python -m carla_app.run --world embedded --perception model "
                    f"{flags} --scenario {scenario} --seed {arguments.seed}"
                )
    print(f"{sum(passed)} of {len(passed)} runs passed.")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(guarded(main, None))

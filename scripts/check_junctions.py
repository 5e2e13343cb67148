"""Runs cars and ghosts through every junction of some maps, in the embedded world.

    python scripts/check_junctions.py Town03.xodr city.net.xml merge [--vehicles N] [--ghosts N]

It exits with status 1 if any run has a collision or a car that did not finish, and prints the
command that repeats that run.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from carla_app.cli.exits import guarded
from carla_app.scenarios.files import load_scenario
from carla_app.sim.loop import Simulation
from carla_app.worlds.embedded.world import EmbeddedWorld
from maps import TOWNS, Junction, load_town
from maps.loading import read_network
from maps.survey import Finding, as_flag, survey


def junctions(name: str) -> Iterator[tuple[Finding, str]]:
    """Each junction, with the flags that choose it."""
    if name in TOWNS:
        yield Finding(load_town(name).point, load_town(name)), f"--town {name}"
        return
    for found in survey(read_network(name)):
        yield found, f"--map {name} --junction={as_flag(found.point)}"


def run(junction: Junction, arguments: argparse.Namespace) -> dict[str, Any]:
    settings = {"traffic.vehicles": arguments.vehicles, "attack.ghosts": arguments.ghosts}
    settings |= {"vision.perception": "model", "seed": arguments.seed}
    scenario = load_scenario("sybil", settings)
    simulation = Simulation(
        scenario, EmbeddedWorld(junction, None, scenario.weather, scenario.seed)
    )
    simulation.run()
    return simulation.results().summary


def check(name: str, arguments: argparse.Namespace) -> Counter[str]:
    """Run one map's junctions, and count the outcomes."""
    outcomes: Counter[str] = Counter()
    for found, flags in islice(junctions(name), arguments.limit):
        if not found.junction:
            outcomes["refused"] += 1
            print(f"{name} at {as_flag(found.point)} is refused: {found.refusal}")
            continue
        result = run(found.junction, arguments)
        passed = result["finished"] == result["vehicles"] and not result["collisions"]
        outcomes["passed" if passed else "failed"] += 1
        outcomes["extended"] += bool(found.junction.extended)
        print(
            f"{found.junction.name} {as_flag(found.point):>9} "
            f"{result['finished']}/{result['vehicles']} finished, "
            f"{result['collisions']} collisions, {result['false_flags']} false flags, "
            f"{result['qp_infeasible']} infeasible QPs, delay {result['mean_delay_s']:.1f} s, "
            f"{result['max_lateral_error_m']:.2f} m off centre",
            flush=True,
        )
        if not passed:
            print(
                f"  FAILED: python -m carla_app.run --world embedded --perception model {flags} "
                f"--vehicles {arguments.vehicles} --ghosts {arguments.ghosts} "
                f"--seed {arguments.seed}"
            )
    return outcomes


def in_words(outcomes: Counter[str]) -> str:
    total = outcomes["passed"] + outcomes["failed"] + outcomes["refused"]
    return (
        f"{outcomes['passed']} of {total} junctions passed, {outcomes['failed']} failed, "
        f"{outcomes['refused']} refused; {outcomes['extended']} with an extended arm"
    )


def main(argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(description="Run cars and ghosts through every junction.")
    parser.add_argument("maps", nargs="+", metavar="MAP", help="a map file or a shipped town")
    parser.add_argument("--vehicles", type=int, default=10)
    parser.add_argument("--ghosts", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=int, metavar="N", help="only each map's N largest")
    arguments = parser.parse_args(argv)
    outcomes = {name: check(name, arguments) for name in arguments.maps}
    outcomes["In all"] = total = sum(outcomes.values(), Counter[str]())
    for name, own in outcomes.items():
        print(f"{name}: {in_words(own)}.")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(guarded(main, None))

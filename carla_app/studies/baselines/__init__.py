"""The same arrivals under our coordinator and under SUMO's junction controls."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from carla_app.cli.values import count, point
from carla_app.errors import BadInput
from carla_app.studies import flags
from carla_app.studies.baselines import compare, page
from carla_app.studies.baselines.measure import (
    DRIVERS,
    OURS,
    OWN_SIGNALS,
    measure_ours,
    measure_sumo,
)
from carla_app.studies.jobs import Job, over_seeds, shell_line, time_limited, variant
from carla_app.studies.rows import grouped
from carla_app.studies.runner import Study

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

RATES = (1200, 2000, 3000, 4000, 5000)  # cars an hour, up to where every control is saturated
VEHICLES = 100


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    add = parser.add_argument
    rates = " ".join(map(str, RATES))
    add("--rates", nargs="+", type=count, metavar="PER_HOUR", help=f"default {rates}")
    add("--vehicles", type=count, metavar="N", help=f"in each run (default {VEHICLES})")
    about = "SUMO's cars: with its default limits, matched to ours, or both (default)"
    add("--drivers", nargs="+", choices=DRIVERS, default=[*DRIVERS], help=about)
    about = "beside our default, run only the controls whose names hold one of these words"
    add("--controls", nargs="+", metavar="WORD", help=f"{about}, such as stop, own or fifo")
    add("--map", metavar="FILE", help="as in run; a .sumocfg brings its traffic and its signals")
    add("--junction", type=point, metavar="X,Y", help="take the junction nearest to this point")
    flags.add_run_flags(parser, 5, "rate and control", "Town05")


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    from carla_app.worlds.sumo.session import require

    require("libsumo")
    require("sumo")
    defaults = {"traffic.vehicles": args.vehicles or VEHICLES}
    places = {"map": args.map, "junction": args.junction and list(args.junction)}
    args.set = [*args.set, *(f"{key}={value}" for key, value in places.items() if value)]
    base = flags.base_scenario(args, "nominal", defaults, varied=["traffic.rate"])
    if args.scenario and args.vehicles:
        base = variant(base, defaults)
    _check_comparable(args, base)
    reference = f"{OURS}, {Path(base.coordinator.policy).name}"
    setups, notes = _setups(base)
    chosen = _chosen(list(_jobs(args, base, setups)), args.controls, reference)
    study = Study(args, base)
    jobs = [seeded for job in chosen for seeded in over_seeds(job, flags.seeds(args))]
    rows = study.run(time_limited(jobs))
    cases = compare.cases(rows, reference)
    place = Path(base.map).name or base.town
    source = (
        f"On {place}: our controller in the embedded world, with a headway φ of "
        f"{base.control.reaction_time:g} s, and SUMO's controls in SUMO."
    )
    with study.report("Delay and fuel beside SUMO's junction controls", source) as report:
        report.csv("baselines", cases)
        report.csv("runs", rows)
        report.text(
            "Every control gets the same cars, on the same lanes, at the same times, with no "
            "attack. Delay runs from a car's scheduled arrival to its exit, or to the run's end, "
            "less the time that the same driver needs alone on a free junction. Drivers differ in "
            "that time, so travel time is given too. Fuel follows one formula for all."
        )
        for note in notes:
            report.text(note, echo=True)
        (page.curves if len(grouped(cases, "rate")) > 1 else page.bars)(report, cases)
        page.tables(report, cases)
        page.differences(report, cases, reference)
        page.describe(report, base, args.drivers, OWN_SIGNALS in setups)


def _check_comparable(args: Namespace, base: Scenario) -> None:
    from carla_app.scenarios.schedule import schedule
    from carla_app.worlds.choice import load_junction

    if base.traffic.demand and (args.rates or args.vehicles):
        raise BadInput("a demand file fixes the arrivals: leave out --rates and --vehicles.")
    arrivals = schedule(base, load_junction(base)).arrivals.values()
    ghosts = any(car.kind != "real" for car in arrivals)
    if ghosts or base.attack.name != "none" or base.stall.place != "none":
        raise BadInput(
            "SUMO's controls meet no ghost, attack or breakdown, so this study takes none. "
            "Leave them out, or see the `attacks` study."
        )


def _setups(base: Scenario) -> tuple[dict[str, list[str]], list[str]]:
    """The set-ups of each of SUMO's controls, and a note if the network's own cannot be run."""
    from carla_app.worlds.choice import load_junction
    from carla_app.worlds.sumo.controls import CONTROLS
    from carla_app.worlds.sumo.signals import KINDS, own_programme

    setups = {control: list(own) for control, own in CONTROLS.items()}
    junction = load_junction(base)
    if not (base.map and junction.routes[0].sumo_lanes):
        return setups, []
    programme = own_programme(Path(base.map), junction)
    if programme is None:
        return setups, ["The network has no signals of its own at this junction."]
    if programme.kind not in KINDS:
        return setups, [
            f"The network's own signals are of a type that is not run: {programme.kind}."
        ]
    return {OWN_SIGNALS: [programme.kind], **setups}, []


def _chosen(jobs: list[Job], words: Sequence[str] | None, reference: str) -> list[Job]:
    names = list(dict.fromkeys(job.labels["control"] for job in jobs))
    for word in words or ():
        if not any(word in name for name in names):
            raise BadInput(
                f"--controls {word}: no control has that in its name: {'; '.join(names)}."
            )
    kept = {reference, *(name for name in names if any(word in name for word in words or [""]))}
    return [job for job in jobs if job.labels["control"] in kept]


def _jobs(args: Namespace, base: Scenario, controls: Mapping[str, list[str]]) -> Iterator[Job]:
    from coordinator.order.policies import POLICIES

    for rate in [None] if base.traffic.demand else sorted(set(args.rates or RATES)):
        scenario = variant(base, {"traffic.rate": rate}) if rate else base
        for policy in dict.fromkeys([base.coordinator.policy, *POLICIES]):
            name = f"{OURS}, {Path(policy).name}"
            labels = {"rate": rate, "drivers": OURS, "control": name, "setup": None}
            yield Job(labels, variant(scenario, {"coordinator.policy": policy}), measure_ours)
        for drivers in dict.fromkeys(args.drivers):
            for control, setups in controls.items():
                for setup in setups:
                    labels = {"rate": rate, "drivers": drivers, "control": control, "setup": setup}
                    arguments = drivers, control, setup
                    yield Job(
                        labels, scenario, measure_sumo, arguments, repeat=shell_line(args.command)
                    )

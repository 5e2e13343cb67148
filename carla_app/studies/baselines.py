"""The same arrivals under our coordinator and under SUMO's junction controls."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing
from math import sqrt
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from carla_app.cli.values import count
from carla_app.errors import BadInput
from carla_app.studies import flags
from carla_app.studies.jobs import Job, Row, over_seeds, shell_line, time_limited, variant
from carla_app.studies.report import COLOURS, Report, legend_above
from carla_app.studies.rows import CONFIDENCE, deviation, grouped, mean
from carla_app.studies.runner import Study
from carla_app.worlds.base import STEP

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario
    from carla_app.worlds.sumo.controls import Driver

RATES = (1200, 2000, 3000)  # cars an hour
VEHICLES = 100
DRIVERS = ("default", "matched")
OURS = "ours"  # in the `drivers` column, and before a policy's name
MEANS = ("mean_delay_s", "mean_travel_time_s", "mean_fuel_ml")
COUNTS = ("vehicles", "finished", "collisions")


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    add = parser.add_argument
    rates = " ".join(map(str, RATES))
    add("--rates", nargs="+", type=count, metavar="PER_HOUR", help=f"default {rates}")
    add("--vehicles", type=count, metavar="N", help=f"in each run (default {VEHICLES})")
    about = "SUMO's cars: with its default limits, matched to ours, or both (default)"
    add("--drivers", nargs="+", choices=DRIVERS, default=[*DRIVERS], help=about)
    flags.add_run_flags(parser, 5, "rate and control", "Town05")


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    from carla_app.worlds.sumo.session import require

    require("libsumo")
    require("sumo")
    defaults = {"traffic.vehicles": args.vehicles or VEHICLES}
    base = flags.base_scenario(args, "nominal", defaults, varied=["traffic.rate"])
    if args.scenario and args.vehicles:
        base = variant(base, defaults)
    _check_comparable(args, base)
    study = Study(args, base)
    jobs = [seeded for job in _jobs(args, base) for seeded in over_seeds(job, flags.seeds(args))]
    rows = study.run(time_limited(jobs))
    cases = [_best(runs) for runs in grouped(rows, "rate", "drivers", "control").values()]
    place = Path(base.map).name or base.town
    source = f"On {place}: our controller in the embedded world, and SUMO's controls in SUMO."
    with study.report("Delay and fuel beside SUMO's junction controls", source) as report:
        report.csv("baselines", cases)
        report.csv("runs", rows)
        report.text(
            "Every control gets the same cars, on the same lanes, at the same times, with no "
            "attack. Delay runs from a car's scheduled arrival to its exit, or to the run's end, "
            "less the time that the same driver needs alone on a free junction. Drivers differ in "
            "that time, so travel time is given too. Fuel follows one formula for all."
        )
        _plot(report, cases)
        _tables(report, cases)
        _describe(report, base, args.drivers)


def measure_ours(scenario: Scenario) -> Row:
    """One run of our coordinator."""
    from carla_app.sim.loop import simulate

    summary = simulate(scenario).summary
    return {key: summary[key] for key in (*COUNTS, *MEANS, "not_yet_due")}


def measure_sumo(scenario: Scenario, drivers: str, control: str, setup: str) -> Row:
    """One run of the scenario's arrivals under a control of SUMO's."""
    from carla_app.sim.loop import Simulation
    from carla_app.sim.metrics.trips import IDLE_FUEL, fuel_rate
    from carla_app.worlds.choice import open_world
    from carla_app.worlds.sumo.controls import CONTROLS, Layout, alone, drive

    with closing(open_world(scenario)) as world:
        ours = Simulation(scenario, world)
    layout, driver = Layout(ours.junction), _driver(drivers, scenario)
    arrivals = [car for car in ours.arrivals.values() if car.time < ours.duration]
    trips, collisions = drive(layout, CONTROLS[control][setup], driver, arrivals, ours.duration)
    delays, fuels = [], []
    for trip, free in zip(trips, alone(layout, driver, arrivals), strict=True):
        delays.append(trip.time - free if trip.finished else max(trip.time - free, 0.0))
        changes = zip(trip.speeds[:1] + trip.speeds, trip.speeds, strict=False)
        driving = sum(fuel_rate(speed, (speed - before) / STEP) for before, speed in changes)
        fuels.append(driving * STEP + IDLE_FUEL * trip.waited)
    return {
        "vehicles": len(ours.arrivals),
        "finished": sum(trip.finished for trip in trips),
        "collisions": collisions,
        "mean_delay_s": fmean(delays) if trips else None,
        "mean_travel_time_s": fmean(trip.time for trip in trips) if trips else None,
        "mean_fuel_ml": fmean(fuels) if trips else None,
        "not_yet_due": len(ours.arrivals) - len(trips),
    }


def _driver(name: str, scenario: Scenario) -> Driver:
    from carla_app.worlds.sumo.controls import Driver

    ours = scenario.control
    matched = Driver(ours.u_max, -ours.u_min, ours.reaction_time, ours.gap)
    return matched if name == "matched" else Driver()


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


def _jobs(args: Namespace, base: Scenario) -> Iterator[Job]:
    from carla_app.worlds.sumo.controls import CONTROLS
    from coordinator.order.policies import POLICIES

    for rate in [None] if base.traffic.demand else sorted(set(args.rates or RATES)):
        scenario = variant(base, {"traffic.rate": rate}) if rate else base
        for policy in dict.fromkeys([base.coordinator.policy, *POLICIES]):
            name = f"{OURS}, {Path(policy).name}"
            labels = {"rate": rate, "drivers": OURS, "control": name, "setup": None}
            yield Job(labels, variant(scenario, {"coordinator.policy": policy}), measure_ours)
        for drivers in dict.fromkeys(args.drivers):
            for control, setups in CONTROLS.items():
                for setup in setups:
                    labels = {"rate": rate, "drivers": drivers, "control": control, "setup": setup}
                    arguments = drivers, control, setup
                    yield Job(
                        labels, scenario, measure_sumo, arguments, repeat=shell_line(args.command)
                    )


def _best(rows: Sequence[Row]) -> Row:
    """The totals of the set-up with the least delay: hindsight that only SUMO's controls get."""
    from scipy.special import stdtrit

    runs = min(grouped(rows, "setup").values(), key=lambda runs: mean(runs, "mean_delay_s") or 0)
    spread, margin = deviation(runs, "mean_delay_s"), None
    if spread is not None:
        margin = float(stdtrit(len(runs) - 1, (1 + CONFIDENCE) / 2)) * spread / sqrt(len(runs))
    return {
        **{key: runs[0][key] for key in ("rate", "drivers", "control", "setup")},
        "runs": len(runs),
        **{key: sum(run[key] for run in runs) for key in COUNTS},
        **{key: mean(runs, key) for key in MEANS},
        "delay_margin_s": margin,
    }


def _plot(report: Report, cases: Sequence[Row]) -> None:
    rates = list(dict.fromkeys(case["rate"] for case in cases))
    controls = list(dict.fromkeys(case["control"] for case in cases))
    fleets = [name for name in DRIVERS if any(case["drivers"] == name for case in cases)] or [OURS]
    caption = f"Means over the runs. The bars on delay are {CONFIDENCE:.0%} intervals over seeds."
    width = 0.8 / len(controls)
    with report.figure("baselines", caption, 2, len(fleets), 0.8 + 2.9 * len(fleets)) as panels:
        for fleet, delay, fuel in zip(fleets, panels[::2], panels[1::2], strict=True):
            shown = [case for case in cases if case["drivers"] in (OURS, fleet)]
            for (control,), own in grouped(shown, "control").items():
                order = controls.index(control)
                places = [rates.index(case["rate"]) - 0.4 + width * (order + 0.5) for case in own]
                style = {"width": width, "color": COLOURS[order % len(COLOURS)], "label": control}
                errors = [case["delay_margin_s"] or 0.0 for case in own]
                heights = [case["mean_delay_s"] for case in own]
                delay.bar(places, heights, yerr=errors, error_kw={"elinewidth": 0.8}, **style)
                fuel.bar(places, [case["mean_fuel_ml"] for case in own], **style)
            for axes, title in (delay, "Delay, s"), (fuel, "Fuel a car, mL"):
                axes.set_title(f"{title} (SUMO's drivers: {fleet})")
                axes.set_xticks(range(len(rates)), map(_traffic, rates))
                axes.set_ylim(bottom=0)
                axes.grid(False, axis="x")
        legend_above(panels[0], len(controls))


def _tables(report: Report, cases: Sequence[Row]) -> None:
    header = ["Control", "Drivers", "Set-up", "Delay, s", "+/-", "Travel, s", "Fuel, mL"]
    report.heading("Means over all scheduled cars")
    for (rate,), own in grouped(cases, "rate").items():
        best = min(own, key=lambda case: case["mean_delay_s"])
        winner = best["control"] + (f" ({best['drivers']})" if best["drivers"] != OURS else "")
        report.text(f"{_traffic(rate)}: the least mean delay is that of {winner}.", echo=True)
        report.table([*header, "Finished", "Collisions"], map(_cells, own), echo=True)


def _cells(case: Row) -> list[Any]:
    keys = "control", "drivers", "setup", MEANS[0], "delay_margin_s", *MEANS[1:]
    finished = f"{case['finished']} of {case['vehicles']}"
    return [*(case[key] for key in keys), finished, case["collisions"]]


def _traffic(rate: int | None) -> str:
    return f"{rate:,} cars an hour" if rate else "The demand file"


def _describe(report: Report, base: Scenario, fleets: Sequence[str]) -> None:
    from carla_app.worlds.sumo.controls import CONTROLS

    report.heading("SUMO's set-up")
    report.text(
        "netconvert builds each control on our lane shapes and bend speeds, and chooses the signal "
        "phases, the yellow times and the major road. SUMO's cars keep their lanes, do not dawdle, "
        "and all want the speed limit. Its own check counts their collisions. It sees the "
        "junction as one crossing, so on a roundabout it lacks the usual rule of giving way to "
        "the ring."
    )
    report.table(
        ["Drivers", "Acceleration, m/s²", "Braking, m/s²", "Headway, s", "Gap at rest, m"],
        [[name, *_driver(name, base)] for name in dict.fromkeys(fleets)],
    )
    report.text(
        "Each control runs in each of these set-ups, and the one with the least mean delay at a "
        "rate is reported. runs.csv has them all."
    )
    report.table(["Control", "Set-ups"], [[name, ", ".join(own)] for name, own in CONTROLS.items()])

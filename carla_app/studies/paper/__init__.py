"""The paper's table and figures. Each part has a scenario, its `jobs`, and a section to `write`."""

from argparse import ArgumentParser, Namespace

from carla_app.errors import BadInput
from carla_app.studies import flags
from carla_app.studies.jobs import over_seeds, time_limited
from carla_app.studies.paper import bias, mitigation, table
from carla_app.studies.report import simulated
from carla_app.studies.runner import Study

PARTS = {"table": table, "bias": bias, "mitigation": mitigation}
SETTING = {"town": "paper", "coordinator.policy": "fifo"}


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    about = "Table I, the constraint under bias, the cost of ghosts (default all)"
    parser.add_argument("--part", nargs="+", choices=PARTS, default=[*PARTS], help=about)
    flags.add_run_flags(parser, 5, "cell and point", "paper")


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    parts = {name: part for name, part in PARTS.items() if name in args.part}
    bases = {
        name: flags.base_scenario(args, part.SCENARIO, SETTING | part.DEFAULTS, part.VARIED)
        for name, part in parts.items()
    }
    first = next(iter(bases.values()))
    if first.control.as_printed:
        raise BadInput("this study runs the paper's controller beside ours: leave it unset.")
    study = Study(args, first)
    jobs = [
        seeded
        for name, part in parts.items()
        for job in part.jobs(bases[name])
        for seeded in over_seeds(
            job._replace(labels={"part": name, **job.labels}), flags.seeds(args)
        )
    ]
    rows = study.run(time_limited(jobs))
    with study.report("The paper's results", simulated(first)) as report:
        report.text(
            "The paper is Ahmad et al., Secure Control of Connected and Automated Vehicles Using "
            "Trust-Aware Robust Event-Triggered Control Barrier Functions, VehicleSec 2024. Means "
            "count every scheduled real car, from its arrival to its exit or the end of the run. "
            "Runs that are compared share their traffic, and stop at the same time after its last "
            "arrival. Published is the paper's own figure. As printed is its controller and "
            "coordinator, run here with their equations as they stand."
        )
        report.csv("runs", [{k: v for k, v in row.items() if k != "margins"} for row in rows])
        for name, part in parts.items():
            if own := [row for row in rows if row["part"] == name]:
                part.write(report, bases[name], own)
        study.list_collisions(report, lambda row: row["controller"] != "robust")

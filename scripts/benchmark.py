"""Print the speed and memory ratios of docs/performance.md. Run it on an idle machine.

Each ratio compares two things measured in this one run, so it travels between machines better than
the times do. Everything runs in the embedded world.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from carla_app import load_scenario
from carla_app.loop import Simulation
from carla_app.worlds.choice import open_world
from control.qp import Problem, solve_ecos, solve_exact

RUN = [sys.executable, "-m", "carla_app.run", "--world", "embedded", "--headless"]
MODEL = ["--perception", "model"]
REPEATS = 5

Row = tuple[str, str, str]  # what, measured, target


def timed(call: Callable[[], object], times: int = 1) -> float:
    """Seconds a call: the median of a few batches, after one call to warm up."""
    call()
    batches = []
    for _ in range(REPEATS):
        start = perf_counter()
        for _ in range(times):
            call()
        batches.append((perf_counter() - start) / times)
    return median(batches)


def vehicle_step(name: str, warm_up: float = 0.0, **settings: Any) -> tuple[float, float]:
    """Seconds for each real car's step, everything included, and the mean cars in the zone."""
    scenario = load_scenario(name, {"vision.perception": "model", **settings})
    simulation = Simulation(scenario, open_world(scenario))
    while simulation.t < warm_up:
        simulation.step()
    cars: list[int] = []
    start = perf_counter()
    simulation.run(lambda step: cars.append(len(step.cars)))
    return (perf_counter() - start) / sum(cars), sum(cars) / len(cars)


def textbook_qp() -> Callable[[], object]:
    """The same QP with a single parameter. The faster of the two forms is the yardstick."""
    import cvxpy as cp

    u, slack, u_ref = cp.Variable(), cp.Variable(), cp.Parameter()
    limits = [-4 * u + 8 <= slack, u >= -5.886, u <= np.array([4.905, 3.0, 0.5])]
    program = cp.Problem(cp.Minimize(cp.square(u - u_ref) / 2 + cp.square(slack)), limits)

    def solve() -> object:
        u_ref.value = 1.0
        return program.solve(solver="ECOS")

    return solve


def steps() -> Iterator[Row]:
    """A whole vehicle-step, against one general-purpose solve and against SUMO."""
    problem = Problem(1.0, -2.0, 2.0, 1.0, -5.886, 4.905, [3.0, 0.5])
    ecos = min(timed(lambda: solve_ecos(problem), 50), timed(textbook_qp(), 50))
    exact = timed(lambda: solve_exact(problem), 9999)
    yield (
        "One QP",
        f"{ecos * 1e6:.0f} µs by cvxpy and ECOS, {exact * 1e6:.1f} µs in closed form",
        "",
    )
    sumo = sumo_step()
    for name in "nominal", "sybil":
        cost = median(vehicle_step(name)[0] for _ in range(3))
        beside = f", {cost / sumo:.0f} × SUMO's {sumo * 1e6:.1f} µs" if sumo else ""
        measured = f"{cost * 1e6:.0f} µs: {cost / ecos:.3f} × ECOS{beside}"
        yield f"A vehicle-step, `{name}`", measured, "≤ 0.1 × ECOS"


def sumo_step() -> float | None:
    """Seconds for one car's step in SUMO alone, on the same junction at the same demand."""
    try:
        import libsumo
    except ImportError:
        return None
    from carla_app.worlds.sumo.netconvert import Control, Layout
    from maps import load_town

    junction = load_town("Town05")
    layout = Layout(junction)
    with tempfile.TemporaryDirectory() as folder:
        network = layout.build(Path(folder), Control("priority"))
        libsumo.start(["sumo", "-n", str(network), "--step-length=0.1", "--no-step-log", "-W"])
        for route in junction.routes:
            edges = layout.entries[route.lane].edge, layout.exits[route.exit].edge
            libsumo.route.add(str(route.index), edges)
        for car in range(300):
            route_id = str(7 * car % len(junction.routes))
            libsumo.vehicle.add(str(car), route_id, depart=str(3 * car), departLane="best")
        count, start = 0, perf_counter()
        while libsumo.simulation.getMinExpectedNumber():
            libsumo.simulationStep()
            count += libsumo.vehicle.getIDCount()
        elapsed = perf_counter() - start
        libsumo.close()
    return elapsed / count


def crowds() -> Iterator[Row]:
    """The cost of a vehicle-step as the zone fills."""

    def at(rate: int, duration: int) -> tuple[float, float]:
        traffic = {"traffic.rate": rate, "traffic.vehicles": 1000}
        return vehicle_step("nominal", 60, town="paper", duration=duration, **traffic)

    for light_rate, dense_rate in (400, 3700), (1200, 6500):  # about ten times the cars
        (light, few), (dense, many) = at(light_rate, 600), at(dense_rate, 90)
        measured = f"{dense / light:.2f} × with {many:.0f} cars in the zone against {few:.1f}"
        yield (
            f"The same on `paper`, {dense_rate} cars an hour against {light_rate}",
            measured,
            "≤ 2 ×",
        )


def frames() -> Iterator[Row]:
    """Rendering, detection, probes, ranging and verdicts, against the network alone."""
    from perception.detector import Detector

    scenario = load_scenario("sybil", {"duration": 40})
    simulation = Simulation(scenario, open_world(scenario))
    look, spent, picture = simulation.look, 0.0, None

    def timed_look(*args: Any) -> Any:
        nonlocal spent, picture
        start = perf_counter()
        photos, percepts = look(*args)
        spent += perf_counter() - start
        picture = next(iter(photos.values()), picture)
        return photos, percepts

    simulation.look = timed_look  # type: ignore[method-assign, assignment]
    with closing(simulation.world):
        simulation.run()
    assert picture is not None
    whole = spent / simulation.results().summary["frames_detected"]
    bare = timed(Detector().bare_call(picture.pixels), 50)
    measured = f"{whole * 1e3:.1f} ms: {whole / bare:.2f} × the bare call's {bare * 1e3:.1f} ms"
    yield "A frame, from render to verdict", measured, "≤ 2 ×"


def command(*flags: str) -> dict[str, Any]:
    """Run the command in a process of its own, and return its summary."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*RUN, *flags, "--out", folder], check=True, capture_output=True)
        return dict(json.loads(Path(folder, "summary.json").read_text()))


def default_run() -> Iterator[Row]:
    """The main job."""
    summary = command()
    pace = summary["sim_time_s"] / summary["wall_time_s"]
    yield "The default run with YOLO, headless", f"{pace:.1f} × real time", "≥ 5 ×"


def start_up() -> Iterator[Row]:
    """Whole processes, so the first includes writing the results and exiting."""
    first = timed(lambda: command(*MODEL, "--duration", "0.1"))
    usage = timed(lambda: subprocess.run([*RUN, "--help"], check=True, capture_output=True))
    yield "Start-up", f"{first:.2f} s for a run of one step, {usage:.2f} s for `--help`", "< 1 s"


def memory() -> Iterator[Row]:
    """Peak resident memory while recording. Needs Linux or macOS."""

    def peak(cars: int) -> int:
        report = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
        with tempfile.TemporaryDirectory() as folder:
            flags = [*RUN[3:], *MODEL, "--vehicles", str(cars), "--out", folder]
            flags += ["--record", str(Path(folder, "run.mcap"))]
            code = f"from carla_app.run import main; assert main({flags!r}) == 0; {report}"
            done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
        return int(done.stdout.split()[-1]) // (2**20 if sys.platform == "darwin" else 2**10)

    small, large = peak(300), peak(3000)
    measured = f"{large / small:.2f} ×: {large} MB against {small} MB"
    yield "Memory for 3,000 cars against 300, recording", measured, "≤ 1.2 ×"


PARTS = {part.__name__: part for part in (steps, crowds, frames, default_run, start_up, memory)}


def main() -> None:
    """Print the table, a row at a time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    names = parser.parse_args().only
    print("| Measure | Measured | Target |\n|---|---|---|")
    for name in names:
        for row in PARTS[name]():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()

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
from functools import cache, partial
from pathlib import Path
from statistics import median
from time import perf_counter, process_time
from typing import Any, NamedTuple

import numpy as np

from carla_app import load_scenario
from carla_app.sim.loop import Simulation
from carla_app.worlds.choice import open_world
from control.cbf.qp import Problem, solve_ecos, solve_exact

RUN = [sys.executable, "-m", "carla_app.run", "--world", "embedded", "--headless"]
MODEL = ["--perception", "model"]
REPEATS = 5
TURN = 0.05  # s
PROBLEM = Problem(1.0, -2.0, 2.0, 1.0, -5.886, 4.905, [3.0, 0.5])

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


class Cost(NamedTuple):
    """Of one real car's step, everything included."""

    seconds: float
    solves: float  # the same, in calls of the yardstick
    cars: float  # in the zone, on average


def vehicle_step(name: str, warm_up: float = 0.0, **settings: Any) -> Cost:
    """The run takes turns with the yardstick, since a machine's speed drifts within seconds."""
    scenario = load_scenario(name, {"vision.perception": "model", **settings})
    simulation, solve = Simulation(scenario, open_world(scenario)), yardstick()
    while simulation.t < warm_up:
        simulation.step()
    cars: list[int] = []
    seconds = solves = 0.0
    while not simulation.done:
        start = perf_counter()
        while perf_counter() - start < TURN and not simulation.done:
            cars.append(len(simulation.step().cars))
        elapsed = perf_counter() - start
        seconds, solves = seconds + elapsed, solves + elapsed / timed(solve)
    return Cost(seconds / sum(cars), solves / sum(cars), sum(cars) / len(cars))


@cache
def yardstick() -> Callable[[], object]:
    """One solve by cvxpy and ECOS, in the faster of two parametrised forms."""
    ours, textbook = partial(solve_ecos, PROBLEM), textbook_qp()
    return ours if timed(ours, 50) < timed(textbook, 50) else textbook


def textbook_qp() -> Callable[[], object]:
    """The same QP with a single parameter."""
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
    ecos, exact = timed(yardstick(), 50), timed(partial(solve_exact, PROBLEM), 9999)
    yield (
        "One QP",
        f"{ecos * 1e6:.0f} µs by cvxpy and ECOS, {exact * 1e6:.1f} µs in closed form",
        "",
    )
    sumo = sumo_step()
    for name in "nominal", "sybil":
        runs = sorted((vehicle_step(name) for _ in range(REPEATS)), key=lambda run: run.solves)
        cost, solves, _ = runs[REPEATS // 2]
        beside = f", {cost / sumo:.0f} × SUMO's {sumo * 1e6:.1f} µs" if sumo else ""
        measured = f"{cost * 1e6:.0f} µs: {solves:.3f} × ECOS{beside}"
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

    def at(rate: int, duration: int) -> Cost:
        traffic = {"traffic.rate": rate, "traffic.vehicles": 1000}
        return vehicle_step("nominal", 60, town="paper", duration=duration, **traffic)

    for light_rate, dense_rate in (400, 3700), (1200, 6500):  # about ten times the cars
        light, dense = at(light_rate, 600), at(dense_rate, 90)
        crowd = f"{dense.cars:.0f} cars in the zone against {light.cars:.1f}"
        measured = f"{dense.solves / light.solves:.2f} × with {crowd}"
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
    look, spent, picture = simulation.look, np.zeros(2), None

    def timed_look(*args: Any) -> Any:
        nonlocal spent, picture
        start = np.array((perf_counter(), process_time()))
        photos, percepts = look(*args)
        spent += (perf_counter(), process_time()) - start
        picture = next(iter(photos.values()), picture)
        return photos, percepts

    simulation.look = timed_look  # type: ignore[method-assign, assignment]
    with closing(simulation.world):
        simulation.run()
    assert picture is not None
    wall, cpu = 1e3 * spent / simulation.results().summary["frames_detected"]
    bare = 1e3 * timed(Detector().bare_call(picture.pixels), 50)
    measured = (
        f"{wall:.1f} ms: {wall / bare:.2f} × the bare call's {bare:.1f} ms on one core; "
        f"{cpu / bare:.2f} × in CPU time"
    )
    yield "A frame, from render to verdict", measured, "≤ 2 ×"


def command(*flags: str) -> dict[str, Any]:
    """Run the command in a process of its own, and return its summary."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*RUN, *flags, "--out", folder], check=True, capture_output=True)
        return dict(json.loads(Path(folder, "summary.json").read_text()))


def default_run() -> Iterator[Row]:
    """The main job."""
    runs = [command() for _ in range(3)]
    low, middle, high = sorted(run["sim_time_s"] / run["wall_time_s"] for run in runs)
    measured = f"{middle:.1f} × real time; three runs gave {low:.1f} to {high:.1f}"
    yield "The default run with YOLO, headless", measured, "≥ 5 ×"


def start_up() -> Iterator[Row]:
    """Whole processes, so the first includes writing the results and exiting."""
    first = timed(lambda: command(*MODEL, "--duration", "0.1"))
    usage = timed(lambda: subprocess.run([*RUN, "--help"], check=True, capture_output=True))
    yield "Start-up", f"{first:.2f} s for a run of one step, {usage:.2f} s for `--help`", "< 1 s"


def memory() -> Iterator[Row]:
    """Peak resident memory while recording. Needs Linux or macOS."""

    def peak(cars: int) -> int:
        # A process starts with its parent's peak, so a small one stands between.
        launcher = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        with tempfile.TemporaryDirectory() as folder:
            flags = [*MODEL, "--vehicles", str(cars), "--out", folder]
            flags += ["--record", str(Path(folder, "run.mcap"))]
            words = [sys.executable, "-c", launcher, *RUN, *flags]
            done = subprocess.run(words, check=True, capture_output=True)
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

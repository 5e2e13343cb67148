"""Print the table of docs/performance.md, in under three minutes. Run it on an idle machine.

Each ratio compares two things that take turns in this one run, so it carries over to another
machine better than the times do. Everything runs in the embedded world.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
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
from control.cbf.qp import Problem, solve_ecos

ROOT = Path(__file__).resolve().parents[1]
RUN = [sys.executable, "-m", "carla_app.run", "--world", "embedded", "--headless"]
MODEL = ["--perception", "model"]
REPEATS = 5
PROBLEM = Problem(1.0, -2.0, 2.0, 1.0, -5.886, 4.905, [3.0, 0.5])


class Row(NamedTuple):
    """One line of the table."""

    measure: str
    measured: str
    target: str
    met: bool | None  # None if it could not be measured


def timed(
    call: Callable[[], object], times: int = 1, clock: Callable[[], float] = process_time
) -> float:
    """Seconds a call: the median of a few batches, after one call to warm up."""
    call()
    batches = []
    for _ in range(REPEATS):
        start = clock()
        for _ in range(times):
            call()
        batches.append((clock() - start) / times)
    return median(batches)


class Stopwatch:
    """A run with the statistical detector, and the CPU time that its steps take."""

    def __init__(self, name: str, warm_up: float = 0.0, **settings: Any) -> None:
        fixed = {"world": "embedded", "vision.perception": "model"}
        scenario = load_scenario(name, fixed | settings)
        self._simulation = Simulation(scenario, open_world(scenario))
        while self._simulation.t < warm_up:
            self._simulation.step()
        self._seconds, self._steps, self._car_steps = 0.0, 0, 0

    def advance(self, steps: int = sys.maxsize) -> None:
        """Run so many steps, or to the end."""
        start, end = process_time(), self._steps + steps
        while self._steps < end and not self._simulation.done:
            self._car_steps += len(self._simulation.step().cars)
            self._steps += 1
        self._seconds += process_time() - start

    @property
    def cost(self) -> float:
        """Seconds for one real car's step, everything included."""
        return self._seconds / self._car_steps

    @property
    def cars(self) -> float:
        """Real cars in the zone, on average."""
        return self._car_steps / self._steps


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
        count, start = 0, process_time()
        while libsumo.simulation.getMinExpectedNumber():
            libsumo.simulationStep()
            count += libsumo.vehicle.getIDCount()
        elapsed = process_time() - start
        libsumo.close()
    return elapsed / count


class StepCost(NamedTuple):
    """Of a vehicle-step under `sybil`: the medians of a few rounds."""

    seconds: float
    ecos: float  # the same, in solves by cvxpy and ECOS
    sumo: float | None  # and in SUMO's vehicle-steps, where that is installed

    def __str__(self) -> str:
        beside = f"{self.sumo:.1f} × SUMO's" if self.sumo else "SUMO is not installed"
        return f"{self.seconds * 1e6:.0f} µs: {beside}, {self.ecos:.3f} × ECOS"


def step_cost() -> StepCost:
    """In each round, a whole run takes turns with both yardsticks."""
    seconds, in_ecos, in_sumo = [], [], []
    for _ in range(REPEATS):
        run = Stopwatch("sybil")
        run.advance()
        seconds.append(run.cost)
        if sumo := sumo_step():
            in_sumo.append(run.cost / sumo)
        in_ecos.append(run.cost / timed(yardstick(), 20))
    return StepCost(median(seconds), median(in_ecos), median(in_sumo) if in_sumo else None)


def plain() -> Row:
    """A vehicle-step in plain Python."""
    cost = step_cost()
    met = cost.sumo <= 15 and cost.ecos <= 0.07 if cost.sumo else None
    target = "≤ 15 × SUMO's, ≤ 0.07 × ECOS"
    return Row("A vehicle-step under `sybil`, plain Python", str(cost), target, met)


def compiled(wheel: Path | None) -> Row:
    """The same in a process that imports the compiled wheel, which is built unless it is given."""
    with tempfile.TemporaryDirectory() as folder:
        if wheel is None:
            build = [sys.executable, str(ROOT / "scripts" / "build_compiled.py"), "--out", folder]
            output_of(build)
            (wheel,) = Path(folder).glob("*.whl")
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(folder)
        home = Path(folder)
        if not any(home.glob("*__mypyc*")):
            raise SystemExit(f"{wheel} is not compiled: build it with scripts/build_compiled.py.")
        cost = StepCost(*json.loads(output_of([sys.executable, __file__, "--step-cost"], home)))
        same = command(*MODEL, home=home)[1] == command(*MODEL)[1]
    measured = f"{cost}; {'the same' if same else 'ANOTHER'} `trajectories.csv`"
    met = same and (cost.sumo <= 8 if cost.sumo else None)
    return Row("The same, compiled", measured, "≤ 8 × SUMO's, the same file", met)


def queue() -> Row:
    """The `paper` junction with a long queue, against its free flow with a tenth of the cars."""

    def at(rate: int) -> Stopwatch:
        traffic = {"traffic.rate": rate, "traffic.vehicles": 1000}
        return Stopwatch("nominal", 60, town="paper", **traffic)

    light, dense = at(1200), at(6500)
    for _ in range(60):
        light.advance(50)
        dense.advance(5)
    ratio = dense.cost / light.cost
    measured = f"{ratio:.2f} × with {dense.cars:.0f} cars in the zone against {light.cars:.1f}"
    return Row(
        "A vehicle-step with ten times the cars, queueing", measured, "≤ 1.5 ×", ratio <= 1.5
    )


def frame() -> Row:
    """Rendering, detection, probes, ranging and verdicts, against the network alone."""
    from perception.detector import Detector

    scenario = load_scenario("sybil", {"world": "embedded", "duration": 40})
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
    bare = 1e3 * timed(Detector().bare_call(picture.pixels), 50, perf_counter)
    measured = (
        f"{wall:.1f} ms: {wall / bare:.2f} × the bare call's {bare:.1f} ms on one core; "
        f"{cpu / bare:.2f} × in CPU time"
    )
    return Row("A frame, from render to verdict", measured, "≤ 2 ×", wall <= 2 * bare)


def output_of(words: list[str], home: Path = ROOT) -> str:
    """What a process prints, when it takes TrustCross from `home`."""
    env = os.environ | {"PYTHONPATH": str(home)}
    done = subprocess.run(words, cwd=home, env=env, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def command(*flags: str, home: Path = ROOT) -> tuple[dict[str, Any], bytes]:
    """The summary and the trajectories of a run in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        output_of([*RUN, *flags, "--out", folder], home)
        summary = json.loads(Path(folder, "summary.json").read_text("utf-8"))
        return summary, Path(folder, "trajectories.csv").read_bytes()


def yolo() -> Row:
    """The main job, by the wall clock."""
    summary, _ = command()
    pace = summary["sim_time_s"] / summary["wall_time_s"]
    measured = f"{pace:.1f} × real time, {summary['frames_detected']:,} frames"
    return Row("The default run with YOLO, headless", measured, "≥ 6 ×", pace >= 6)


def start_up() -> Row:
    """Whole processes, so the first includes writing the results and exiting."""
    first = timed(lambda: command(*MODEL, "--duration", "0.1"), clock=perf_counter)
    usage = timed(lambda: output_of([*RUN, "--help"]), clock=perf_counter)
    measured = f"{first:.2f} s for a run of one step, {usage:.2f} s for `--help`"
    return Row("Start-up", measured, "< 1 s", first < 1)


def memory() -> Row:
    """Peak resident memory while recording. Needs Linux or macOS."""

    def peak(cars: int) -> float:
        # A process starts with its parent's peak, so a small one stands between.
        launcher = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        with tempfile.TemporaryDirectory() as folder:
            flags = [*MODEL, "--vehicles", str(cars), "--out", folder]
            flags += ["--record", str(Path(folder, "run.mcap"))]
            printed = output_of([sys.executable, "-c", launcher, *RUN, *flags])
        return int(printed.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10)

    small, large = peak(150), peak(1500)
    measured = f"{large / small:.2f} ×: {large:.0f} MB against {small:.0f} MB"
    what = "Memory for 1,500 cars against 150, recording"
    return Row(what, measured, "≤ 1.2 ×", large <= 1.2 * small)


def main() -> None:
    """Print the table, a row at a time."""
    parts: dict[str, Callable[[], Row]] = {
        "plain": plain,
        "compiled": lambda: compiled(args.wheel),
        "queue": queue,
        "yolo": yolo,
        "memory": memory,
        "frame": frame,
        "start-up": start_up,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=parts, default=list(parts), help="these rows alone")
    add("--wheel", type=Path, help="of scripts/build_compiled.py; without it, one is built first")
    add("--step-cost", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.step_cost:
        print(json.dumps(step_cost()))
        return
    if args.wheel and not zipfile.is_zipfile(args.wheel):
        parser.error(f"{args.wheel} is no wheel")
    print("| Measure | Measured | Target | Met |\n|---|---|---|---|")
    for name in args.only:
        *cells, met = parts[name]()
        verdict = "unknown" if met is None else "yes" if met else "no"
        print(f"| {' | '.join(map(str, cells))} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()

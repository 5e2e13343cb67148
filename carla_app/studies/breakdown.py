"""The staged breakdown by which `safety` and `vision` judge a camera.

Car 1 is flagged and stops in the way of car 2. Where car 1 is real, the run is safe if nothing
collides. In its companion, car 1 is a ghost at the same place, which car 2 should clear.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from math import atan2, hypot, radians, remainder, tau
from statistics import median
from typing import TYPE_CHECKING, Any

from carla_app.studies.jobs import Job, Row, over_seeds, variant
from carla_app.studies.report import BLUE, RED
from carla_app.studies.rows import exact_interval, grouped, mean, values
from carla_app.worlds.base import STEP

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario
    from carla_app.sim.step import Step

FLAGGED, FOLLOWER = 1, 2
STAGING = {"traffic.vehicles": 2, "stall.place": "either", "coordinator.blacklist": [FLAGGED]}
POLICIES = {"default": BLUE, "single-look": RED}
MISSES = {"independent": "-", "bursty": "--"}
POINT = ("accuracy", "policy", "misses")
VARIED = ("vision.accuracy", "vision.policy", "vision.misses", "stall.ghost")
HEADER = ["Safe runs", "95 % interval", "Real car cleared", "Ghosts cleared", "Time to clear, s"]
STANDING = 0.5  # m/s


def trials(labels: Mapping[str, Any], scenario: Scenario, seeds: range) -> list[Job]:
    """For each seed, a run with a real car and its companion with a ghost."""
    jobs = []
    for flagged in "real", "ghost":
        staged = variant(scenario, {"stall.ghost": flagged == "ghost"})
        jobs += over_seeds(Job({**labels, "flagged": flagged}, staged, measure), seeds)
    return jobs


def sweep(
    base: Scenario,
    accuracies: Iterable[float],
    policies: Iterable[str],
    misses: Iterable[str],
    seeds: range,
) -> list[Job]:
    """The trials of each point of the curves."""
    points = {(a, p, m): None for p in policies for m in misses for a in sorted(accuracies)}
    jobs = []
    for point in points:
        labels = dict(zip(POINT, point, strict=True))
        seeing = variant(base, {f"vision.{key}": value for key, value in labels.items()})
        jobs += trials(labels, seeing, seeds)
    return jobs


def measure(scenario: Scenario) -> Row:
    """One run."""
    from carla_app.scenarios.schedule import stage
    from carla_app.sim.loop import simulate
    from carla_app.worlds.choice import load_junction

    encounter = _Encounter(scenario)
    results = simulate(scenario, [encounter])
    summary, junction = results.summary, load_junction(scenario)
    staged = stage(scenario, junction)
    assert staged is not None
    in_lane = junction.routes[staged.route].lane == junction.routes[staged.victim_route].lane
    clears = [e.t for e in results.events if e.kind == "clear" and e.subject == FLAGGED]
    keys = "collisions", "vehicles", "finished", "min_safety_margin_m", "mean_delay_s"
    return {
        "place": "lane" if in_lane else "junction",
        **{key: summary[key] for key in keys},
        "faced_s": round(encounter.facing_steps * STEP, 1),
        "cleared": bool(clears),
        "clear_time_s": round(max(clears[0] - encounter.since, 0.0), 1) if clears else None,
    }


class _Encounter:
    """When the flagged car is within the range and angle of the follower's camera."""

    def __init__(self, scenario: Scenario) -> None:
        self._range = scenario.vision.range
        self._half_angle = radians(scenario.vision.camera.fov_deg) / 2
        self.since = float("inf")  # s
        self.facing_steps = 0  # in which it also stood still

    def watch(self, step: Step) -> None:
        follower, entry = step.bodies.get(FOLLOWER), step.entries.get(FLAGGED)
        other = step.bodies.get(FLAGGED) or step.ghosts.get(FLAGGED)
        if not (follower and other and entry and entry.flagged):
            return
        dx, dy = other.x - follower.x, other.y - follower.y
        bearing = remainder(atan2(dy, dx) - follower.yaw, tau)
        if hypot(dx, dy) <= self._range and abs(bearing) <= self._half_angle:
            self.since = min(self.since, step.t)
            self.facing_steps += other.speed < STANDING

    def close(self) -> None:
        pass


def tally(rows: Sequence[Row], *keys: str) -> list[Row]:
    """A row for each value of `keys`, from the runs that share it."""
    points = []
    for point, runs in grouped(rows, *keys).items():
        real = [run for run in runs if run["flagged"] == "real"]
        ghosts = [run for run in runs if run["flagged"] == "ghost"]
        safe, times = sum(not run["collisions"] for run in real), values(ghosts, "clear_time_s")
        low, high = exact_interval(safe, len(real))
        points.append(
            {
                **dict(zip(keys, point, strict=True)),
                "runs": len(real),
                "safe_runs": safe,
                "cleared_ghosts": len(times),
                "ghost_runs": len(ghosts),
                "safe_low": low,
                "safe_high": high,
                "cleared_real_cars": sum(run["cleared"] for run in real),
                "negative_margins": sum(m < 0 for m in values(real, "min_safety_margin_m")),
                "unfinished_runs": sum(run["finished"] < run["vehicles"] for run in real),
                "median_clear_time_s": round(median(times), 2) if times else None,
                "mean_delay_behind_ghost_s": mean(ghosts, "mean_delay_s"),
            }
        )
    return points


def cells(point: Row) -> list[Any]:
    """A point under `HEADER`. The interval is rounded outwards."""
    low, high = point["safe_low"] * 1e4 // 1 / 100, -(-point["safe_high"] * 1e4 // 1) / 100
    return [
        f"{point['safe_runs']} of {point['runs']}",
        f"{low:.2f} to {high:.2f} %",
        point["cleared_real_cars"],
        f"{point['cleared_ghosts']} of {point['ghost_runs']}",
        point["median_clear_time_s"],
    ]


def draw_share(axes: Any, points: Sequence[Row], part: str, whole: str, **style: Any) -> None:
    """`part` as a percentage of `whole` against accuracy, with exact intervals."""
    points = [point for point in points if point[whole]]
    shares = [100 * point[part] / point[whole] for point in points]
    bounds = [exact_interval(point[part], point[whole]) for point in points]
    below = [max(y - 100 * low, 0) for y, (low, _) in zip(shares, bounds, strict=True)]
    above = [max(100 * high - y, 0) for y, (_, high) in zip(shares, bounds, strict=True)]
    accuracies = [100 * point["accuracy"] for point in points]
    axes.errorbar(accuracies, shares, [below, above], elinewidth=0.7, **style)


def draw_curves(safe: Any, cleared: Any, points: Sequence[Row], alpha: float = 1.0) -> None:
    """Safety and the share of ghosts cleared, for each policy and kind of miss."""
    for (policy, misses), curve in grouped(points, "policy", "misses").items():
        style = curve_style(policy, misses) | {"alpha": alpha}
        draw_share(safe, curve, "safe_runs", "runs", label=f"{policy}, {misses} misses", **style)
        draw_share(cleared, curve, "cleared_ghosts", "ghost_runs", **style)
    safe.set(title="Real car flagged: safe runs, %", xlabel="Vision accuracy, %")
    cleared.set(title="Ghost flagged: cleared, %", xlabel="Vision accuracy, %", ylim=(-3, 103))


def curve_style(policy: str, misses: str) -> dict[str, Any]:
    """Colour tells the policy, and dashes with rings tell bursts."""
    style = {"color": POLICIES[policy], "linestyle": MISSES[misses], "marker": "o"}
    return style | ({"markersize": 8, "fillstyle": "none"} if misses == "bursty" else {})

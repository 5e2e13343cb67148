"""Who truly attacked in a run, and how well some alarm picked them out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import dist
from typing import TYPE_CHECKING

from carla_app.studies.jobs import Row
from carla_app.worlds.base import STEP

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario
    from carla_app.sim.step import Step
    from carla_app.worlds.base import Body
    from coordinator.messages import Report as Message
    from maps import Junction

OFF_CENTRE = 0.5  # m by which an honest car may stand beside the line on which it reports


class Attackers:
    """Notes each ghost's first word, and each real car's first report beyond the stealth bound."""

    def __init__(self, scenario: Scenario, junction: Junction) -> None:
        self._network, self._routes = scenario.network, junction.routes
        self._truth: dict[int, Mapping[int, Body]] = {}  # by step, for as long as a report travels
        self._memory = round(scenario.network.delay / STEP) + 2
        self.since: dict[int, float] = {}  # s

    def watch(self, step: Step) -> None:
        """Take in one step."""
        now = round(step.t / STEP)
        self._truth[now] = step.bodies
        self._truth.pop(now - self._memory - 1, None)
        for name in step.ghosts:
            self.since.setdefault(name, step.t)
        for report in step.reports:
            if report.id in step.bodies and report.id not in self.since and self._is_lie(report):
                self.since[report.id] = step.t

    def score(self, alarms: Mapping[int, float]) -> Row:
        """How right some alarms were. `alarms` has the time of the first for each identity."""
        times = [max(t - self.since[name], 0.0) for name, t in alarms.items() if name in self.since]
        return {
            "attackers": len(self.since),
            "detected": len(times),
            "false_alarms": len(alarms) - len(times),
            "seconds": sum(times),
        }

    def _is_lie(self, report: Message) -> bool:
        body = self._truth.get(round(report.stamp / STEP), {}).get(report.id)
        if body is None or not 0 <= report.route < len(self._routes):
            return True
        claimed = self._routes[report.route].pose(report.position)[:2]
        return not (
            dist(claimed, (body.x, body.y)) <= self._network.position_bound + OFF_CENTRE
            and abs(report.speed - body.speed) <= self._network.speed_bound + 1e-6
        )


def pooled(scores: Iterable[Row]) -> Row:
    """Precision, recall and the mean time to detect, over the scores of several runs."""
    scores = list(scores)
    counts = {k: sum(s[k] for s in scores) for k in ("attackers", "detected", "false_alarms")}
    attackers, detected, false = counts.values()
    return {
        **counts,
        "precision": detected / (detected + false) if detected + false else None,
        "recall": detected / attackers if attackers else None,
        "mean_detection_time_s": sum(s["seconds"] for s in scores) / detected if detected else None,
    }

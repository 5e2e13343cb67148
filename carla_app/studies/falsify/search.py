"""The search: generations of attackers, each run as a batch of the study's jobs.

Nothing of the optimiser is stored. A resumed search asks for the same attackers again, finds
their results in the study's folder, and so arrives where it stopped.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

from carla_app.studies.falsify.measure import measure
from carla_app.studies.falsify.population import Population
from carla_app.studies.jobs import Job, Row, variant
from carla_app.studies.runner import Study

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario


class Case(NamedTuple):
    """A run, with the scenario that repeats it."""

    row: Row
    scenario: Scenario
    settings: Mapping[str, Any]  # those that the search chose


class Search:
    """Runs attackers against the defence of `base`. Settings in `fixed` are not searched."""

    def __init__(
        self, study: Study, base: Scenario, fixed: Mapping[str, Any], compare: bool
    ) -> None:
        """With `compare`, each run also gets its `ratio` of travel time to that with no attack."""
        self._study, self._base, self._fixed, self._compare = study, base, fixed, compare

    def evolve(
        self, populations: Sequence[Population], score: Callable[[Row], float], budget: int
    ) -> list[Case]:
        """Try `budget` attackers, from each population in turn."""
        cases: list[Case] = []
        tried = 0
        while tried < budget:
            broods = [[(p.name, settings) for settings in p.ask()] for p in populations]
            turns = [pair for turn in zip_longest(*broods) for pair in turn if pair]
            batch = [
                ({"run": number, "search": name}, settings)
                for number, (name, settings) in enumerate(turns[: budget - tried], tried + 1)
            ]
            span = f"{tried + 1:,} to {tried + len(batch):,} of {budget:,}"
            found = self.run(batch, f"runs for attackers {span}")
            scores = {case.row["run"]: score(case.row) for case in found}
            for population in populations:
                numbered = enumerate(turns, tried + 1)
                population.tell([scores.get(n) for n, (p, _) in numbered if p == population.name])
            cases += found
            tried += len(batch)
        return cases

    def run(self, batch: Sequence[tuple[Row, Mapping[str, Any]]], what: str) -> list[Case]:
        """Run each (labels, settings) pair. One that fails is left out, and is in failed.csv."""
        jobs, cases = [], []
        for index, (labels, chosen) in enumerate(batch):
            settings = {key: self._fixed.get(key, value) for key, value in chosen.items()}
            scenario = variant(self._base, settings)
            cases.append(Case({}, scenario, settings))
            labels = {**labels, "seed": scenario.seed, "index": index}
            jobs.append(Job({**labels, "attacked": True}, scenario, measure))
            if self._compare:
                jobs.append(Job({**labels, "attacked": False}, unattacked(scenario), measure))
        rows = {(row.pop("index"), row.pop("attacked")): row for row in self._study.run(jobs, what)}
        finished = []
        for index, case in enumerate(cases):
            row, calm = rows.get((index, True)), rows.get((index, False))
            if row is None or (self._compare and calm is None):
                continue
            if calm:
                time = row["unattacked_travel_time_s"] = calm["mean_travel_time_s"]
                row["ratio"] = row["mean_travel_time_s"] / time if time else 1.0
            finished.append(case._replace(row=row))
        return finished


def unattacked(scenario: Scenario) -> Scenario:
    """The same cars, network, breakdown and cameras with no attack.

    It keeps no trace of the attacker, so the study runs it once for all attackers that share it.
    """
    fields = type(scenario).model_fields
    tables = "attack", "tactics", "second_tactics", "impostors"
    return scenario.model_copy(update={table: fields[table].default for table in tables})

"""One population of attackers, bred by Optuna's genetic algorithm.

NSGA-II with one objective keeps the best so far as parents. Unlike TPE it fits no model to all
earlier trials, and unlike CMA-ES it needs no order among a setting's values.
"""

from collections.abc import Mapping, Sequence
from random import Random
from typing import Any

from carla_app.studies.falsify.space import Gene, express

GENERATIONS = 20  # after which it starts afresh, since by then its members are much alike
MUTATION = 0.07  # chance that a child's setting is drawn anew
CROSSOVER = 0.5  # chance that a child has a second parent
SWAPPING = 0.2  # share of settings from one of the two; an even mix would break most tricks


class Population:
    """Call `ask` and `tell` in turn. The same seed and scores give the same attackers."""

    def __init__(
        self, name: str, genes: Mapping[str, Gene], size: int, seed: int, roaming: bool = False
    ) -> None:
        """If `roaming`, every other child meets new traffic in place of its parent's `seed`."""
        import optuna

        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self.name, self._genes, self._size, self._roaming = name, genes, size, roaming
        self._rng = Random(f"falsify {name} {seed}")
        self._space: dict[str, Any] = dict.fromkeys(
            genes, optuna.distributions.FloatDistribution(0.0, 1.0)
        )
        self._generation = 0
        self._trials: list[optuna.Trial] = []

    def ask(self) -> list[dict[str, Any]]:
        """The settings of each member of the next generation."""
        import optuna

        if self._generation % GENERATIONS == 0:
            sampler = optuna.samplers.NSGAIISampler(
                population_size=self._size,
                mutation_prob=MUTATION,
                crossover_prob=CROSSOVER,
                swapping_prob=SWAPPING,
                seed=self._rng.getrandbits(32),
            )
            self._study = optuna.create_study(sampler=sampler, direction="minimize")
        self._generation += 1
        self._trials = []
        for number in range(self._size):
            if self._roaming and number % 2:
                self._study.enqueue_trial({"seed": self._rng.random()})
            self._trials.append(self._study.ask(self._space))
        return [express(self._genes, trial.params) for trial in self._trials]

    def tell(self, scores: Sequence[float | None]) -> None:
        """Each member's score: lower is a better attack, and None a run with no result."""
        from optuna.trial import TrialState

        for trial, score in zip(self._trials, scores, strict=True):
            # A failed trial would leave its generation unfinished, so it only ranks last.
            self._study.tell(trial, float("inf") if score is None else score, TrialState.COMPLETE)

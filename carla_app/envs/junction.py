"""The environment: each real car is an agent from its entry to its exit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from carla_app.envs.observation import FEATURES, observe
from carla_app.errors import BadInput, unknown
from carla_app.scenarios.files import build_scenario, load_scenario
from carla_app.scenarios.schedule import schedule
from carla_app.scenarios.settings import Scenario
from carla_app.sim.loop import Simulation
from carla_app.worlds.base import STEP
from carla_app.worlds.choice import load_junction, open_world
from control import Driver, Situation

if TYPE_CHECKING:
    from carla_app.envs.pictures import Pictures
    from carla_app.sim.metrics.tally import Results

COLLISION_COST = 100.0  # in seconds of travel, for each of the two cars

Outcome = tuple[dict[str, Any], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Any]]


def parallel_env(
    scenario: str | Path | Scenario = "sybil",
    settings: Mapping[str, Any] | None = None,
    *,
    shield: bool = True,
    period: float = 0.5,
    render_mode: str | None = None,
) -> JunctionEnv:
    """An environment for a scenario, or for its name or file, with `settings` changed.

    With `shield`, the barriers filter each action. An action is held for `period` seconds.
    Vision is the statistical model, unless the scenario or `settings` ask for YOLO.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    changes = (
        {} if "perception" in scenario.vision.model_fields_set else {"vision.perception": "model"}
    )
    changes |= {**(settings or {}), **({} if shield else {"control.barriers": False})}
    scenario = build_scenario(scenario.model_dump(exclude_unset=True), changes)
    return JunctionEnv(scenario, period, render_mode)


class _Agent(Driver):
    """Holds the learner's last action, and keeps the car's latest situation for it."""

    action: float | None = None  # m/s²; until the first, our controller drives
    situation: Situation

    def acceleration(self, situation: Situation) -> float | None:
        self.situation = situation
        return self.action


class JunctionEnv(ParallelEnv):
    """An action is an acceleration in m/s². The reward is minus the paper's cost, in seconds."""

    metadata: ClassVar[dict[str, Any]] = {
        "name": "trustcross_v0",
        "render_modes": ["human", "rgb_array"],
        "is_parallelizable": True,
    }
    features = FEATURES

    def __init__(self, scenario: Scenario, period: float, render_mode: str | None) -> None:
        if scenario.control.controller not in ("robust", "plain"):
            raise BadInput("the agents drive the cars: leave control.controller robust or plain.")
        if scenario.world == "carla":
            raise BadInput("the environment runs in the embedded world or in SUMO, not on CARLA.")
        self._steps = round(period / STEP) if isfinite(period) else 0
        if self._steps < 1 or abs(self._steps * STEP - period) > 1e-6:
            raise BadInput(f"period = {period!r} must be a multiple of the step of {STEP} s.")
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", str(render_mode), self.metadata["render_modes"])
        self.scenario, self.render_mode = scenario, render_mode
        self.agents: list[str] = []
        self.possible_agents = _agents(schedule(scenario, load_junction(scenario)).arrivals)
        # All agents share the two spaces, so that seeding one seeds those of cars still to come.
        self._observations = Box(-1.0, 1.0, (len(FEATURES),), np.float32)
        self._actions = Box(scenario.control.u_min, scenario.control.u_max, (1,), np.float32)
        self._next_seed = scenario.seed
        self._simulation: Simulation | None = None
        self._pictures: Pictures | None = None
        self._cars: dict[int, _Agent] = {}

    def observation_space(self, agent: str) -> Box:
        """The `features`, each between −1 and 1."""
        return self._observations

    def action_space(self, agent: str) -> Box:
        """One acceleration, from u_min to u_max."""
        return self._actions

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Begin the run of this seed or, with None, of the one after the last."""
        self.close()
        seed = self._next_seed if seed is None else int(seed)
        scenario = build_scenario(self.scenario.model_dump(), {"seed": seed})
        self._next_seed, self._cars = seed + 1, {}
        world = open_world(scenario)
        try:
            self._simulation = Simulation(scenario, world, drivers=self._new_agent)
        except BaseException:
            world.close()
            raise
        self.possible_agents = _agents(self._simulation.arrivals)
        if self.render_mode:
            from carla_app.envs.pictures import Pictures

            self._pictures = Pictures(self._simulation, window=self.render_mode == "human")
        observations, *_, infos = self._advance(0)
        return observations, infos

    def step(self, actions: Mapping[str, Any]) -> Outcome:
        """Drive on for one period. An agent that is given no action keeps its last."""
        if not self.agents:
            raise BadInput("the episode is over or has not begun: call reset().")
        wanted = {agent: _acceleration(agent, action) for agent, action in actions.items()}
        for number, car in self._cars.items():
            car.action = wanted.get(_name(number), car.action)
        return self._advance(self._steps)

    def results(self) -> Results:
        """What `simulate` would return for the episode so far. It holds the truth."""
        if self._simulation is None:
            raise BadInput("there is no episode yet: call reset().")
        return self._simulation.results()

    def render(self) -> np.ndarray | None:
        """The spectator's view. In `human` mode the window has shown it already."""
        if self._pictures and self.render_mode == "rgb_array":
            return self._pictures.image()
        return None

    def close(self) -> None:
        """Close the world and the window."""
        if self._pictures:
            self._pictures.close()
        if self._simulation:
            self._simulation.world.close()
        self._pictures, self.agents = None, []

    def _new_agent(self, number: int) -> Driver:
        return self._cars.setdefault(number, _Agent())

    def _advance(self, steps: int) -> Outcome:
        """Take `steps`, and go on while the zone is empty: no agents would mean the end."""
        simulation = self._simulation
        assert simulation is not None
        energy_weight = STEP / (2 * self.scenario.control.time_weight)
        costs = dict.fromkeys(self._cars, 0.0)
        collisions, overruled = Counter[int](), Counter[int]()
        present = set(self._cars)
        while not simulation.done and (steps > 0 or not present):
            step, steps = simulation.step(), steps - 1
            present = set(step.cars)
            for number, car in step.cars.items():
                cost = STEP + energy_weight * car.command.acceleration**2
                costs[number] = costs.get(number, 0.0) + cost
                overruled[number] += car.command.overruled
            for event in step.events:
                if event.kind == "collision":
                    collisions.update(n for n in (event.subject, event.other) if n is not None)
            if self._pictures:
                self._pictures.watch(step)
        cars = {_name(number): number for number in self._cars}
        outcome = (
            {a: observe(self._cars[n].situation) for a, n in cars.items()},
            {a: -costs[n] - COLLISION_COST * collisions[n] for a, n in cars.items()},
            {a: n not in present for a, n in cars.items()},
            {a: n in present and simulation.done for a, n in cars.items()},
            {
                a: {"collisions": collisions[n], "interventions": overruled[n]}
                for a, n in cars.items()
            },
        )
        self._cars = {n: car for n, car in self._cars.items() if n in present}
        self.agents = [] if simulation.done else [_name(number) for number in self._cars]
        return outcome


def _name(number: int) -> str:
    return f"car_{number}"


def _agents(arrivals: Mapping[int, Any]) -> list[str]:
    return [_name(number) for number, car in arrivals.items() if car.kind == "real"]


def _acceleration(agent: str, action: Any) -> float:
    try:
        (value,) = np.asarray(action, float).ravel()
    except (TypeError, ValueError):
        value = np.nan
    if not isfinite(value):
        raise BadInput(f"the action of {agent} is {action!r}, but must be one finite number.")
    return float(value)

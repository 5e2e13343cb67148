"""Showing an episode in the spectator's view."""

import numpy as np

from carla_app.sim.loop import Simulation
from carla_app.sim.step import Step
from carla_app.view.screen import Screen
from carla_app.view.stage import Stage
from carla_app.view.window import KEYS, Window

SIZE = (960, 540)  # px


class Pictures:
    """A watcher that keeps the latest step ready to draw, and shows each one if it has a window."""

    def __init__(self, simulation: Simulation, window: bool) -> None:
        junction, scenario = simulation.junction, simulation.scenario
        title = f"{junction.name} · {scenario.name} · learning"
        vision = scenario.vision
        stage = Stage(junction, vision.camera, vision.range, simulation.world.name, title)
        self._screen = Screen(stage, SIZE, KEYS if window else ())
        self._window = Window(self._screen) if window else None

    def watch(self, step: Step) -> None:
        """Take in one step. A window keeps the episode to real time."""
        self._screen.take(step)
        if self._window:
            self._window.show()

    def image(self) -> np.ndarray:
        """The latest step as height × width × RGB."""
        return self._screen.draw().pixels[:, :, :3].copy()

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window:
            self._window.close()

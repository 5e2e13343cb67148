"""The watcher that shows a run as it happens."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from carla_app.view.stage import Stage, check_resolution

if TYPE_CHECKING:
    from carla_app.sim.step import Step
    from carla_app.worlds.carla.cameras import Overhead
    from maps import Junction
    from perception.camera import Camera


class Viewer:
    """Draws each step in a window, which keeps the run to real time, into a video, or both.

    `overhead` gives the simulator's own picture from above, for the map's background. Closing the
    window raises KeyboardInterrupt. A bad resolution or video path raises `BadInput` at once.
    """

    def __init__(
        self,
        junction: Junction,
        camera: Camera,
        sensing_range: float,
        *,
        world: str,
        title: str = "",
        resolution: tuple[int, int] = (1280, 720),
        window: bool = True,
        video: Path | str | None = None,
        overhead: Callable[[], Overhead | None] | None = None,
    ) -> None:
        from carla_app.view.screen import Screen
        from carla_app.view.video import Video
        from carla_app.view.window import KEYS, Window

        check_resolution(resolution)
        stage = Stage(junction, camera, sensing_range, world, title or junction.name)
        self._overhead = overhead
        self._picture: Overhead | None = None
        self._video: Video | None = None
        self._window: Window | None = None
        # The video has a screen of its own: no keys on it, and a size that never changes.
        self._screens: list[Screen] = []
        if video is not None:
            self._screens.append(Screen(stage, resolution))
            self._video = Video(Path(video), resolution)
        if window:
            keys = (*KEYS[:-1], ("C", "CARLA's camera"), KEYS[-1]) if overhead else KEYS
            self._screens.append(Screen(stage, resolution, keys))
            try:
                self._window = Window(self._screens[-1])
            except BaseException:
                self.close()
                raise

    @property
    def notes(self) -> list[str]:
        """Sentences for the user."""
        return self._video.notes if self._video else []

    def watch(self, step: Step) -> None:
        for screen in self._screens:
            screen.take(step, self._picture)
        if self._overhead:
            # The world has already moved on, so its picture belongs to the next step. For a lost
            # one the last stands in, which is kinder to the eye than a flash of the drawn map.
            self._picture = self._overhead() or self._picture
        if self._video:
            self._screens[0].imitate(self._screens[-1])
            self._video.add(self._screens[0])
        if self._window:
            self._window.show()

    def close(self) -> None:
        if self._window:
            self._window.close()
        if self._video:
            self._video.close()

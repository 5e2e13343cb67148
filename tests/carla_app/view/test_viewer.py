import os
import subprocess
import sys

import cv2
import numpy as np
import pygame
import pytest

from carla_app.errors import BadInput
from carla_app.recording import palette
from carla_app.view import video
from carla_app.view.display import has_display
from carla_app.view.viewer import Viewer
from carla_app.worlds.carla.cameras import Overhead
from maps import load_town
from tests.carla_app.recording.samples import CAMERA, RANGE, sample_step


def make_viewer(**options):
    options = {"resolution": (320, 240), **options}
    return Viewer(load_town("Town05"), CAMERA, RANGE, world="embedded", **options)


def seconds_for(viewer, clock, steps, work=0.0):
    """The time taken by `steps` steps that each need `work` seconds to compute."""
    viewer.watch(sample_step(0))
    start = clock.now
    for number in range(steps):
        clock.now += work
        viewer.watch(sample_step(number + 1))
    return clock.now - start


def test_a_window_keeps_to_real_time(clock):
    assert seconds_for(make_viewer(), clock, 10, work=0.04) == pytest.approx(1.0, abs=0.01)


def test_a_slow_run_is_not_slowed_further_nor_rushed_afterwards(clock):
    viewer = make_viewer()
    assert seconds_for(viewer, clock, 5, work=0.3) == pytest.approx(1.5, abs=0.01)
    assert seconds_for(viewer, clock, 5) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("key", "seconds"), [(pygame.K_UP, 0.2), (pygame.K_DOWN, 0.8)])
def test_the_arrows_change_the_speed(clock, key, seconds):
    viewer = make_viewer()
    clock.press(key)
    assert seconds_for(viewer, clock, 4) == pytest.approx(seconds, abs=0.01)


def test_a_pause_holds_the_run_and_the_right_arrow_lets_one_step_through(clock):
    viewer = make_viewer()
    clock.press(pygame.K_SPACE)
    clock.script = [(100.5, pygame.K_RIGHT), (101.0, pygame.K_SPACE)]
    ends = []
    for number in range(3):
        viewer.watch(sample_step(number))
        ends.append(clock.now)
    assert ends == pytest.approx([100.5, 101.0, 101.0], abs=0.15)


def test_closing_the_window_interrupts_the_run(clock):
    viewer = make_viewer()
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    with pytest.raises(KeyboardInterrupt):
        viewer.watch(sample_step(0))


@pytest.mark.parametrize("name", ["a b.mp4", "-run.MOV", "run.mkv", "run.avi", "run.webm"])
def test_a_video_plays_in_real_time_with_true_colours(tmp_path, name):
    viewer = make_viewer(window=False, video=tmp_path / name, resolution=(641, 361))
    for number in range(3):
        viewer.watch(sample_step(number, photos=True))
    viewer.close()
    capture, frames = cv2.VideoCapture(str(tmp_path / name)), []
    while (frame := capture.read()[1]) is not None:
        frames.append(frame)
    assert len(frames) / capture.get(cv2.CAP_PROP_FPS) == pytest.approx(0.3)
    assert frames[-1].shape == (362, 642, 3) and not viewer.notes
    assert np.abs(frames[-1][180, 600].astype(int) - (0, 0, 200)).max() < 20  # car 1's camera


def test_carlas_picture_is_shown_with_the_step_that_it_depicts(clock):
    shades = iter([100, 200, None, None])

    def overhead():
        shade = next(shades)
        return shade and Overhead(np.full((90, 90, 3), shade, np.uint8), (29.0, 0.0), 0.1)

    viewer, shown = make_viewer(overhead=overhead), []
    for number in range(4):
        viewer.watch(sample_step(number))
        shown.append(pygame.display.get_surface().get_at((5, 40)).r)
    assert shown == [palette.GROUND[0], 75, 150, 150]  # dimmed by a quarter


def test_a_bad_video_path_or_size_fails_before_the_run(tmp_path):
    (tmp_path / "old.mp4").write_text("an earlier result")
    for options, cause in [
        ({"video": tmp_path / "run.mp5"}, "Did you mean '.mp4'"),
        ({"video": tmp_path / "old.mp4"}, "already exists"),
        ({"video": tmp_path / "old.mp4" / "run.mp4"}, "cannot write"),
        ({"video": tmp_path / "run.mp4", "resolution": (0, 720)}, "out of range"),
    ]:
        with pytest.raises(BadInput, match=cause):
            make_viewer(window=False, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["an earlier result"]


def test_a_video_with_no_frame_leaves_no_file(tmp_path):
    make_viewer(window=False, video=tmp_path / "run.mp4").close()
    assert not list(tmp_path.iterdir())


def test_a_failing_encoder_is_reported_and_the_run_goes_on(tmp_path, monkeypatch):
    monkeypatch.setitem(video._ENCODERS, ".mp4", "-c:v no_such_codec")
    viewer = make_viewer(window=False, video=tmp_path / "run.mp4")
    for number in range(5):
        viewer.watch(sample_step(number))
    viewer.close()
    (note,) = viewer.notes
    assert "incomplete" in note


def test_there_is_no_display_where_nothing_would_be_seen(monkeypatch):
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    assert not has_display()


def test_the_package_loads_nothing_heavy_and_pygame_does_not_greet():
    script = (
        "import sys, carla_app.view\n"
        "assert not {'pygame', 'cv2', 'numpy'} & set(sys.modules)\n"
        "import carla_app.view.canvas"
    )
    env = {key: value for key, value in os.environ.items() if not key.startswith("PYGAME")}
    assert subprocess.check_output([sys.executable, "-c", script], env=env) == b""

import math
from functools import cache

import cv2
import numpy as np
import pytest

from carla_app.worlds.base import Body
from carla_app.worlds.embedded.render.renderer import Renderer
from carla_app.worlds.embedded.render.weather import WEATHERS
from maps import load_town
from perception import Camera
from perception.frames import FrameCheck, seeing
from perception.health import BLACK, FROZEN

CAMERA = Camera()


@cache
def frames(weather):
    junction = load_town("Town05")
    renderer = Renderer(junction, CAMERA, weather)
    bodies = {0: Body(*junction.routes[0].pose(2), 0.0, 4.7, 1.9)}
    return [renderer.photo(0, bodies) for _ in range(5)]


def seeing_at(frame, depth):
    u, v = CAMERA.project(depth, 0.0, 0.0)
    return seeing(frame, round(u) - 5, round(u) + 5, round(v))


@pytest.mark.parametrize("weather", WEATHERS)
def test_a_camera_at_rest_is_alive_though_its_grain_comes_round_again(weather):
    check, still = FrameCheck(), frames(weather)
    readings = [(0.15 * (-1) ** i, 0.0) for i in range(15)]
    assert [check.defect(*shot) for shot in zip(3 * still, readings, strict=True)] == [None] * 15
    assert check.defect(still[-1]) == FROZEN


def test_a_camera_that_replays_its_frames_is_frozen_once_the_car_moves():
    check, still = FrameCheck(), frames("clear")
    defects = [check.defect(frame, (0.2 * i, 0.0)) for i, frame in enumerate(10 * still)]
    assert defects == 5 * [None] + 45 * [FROZEN]


@pytest.mark.parametrize("level", [0, 120, 250])
def test_a_blank_frame_is_blank_despite_noise(level):
    noise = np.random.default_rng(0).integers(0, 6, (192, 416, 3), np.uint8)
    assert FrameCheck().defect(noise + np.uint8(level)) == BLACK


@pytest.mark.parametrize("weather", WEATHERS)
@pytest.mark.parametrize("depth", [12, 35])
def test_the_estimated_contrast_is_near_the_true_one_and_errs_low(weather, depth):
    air = WEATHERS[weather]
    true = np.mean(air.light) * math.exp(-depth / air.fading)
    assert 0.55 < seeing_at(frames(weather)[0], depth).gain / true < 1.2


def test_blur_and_noise_are_measured():
    frame = frames("clear")[0]
    assert seeing_at(frame, 20).blur == 0
    assert 2 < seeing_at(cv2.GaussianBlur(frame, (0, 0), 3), 20).blur < 4.5
    noisy = (frame + np.random.default_rng(0).normal(0, 12, frame.shape)).clip(0, 255)
    assert seeing_at(noisy.astype(np.uint8), 20).noise == pytest.approx(12, abs=2.5)


def test_real_frames_pass_for_healthy_and_mostly_for_clear(shared):
    paths = sorted((shared / "frames" / "images" / "val").iterdir())[::6]
    images, check = [cv2.imread(str(path)) for path in paths], FrameCheck()
    assert not any(check.defect(image) for image in images)
    assert np.median([seeing(image, 300, 340, 230).gain for image in images]) > 0.6

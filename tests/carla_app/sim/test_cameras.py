"""Vision from rendered pixels, through the shipped detector."""

import math
from functools import cache
from types import SimpleNamespace

import cv2
import numpy as np
import onnx
import pytest

from carla_app import BadInput, load_scenario, simulate
from carla_app.scenarios.settings import VisionSettings
from carla_app.sim.cameras import CameraFaults, make_vision
from carla_app.worlds.base import Body, Photo
from carla_app.worlds.embedded.render.renderer import Renderer
from carla_app.worlds.embedded.render.weather import WEATHERS
from maps import load_town
from perception import Camera, Pose, Verdict, yolo
from perception.decoy import cut_out
from perception.detector import SHIPPED, Detector
from perception.percept import Claim
from perception.yolo import YoloVision

JUNCTION = load_town("Town05")
shared_detector = cache(Detector)


@pytest.fixture(autouse=True)
def compile_the_network_once(monkeypatch):
    monkeypatch.setattr(yolo, "Detector", shared_detector)


@cache
def street(weather):
    return Renderer(JUNCTION, Camera(), weather)


def car_at(position):
    return Body(*JUNCTION.routes[0].pose(position), 0.0, 4.7, 1.9)


def stare(distance, real, weather="clear", spoil=lambda frame: frame, frames=10, **settings):
    """Our percepts of a flagged claim ahead. Vision is given no true state."""
    us, it = car_at(2), car_at(2 + distance)
    renderer, bodies = street(weather), {0: us, 1: it} if real else {0: us}
    vision = YoloVision(VisionSettings(**settings), 0, "embedded")
    poses, claims = {0: Pose(*us[:4])}, {0: [Claim(1, *it[:6], 1.0, False, True)]}
    faults, percepts = CameraFaults(vision.settings), []
    for i in range(frames):
        photos = faults.spoil(i / 10, poses, {0: Photo(spoil(renderer.photo(0, bodies)))})
        percepts.append(vision.look(i / 10, poses, claims, photos)[0])
    return percepts


def says_empty(percepts):
    return any(p.cleared or Verdict.EMPTY in p.verdicts.values() for p in percepts)


@pytest.mark.parametrize("weather", WEATHERS)
@pytest.mark.parametrize("distance", [5.7, 20])
def test_a_car_is_seen_and_a_ghost_is_cleared(weather, distance):
    seen = stare(distance, True, weather)
    assert not says_empty(seen)
    assert seen[-1].verdicts == {1: Verdict.SEEN}
    assert 0.7 < seen[-1].obstacles[0].distance / (distance - 4.7 / 2) <= 1
    assert stare(distance, False, weather, frames=21)[-1].cleared == {1}


@pytest.mark.parametrize("fault", ["black", "frozen"])
def test_a_faulty_camera_never_says_empty(fault):
    percepts = stare(20, False, fault=fault)
    assert not says_empty(percepts)
    assert not any(p.healthy for p in percepts[1:])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda frame: cv2.GaussianBlur(frame, (0, 0), 4),
        lambda frame: (0.04 * frame + 190).astype(np.uint8),
        lambda frame: (0.09 * frame).astype(np.uint8),
    ],
    ids=["blurred", "veiled", "dark"],
)
@pytest.mark.parametrize("distance", [15, 35])
def test_a_spoilt_image_does_not_get_a_real_car_cleared(spoil, distance):
    assert not says_empty(stare(distance, True, spoil=spoil, frames=15))


def test_dense_fog_does_not_get_a_hidden_car_cleared(monkeypatch):
    monkeypatch.setitem(WEATHERS, "dense", WEATHERS["fog"]._replace(fading=8))
    percepts = stare(36, True, "dense", frames=20)
    assert not any(p.verdicts or p.cleared for p in percepts)


def test_useless_weights_never_say_empty(tmp_path):
    model, rng = onnx.load(SHIPPED), np.random.default_rng(0)
    for tensor in model.graph.initializer:
        if len(tensor.dims) == 4:
            kernel = onnx.numpy_helper.to_array(tensor)
            shuffled = rng.permutation(kernel.ravel()).reshape(kernel.shape)
            tensor.CopyFrom(onnx.numpy_helper.from_array(shuffled, tensor.name))
    onnx.save(model, tmp_path / "shuffled.onnx")
    percepts = stare(20, True, weights=str(tmp_path / "shuffled.onnx"))
    assert not says_empty(percepts)
    assert not percepts[-1].healthy


def test_missing_weights_are_bad_input(tmp_path):
    with pytest.raises(BadInput, match="no weights"):
        settings = VisionSettings(weights=str(tmp_path / "none.onnx"))
        make_vision(settings, 0, SimpleNamespace(name="embedded", portraits=tuple))


def test_on_carla_the_shipped_detector_looks_for_the_worlds_own_cars():
    def finds(portraits):
        vision = YoloVision(VisionSettings(), 0, "carla", portraits)
        return vision.finds_decoy(street("clear").photo(0, {0: car_at(2)}), (), 0.0, 10.0, 0.0)

    photo = street("clear").photo(0, {0: car_at(2), 1: car_at(10)})
    bare = street("clear").photo(0, {0: car_at(2)})
    changed = (cv2.absdiff(photo, bare).max(2) > 20).astype(np.uint8)
    cover = cv2.morphologyEx(changed, cv2.MORPH_CLOSE, np.ones((9, 9)))
    assert finds([cut_out(photo, cover, 1.9)])
    assert not finds([cut_out(bare, cover, 1.9)])


class Follower:
    """Watches car 2 come upon identity 1."""

    def __init__(self):
        self.nearest, self.sightings, self.cleared, self.place = math.inf, 0, False, None

    def watch(self, step):
        stalled = step.bodies.get(1) or step.ghosts.get(1)
        if 2 in step.cars and stalled and stalled.speed < 0.1 and step.entries[1].flagged:
            self.place = stalled[:2]
            self.nearest = min(self.nearest, math.dist(self.place, step.bodies[2][:2]))
            self.sightings += step.cars[2].percept.verdicts.get(1) is Verdict.SEEN
            self.cleared |= 1 in step.cars[2].percept.cleared

    def close(self):
        pass


def stall(**settings):
    follower = Follower()
    fixed = {"world": "embedded", "traffic.vehicles": 2, "stall.place": "lane", "duration": 22}
    scenario = load_scenario("false-positive", fixed | settings)
    return follower, simulate(scenario, [follower]).summary


def test_the_pixels_decide():
    """The same flag and the same claim: only the image differs."""
    (real, real_run), (ghost, ghost_run) = stall(), stall(**{"stall.ghost": True})
    assert math.dist(real.place, ghost.place) < 1
    assert real.sightings > 50 and not real.cleared
    assert 4.7 < real.nearest < 15 and real_run["collisions"] == 0
    assert ghost.cleared and ghost.sightings == 0
    assert ghost.nearest < 1 and ghost_run["finished"] == 1


def test_a_black_camera_costs_time_but_the_baseline_collides():
    black = {"vision.fault": "black", "vision.perception": "model"}
    assert stall(**black)[1]["collisions"] == 0
    assert stall(**black, **{"vision.policy": "single-look"})[1]["collisions"] == 1

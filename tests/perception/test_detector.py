import os
import shutil
import subprocess
import sys
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import pytest

from carla_app.worlds.base import Body
from carla_app.worlds.embedded.render.renderer import Renderer
from carla_app.worlds.embedded.render.staged import staged_frames
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.true_boxes import true_boxes
from maps import load_town
from perception.camera import Camera
from perception.detector import SHIPPED, Detector
from perception.kinds import Kind, kinds_of_classes
from perception.networks import fast
from perception.networks.base import WeightsError
from perception.networks.libraries import ultralytics
from perception.scoring import mark

TOWN = load_town("Town05")


@pytest.fixture(scope="module")
def detector():
    return Detector()


def street(*gaps, weather="clear"):
    """A frame with cars so many metres beyond our bumper, and their true boxes."""
    places = [0, *(4.6 + gap for gap in gaps)]
    bodies = {i: Body(*TOWN.routes[0].pose(s), 0, 4.6, 1.85) for i, s in enumerate(places)}
    image = Renderer(TOWN, Camera(), weather, 5).photo(0, bodies)
    return image, [car.box for car in true_boxes(Camera(), 0, bodies)]


@pytest.mark.parametrize("weather", WEATHERS)
def test_the_car_ahead_is_found_from_the_bumper_to_25_m_and_an_empty_street_is_empty(
    detector, weather
):
    images, truths = zip(*(street(gap, weather=weather) for gap in (0.3, 3, 10, 25)), strict=True)
    *found, nothing = detector.detect([*images, street(weather=weather)[0]])
    for (box,), (truth,) in zip(found, truths, strict=True):
        assert box.bottom == pytest.approx(truth.bottom, abs=1.5 + 0.04 * (box.bottom - box.top))
    assert nothing == []


def test_each_kind_of_road_user_is_found_in_unseen_scenes_from_cars_and_masts(detector):
    found = {kind: [] for kind in Kind}
    for image, users in islice(staged_frames([TOWN], "test"), 150):
        near = [u.box for u in users if u.findable and u.distance < 30 and u.hidden < 0.1]
        marked = mark(np.reshape([box[:4] for box in near], (-1, 4)), detector.detect([image])[0])
        for box, confidence in zip(near, marked.found_at, strict=True):
            found[box.kind].append(confidence > 0)
    for kind, hits in found.items():
        assert len(hits) > 20
        assert np.mean(hits) >= (0.95 if kind is Kind.VEHICLE else 0.8), kind


def test_boxes_depend_on_neither_the_batch_nor_the_threads(detector, monkeypatch):
    images = [street(gap)[0] for gap in (2, 8, 20)]
    alone = [detector.detect([image])[0] for image in images]
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert Detector().detect(images * 3) == alone * 3
    assert detector.detect([]) == []


def test_images_of_any_size_share_a_batch(detector):
    image, (truth,) = street(8)
    sizes = [(1664, 768), (333, 333), (416, 192)]
    *found, speck = detector.detect([*(cv2.resize(image, size) for size in sizes), image[:1, :1]])
    for (width, height), (box,) in zip(sizes, found, strict=True):
        back = np.divide(box[:4], (width / 416, height / 192) * 2)
        assert back == pytest.approx(truth[:4], abs=3)
    assert speck == []
    with pytest.raises(ValueError, match="height×width×3 bytes"):
        detector.detect([image[..., 0]])


@pytest.mark.parametrize("gap", [0.5, 2])
def test_a_car_that_fills_a_large_frame_is_found(detector, gap):
    camera = Camera(768, 768, fov_deg=60, mount_height=1.3)
    bodies = {i: Body(*TOWN.routes[0].pose(i * (4.6 + gap)), 0, 4.6, 1.85) for i in (0, 1)}
    (truth,) = true_boxes(camera, 0, bodies)
    (boxes,) = detector.detect([Renderer(TOWN, camera, "clear", 5).photo(0, bodies)])
    assert truth.box.bottom - truth.box.top > 240
    assert mark(np.array([truth.box[:4]]), boxes).found_at > 0


@pytest.mark.parametrize("suffix", [".pt", ".onnx"])
def test_ultralytics_finds_the_same_car(detector, suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(fast, "openvino", lambda: None)
    (tmp_path / "O'Hara").mkdir()
    other = Detector(shutil.copy(SHIPPED.with_suffix(suffix), tmp_path / "O'Hara"))
    image, _ = street(10)
    assert other.backend.startswith("Ultralytics")
    assert other.detect([image])[0][0][:4] == pytest.approx(
        detector.detect([image])[0][0][:4], abs=2
    )
    assert other.bare_call(image)() is not None


def test_the_bare_call_gives_the_networks_scores(detector):
    image, _ = street(10)
    scores = detector.bare_call(image)()[0][0, 4:]
    assert scores.sum(0).max() == detector.detect([image])[0][0].confidence


def coco_model(path, sees):
    """An 80-class YOLO that reports the class `sees` everywhere, and no other."""
    import torch

    library = ultralytics()
    names = library.utils.YAML.load(library.utils.ROOT / "cfg/datasets/coco.yaml")["names"]
    model = library.YOLO("yolo11n.yaml").model
    model.names = names
    for branch in model.model[-1].cv3:
        branch[-1].bias.data[:] = torch.tensor([5 if n == sees else -20 for n in names.values()])
    torch.save({"model": model, "train_args": {"imgsz": 64}}, path)
    return path


@pytest.mark.parametrize(
    ("sees", "kinds"), [("truck", {Kind.VEHICLE}), ("person", {Kind.PERSON}), ("bench", set())]
)
def test_only_the_road_users_of_an_80_class_model_count(tmp_path, sees, kinds):
    (boxes,) = Detector(coco_model(tmp_path / "coco.pt", sees)).detect([street()[0]])
    assert {box.kind for box in boxes} == kinds


def test_classes_are_picked_by_name():
    names = ["person", "Car", "bus stop", "carrot", "police_cars", "buses", "motorcycle", "bike"]
    kinds = kinds_of_classes(dict(enumerate(names)))
    assert {names[number]: kind.name for number, kind in kinds.items()} == {
        **dict.fromkeys(("Car", "police_cars", "buses"), "VEHICLE"),
        **{"person": "PERSON", "motorcycle": "MOTORCYCLE", "bike": "BICYCLE"},
    }
    with pytest.raises(ValueError, match=r"none of its classes \(cat, dog\)"):
        kinds_of_classes({0: "cat", 1: "dog"})


@pytest.mark.parametrize("name", ["a.pt", "a.onnx", "a.txt"])
def test_missing_and_broken_weights_are_named(tmp_path, name):
    with pytest.raises(WeightsError, match=f"no weights at .*{name}"):
        Detector(tmp_path / name)
    (tmp_path / name).write_bytes(b"not a network")
    with pytest.raises(WeightsError, match=f"cannot use .*{name}"):
        Detector(tmp_path / name)


def test_coco_is_downloaded_by_name_or_the_reason_is_given(tmp_path, monkeypatch):
    def offline(path, **_):
        raise ConnectionError("no route")

    downloads = ultralytics().utils.downloads
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(downloads, "attempt_download_asset", offline)
    with pytest.raises(WeightsError, match="no route"):
        Detector("yolo11n.pt")

    def online(path, **_):
        return str(path if Path(path).exists() else coco_model(path, "car"))

    monkeypatch.setattr(downloads, "attempt_download_asset", online)
    assert Detector("yolo11n.pt").weights == tmp_path / "trustcross" / "yolo11n.pt"


QUIET = """
import sys

def refuse(event, details):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname"):
        print("network", details)
        raise OSError("refused by the test")

sys.addaudithook(refuse)
import numpy as np
from perception.detector import SHIPPED, Detector
from perception.networks.libraries import openvino

image = np.zeros((192, 416, 3), np.uint8)
Detector().detect([image])
assert not openvino() or "torch" not in sys.modules
Detector(SHIPPED.with_suffix(".pt")).detect([image])
assert "openvino_telemetry" not in sys.modules
from ultralytics.utils import checks, events
assert not checks.AUTOINSTALL and not events.events.enabled
assert __import__("os").environ["ORT_DISABLE_TELEMETRY"] == "1"
"""


def test_the_libraries_use_no_network_and_leave_no_settings(tmp_path):
    homes = ("HOME", "USERPROFILE", "XDG_CONFIG_HOME", "YOLO_CONFIG_DIR")
    env = {k: v for k, v in os.environ.items() if not k.startswith(("YOLO", "PYTEST", "ORT"))}
    env |= dict.fromkeys(homes, str(tmp_path)) | {"PYTHONPATH": str(SHIPPED.parents[2])}
    done = subprocess.run(
        [sys.executable, "-c", QUIET], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert list(tmp_path.iterdir()) == []


def test_the_shipped_files_are_small_and_name_no_path():
    files = [SHIPPED.read_bytes(), SHIPPED.with_suffix(".pt").read_bytes()]
    assert sum(map(len, files)) < 5e6
    for folder in (b"/home/", b"/tmp/", b"/root/", b"site-packages", bytes(SHIPPED.parents[2])):
        assert not any(folder in data for data in files)


@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_frame_detected_amid_a_long_stream_changes_no_boxes(detector, monkeypatch, threads):
    images = [street(gap)[0] for gap in (3, 10, 25)]
    wanted = detector.detect(images)
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    streaming = Detector()
    for index, boxes in enumerate(streaming.detect_each(images * fast.MOST_QUEUED)):
        assert boxes == wanted[index % 3]
        if index % 10 == 0:
            assert streaming.detect(images[:1]) == wanted[:1]

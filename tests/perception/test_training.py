from random import Random

import numpy as np
import pytest

from perception.percept import Box
from perception.training import crops
from perception.training.batches import Sampler
from perception.training.dataset import DatasetError, read_frames, write_frame

CAR = Box(200, 80, 260, 120)


def white_on_black():
    image = np.zeros((192, 416, 3), np.uint8)
    image[80:120, 200:260] = 255
    return image


@pytest.fixture
def dataset(tmp_path):
    write_frame(tmp_path / "straße", "train", "a", white_on_black(), [CAR])
    return tmp_path / "straße"


def test_a_frame_comes_back_as_it_was_written(dataset):
    (frame,) = read_frames(dataset, "train")
    image, boxes = frame.load()
    assert np.array_equal(image, white_on_black())
    assert boxes[0] == pytest.approx(CAR[:4], abs=0.01)


def test_only_named_vehicles_count_in_a_set_of_many_classes(dataset):
    (dataset / "data.yaml").write_text("names: [person, car]")
    (dataset / "labels/train/a.txt").write_text("0 .1 .1 .1 .1\n\n1 .5 .5 .2 .2\n")
    assert read_frames(dataset, "train")[0].labels.tolist() == [[0.5, 0.5, 0.2, 0.2]]


@pytest.mark.parametrize(
    "line", ["0 230 100 60 40", "0 .5 .5 .1", "car .5 .5 .1 .1", "0 nan 0 0 0"]
)
def test_a_bad_label_is_named_with_its_line(dataset, line):
    (dataset / "labels/train/a.txt").write_text(f"0 .5 .5 .1 .1\n{line}\n")
    with pytest.raises(DatasetError, match=r"a\.txt, line 2"):
        read_frames(dataset, "train")


def test_a_broken_image_is_named(dataset):
    (dataset / "images/train/a.png").write_bytes(b"")
    with pytest.raises(DatasetError, match=r"a\.png is not an image"):
        read_frames(dataset, "train")[0].load()


def test_a_box_stays_on_its_car_through_zoom_stretch_and_flip(monkeypatch):
    for disturbance in ("_recolour", "_degrade", "_hide_part"):
        monkeypatch.setattr(crops, disturbance, lambda image, *_: image)
    rng, boxes = Random(0), np.array([CAR[:4]], float)
    for _ in range(200):
        image, (box,) = crops.crop(white_on_black(), boxes, boxes[0], (192, 128), rng)
        rows, columns = (image[..., 0] > 127).nonzero()
        car = columns.min(), rows.min(), columns.max() + 1, rows.max() + 1
        assert box == pytest.approx(car, abs=1)


def test_a_false_box_draws_crops_to_its_place(tmp_path):
    image = np.zeros((700, 700, 3), np.uint8)
    image[20:60, 20:60] = 255
    write_frame(tmp_path, "train", "a", image, [])
    sampler = Sampler([read_frames(tmp_path, "train")], [1], 0)

    def crops_of_the_place():
        images = [crop[:64, :96] for _ in range(12) for crop in sampler.batch().images]
        return sum(int(crop.max()) - int(crop.min()) > 120 for crop in images)

    before = crops_of_the_place()
    for _ in range(400):
        sampler.review(lambda _: np.array([(20, 20, 60, 60, 0.9)]))
    assert crops_of_the_place() > before + 15

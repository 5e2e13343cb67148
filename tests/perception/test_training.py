from random import Random

import cv2
import numpy as np
import pytest

from perception.kinds import Kind
from perception.percept import Box
from perception.training import crops
from perception.training.batches import Sampler
from perception.training.collage import Cutout, cut_out, paste
from perception.training.dataset import DatasetError, read_frames, write_frame

CAR = Box(200, 80, 260, 120)
LABELS = np.array([(*CAR[:4], Kind.VEHICLE)], float)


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


def test_only_named_road_users_count_in_a_set_of_many_classes(dataset):
    (dataset / "data.yaml").write_text("names: [traffic light, person, car]")
    (dataset / "labels/train/a.txt").write_text("0 .1 .1 .1 .1\n\n1 .5 .5 .2 .2\n2 .7 .7 .2 .2")
    (frame,) = read_frames(dataset, "train")
    assert frame.labels[:, 0].tolist() == [0.5, 0.7]
    assert frame.kinds.tolist() == [Kind.PERSON, Kind.VEHICLE]


@pytest.mark.parametrize("names", ["{0: vehicle}", "[sign, person, car]", "[]"])
def test_every_kind_can_be_added_to_a_set_with_classes_of_its_own(dataset, names):
    (dataset / "data.yaml").write_text(f"names: {names}")
    before = read_frames(dataset, "train")[0].kinds.tolist()
    write_frame(dataset, "train", "b", white_on_black(), [CAR._replace(kind=k) for k in Kind])
    old, new = read_frames(dataset, "train")
    assert (old.kinds.tolist(), new.kinds.tolist()) == (before, list(Kind))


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
    for disturbance in ("disturbed", "_hide_part"):
        monkeypatch.setattr(crops, disturbance, lambda image, *_: image)
    rng = Random(0)
    for _ in range(200):
        image, (box,) = crops.crop(white_on_black(), LABELS, LABELS[0, :4], (192, 128), rng)
        rows, columns = (image[..., 0] > 127).nonzero()
        car = columns.min(), rows.min(), columns.max() + 1, rows.max() + 1
        assert box[:4] == pytest.approx(car, abs=1)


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


def test_a_pasted_rider_brings_no_background_and_its_box_fits_it():
    image = np.full((192, 416, 3), (0, 200, 0), np.uint8)
    cv2.ellipse(image, (230, 100), (30, 20), 0, 0, 360, (255, 255, 255), -1)
    rider = cut_out(image, np.array([(*CAR[:4], Kind.BICYCLE)], float), 0)
    for seed in range(20):
        collage = np.zeros_like(image)
        (box,) = paste(collage, np.empty((0, 5)), rider, 90, Random(seed))
        rows, columns = np.nonzero(collage.min(2) > 20)
        painted = columns.min(), rows.min(), columns.max(), rows.max(), Kind.BICYCLE
        assert painted == pytest.approx(box, abs=3) and box[4] == Kind.BICYCLE and box[3] > 90
        assert np.mean(collage[rows, columns].min(1) > 0.6 * collage[rows, columns].max(1)) > 0.85
        assert len(rows) < 0.92 * (box[2] - box[0]) * (box[3] - box[1])


def test_a_car_that_is_pasted_over_stays_in_sight_and_loses_the_covered_part_of_its_label():
    scrap = Cutout(np.zeros((60, 40, 3), np.uint8), np.ones((60, 40), np.float32), None)
    trimmed = 0
    for seed in range(200):
        collage = white_on_black()
        (box,) = paste(collage, LABELS, scrap, 90, Random(seed))
        rows, columns = np.nonzero(collage[..., 0] > 100)
        assert len(rows) > 0.35 * 60 * 40
        assert columns.min() - 2 <= box[0] and box[2] <= columns.max() + 2
        trimmed += box[2] - box[0] < 55
    assert trimmed


def test_a_rare_kind_gets_far_more_crops_than_its_share_of_the_labels(tmp_path):
    for number in range(40):
        box = Box(9 * number, 80, 9 * number + 40, 120, kind=Kind.BICYCLE if number == 20 else 0)
        write_frame(tmp_path, "train", str(number), white_on_black(), [box])
    sampler = Sampler([read_frames(tmp_path, "train")], [1], 0)
    kinds = np.concatenate([sampler.batch().labels[:, 1] for _ in range(8)])
    assert 0.1 < np.mean(kinds == Kind.BICYCLE) < 0.5

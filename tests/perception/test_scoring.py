import numpy as np
import pytest

from perception.kinds import Kind
from perception.percept import Box
from perception.scoring import mark, scores, scores_by_kind

LABELS = np.array([(0, 0, 40, 30), (100, 0, 120, 10)], float)


def test_scores_of_a_frame_worked_by_hand():
    boxes = [Box(0, 0, 40, 30, 0.9), Box(50, 50, 70, 70, 0.8), Box(100, 0, 120, 10, 0.2)]
    assert scores([mark(LABELS, boxes), mark(LABELS[:0], [])], 0.5) == pytest.approx(
        {"ap50": (1 + 2 / 3) / 2, "recall_24px": 1, "recall": 0.5, "false_per_frame": 0.5}
    )


def test_a_second_box_on_one_car_is_false_and_so_is_a_loose_one():
    boxes = [Box(1, 0, 40, 30, 0.7), Box(0, 0, 40, 30, 0.9), Box(100, 0, 109, 10, 0.9)]
    marked = mark(LABELS, boxes)
    assert marked.found_at.tolist() == [0.9, 0]
    assert marked.false(0.5).sum() == 2


def test_no_boxes_score_nothing_and_no_labels_have_no_score():
    assert scores([mark(LABELS, [])], 0.5)["ap50"] == 0
    assert scores([mark(LABELS[:0], [Box(0, 0, 9, 9)])], 0.5) == {
        "ap50": None,
        "recall_24px": None,
        "recall": None,
        "false_per_frame": 1,
    }


def test_recall_is_given_for_each_kind_and_a_misnamed_rider_is_still_found():
    labels = np.array(
        [(50 * i, 0, 50 * i + 20, bottom) for i, bottom in enumerate((30, 30, 30, 9))]
    )
    kinds = np.array([Kind.VEHICLE, Kind.BICYCLE, Kind.BICYCLE, Kind.PERSON])
    boxes = [Box(*labels[0]), Box(*labels[1], kind=Kind.MOTORCYCLE), Box(*labels[2], 0.3)]
    assert scores_by_kind([mark(labels, boxes, kinds)], 0.5) == {
        "vehicle": {"labels_24px": 1, "recall_24px": 1, "named_24px": 1},
        "bicycle": {"labels_24px": 2, "recall_24px": 0.5, "named_24px": 0},
    }


def test_a_person_is_false_only_in_a_set_that_labels_people():
    boxes = [Box(50, 50, 60, 80, kind=Kind.PERSON), Box(70, 50, 90, 80)]
    assert mark(LABELS, boxes).false(0.5).sum() == 2
    assert mark(LABELS, boxes, labelled={Kind.VEHICLE}).false(0.5).sum() == 1

import numpy as np
import pytest

from perception.percept import Box
from perception.scoring import mark, scores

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

import copy
import pickle

import numpy as np

from perception import Box, Kind

RIDER = Box(1, 2, 3, 4, 0.5, Kind.BICYCLE)


def test_a_box_is_five_numbers_whatever_its_kind():
    left, top, right, bottom, confidence = RIDER
    assert (left, top, right, bottom, confidence) == (1, 2, 3, 4, 0.5)
    assert np.array([RIDER, Box(1, 2, 3, 4)]).shape == (2, 5)
    assert Box(*RIDER).kind is Box._make(RIDER).kind is Kind.VEHICLE


def test_the_kind_survives_copies():
    copies = RIDER._replace(left=0), copy.deepcopy(RIDER), pickle.loads(pickle.dumps(RIDER))
    assert [box.kind for box in copies] == [Kind.BICYCLE] * 3

"""From the boxes of riders and people to obstacles. We stand at the origin and face +x."""

import numpy as np
import pytest

from carla_app.worlds.base import Body
from carla_app.worlds.true_boxes import true_boxes
from perception import Camera, Claim, Kind, Pose, Rangefinder, Verdict
from perception.kinds import SIZES
from perception.networks.fast import merge
from perception.observer import Observer

CAMERA = Camera()
SLIM = [Kind.MOTORCYCLE, Kind.BICYCLE, Kind.PERSON]


def standing(kind, tail, right=0.0):
    return Body(tail + SIZES[kind].length / 2, right, 0, 0, *SIZES[kind][:3])


def percept_of(others, claims=()):
    bodies = dict(enumerate([Body(0, 0, 0, 0, 4.7, 1.9), *others]))
    sightings = Rangefinder(CAMERA).locate([true.box for true in true_boxes(CAMERA, 0, bodies)])
    observer = Observer(CAMERA)
    for step in range(20):
        percept = observer.update(step / 10, Pose(0, 0, 0, 0), claims, sightings, lambda *_: True)
    return percept


@pytest.mark.parametrize("kind", SLIM)
def test_what_is_3_m_ahead_is_an_obstacle_of_its_own_before_the_car_beyond(kind):
    car = standing(Kind.VEHICLE, 7)
    percept = percept_of([standing(kind, 3), car], [Claim(1, *car[:6], 1.5, True, False)])
    nearest = min(percept.obstacles, key=lambda obstacle: obstacle.distance)
    assert 1 < nearest.distance <= 3
    assert nearest.identity is None


@pytest.mark.parametrize("kind", SLIM)
def test_a_rider_or_a_person_does_not_vouch_for_a_claimed_car(kind):
    ghost = Claim(1, *standing(Kind.VEHICLE, 15)[:6], 1.5, True, False)
    percept = percept_of([standing(kind, 15)], [ghost])
    assert percept.verdicts.get(1) is not Verdict.SEEN
    assert [obstacle.identity for obstacle in percept.obstacles] == [None]


@pytest.mark.parametrize("kind", SLIM)
@pytest.mark.parametrize("right", [-2.6, 0.9, 2.6])
def test_one_at_the_kerb_is_placed_there_and_not_widened_into_our_lane(kind, right):
    body = standing(kind, 10, right)
    (obstacle,) = percept_of([body]).obstacles
    assert (obstacle.x, obstacle.y) == pytest.approx((body.x, body.y), abs=0.15)
    assert obstacle.half_width < 0.5


def test_the_box_of_a_car_does_not_suppress_the_rider_before_it():
    car, rider = (208, 130, 60, 50, 0.9, 0, 0, 0), (208, 140, 56, 70, 0, 0.3, 0.25, 0)
    echo = (209, 130, 60, 50, 0.5, 0, 0, 0)
    boxes = merge(np.array([car, rider, echo], np.float32).T, 0.45)
    assert boxes[:, 3:] == pytest.approx(np.array([(155, 0.9, 0), (175, 0.55, 1)]))

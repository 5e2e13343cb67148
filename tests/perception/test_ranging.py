import math
from random import Random
from statistics import median

import pytest

from carla_app.worlds.base import Body
from carla_app.worlds.true_boxes import true_boxes
from perception import Box, Camera
from perception.kinds import SIZES, Kind
from perception.outline import open_width, outline
from perception.ranging import EDGE_ERROR, OVERHANG, PITCH_ERROR, Rangefinder

CAMERA = Camera()
RANGEFINDER = Rangefinder(CAMERA)


def box_of(car, pitch=0.0):
    found = true_boxes(CAMERA, 0, {0: Body(0, 0, 0, 0, 4.6, 1.8, pitch=pitch), 1: car})
    return found[0].box if found and found[0].findable else None


def least_depth(car):
    half = (car.length * abs(math.cos(car.yaw)) + car.width * abs(math.sin(car.yaw))) / 2
    return car.x - half - CAMERA.forward


def test_the_bound_holds_for_any_car_under_pitch_and_noise():
    rng, errors, cut = Random(1), [], 0
    for _ in range(1500):
        ahead, pitch = 5 + 45 * rng.random() ** 2, rng.uniform(-0.035, 0.02)
        size = rng.uniform(3.6, 5.4), rng.uniform(1.6, 2.15), rng.uniform(1.35, 1.95)
        car = Body(ahead, rng.uniform(-ahead, ahead), rng.uniform(0, math.tau), 0, *size)
        box = box_of(car, pitch)
        if box is None or (box.bottom > CAMERA.height - 4 and abs(math.sin(car.yaw)) > 0.3):
            continue
        box = box._replace(bottom=box.bottom + rng.uniform(-EDGE_ERROR, EDGE_ERROR))
        (seen,) = RANGEFINDER.locate([box], pitch + rng.uniform(-PITCH_ERROR, PITCH_ERROR))
        assert seen.near <= least_depth(car) <= seen.far, car
        cut += box.left < 1 or box.right > CAMERA.width - 1
        if ahead < 30:
            errors.append(abs(seen.depth / least_depth(car) - 1))
    assert cut > 100
    assert median(errors) < 0.04


def test_a_car_at_our_bumper_is_ranged_by_its_width():
    car = Body(2.3 + 0.8 + 2.3, 0, 0, 0, 4.6, 1.9)
    box = box_of(car)
    (seen,) = RANGEFINDER.locate([box])
    assert box.bottom == CAMERA.height
    assert least_depth(car) - 1.0 < seen.near < least_depth(car)
    assert abs(seen.depth - least_depth(car)) < 0.3


@pytest.mark.parametrize("kind", [Kind.MOTORCYCLE, Kind.BICYCLE, Kind.PERSON])
@pytest.mark.parametrize("gap", [2.2, 3, 8, 20])
def test_each_kind_is_ranged_by_its_own_size(kind, gap):
    size = SIZES[kind]
    body = Body(CAMERA.forward + gap + size.length / 2, 0, 0, 0, *size[:3])
    (seen,) = RANGEFINDER.locate([box_of(body)])
    assert seen.kind is kind
    assert 0.3 * gap < seen.near <= gap <= seen.far
    assert seen.depth == pytest.approx(gap, rel=0.05)


def test_a_near_motorcycle_in_a_box_without_a_kind_is_not_ranged_as_a_car():
    box = box_of(Body(CAMERA.forward + 3 + 1.1, 0, 0, 0, 2.2, 0.8, 1.55))
    (seen,) = RANGEFINDER.locate([Box(*box)])
    assert seen.near < 3 == pytest.approx(seen.depth, abs=0.2)


def test_a_box_that_ends_at_the_wheels_still_bounds_the_bumper():
    car = Body(8, 0, 0, 0, 4.6, 1.9)
    _, wheels = CAMERA.project(8 - 2.3 + 0.9, 0.0, 0.0)
    (seen,) = Rangefinder(CAMERA, overhang=OVERHANG).locate([box_of(car)._replace(bottom=wheels)])
    assert seen.near <= least_depth(car) <= seen.far


def test_a_car_on_a_rise_is_not_put_at_the_horizon():
    box = box_of(Body(22, 0, 0, 0, 4.6, 1.9))
    (seen,) = RANGEFINDER.locate([box._replace(top=box.top - 20, bottom=box.bottom - 20)])
    assert seen.near < 19.4 < seen.far
    assert abs(seen.depth - 19.4) < 3


def test_a_roof_that_shows_over_a_nearer_car_may_be_just_behind_it():
    front, roof = Box(180, 103, 236, 148), Box(193, 100, 223, 104)
    first, second = RANGEFINDER.locate([front, roof])
    assert second.hidden and not first.hidden
    assert second.near <= first.depth


def test_an_outline_spans_the_columns_of_the_projected_car():
    car = Body(15, 4, 2.2, 0, 4.6, 1.9)
    depth, left, right = outline(15 - CAMERA.forward, 4, math.cos(2.2), math.sin(2.2), 4.6, 1.9)
    (seen,) = RANGEFINDER.locate([box_of(car)])
    assert math.dist((depth, left, right), (seen.depth, seen.left, seen.right)) < 1e-6


def test_the_widest_gap_between_screens():
    assert open_width(0, 10, [(6, 7), (-3, 1), (0, 2), (12, 14)]) == 4
    assert open_width(0, 10, [(-1, 11)]) == 0

import json
import random
from math import cos, dist, sin

import numpy as np
import pytest

from maps import TOWNS, Junction, MapError, load_town


@pytest.mark.parametrize("town", TOWNS)
def test_projection_undoes_pose_from_a_poor_guess(town):
    rng = random.Random(1)
    for route in load_town(town).routes:
        for _ in range(50):
            s, lateral = rng.uniform(-10, route.length + 10), rng.uniform(-1, 1)
            x, y, yaw = route.pose(s)
            guess = s + rng.uniform(-20, 20)
            found = route.project(x - lateral * sin(yaw), y + lateral * cos(yaw), guess)
            assert found == pytest.approx((s, lateral), abs=0.03)


@pytest.mark.parametrize("town", ["Town05", "roundabout"])
def test_a_far_point_projects_on_the_nearest_part_of_the_route(town):
    rng = random.Random(2)
    for route in load_town(town).routes:
        for _ in range(50):
            near = rng.uniform(0, route.length)
            point = np.add(route.pose(near)[:2], (rng.uniform(-35, 35), rng.uniform(-35, 35)))
            s, lateral = route.project(*point, near)
            window = route.points[max(0, int(2 * (near - 65))) : int(2 * (near + 65))]
            distance = dist(route.pose(s)[:2], point)
            assert distance <= np.linalg.norm(window - point, axis=1).min() + 0.3
            assert abs(lateral) == pytest.approx(distance, abs=0.3)


def test_right_is_positive():
    turn = next(r for r in load_town("Town05").routes if r.lane == 2 and r.turn == "right")
    x, y, _ = turn.pose(10)  # heading east, so the right is south: +y
    assert turn.project(x, y + 1, 10)[1] == pytest.approx(1, abs=0.01)
    assert 1 / turn.curvature(turn.stop_line + 5) == pytest.approx(6, abs=1)


@pytest.mark.parametrize("town", TOWNS)
def test_speed_limits_keep_lateral_acceleration_within_four(town):
    junction = load_town(town)
    for route in junction.routes:
        for s in np.arange(0, route.length, 0.5):
            assert route.speed_limit(s) ** 2 * abs(route.curvature(s)) < 4.1
        assert route.speed_limit(0) == junction.speed_limit


@pytest.mark.parametrize("town", TOWNS)
def test_a_stored_junction_comes_back_exactly(town):
    junction = load_town(town).for_cars(6, 2.3)
    copy = Junction.from_dict(json.loads(json.dumps(junction.to_dict())))
    assert copy.conflicts == junction.conflicts
    for ours, theirs in zip(junction.routes, copy.routes, strict=True):
        assert np.array_equal(ours.points, theirs.points)
        assert (ours.slow_zones, ours.sumo_lanes) == (theirs.slow_zones, theirs.sumo_lanes)


@pytest.mark.parametrize(
    ("change", "cause"), [({"format_version": 2}, "format 2"), ({"routes": [{}]}, "damaged")]
)
def test_a_bad_stored_junction_is_refused(change, cause):
    with pytest.raises(MapError, match=cause):
        Junction.from_dict(load_town("merge").to_dict() | change)

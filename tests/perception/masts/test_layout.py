import numpy as np
import pytest

from carla_app.worlds.base import Body
from carla_app.worlds.true_boxes import true_boxes
from maps import load_town
from perception.masts.layout import CAMERA, PITCH, place_masts
from perception.masts.ranging import locate


@pytest.mark.parametrize("town", ["Town05", "merge", "roundabout", "paper"])
def test_every_metre_of_every_route_is_in_view_of_a_mast(town):
    junction = load_town(town)
    masts = place_masts(junction)
    for route in junction.routes:
        for position in np.arange(0, route.length - 2, 1.7):
            assert any(mast.covers(*route.pose(position)[:2]) for mast in masts), (route, position)


@pytest.mark.parametrize("yaw", [0, 0.8, 1.57, 3.14])
@pytest.mark.parametrize("ahead", [13, 25, 44])
@pytest.mark.parametrize("size", [(4.7, 1.9, 1.5), (3.7, 1.8, 1.55), (2.2, 0.8, 1.55)])
def test_a_box_gives_the_centre_of_its_vehicle_whichever_way_that_faces(size, ahead, yaw):
    bodies = {0: Body(0, 0, 0, 0, 0, 0, 0, PITCH), 1: Body(ahead, 2.0, yaw, 0, *size)}
    (true,) = true_boxes(CAMERA, 0, bodies)
    assert locate(true.box) == pytest.approx((ahead, 2.0, False), abs=0.5)


@pytest.mark.parametrize("ahead", [8.7, 13, 25, 44])
def test_a_truck_on_its_lane_is_told_from_a_car(ahead):
    bodies = {0: Body(0, 0, 0, 0, 0, 0, 0, PITCH), 1: Body(ahead, 2.0, 0, 0, 6.4, 2.35, 2.43)}
    (true,) = true_boxes(CAMERA, 0, bodies)
    assert locate(true.box) == pytest.approx((ahead, 2.0, True), abs=0.6)

import math

import pytest

from perception import Camera


def test_the_road_lies_under_the_horizon_by_focal_length_times_height_over_depth():
    camera = Camera()
    assert camera.project(camera.forward + 20, 0.0, 0.0) == pytest.approx((208, 96 + 208 * 2 / 20))


def test_the_frame_ends_at_half_the_field_of_view():
    camera = Camera(fov_deg=70)
    u, _ = camera.project(camera.forward + 10, 10 * math.tan(math.radians(35)), 0.0)
    assert u == pytest.approx(camera.width)


def test_raising_the_nose_lowers_the_road_in_the_image():
    camera = Camera()
    assert camera.project(20.0, 0.0, 0.0, 0.02)[1] > camera.project(20.0, 0.0, 0.0)[1] + 4


def test_a_low_car_a_metre_from_our_bumper_shows_its_upper_half():
    camera = Camera()
    assert camera.project(2.4 + 1.0, 0.0, 0.7)[1] < camera.height


@pytest.mark.parametrize("bad", [{"width": 0}, {"fov_deg": 180}, {"mount_height": math.nan}])
def test_an_impossible_camera_is_refused(bad):
    with pytest.raises(ValueError):
        Camera(**bad)

import math

import pytest

from perception import Camera


@pytest.mark.parametrize("pitch", [-0.04, 0.0, 0.03])
@pytest.mark.parametrize("up", [0.0, 1.2, 3.0])
def test_unprojecting_a_pixel_gives_the_point_back(pitch, up):
    camera = Camera()
    u, v = camera.project(17.0, -4.0, up, pitch)
    assert camera.unproject(u, v, pitch, up) == pytest.approx((17.0, -4.0))


def test_the_frame_ends_at_half_the_field_of_view():
    camera = Camera(fov_deg=70)
    u, _ = camera.project(camera.forward + 10, 10 * math.tan(math.radians(35)), 0.0)
    assert u == pytest.approx(camera.width)


def test_raising_the_nose_lowers_the_road_in_the_image():
    camera = Camera()
    assert camera.project(20.0, 0.0, 0.0, 0.02)[1] > camera.project(20.0, 0.0, 0.0)[1] + 4


def test_the_sky_is_not_on_the_road():
    assert Camera().unproject(200, 50) is None


def test_a_low_car_a_metre_from_our_bumper_shows_its_upper_half():
    camera = Camera()
    assert camera.project(2.4 + 1.0, 0.0, 0.7)[1] < camera.height


@pytest.mark.parametrize("bad", [{"width": 0}, {"fov_deg": 180}, {"mount_height": math.nan}])
def test_an_impossible_camera_is_refused(bad):
    with pytest.raises(ValueError):
        Camera(**bad)

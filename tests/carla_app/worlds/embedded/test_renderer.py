import math

import numpy as np
import pytest

from carla_app.errors import BadInput
from carla_app.worlds.base import Body
from carla_app.worlds.embedded.render.renderer import Renderer
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.true_boxes import true_boxes
from maps import TOWNS, load_town
from perception.camera import Camera
from perception.ranging import Rangefinder

CAMERA = Camera()
TOWN = load_town("Town05")


def car(s, right=0.0, turned=0.0, pitch=0.0, route=TOWN.routes[0]):
    x, y, yaw = route.pose(s)
    x, y = x - right * math.sin(yaw), y + right * math.cos(yaw)
    return Body(x, y, yaw + turned, 0.0, 4.6, 1.85, 1.5, pitch)


def change(bodies, weather="clear"):
    """How much the other cars alter each pixel of car 0's frame."""
    full, empty = (
        Renderer(TOWN, CAMERA, weather, 1).photo(0, shown).astype(int)
        for shown in (bodies, {0: bodies[0]})
    )
    return abs(full - empty).max(2)


@pytest.mark.parametrize(
    ("other", "pitch"),
    [
        (car(25), 0.0),
        (car(25), -0.03),
        (car(18, turned=math.pi / 2), 0.02),
        (car(30, right=-3.5, turned=math.pi), 0.0),
        (car(9.8), 0.0),  # at the bumper
        (car(7.3, right=2.6), 0.0),  # alongside, and partly behind the lens
    ],
)
def test_a_car_is_painted_where_geometry_puts_its_box(other, pitch):
    bodies = {0: car(5, pitch=pitch), 1: other}
    (truth,) = true_boxes(CAMERA, 0, bodies)
    rows, columns = change(bodies).nonzero()
    painted = columns.min(), columns.max() + 1, rows.max() + 1
    slack = 2 + 0.02 * (truth.box.right - truth.box.left)  # a car does not fill its cuboid
    assert painted == pytest.approx((truth.box.left, truth.box.right, truth.box.bottom), abs=slack)
    assert truth.box.top - 1.5 <= rows.min() < (truth.box.top + truth.box.bottom) / 2


@pytest.mark.parametrize(
    "size", [(7.5, 2.4, 3.2), (12, 2.5, 3.2), (2.2, 0.8, 1.55), (1.7, 0.6, 1.7), (0.5, 0.55, 1.7)]
)
@pytest.mark.parametrize(("mount", "pitch"), [(2.0, 0.0), (12.0, -0.65)])
def test_every_kind_fills_its_box_from_a_car_and_from_a_mast(size, mount, pitch):
    camera, viewer = Camera(320, 256, 60, mount, 0), car(0, pitch=pitch)
    other = Body(*car(18, turned=0.5)[:4], *size)
    full, empty = (
        Renderer(TOWN, camera).view(0, viewer, shown).astype(int) for shown in ({1: other}, {})
    )
    rows, columns = abs(full - empty).max(2).nonzero()
    (true,) = true_boxes(camera, 0, {0: viewer, 1: other})
    painted = columns.min(), rows.min(), columns.max() + 1, rows.max() + 1
    assert painted == pytest.approx(true.box[:4], abs=1.5 + 0.15 * (true.box.bottom - true.box.top))
    assert len(np.unique(full[rows, columns] // 32, axis=0)) > 3  # more than its shadow


def test_the_bottom_edge_gives_the_distance_to_the_bumper():
    (truth,) = true_boxes(CAMERA, 0, {0: car(5, pitch=0.02), 1: car(25)})
    (sighting,) = Rangefinder(CAMERA).locate([truth.box], pitch=0.02)
    assert sighting.depth + CAMERA.forward == pytest.approx(20 - 4.6 / 2, abs=0.05)


def test_near_cars_hide_far_ones_and_cars_behind_are_not_in_view():
    bodies = {0: car(5), 1: car(10)._replace(height=2.4), 2: car(30), 3: car(-5)}
    near, far = true_boxes(CAMERA, 0, bodies)
    assert (near.id, near.hidden, near.findable) == (1, 0, True)
    assert near.cut > 0
    assert (far.id, far.hidden, far.findable) == (2, pytest.approx(1), False)
    del bodies[3]
    assert np.array_equal(change(bodies), change({0: bodies[0], 1: bodies[1]}))


@pytest.mark.parametrize("weather", WEATHERS)
def test_frames_repeat_for_a_seed_but_a_standing_camera_never_repeats_itself(weather):
    bodies = {0: car(5), 1: car(20)}
    one, same, other = (Renderer(TOWN, CAMERA, weather, seed) for seed in (1, 1, 2))
    frames = [one.photo(0, bodies).tobytes() for _ in range(100)]
    assert len(set(frames)) == 100
    assert [same.photo(0, bodies).tobytes() for _ in range(2)] == frames[:2]
    assert other.photo(0, bodies).tobytes() != frames[0]


def test_a_car_that_has_left_leaves_no_trace_in_a_standing_camera():
    renderer = Renderer(TOWN, CAMERA, "clear", 1)
    before = renderer.photo(0, {0: car(5)}).astype(int)
    renderer.photo(0, {0: car(5), 1: car(12)})
    assert abs(renderer.photo(0, {0: car(5)}) - before).max() <= WEATHERS["clear"].noise


def test_fog_takes_a_far_cars_contrast():
    bodies = {0: car(0), 1: car(45)}
    assert change(bodies, "fog").sum() < 0.5 * change(bodies, "clear").sum()


@pytest.mark.parametrize("town", TOWNS)
def test_every_route_is_on_grey_asphalt_whatever_the_camera(town):
    junction, camera = load_town(town), Camera(211, 150, fov_deg=70, mount_height=1.2)
    renderer = Renderer(junction, camera, "clear", 0)
    for route in junction.routes:
        image = renderer.photo(0, {0: car(route.stop_line - 10, route=route)})
        assert image.shape == (150, 211, 3)
        assert np.ptp(np.median(image[-4:, 95:115], axis=(0, 1))) < 12


def test_a_misspelt_weather_is_named():
    with pytest.raises(BadInput, match="Did you mean 'fog'"):
        Renderer(TOWN, CAMERA, "foggy", 0)

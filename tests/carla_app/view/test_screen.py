"""What the picture shows, read from its pixels."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely

from carla_app.recording import palette
from carla_app.recording.reader import Recording
from carla_app.view import legend
from carla_app.view.canvas import Rect
from carla_app.view.screen import Screen
from carla_app.view.stage import Stage
from carla_app.worlds.carla.cameras import Overhead
from maps import load_town
from tests.carla_app.recording.samples import CAMERA, GHOST, RANGE, open_recorder, sample_step


def make_screen(size=(1280, 720), town="Town05", world="embedded", title="title"):
    return Screen(Stage(load_town(town), CAMERA, RANGE, world, title), size)


def picture(screen, step, overhead=None):
    screen.take(step, overhead)
    return screen.draw().pixels.copy()


def pixel_of(screen, x, y):
    """The column and row of a place in the world; the map lies under the title bar."""
    across, down = screen.plan.view.point(x, y)
    return int(across * screen.canvas.scale), int((down + 42) * screen.canvas.scale)


def colour_at(screen, body):
    column, row = pixel_of(screen, body.x, body.y)
    return tuple(screen.canvas.pixels[row, column].tolist())


def count(pixels, colour):
    return int((np.abs(pixels.astype(int) - colour).max(axis=2) < 12).sum())


def test_a_car_has_its_trusts_colour_and_the_road_shows_through_a_ghost():
    screen, step = make_screen(), sample_step(0)
    picture(screen, step)
    assert colour_at(screen, step.bodies[1]) == palette.TRUSTED
    assert colour_at(screen, step.bodies[2]) == palette.trust_colour(0.5)
    red = colour_at(screen, step.ghosts[GHOST])[0]
    assert palette.ROAD[0] + 20 < red < palette.DISTRUSTED[0] - 80


def test_a_ghost_is_marked_once_flagged_and_again_once_cleared():
    def marks(step):
        screen = make_screen((400, 400))  # too small for the legend, which has these colours too
        pixels = picture(screen, step)
        return count(pixels, palette.FLAG) > 0, count(pixels, palette.CLEARED) > 0

    flagged = sample_step(0)
    entries = {key: entry._replace(flagged=False) for key, entry in flagged.entries.items()}
    assert marks(replace(flagged, entries=entries)) == (False, False)
    assert marks(flagged) == (True, False)
    assert marks(sample_step(13)) == (False, True)


def test_the_map_and_the_queue_of_a_replay_tell_each_state_of_a_grant(tmp_path):
    states = [{}, {2: "granted"}, {2: "expiring"}, {2: "stranded"}]
    recorder = open_recorder(tmp_path / "run.mcap")
    for grants in states:
        recorder.watch(replace(sample_step(0), grants=grants))
    recorder.close()
    pictures = [picture(make_screen(), step) for step in Recording(tmp_path / "run.mcap")]
    for part in np.s_[42:440, :872], np.s_[310:600, 872:]:  # the map above its legend; the queue
        shown = [pixels[part] for pixels in pictures]
        colours = [(count(p, palette.GRANTED) > 0, count(p, palette.LAPSED) > 0) for p in shown]
        assert colours == [(False, False), (True, False), (False, True), (False, True)]
        assert (shown[2] != shown[3]).any()


@pytest.mark.parametrize("seed", range(4))
def test_no_label_in_a_crowd_lies_on_another_or_on_a_car_or_under_the_legend(seed):
    screen, step, random = make_screen(), sample_step(0), np.random.default_rng(seed)
    ghost, entry = step.ghosts[GHOST], step.entries[GHOST]
    places = random.normal((-10, 15), 15, (40, 2))
    step.ghosts = {
        100 + n: ghost._replace(x=x, y=y, yaw=random.uniform(0, 6))
        for n, (x, y) in enumerate(places)
    }
    step.entries = {**step.entries, **{key: entry._replace(id=key) for key in step.ghosts}}
    picture(screen, step)
    shown = screen.plan.labels
    assert len(shown) >= 20
    card = legend.legend_place(screen.canvas.part(Rect(0, 42, 872, 678)))
    boxes = [shapely.box(x, y, x + w, y + h) for x, y, w, h in (*shown.values(), card)]
    assert not any(one.intersection(other).area for one, other in combinations(boxes, 2))
    cars = shapely.multipoints(screen.plan.view.points(places))
    assert not any(box.intersects(cars) for box in boxes[:-1])


def test_the_panel_shows_the_camera_of_the_car_that_was_clicked():
    screen, step = make_screen(), sample_step(0, photos=True)
    picture(screen, step)
    for car, own, other in ((2, (0, 200, 0), (200, 0, 0)), (1, (200, 0, 0), (0, 200, 0))):
        screen.click(pixel_of(screen, step.bodies[car].x, step.bodies[car].y))
        panel = screen.draw().pixels[:250, 880:]
        assert count(panel, own) > 50_000 and count(panel, other) == 0
        assert count(panel, palette.DETECTION) > 100


def test_without_a_photo_the_panel_shows_the_verdicts():
    screen = make_screen()
    screen.focus.choose(2)
    before, after = (picture(screen, sample_step(n))[70:246, 880:] for n in (11, 13))
    assert count(before, palette.CLEARED) == 0 < count(after, palette.CLEARED)


def test_the_world_is_named_even_on_the_smallest_picture():
    bars = [
        picture(make_screen((160, 160), world=w), sample_step(0))[:30] for w in ("carla", "sumo")
    ]
    assert (bars[0] != bars[1]).any()


@pytest.mark.parametrize("size", [(160, 160), (333, 777), (640, 360), (2001, 200), (2560, 1440)])
def test_any_size_shows_the_cars(size):
    screen = make_screen(size, title="a \0 long title " * 50)
    pixels = picture(screen, sample_step(18, photos=True))
    assert pixels.shape == (size[1], size[0], 3)
    column, row = pixel_of(screen, *sample_step(18).ghosts[GHOST][:2])
    assert pixels[row - 1 : row + 2, column - 1 : column + 2, 0].max() > palette.ROAD[0] + 20


def test_the_map_follows_the_chosen_car_on_a_large_junction():
    screen = make_screen(town="paper")
    screen.focus.choose(1)
    route = load_town("paper").routes[0]
    for number in range(0, 100, 4):
        step = sample_step(number, town="paper")
        x, y, _ = route.pose(3.0 * number)
        step.bodies = {**step.bodies, 1: step.bodies[1]._replace(x=x, y=y, speed=30.0)}
        picture(screen, step)
        assert screen.plan.view.shows(x, y, margin=-20)
    assert step.bodies[1].length * screen.plan.view.zoom > 20
    assert colour_at(screen, step.bodies[1]) == palette.TRUSTED


def test_carlas_picture_lies_under_the_map_at_its_true_place():
    screen, pixels = make_screen(), np.zeros((900, 900, 3), np.uint8)
    overhead = Overhead(pixels, (29.0, 0.0), 6.0)
    column, row = map(round, overhead.project(60.0, -30.0))
    pixels[row - 9 : row + 9, column - 9 : column + 9] = (0, 0, 200)
    rows, columns = np.nonzero(
        (picture(screen, sample_step(0), overhead) == (150, 0, 0)).all(axis=2)
    )
    assert math.dist((columns.mean(), rows.mean()), pixel_of(screen, 60.0, -30.0)) < 1.5


def test_cars_glide_between_steps():
    screen, before, after = make_screen(), sample_step(0), sample_step(4)
    screen.take(before)
    screen.take(replace(after, t=0.1))
    screen.draw(share=0.25)
    assert colour_at(screen, sample_step(1).bodies[1]) == palette.TRUSTED
    assert colour_at(screen, after.bodies[1]) != palette.TRUSTED


@pytest.mark.parametrize("wild", [1e300, math.inf, math.nan])
def test_a_ghost_that_claims_nonsense_does_not_stop_the_view(wild):
    screen, step = make_screen(), sample_step(0, photos=True)
    screen.focus.choose(2)
    step.ghosts = {GHOST: step.ghosts[GHOST]._replace(x=wild)}
    car = step.cars[2]
    step.cars[2] = car._replace(command=car.command._replace(constrained_by=(GHOST, -1, -12)))
    picture(screen, step)
    assert colour_at(screen, step.bodies[1]) == palette.TRUSTED


def test_trust_can_be_read_with_any_one_kind_of_cone_missing():
    """Dropping a channel's detail is a crude model: red and green merge, or green and blue."""
    colours = np.array([palette.trust_colour(trust) for trust in (0.3, 0.87, 0.97)], float)
    for merge in ([[0.5, 0.5, 0], [0, 0, 1]], [[1, 0, 0], [0, 0.5, 0.5]]):
        seen = colours @ np.transpose(merge)
        assert min(math.dist(a, b) for a, b in combinations(seen, 2)) > 70

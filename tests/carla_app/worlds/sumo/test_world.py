import contextlib
import math
import sys

import pytest

import maps
from carla_app import load_scenario, simulate
from carla_app.errors import BadInput, SimulatorError
from carla_app.worlds.base import STEP, Spawn
from carla_app.worlds.embedded.world import EmbeddedWorld
from carla_app.worlds.sumo.world import SumoWorld
from control.actuation import Actuation
from perception.camera import Camera

pytest.importorskip("libsumo", reason="needs the sumo extra")

TOWN05 = maps.load_town("Town05")


def car(number, route, speed):
    return Spawn(number, route, speed, "vehicle.lincoln.mkz_2020", 4.89, 1.84)


def opened(junction=TOWN05, **options):
    return contextlib.closing(SumoWorld(junction, **options))


def cruise(world, seconds):
    """Cars keep their speed without commands."""
    for _ in range(round(seconds / STEP)):
        world.step({})


@pytest.mark.parametrize("town", maps.TOWNS)
def test_cars_follow_every_route_of_every_shipped_junction(town):
    junction = maps.load_town(town)
    with opened(junction) as world:
        for route in junction.routes:
            world.spawn(car(route.index, route.index, 20))
            driven = 0.0
            while driven < route.length:
                body = world.bodies()[route.index]
                position, lateral = route.project(body.x, body.y, driven)
                assert position == pytest.approx(driven, abs=0.5)
                assert abs(lateral) < 0.7  # both bumpers are on the line, so the middle cuts bends
                assert math.cos(body.yaw - route.pose(driven)[2]) > 0.99
                world.step({})
                driven += 20 * STEP
            world.remove(route.index)
        assert world.bodies() == {}
        assert world.contacts() == set()


def test_the_pedals_act_as_in_the_embedded_world():
    straight = next(route.index for route in TOWN05.routes if route.turn == "straight")
    pedals = [Actuation(1, 0, 0)] * 15 + [Actuation(0, 0, 1)] * 30 + [Actuation(0.3, 0, 0)] * 15
    embedded = EmbeddedWorld(TOWN05)
    with opened() as sumo:
        assert sumo.spawn(car(1, straight, 8)) == embedded.spawn(car(1, straight, 8))
        for inputs in pedals:
            sumo.step({1: inputs})
            embedded.step({1: inputs})
            ours, theirs = embedded.bodies()[1], sumo.bodies()[1]
            assert theirs.speed == pytest.approx(ours.speed, abs=1e-6)
            assert math.dist(ours[:2], theirs[:2]) < 0.1


def meetings(junction):
    """The pairs of routes from different lanes whose centre lines meet, and where on each."""
    for a, row in zip(junction.routes, junction.conflicts, strict=True):
        for b, zone in row.items():
            here, there = a.pose(zone.point), junction.routes[b].pose(zone.other_point)
            if a.index < b and zone.kind != "diverge" and math.dist(here[:2], there[:2]) < 1.5:
                yield a.index, b, zone.point, zone.other_point


@pytest.mark.parametrize("town", ["Town05", "merge", "roundabout"])
def test_sumo_lets_cars_meet_wherever_routes_do_and_reports_it(town):
    junction = maps.load_town(town)
    with opened(junction) as world:
        for n, (a, b, *distances) in enumerate(meetings(junction)):
            speeds = [distance / 6 for distance in distances]
            world.spawn(car(2 * n, a, speeds[0]))
            world.spawn(car(2 * n + 1, b, speeds[1]))
            cruise(world, 6.2)
            assert [body.speed for body in world.bodies().values()] == pytest.approx(speeds)
            world.remove(2 * n)
            world.remove(2 * n + 1)
        assert world.contacts() == {(2 * k, 2 * k + 1) for k in range(n + 1)}


@pytest.mark.parametrize(("gap", "contacts"), [(0.3, set()), (-0.3, {(1, 2)})])
def test_a_follower_collides_only_if_the_bumpers_touch(gap, contacts):
    with opened() as world:
        world.spawn(car(1, 0, 4.89 + gap))
        cruise(world, 1)
        world.spawn(car(2, 0, 4.89 + gap))
        cruise(world, 15)
        assert world.contacts() == contacts


def test_cars_side_by_side_and_oncoming_do_not_collide():
    with opened() as world:
        for route in TOWN05.routes:
            if route.turn == "straight" and route.lane in (1, 2, 5, 6):
                world.spawn(car(route.index, route.index, route.stop_line / 6))
        cruise(world, 10)
        assert (len(world.bodies()), world.contacts()) == (4, set())


def test_a_stalled_car_is_not_teleported():
    with opened() as world:
        world.spawn(car(1, 0, 0))
        before = world.bodies()[1]
        cruise(world, 320)
        assert world.bodies()[1] == before


def test_a_camera_sees_the_car_ahead():
    with opened(camera=Camera()) as world:
        world.spawn(car(1, 0, 10))
        cruise(world, 1)
        world.spawn(car(2, 0, 10))
        with_car = world.photos()[2].pixels.astype(int)
        world.remove(1)
        rows, columns = (abs(world.photos()[2].pixels - with_car).max(axis=2) > 40).nonzero()
    assert len(rows) > 500
    assert columns.mean() == pytest.approx(Camera().width / 2, abs=15)


@pytest.mark.parametrize("barriers", [True, False])
def test_sumo_reports_collisions_under_a_sybil_attack_only_without_the_barriers(barriers):
    settings = {"world": "sumo", "vision.perception": "model", "traffic.rate": 2400}
    summary = simulate(load_scenario("sybil", {**settings, "control.barriers": barriers})).summary
    assert summary["finished"] == summary["vehicles"]
    assert (summary["simulator_collisions"] == 0) == barriers
    assert (summary["collisions"] == 0) == barriers


def test_a_second_world_is_refused_and_the_first_runs_on():
    with opened() as world:
        with pytest.raises(SimulatorError, match="one simulation"):
            SumoWorld(TOWN05)
        world.spawn(car(1, 0, 5))
        cruise(world, 1)
        assert world.bodies()[1].speed == pytest.approx(5)


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(BadInput, match=r"pip install .*\[sumo\]"):
        SumoWorld(TOWN05)

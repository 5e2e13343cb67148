"""Made-up steps that use every field, so that these tests do not depend on how the cars drive."""

import math

import numpy as np

from carla_app.recording.recorder import Recorder
from carla_app.scenarios.files import load_scenario
from carla_app.sim.step import CarStep, Event, Step, Totals
from carla_app.worlds.base import Body, Photo
from control.actuation import Actuation, Chassis
from control.vehicle import Admission, Command
from coordinator.messages import Advisory, Entry, Phase, Report
from maps import load_town
from perception.camera import Camera
from perception.percept import Box, Obstacle, Percept, Pose, Verdict

CAMERA = Camera()
RANGE = 40.0  # m
GHOST = 9
EVENTS = {
    5: Event(0.5, "flag", GHOST),
    12: Event(1.2, "clear", GHOST, 2),
    18: Event(1.8, "collision", 1, 2),
}


def sample_step(number, photos=False, town="Town05", first_car=1):
    """One car follows another at 10 m/s, with a flagged ghost standing ahead of both."""
    t, route = round(number * 0.1, 6), load_town(town).routes[0]
    leader, follower = first_car, first_car + 1
    places = {leader: 14 + number % 20, follower: 1 / 3 + number % 20, GHOST: 42.0}
    bodies = {key: Body(*route.pose(s), 10.0, 4.5, 1.9) for key, s in places.items()}
    trust = {leader: 1.0, follower: 0.5, GHOST: 0.0}
    entries = {
        key: Entry(key, t, 0, s, 10.0, 4.5, 1.9, trust[key], key == GHOST, key == GHOST, True)
        for key, s in places.items()
    }
    everyone = tuple(entries.values())
    advisories = [Advisory(key, t, False, everyone[:1], (), everyone) for key in entries]
    percept = Percept(
        {leader: Verdict.SEEN, GHOST: Verdict.EMPTY},
        frozenset({GHOST}) if number >= 12 else frozenset(),
        (Obstacle(1, None, 0.1, 0.2, math.inf, 0.0),),
        boxes=(Box(100.0, 60.0, 200.0, 140.0, 0.9),),
    )
    command = Command(-1 / 3, Actuation(0.0, 0.1, 0.2), True, True, (leader,))
    cars = {
        key: CarStep(Pose(*bodies[key][:4]), [advisory], percept, command)
        for key, advisory in zip((leader, follower), advisories, strict=False)
    }
    chassis = Chassis(4.5, 1.9, 2.7, 1.2)
    ghosts = {GHOST: bodies.pop(GHOST)}
    return Step(
        t=t,
        bodies=bodies,
        ghosts=ghosts,
        admissions=[] if number else [Admission(key, 0, chassis, advisories[0]) for key in cars],
        reports=[Report(leader, t, 0, 0.1 + 0.2, 10.0, 0.0, 4.5, 1.9, Phase.WAITING, seen=(2,))],
        advisories=advisories,
        entries=entries,
        order=[leader, follower],
        cars=cars,
        photos={key: flat_photo(key) for key in cars} if photos else {},
        events=[EVENTS[number]] if number in EVENTS else [],
        totals=Totals(2, 0, int(number >= 18), 1, 1, 0, 2 * number, number, None),
    )


def flat_photo(car):
    """Green for an even car and red for an odd one."""
    colour = (0, 0, 200) if car % 2 else (0, 200, 0)
    return Photo(np.full((CAMERA.height, CAMERA.width, 3), colour, np.uint8))


def open_recorder(path, overrides=None):
    scenario = load_scenario("sybil", {"world": "embedded", **(overrides or {})})
    junction = load_town("Town05")
    return Recorder(path, scenario, junction, CAMERA, RANGE, world="embedded", title="sample")


def record(path, steps=25, photos=False):
    recorder = open_recorder(path)
    for number in range(steps):
        recorder.watch(sample_step(number, photos))
    recorder.close()
    return path

"""What the tests do with a `CarlaWorld`. Usage: clients.py FUNCTION PORT OPTIONS_AS_JSON"""

import json
import sys
from contextlib import closing

import numpy as np

from carla_app import load_scenario
from carla_app.errors import BadInput, SimulatorError
from carla_app.worlds.base import Spawn
from carla_app.worlds.carla.session import Server
from carla_app.worlds.carla.trial import drive, put_on_road
from carla_app.worlds.carla.world import CarlaWorld
from control.actuation import Actuation
from maps import load_map
from perception.camera import Camera

SALOON = "vehicle.lincoln.mkz_2020"
BRAKE = Actuation(0.0, 0.0, 1.0)


def car(number, speed=8.0, model=SALOON, route=0):
    return Spawn(number, route, speed, model, 4.0, 2.0)


def describe(world):
    return {"centre": world.junction.centre, "routes": len(world.junction.routes)}


def drives(world, models):
    route = next(route for route in world.junction.routes if route.turn == "right")
    speed = world.junction.entry_speed(route.lane)
    control = load_scenario("nominal", {"world": "carla"}).control
    trials = [drive(world, car(n, speed, m, route.index), control) for n, m in enumerate(models)]
    rows = [
        t._asdict() | {"assumed": [t.assumed.sure_braking, t.assumed.tracking_error]}
        for t in trials
    ]
    return {"speed": speed, "trials": rows}


def enter(world, model=SALOON):
    chassis = put_on_road(world, car(1, model=model))
    return {"size": chassis[:2], "body": world.bodies()[1]._asdict()}


def queue_up(world):
    """Ask for two cars on one line at once, and then let the second run into the first."""
    answers = [world.spawn(car(1)), world.spawn(car(2))]
    put_on_road(world, car(2))
    early = sorted(world.contacts())
    for _ in range(25):
        world.step({1: BRAKE})
    return {"accepted": list(map(bool, answers)), "early": early, "late": sorted(world.contacts())}


def film(world, steps, model=SALOON):
    """Count the images of a car ahead, and the pixels in them of the stand-in's bonnet."""
    put_on_road(world, car(1, 12.0))
    put_on_road(world, car(2, 0.0, model))
    got = bonnet = 0
    for _ in range(steps):
        world.step({1: BRAKE})
        if photo := world.photos().get(2):
            got += 1
            bonnet += int((photo.pixels == (255, 0, 255)).all(axis=2).sum())
    return {"photos": got, "bonnet": bonnet}


def look_down(world, steps=12):
    """How far the one car's roof is, in each overhead picture, from where it should be."""
    put_on_road(world, car(1, 13.0, route=3))
    misses = []
    for _ in range(steps):
        world.step({})
        if picture := world.overhead():
            rows, columns = np.nonzero((picture.pixels == (0, 0, 255)).all(axis=2))
            column, row = picture.project(*world.bodies()[1][:2])
            misses.append(np.hypot(columns.mean() - column, rows.mean() - row) / picture.scale)
    return {"misses": misses}


def photograph(world):
    portraits = world.portraits()
    world.step({})
    server = world._session.world
    return {
        "widths": [portrait.width for portrait in portraits],
        "covers": [float(portrait.sprite[..., 3].mean()) for portrait in portraits],
        "fog": server.get_weather().fog_density,
        "actors": sum("role_name" in actor.attributes for actor in server.get_actors()),
    }


def warnings(world):
    """The client library connects only to its own release, so the others are pretended."""
    answers = []
    for release, cars in ("0.9.15", 30), ("0.9.15", 2000), ("0.9.16", 2000):
        world.versions = release, release
        answers.append(world.warnings(cars))
    return {"warnings": answers}


def idle(world):
    put_on_road(world, car(1, 0.0))
    while True:
        world.step({1: BRAKE})


def main(name, port, options):
    options = json.loads(options)
    server = Server(port=int(port), **options.pop("connection", {}))
    settings = options.pop("world", {})
    if path := settings.pop("map_file", None):
        settings["mapped"] = load_map(path)
    camera = Camera() if options.pop("camera", False) else None
    try:
        with closing(CarlaWorld(server, camera=camera, **settings)) as world:
            result = globals()[name](world, **options)
        result["notes"] = " ".join(world.notes)
    except (BadInput, SimulatorError) as error:
        result = {type(error).__name__: str(error)}
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])

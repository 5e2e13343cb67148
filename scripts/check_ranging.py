"""Print how well each kind of road user is found and ranged, in our lane in the embedded world.

python scripts/check_ranging.py --frames 60
"""

import argparse
import math
from random import Random

import numpy as np

from carla_app.worlds.base import Body
from carla_app.worlds.embedded.render.renderer import Renderer
from carla_app.worlds.embedded.render.staged import any_size
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.true_boxes import true_boxes, true_depth
from maps import Route, load_town
from perception import Camera, Kind, Rangefinder
from perception.detector import Detector
from perception.networks.base import overlaps

GAPS = (1.0, 30.0)  # m beyond our bumper
NEAR = 15.0  # m from the lens
OUR_SIZE = (4.6, 1.85)  # m
ON_IT = 0.3  # intersection over union; a far person is 4 px wide
USERS = {
    "car": (Kind.VEHICLE, 0.0),  # with the chance of being a truck
    "truck or bus": (Kind.VEHICLE, 1.0),
    "motorcycle": (Kind.MOTORCYCLE, 0.0),
    "bicycle": (Kind.BICYCLE, 0.0),
    "person": (Kind.PERSON, 0.0),
}


def scene(route: Route, kind: Kind, trucks: float, rng: Random) -> tuple[Body, Body]:
    """Our car, and a road user ahead of it on the approach. A person faces any way."""
    size = any_size(kind, trucks, rng)
    place = route.stop_line - rng.uniform(0, 15)
    x, y, yaw = route.pose(place)
    yaw += rng.uniform(0, math.tau) if kind is Kind.PERSON else rng.gauss(0, 0.03)
    back = (size[0] + OUR_SIZE[0]) / 2 + rng.uniform(*GAPS)
    other = Body(rng.gauss(x, 0.3), rng.gauss(y, 0.3), yaw, 0.0, *size)
    return Body(*route.pose(place - back), 0.0, *OUR_SIZE), other


def main() -> None:
    """Print a row for each kind."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weights", metavar="FILE")
    parser.add_argument("--frames", type=int, default=60, help="for each kind and weather")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.frames < 1:
        parser.error("--frames must be at least 1")
    town, camera, detector = load_town("Town05"), Camera(), Detector(args.weights)
    rangefinder, rng = Rangefinder(camera), Random(f"ranging {args.seed}")
    renderers = [Renderer(town, camera, weather, rng.getrandbits(32)) for weather in WEATHERS]
    print("| Kind | Found, near | Found, far | Given its kind | Error: median, worst | Too near |")
    print("|---|---|---|---|---|---|")
    for name, (kind, trucks) in USERS.items():
        found: dict[bool, list[bool]] = {True: [], False: []}  # by whether it is near
        errors, named, too_near = [], 0, 0
        for frame, renderer in enumerate(renderers * args.frames):
            us, other = scene(rng.choice(town.routes), kind, trucks, rng)
            bodies = {0: us, frame + 1: other}  # a new id gives new paint
            (boxes,) = detector.detect([renderer.photo(0, bodies)])
            truth = np.array([true_boxes(camera, 0, bodies)[0].box[:4]])
            shared = overlaps(truth, np.reshape(boxes, (-1, 5)))[0]
            depth, seen = true_depth(camera, us, other), shared.max(initial=0) >= ON_IT
            found[depth <= NEAR].append(seen)
            if seen:
                sighting = rangefinder.locate(boxes)[shared.argmax()]
                errors.append(abs(sighting.depth / depth - 1))
                named += sighting.kind is kind
                too_near += depth < sighting.near
        median, worst = np.percentile(errors or [np.nan], [50, 100])
        shares = " | ".join(f"{sum(hits)} of {len(hits)}" for hits in found.values())
        print(f"| {name} | {shares} | {named} | {median:.1%}, {worst:.0%} | {too_near} |")


if __name__ == "__main__":
    main()

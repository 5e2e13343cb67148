"""Print how a detector fares on the frames of embedded runs, against the vehicles' true places.

python scripts/check_detector.py --runs 3
"""

import argparse
import math
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from carla_app import load_scenario, simulate
from carla_app.sim.step import Step
from carla_app.worlds.base import Body
from carla_app.worlds.choice import load_junction
from carla_app.worlds.embedded.render.renderer import Renderer
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.true_boxes import true_boxes
from perception.camera import Camera
from perception.detector import Detector
from perception.kinds import Kind, kind_of_size
from perception.masts import layout
from perception.masts.ranging import locate
from perception.scoring import mark

NEAR = 30.0  # m
UNHIDDEN = 0.1  # share of a vehicle that nearer ones may cover
EVERY = 20  # steps between frames, since neighbouring frames are much alike
ON_IT = 2.5  # m from a vehicle's centre, within which a mast has found it
ASTRAY = 5.0  # m from every vehicle's centre, beyond which a mast's box is false
TRUCK_HEIGHT = 2.1  # m
MAST = -1  # its id among the bodies
TRAFFIC = {"traffic.unconnected_share": 0.5, "humans.trucks": 0.3, "humans.motorcycles": 0.3}
KINDS = ("car", "truck", "motorcycle")


class Survey:
    """Photographs a run from its cars and its masts, and scores the detector on each frame."""

    def __init__(self, detector: Detector) -> None:
        self.detector, self.camera = detector, Camera()
        self.counts: Counter[tuple[str, str, str]] = Counter()  # by view, weather and what
        self.found: dict[tuple[str, str, str], list[bool]] = defaultdict(list)  # ... and kind

    def run(self, weather: str, seed: int) -> None:
        """The cars drive by the statistical model, so every detector is shown the same frames."""
        settings = {"world": "embedded", "vision.perception": "model", "seed": seed, **TRAFFIC}
        scenario = load_scenario("sybil", settings)
        junction = load_junction(scenario)
        self._weather, self._masts = weather, layout.place_masts(junction)
        self._from_cars = Renderer(junction, self.camera, weather, seed)
        self._from_masts = Renderer(junction, layout.CAMERA, weather, seed)
        simulate(scenario, [self])

    def watch(self, step: Step) -> None:
        """Score each camera's frame, now and then."""
        if round(step.t * 10) % EVERY == 0:
            for car in step.cars.keys() & step.bodies.keys():
                self._from_a_car(car, step.bodies)
            for index, mast in enumerate(self._masts):
                self._from_a_mast(index, mast, step.bodies)

    def close(self) -> None:
        """The tallies go on into the next run."""

    def row(self, view: str, weather: str) -> str:
        """A row of the table."""
        frames, false = (self.counts[view, weather, what] for what in ("frames", "false"))
        found = [self.found[view, weather, kind] for kind in KINDS]
        shares = " | ".join(f"{sum(hits)} of {len(hits)}" for hits in found)
        return f"| {view} | {weather} | {frames} | {shares} | {false / max(frames, 1):.3f} |"

    def _from_a_car(self, viewer: int, bodies: Mapping[int, Body]) -> None:
        cars = true_boxes(self.camera, viewer, bodies)
        (boxes,) = self.detector.detect([self._from_cars.photo(viewer, bodies)])
        wanted = [c for c in cars if c.findable and c.distance <= NEAR and c.hidden <= UNHIDDEN]
        marked = mark(np.reshape([car.box[:4] for car in wanted], (-1, 4)), boxes)
        for car, confidence in zip(wanted, marked.found_at, strict=True):
            self.found["car", self._weather, _kind(bodies[car.id])].append(confidence > 0)
        everything = np.reshape([car.box[:4] for car in cars], (-1, 4))
        self._count("car", int(mark(everything, boxes).false(0).sum()))

    def _from_a_mast(self, index: int, mast: layout.Mast, bodies: Mapping[int, Body]) -> None:
        viewer = Body(mast.x, mast.y, mast.yaw, 0.0, 0.0, 0.0, 0.0, layout.PITCH)
        (boxes,) = self.detector.detect([self._from_masts.view(MAST - index, viewer, bodies)])
        places = [mast.on_map(*place[:2]) for box in boxes if (place := locate(box))]
        for car in true_boxes(layout.CAMERA, MAST, {**bodies, MAST: viewer}):
            body = bodies[car.id]
            in_view = layout.in_view(*mast.offset(body.x, body.y), layout.OVERLAP / 2)
            if in_view and car.hidden <= UNHIDDEN:
                found = any(math.dist(place, body[:2]) <= ON_IT for place in places)
                self.found["mast", self._weather, _kind(body)].append(found)
        centres = [body[:2] for body in bodies.values()]
        self._count("mast", sum(all(math.dist(p, c) > ASTRAY for c in centres) for p in places))

    def _count(self, view: str, false: int) -> None:
        self.counts[view, self._weather, "frames"] += 1
        self.counts[view, self._weather, "false"] += false


def _kind(body: Body) -> str:
    if kind_of_size(body.length, body.width) is not Kind.VEHICLE:
        return "motorcycle"
    return "truck" if body.height > TRUCK_HEIGHT else "car"


def main() -> None:
    """Print a row for each view and weather."""
    parser = argparse.ArgumentParser(description="Score a detector on embedded runs of Town05.")
    parser.add_argument("--weights", metavar="FILE")
    parser.add_argument("--runs", type=int, default=3, help="for each weather")
    parser.add_argument("--seed", type=int, default=0, help="of the first run")
    parser.add_argument("--weather", choices=WEATHERS, nargs="+", default=list(WEATHERS))
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    survey = Survey(Detector(args.weights))
    for seed, weather in enumerate(args.weather * args.runs, args.seed):
        survey.run(weather, seed)
    print("| From a | Weather | Frames | Cars | Trucks | Motorcycles | False boxes a frame |")
    print("|---|---|---|---|---|---|---|")
    for view in ("car", "mast"):
        for weather in args.weather:
            print(survey.row(view, weather))


if __name__ == "__main__":
    main()

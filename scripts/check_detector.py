"""Print how a detector fares on the frames of embedded runs, against the cars' true places.

python scripts/check_detector.py --runs 3
"""

import argparse

import numpy as np

from carla_app import load_scenario, simulate
from carla_app.sim.step import Step
from carla_app.worlds.choice import load_junction
from carla_app.worlds.embedded.render.renderer import Renderer
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.true_boxes import true_boxes
from perception.camera import Camera
from perception.detector import Detector
from perception.networks.base import overlaps
from perception.scoring import mark

NEAR = 30.0  # m
UNHIDDEN = 0.1  # share of a car that nearer ones may cover
EVERY = 15  # steps between frames, since neighbouring frames are much alike


class Survey:
    """Photographs runs in one weather, and scores the detector on each frame."""

    def __init__(self, detector: Detector, weather: str) -> None:
        self.detector, self.weather, self.camera = detector, weather, Camera()
        self.frames = self.false = 0
        self.found: list[bool] = []
        self.bottom_errors: list[float] = []  # px

    def run(self, seed: int) -> None:
        """The cars drive by the statistical model, so every detector is shown the same frames."""
        scenario = load_scenario(
            "sybil", {"world": "embedded", "vision.perception": "model", "seed": seed}
        )
        self._renderer = Renderer(load_junction(scenario), self.camera, self.weather, seed)
        simulate(scenario, [self])

    def watch(self, step: Step) -> None:
        """Score each car's frame, now and then."""
        for viewer in step.bodies if round(step.t * 10) % EVERY == 0 else ():
            cars = true_boxes(self.camera, viewer, step.bodies)
            boxes = self.detector.detect([self._renderer.photo(viewer, step.bodies)])[0]
            wanted = [c for c in cars if c.findable and c.distance <= NEAR and c.hidden <= UNHIDDEN]
            marked = mark(np.array([car.box[:4] for car in wanted]).reshape(-1, 4), boxes)
            self.found += (marked.found_at > 0).tolist()
            for label in marked.labels[marked.found_at > 0]:
                best = overlaps(label[None], marked.boxes).argmax()
                self.bottom_errors.append(abs(marked.boxes[best, 3] - label[3]))
            everything = np.array([car.box[:4] for car in cars]).reshape(-1, 4)
            self.false += int(mark(everything, boxes).false(0).sum())
            self.frames += 1

    def close(self) -> None:
        """The tallies go on into the next run."""


def main() -> None:
    """Print a row for each weather."""
    parser = argparse.ArgumentParser(description="Score a detector on embedded runs of Town05.")
    parser.add_argument("--weights", metavar="FILE")
    parser.add_argument("--runs", type=int, default=3, help="for each weather")
    parser.add_argument("--weather", choices=WEATHERS, nargs="+", default=list(WEATHERS))
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    detector = Detector(args.weights)
    print(
        "| Weather | Frames | Cars found | False boxes a frame | Bottom edge: median, 99 % (px) |"
    )
    print("|---|---|---|---|---|")
    for weather in args.weather:
        survey = Survey(detector, weather)
        for seed in range(args.runs):
            survey.run(seed)
        median, most = np.percentile(survey.bottom_errors or [np.nan], [50, 99])
        print(
            f"| {weather} | {survey.frames} | {sum(survey.found)} of {len(survey.found)}"
            f" ({100 * np.mean(survey.found):.1f} %) | {survey.false / survey.frames:.3f}"
            f" | {median:.2f}, {most:.2f} |"
        )


if __name__ == "__main__":
    main()

"""Draw the README's pictures from real runs in the embedded world.

python scripts/make_images.py [--only screenshot|animation|mixed]
"""

import argparse
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from math import dist
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from carla_app.recording import palette
from carla_app.scenarios.files import load_scenario
from carla_app.sim.loop import Simulation
from carla_app.sim.step import Step
from carla_app.view import marks
from carla_app.view.canvas import Canvas, Rect
from carla_app.view.plan import Plan
from carla_app.view.screen import Screen
from carla_app.view.stage import Stage
from carla_app.view.window import KEYS, ZOOM
from carla_app.worlds.base import STEP
from carla_app.worlds.choice import open_world
from perception.percept import Verdict

FOLDER = Path(__file__).parents[1] / "docs" / "images"
SPEED_UP = 5
FRAME = 0.06  # s for which each frame of the animation shows
PANE = Rect(0, 44, 438, 470)  # px, the left one of its two maps
SIZE = (880, 546)  # px


def start(name: str = "sybil", **overrides: Any) -> tuple[Stage, Iterator[Step]]:
    """A scenario, as steps that go on for as long as they are asked for."""
    scenario = load_scenario(name, {"world": "embedded", **overrides})
    world = open_world(scenario)
    simulation, vision = Simulation(scenario, world), scenario.vision

    def steps() -> Iterator[Step]:
        with closing(world):
            while simulation.t < simulation.duration:
                yield simulation.step()

    mitigation = "on" if scenario.mitigation else "off"
    title = f"{simulation.junction.name} · {scenario.name} · mitigation {mitigation}"
    return Stage(simulation.junction, vision.camera, vision.range, world.name, title), steps()


def shows_everything(step: Step, car: int) -> bool:
    """Whether the car sees a real car and a ghost's empty place, and yields to somebody."""
    percept, own = step.cars[car].percept, step.bodies[car]
    cleared = [
        ghost
        for name, ghost in step.ghosts.items()
        if name in percept.cleared and percept.verdicts.get(name) is Verdict.EMPTY
    ]
    return (
        step.totals.ghosts_flagged >= 3
        and any(9 < dist(ghost[:2], own[:2]) < 16 for ghost in cleared)
        and any(box.right - box.left > 30 for box in percept.boxes)
        and any(other in step.bodies for other in step.cars[car].command.constrained_by)
    )


def screenshot() -> None:
    """The window's picture at the default run's first moment with everything on show."""
    stage, steps = start()
    screen = Screen(stage, (1920, 1080), KEYS)
    screen.plan.zoom(ZOOM)  # one press of +
    for step in steps:
        screen.take(step)
        for car in step.cars:
            if shows_everything(step, car):
                screen.focus.choose(car)
                Image.fromarray(screen.draw().pixels).save(FOLDER / "screenshot.png", optimize=True)
                return
    raise SystemExit("No moment of this run shows everything: relax shows_everything.")


def mixed() -> None:
    """The window's picture at the first busy moment of the scenario `mixed`."""
    stage, steps = start("mixed", **{"traffic.rate": 2400, "traffic.unconnected_share": 0.5})
    screen = Screen(stage, (1280, 720), KEYS)
    for step in steps:
        screen.take(step)
        tracks = step.overview.tracks if step.overview else ()
        humans = sum(track.identity is None for track in tracks)
        seeing = [n for n, car in step.cars.items() if len(car.percept.boxes) >= 2]
        if humans >= 4 and len(step.cars) >= 3 and step.totals.ghosts_flagged and seeing:
            screen.focus.choose(seeing[0])
            Image.fromarray(screen.draw().pixels).save(FOLDER / "mixed.png", optimize=True)
            return
    raise SystemExit("No moment of this run is busy enough.")


def animation() -> None:
    """The same cars and the same attack without and with mitigation, until one run is over."""
    runs = [start(mitigation=on, **{"vision.perception": "model"}) for on in (False, True)]
    plans = [Plan(stage) for stage, _ in runs]
    canvas, frames = Canvas.blank(SIZE, 1), []
    pairs = zip(*(steps for _, steps in runs), strict=True)
    for pair in islice(pairs, 0, None, round(SPEED_UP * FRAME / STEP)):
        canvas.fill(palette.BAR)
        for side, (plan, step) in enumerate(zip(plans, pair, strict=True)):
            pane = PANE._replace(x=side * (SIZE[0] - PANE.width))
            plan.draw(canvas.part(pane), step, None, None)
            draw_heading(canvas, pane, f"Mitigation {'on' if side else 'off'}", step)
        draw_caption(canvas, pair[0].t)
        frames.append(canvas.pixels.copy())
        if pair[1].totals.finished == pair[1].totals.vehicles:
            break
    save_gif(frames, FOLDER / "jam-and-mitigation.gif")


def draw_heading(canvas: Canvas, pane: Rect, name: str, step: Step) -> None:
    totals, y = step.totals, pane.y / 2
    canvas.text(name, (pane.x + 14, y), 17, bold=True)
    score = f"{totals.finished} of {totals.vehicles} through, {totals.collisions} collisions"
    canvas.text(score, (pane.x + pane.width - 14, y), 14, align=1)


def draw_caption(canvas: Canvas, t: float) -> None:
    y = (PANE.y + PANE.height + SIZE[1]) / 2
    marks.car(canvas, (26, y), 0, (24, 10), palette.TRUSTED)
    canvas.text("real car", (45, y), 12)
    marks.ghost(canvas, (122, y), 0, (24, 10), palette.UNDECIDED)
    canvas.text("ghost", (141, y), 12)
    marks.cross(canvas, (198, y))
    canvas.text("flagged", (210, y), 12)
    marks.grant(canvas, "granted", (276, y))
    canvas.text("may cross", (288, y), 12)
    source = f"Town05 · embedded world · statistical detector · {SPEED_UP}× speed"
    canvas.text(source, (SIZE[0] - 70, y), 12, palette.MUTED, align=1)
    canvas.text(f"{t:.0f} s", (SIZE[0] - 14, y), 14, bold=True, align=1)


def save_gif(frames: list[np.ndarray], path: Path) -> None:
    """One palette and no dithering, so that only what moves takes room."""
    sample = Image.fromarray(np.vstack(frames[:: len(frames) // 8]))
    colours = sample.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (
        Image.fromarray(frame).quantize(palette=colours, dither=Image.Dither.NONE)
        for frame in frames
    )
    durations = [round(1000 * FRAME)] * len(rest) + [3000]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)


if __name__ == "__main__":
    pictures = {"screenshot": screenshot, "animation": animation, "mixed": mixed}
    parser = argparse.ArgumentParser(description="Draw the README's pictures into docs/images.")
    parser.add_argument("--only", choices=pictures)
    only = parser.parse_args().only
    FOLDER.mkdir(exist_ok=True)
    for name in [only] if only else pictures:
        pictures[name]()

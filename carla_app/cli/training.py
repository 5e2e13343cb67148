"""What `train collect`, `stage`, `fit` and `export` do."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from carla_app.cli.progress import progress
from carla_app.errors import BadInput
from carla_app.recording.labelled_frames import Collector, FrameWriter
from carla_app.sim.outputs import create, replace
from perception.detector import SHIPPED
from perception.training.dataset import read_frames

REPORTS = 20  # lines of progress in a fit, each with a saved checkpoint
CALIBRATION_FRAMES = 32  # from each data set


def collect(args: Namespace) -> None:
    """Run a scenario, and keep what the cars' cameras saw."""
    from carla_app.cli.session import resolve
    from carla_app.sim.loop import Simulation
    from carla_app.worlds.choice import open_world

    scenario, server = resolve(args.run)
    if scenario.vision.perception != "yolo" or not scenario.control.has_camera:
        raise BadInput("cars have cameras only with --perception yolo and --controller robust.")
    with closing(open_world(scenario, server)) as world:
        simulation = Simulation(scenario, world)
        source = f"{world.name}-{scenario.weather}-{scenario.seed}"
        with closing(FrameWriter(args.dataset, args.split, source)) as writer:
            print(f"Collecting from {scenario.name} in the {world.name} world.")
            simulation.run(Collector(writer, scenario.vision.camera, args.every).watch)


def stage(args: Namespace) -> None:
    """Render random scenes on the shipped junctions."""
    from carla_app.worlds.embedded.render.staged import staged_frames
    from maps import TOWNS, load_town

    # The split is in the seed, or the same command would put the same frames into both.
    frames = staged_frames([load_town(town) for town in TOWNS], f"{args.split} {args.seed}")
    writer = FrameWriter(args.dataset, args.split, f"staged-{args.seed}")
    with closing(writer), progress("frames", args.frames) as advance:
        for image, truth in islice(frames, args.frames):
            writer.add(image, truth)
            advance()


def fit(args: Namespace) -> None:
    """Train, and save as it goes, so that an interrupted fit keeps what it has learnt."""
    shares = args.shares or [1.0] * len(args.datasets)
    if len(shares) != len(args.datasets):
        raise BadInput(f"--shares needs {len(args.datasets)} numbers, one for each data set.")
    sets = [read_frames(folder, "train") for folder in args.datasets]
    if not any(len(frame.labels) for frames in sets for frame in frames):
        raise BadInput("no frame has a labelled road user, so there is nothing to learn.")
    with _new_weights(args.out, ".pt"):
        from carla_app.worlds.embedded.render.cutouts import drawn_cutout
        from perception.training.batches import Sampler
        from perception.training.fit import Trainer

        start = {"shipped": SHIPPED.with_suffix(".pt"), "scratch": None}.get(args.start, args.start)
        trainer = Trainer(start, args.seed)
        sampler = Sampler(sets, shares, args.seed, drawn_cutout)
        losses, reported = [], 0
        try:
            for share, crops, loss in trainer.train(sampler, 60 * args.minutes):
                losses.append(loss)
                if int(share * REPORTS) > reported:
                    print(
                        f"{share:4.0%}  {crops:,} crops  loss {sum(losses) / len(losses):.2f}",
                        flush=True,
                    )
                    losses, reported = [], int(share * REPORTS)
                    replace(args.out, trainer.checkpoint())
        except KeyboardInterrupt:
            replace(args.out, trainer.checkpoint())
            raise


def export(args: Namespace) -> None:
    """Write the ONNX model."""
    images = []
    for folder in args.int8:
        frames = read_frames(folder, "train")
        images += [frame.load()[0] for frame in frames[:: 1 + len(frames) // CALIBRATION_FRAMES]]
    with _new_weights(args.out, ".onnx"):
        from perception.training import export

        replace(args.out, export.export(args.weights, images))


@contextmanager
def _new_weights(path: Path, suffix: str) -> Iterator[None]:
    """Claims the file before the work starts, and leaves no empty one if the work fails."""
    if path.suffix != suffix:
        raise BadInput(f"--out must end in {suffix}, by which the format is known, not {path}.")
    create(path, "weights file").close()
    try:
        yield
    finally:
        if path.stat().st_size:
            print(f"The weights are in {path}")
        else:
            path.unlink()

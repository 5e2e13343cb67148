"""Make a detector of your own: `python -m carla_app.train collect|stage|fit|export`."""

import sys
from collections.abc import Sequence
from pathlib import Path

from carla_app.cli import values
from carla_app.cli.exits import Parser, guarded
from carla_app.cli.flags import run_parser
from carla_app.errors import BadInput

RUN_OUTPUTS = ("out", "video", "record", "sumo_files", "list_attacks", "list_settings")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return guarded(_train, argv)


def _train(argv: Sequence[str] | None) -> int:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    if args.step == "collect":
        args.run = run_parser().parse_args(rest)
        for flag in RUN_OUTPUTS:
            if getattr(args.run, flag):
                parser.error(f"collect writes only frames: leave out --{flag.replace('_', '-')}")
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    from carla_app.cli import training  # late, so that --help and typos answer at once
    from perception.networks.base import WeightsError
    from perception.training.dataset import DatasetError

    try:
        getattr(training, args.step)(args)
    except (DatasetError, WeightsError) as error:
        raise BadInput(str(error)) from error
    return 0


def _parser() -> Parser:
    parser = Parser(prog="python -m carla_app.train", description="Make a detector of your own.")
    steps = parser.add_subparsers(dest="step", metavar="STEP", required=True)

    about = "label the camera frames of a run; it takes run's flags, such as --world and --seed"
    collect = steps.add_parser("collect", help=about, description=about)
    about = "render random scenes in every weather, from many cameras"
    stage = steps.add_parser("stage", help=about, description=about)
    for step in collect, stage:
        step.add_argument("dataset", type=Path, help="the folder to create or add to")
        step.add_argument("--split", choices=["train", "val"], default="train")
    collect.add_argument(
        "--every", type=values.positive, default=1.0, metavar="S", help="default 1 s"
    )
    stage.add_argument(
        "--frames", type=values.count, default=3000, metavar="N", help="default 3000"
    )

    about = "train a YOLO on the train split of each data set"
    fit = steps.add_parser("fit", help=about, description=about)
    fit.add_argument("datasets", type=Path, nargs="+", metavar="dataset")
    fit.add_argument("--out", type=Path, required=True, metavar="FILE.pt")
    fit.add_argument("--minutes", type=values.positive, default=30.0, help="default 30")
    about = "shipped (default), scratch, or the .pt file of an earlier fit"
    fit.add_argument("--start", default="shipped", metavar="WEIGHTS", help=about)
    about = "how often each data set is drawn from; equally by default"
    fit.add_argument("--shares", type=values.positive, nargs="+", metavar="SHARE", help=about)
    for step in stage, fit:
        step.add_argument("-s", "--seed", type=int, default=0, metavar="N")

    about = "convert a fit's weights to ONNX, which runs without torch"
    export = steps.add_parser("export", help=about, description=about)
    export.add_argument("weights", metavar="FILE.pt")
    export.add_argument("--out", type=Path, required=True, metavar="FILE.onnx")
    about = "compute in 8 bits, calibrated on the train split of these data sets"
    export.add_argument("--int8", type=Path, nargs="+", default=[], metavar="DATASET", help=about)
    return parser


if __name__ == "__main__":
    sys.exit(main())

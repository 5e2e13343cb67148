"""Run a study and write its report: `python -m carla_app.evaluate STUDY --out DIR`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from carla_app.cli.exits import Parser, guarded

PROG = "python -m carla_app.evaluate"

# Each is a module of `carla_app.studies` with `add_arguments(parser)` and `run(args)`.
STUDIES = {
    "detector": "How good is a detector on labelled frames?",
    "vision": "How accurate is a detector on a recording, and how safe is the junction with it?",
    "safety": "How does safety depend on the accuracy of vision?",
    "attacks": "How does each defence fare against each attack?",
    "sweep": "How does any result depend on any settings?",
    "checks": "How well does each check detect, and what does yours do to collisions and delay?",
    "signals": "What did each car do, in a run that was made with --signals?",
    "paper": "How do the paper's table and figures come out here?",
    "baselines": "How do delay and fuel compare with SUMO's junction controls?",
    "mixed": "What do unconnected cars cost in delay and safety, and what do the masts change?",
    "guarantee": "Does the safety guarantee hold, over every attack and a faulty network?",
    "falsify": "Can a search over adaptive attackers cause a collision, and how much delay?",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return guarded(_evaluate, argv)


def _evaluate(argv: Sequence[str] | None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    name = _chooser().parse_args(arguments[:1]).study
    study = import_module(f"carla_app.studies.{name}")
    parser = Parser(prog=f"{PROG} {name}", description=STUDIES[name])
    parser.set_defaults(study=name, command=[*PROG.split(), *arguments])
    about = "default runs/STUDY-<date-time>/; an interrupted study resumes in its folder"
    parser.add_argument("--out", type=Path, metavar="DIR", help=about)
    study.add_arguments(parser)
    study.run(parser.parse_args(arguments[1:]))
    return 0


def _chooser() -> Parser:
    listing = "\n".join(f"  {name:<11}{question}" for name, question in STUDIES.items())
    parser = Parser(
        prog=PROG,
        usage=f"{PROG} STUDY [--help] ...",
        description=f"Each study writes report.html, its plots, and its rows as CSV.\n\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("study", choices=STUDIES, metavar="STUDY", help=argparse.SUPPRESS)
    return parser


if __name__ == "__main__":
    sys.exit(main())

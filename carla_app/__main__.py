"""The `trustcross` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from carla_app import __version__
from carla_app.cli.exits import Parser

COMMANDS = {
    "run": ("carla_app.run", "run a scenario"),
    "replay": ("carla_app.replay", "play, describe or verify a recording"),
    "evaluate": ("carla_app.evaluate", "run a study and write its report"),
    "check": ("carla_app.check", "check a CARLA server against what we assume"),
    "junctions": ("carla_app.junctions", "list and draw the junctions of a map"),
    "train": ("carla_app.train", "collect frames, and train and export a detector"),
}
OWN_FLAGS = ("-h", "--help", "--version")


def main(argv: Sequence[str] | None = None) -> int:
    """Hand the arguments to the command that they name."""
    listing = "\n".join(f"  {name:<11}{about}" for name, (_, about) in COMMANDS.items())
    parser = Parser(
        prog="trustcross",
        usage="trustcross [--version] COMMAND [--help] ...",
        description=f"commands:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"trustcross {__version__}")
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in OWN_FLAGS):
        parser.error(f"name a command first, as in `trustcross run`. They are:\n{listing}")
    command = parser.parse_args(arguments[:1]).command
    return int(import_module(COMMANDS[command][0]).main(arguments[1:]))


if __name__ == "__main__":
    sys.exit(main())

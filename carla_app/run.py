"""Run a scenario: `python -m carla_app.run --town Town05`."""

import sys
from collections.abc import Sequence

from carla_app.cli.exits import guarded
from carla_app.cli.flags import run_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return guarded(_run, argv)


def _run(argv: Sequence[str] | None) -> int:
    args = run_parser().parse_args(argv)
    from carla_app.cli import console, session  # late, so that --help and typos answer at once

    if args.list_attacks:
        console.print_attacks()
    elif args.list_settings:
        console.print_settings()
    else:
        session.run(args)
    return 0


if __name__ == "__main__":
    sys.exit(main())

"""A search over adaptive attackers for a collision, or for the most delay."""

from argparse import ArgumentParser, Namespace

from carla_app.cli.values import count
from carla_app.errors import BadInput
from carla_app.studies import flags
from carla_app.studies.falsify import collision, delay
from carla_app.studies.jobs import variant
from carla_app.studies.runner import Study

GOALS = {"collision": collision, "delay": delay}
VARIED = ("attack.name", "attack.ghosts", "attack.endless")


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study. --set fixes a setting that would otherwise be searched."""
    add = parser.add_argument
    add("--goal", choices=GOALS, default="collision", help="what to seek (default collision)")
    about = "at most six ghosts in all, an endless stream of them, or both (default)"
    add("--attackers", choices=["six", "endless", "both"], default="both", help=about)
    about = "attackers in a generation; raise it to fill many cores (default 24)"
    add("--population", type=count, default=24, metavar="N", help=about)
    about = "on which `delay` runs its worst attackers again (default 6)"
    add("--fresh-seeds", type=count, default=6, metavar="N", help=about)
    flags.add_run_flags(parser, 300, "search", "Town05")


def run(args: Namespace) -> None:
    """Run the search and write its report."""
    if args.population < 2:
        raise BadInput(f"--population {args.population}: breeding takes at least 2.")
    goal = GOALS[args.goal]
    base = flags.base_scenario(args, "nominal", goal.DEFAULTS, VARIED)
    base = variant(base, {"name": "falsify", "attack.name": "adaptive"})
    goal.run(args, Study(args, base), base, flags.user_settings(args, VARIED))

"""The flags of `run`, and the scenario settings that they stand for."""

import argparse
from pathlib import Path
from typing import Any

from carla_app.cli import values
from carla_app.cli.exits import Parser

# Flag to setting. The scenario checks the values, so a flag and a file fail in the same words.
SETTING_OF = {
    "town": "town",
    "map": "map",
    "junction": "junction",
    "weather": "weather",
    "seed": "seed",
    "duration": "duration",
    "demand": "traffic.demand",
    "vehicles": "traffic.vehicles",
    "rate": "traffic.rate",
    "attack": "attack.name",
    "ghosts": "attack.ghosts",
    "controller": "control.controller",
    "trigger": "control.trigger",
    "solver": "control.solver",
    "perception": "vision.perception",
    "vision_accuracy": "vision.accuracy",
    "weights": "vision.weights",
}


def run_parser() -> Parser:
    """The parser of `python -m carla_app.run`."""
    parser = Parser(
        prog="python -m carla_app.run",
        description="Drive connected cars through a signal-free junction that is under attack.",
    )
    add = parser.add_argument_group("where").add_argument
    add("--town", metavar="NAME", help="Town05 (default), paper, merge, roundabout, or a server's")
    add(
        "--map",
        metavar="FILE",
        help="an OpenDRIVE .xodr, a SUMO .net.xml, or a .sumocfg with its traffic",
    )
    add(
        "--junction",
        metavar="X,Y",
        type=values.point,
        help="take the junction nearest to this point",
    )
    add("--weather", choices=["clear", "dusk", "fog", "rain", "night"])
    worlds = ["auto", "carla", "embedded", "sumo"]
    add("--world", choices=worlds, help="auto (default): CARLA if a server answers, else embedded")
    add("--host", help="of the CARLA server (default 127.0.0.1)")
    add("-p", "--port", type=values.port, help="of the CARLA server (default 2000)")
    add(
        "--timeout",
        type=values.positive,
        default=10.0,
        metavar="S",
        help="to wait for it (default 10)",
    )

    add = parser.add_argument_group("what").add_argument
    scenarios = "sybil (default), nominal, bias, false-positive, or a file"
    add("--scenario", default="sybil", metavar="NAME|FILE.toml", help=scenarios)
    add(
        "--demand",
        metavar="FILE",
        help="arrivals or turning counts (.csv, .xlsx), or SUMO .rou.xml",
    )
    add("--vehicles", type=int, metavar="N", help="real cars")
    add("--rate", type=float, metavar="PER_HOUR", help="their arrival rate over all lanes")
    add("--attack", metavar="NAME", help="see --list-attacks; or your own, as FILE.py:CLASS")
    add("--ghosts", type=int, metavar="N", help="identities that the attack spoofs")
    add("-s", "--seed", type=int, metavar="N")
    add("--duration", type=values.positive, metavar="S", help="stop after this much simulated time")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="any scenario setting")
    add("--list-attacks", action="store_true")
    add("--list-settings", action="store_true", help="every key of --set, with its default")

    add = parser.add_argument_group("defence").add_argument
    add("--mitigation", choices=["on", "off"])
    controllers = (
        "robust (ours, default); plain (ours with no error bounds or camera); paper (its equations "
        "as printed); paper-non-robust; or your own, as FILE.py:CLASS"
    )
    add("--controller", metavar="NAME", help=controllers)
    add("--trigger", choices=["predicted", "box", "time"], help="when the QP is solved again")
    add("--solver", choices=["exact", "ecos"], help="closed form (default), or cvxpy with ECOS")
    add("--perception", choices=["yolo", "model"], help="model: statistical, with no rendering")
    add("--vision-accuracy", type=float, metavar="P", help="of --perception model, 0 to 1")
    add("--weights", metavar="FILE", help="any model that Ultralytics loads")

    add = parser.add_argument_group("output").add_argument
    add("--headless", action="store_true", help="no window, and no pause for real time")
    add(
        "--res",
        type=values.size,
        default=(1280, 720),
        metavar="WxH",
        help="of the window and video",
    )
    add("--video", type=Path, metavar="FILE")
    add("--out", type=Path, metavar="DIR", help="default runs/<date-time>/")
    add("--record", type=Path, metavar="FILE.mcap")
    add("--signals", action="store_true", help="also write each car's signals, as signals.csv")
    add("--veremi", action="store_true", help="also write VeReMi Extension logs under veremi/")
    add("--sumo-files", action="store_true", help="also write SUMO's tripinfo and FCD files")
    add("--server-recorder", metavar="NAME", help="also start CARLA's recorder, on the server")
    return parser


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that the flags give, but for --set and --world."""
    given = {key: getattr(args, flag) for flag, key in SETTING_OF.items()}
    if args.mitigation:
        given["mitigation"] = args.mitigation == "on"
    if args.town and not args.map:
        given["map"] = ""  # a town on the command line beats a map in the scenario's file
    if args.map and not args.demand and (args.vehicles is not None or args.rate is not None):
        given["traffic.demand"] = ""  # random cars, in place of a SUMO configuration's own
    return {key: value for key, value in given.items() if value is not None}

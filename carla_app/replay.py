"""`python -m carla_app.replay`: play, describe, export or verify a recording."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from carla_app.cli import values
from carla_app.cli.exits import Parser, guarded
from carla_app.errors import BadInput

if TYPE_CHECKING:
    from carla_app.recording import Recording


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, or 1 if `--verify` finds a difference, 2 for bad input, 130 if interrupted."""
    return guarded(_replay, argv)


def _parser() -> Parser:
    parser = Parser(
        prog="python -m carla_app.replay",
        description="Play a recording made with --record. It needs no simulator.",
    )
    add = parser.add_argument
    add("file", type=Path, metavar="FILE.mcap")
    add("--info", action="store_true", help="describe the recording")
    add("--video", type=Path, metavar="FILE", help="write it as .mp4, .mov, .mkv, .avi or .webm")
    add("--res", type=values.size, default="1280x720", metavar="WxH", help="default: %(default)s")
    add("--headless", action="store_true", help="open no window")
    add(
        "--verify",
        action="store_true",
        help="feed the recorded inputs through today's coordinator and controllers, and exit 1 "
        "at the first advisory or command that differs",
    )
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="with --verify: change a setting, or name a plug-in that it may load",
    )
    return parser


def _replay(argv: Sequence[str] | None) -> int:
    args = _parser().parse_args(argv)
    if args.set and not args.verify:
        raise BadInput("--set has an effect only with --verify.")

    from carla_app.recording import Recording
    from carla_app.view.display import has_display
    from carla_app.view.stage import check_resolution

    check_resolution(args.res)
    recording = Recording(args.file)
    _say(recording.notes)
    if args.info:
        _say(describe(recording))
    if args.video:
        _write_video(recording, args.video, args.res)
    if args.verify:
        return _verify(recording, args.set)
    if args.info or args.video:
        return 0
    if args.headless or not has_display():
        _say([*describe(recording), "No window to play it in: --video FILE.mp4 writes it out."])
    else:
        from carla_app.view.player import Player

        Player(recording, args.res).play()
    return 0


def describe(recording: Recording) -> list[str]:
    """The lines of `--info`."""
    last, camera = recording[-1], recording.camera
    totals, events = last.totals, Counter(event.kind for event in recording.events)
    size = recording.path.stat().st_size / 1e6
    state = "cut short" if recording.cut_short else "whole"
    rows = {
        "file": f"{recording.path}, {size:.2f} MB, format {recording.format_version}, {state}",
        "scenario": f"{recording.scenario.get('name')}, seed {recording.scenario.get('seed')}",
        "junction": recording.junction.name,
        "world": recording.world,
        "length": f"{last.t:.1f} s, {len(recording)} steps",
        "cars": f"{totals.finished} of {totals.vehicles} finished, {totals.collisions} collisions",
        "ghosts": f"{totals.ghosts_flagged} of {totals.ghosts} flagged, "
        f"{totals.false_flags} false flags",
        "events": ", ".join(f"{count} {kind}" for kind, count in events.items()) or "none",
        "frames": f"{recording.frames} of {camera.width}x{camera.height} px"
        if recording.frames
        else "none",
        "made with": ", ".join(f"{name} {number}" for name, number in recording.versions.items()),
    }
    return [f"{name:<11}{value}" for name, value in rows.items()]


def _write_video(recording: Recording, path: Path, resolution: tuple[int, int]) -> None:
    from rich.console import Console
    from rich.progress import track

    from carla_app.view.viewer import Viewer

    viewer = Viewer(
        recording.junction,
        recording.camera,
        recording.sensing_range,
        world=recording.world,
        title=recording.title,
        resolution=resolution,
        window=False,
        video=path,
    )
    with closing(viewer):
        for step in track(recording, "Drawing", transient=True, console=Console(stderr=True)):
            viewer.watch(step)
            if viewer.notes:
                break
    if viewer.notes:
        raise BadInput(" ".join(viewer.notes))
    _say([f"Wrote {path}"])


def _verify(recording: Recording, assignments: Sequence[str]) -> int:
    from carla_app.recording.verify import verify
    from carla_app.scenarios.files import parse_assignment

    advisories, commands, difference = verify(recording, dict(map(parse_assignment, assignments)))
    agreed = f"{advisories} advisories and {commands} commands"
    if difference:
        _say([f"Differs. {difference}", f"The {agreed} of earlier steps match."])
        return 1
    _say([f"Verified: all {agreed} match."])
    return 0


def _say(lines: Iterable[str]) -> None:
    """Text from a file must not reach the terminal as control codes, or break its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        printable = "".join(letter if letter.isprintable() else "?" for letter in line)
        print(printable.encode(encoding, "replace").decode(encoding))


if __name__ == "__main__":
    sys.exit(main())

"""One run from the command line: choose the world, attach the outputs, and keep the results."""

from argparse import Namespace
from contextlib import ExitStack, closing
from time import monotonic

from carla_app.attacks.attacker import find_attack
from carla_app.cli import folder
from carla_app.cli.console import ProgressBar, print_summary
from carla_app.cli.flags import overrides
from carla_app.errors import BadInput
from carla_app.scenarios.files import load_scenario, parse_assignment
from carla_app.scenarios.plugins import unused_parameters
from carla_app.scenarios.settings import Scenario
from carla_app.sim.loop import Simulation
from carla_app.sim.step import Step, Watcher
from carla_app.view.display import has_display
from carla_app.worlds.carla.probe import server_answers
from carla_app.worlds.carla.session import Server
from carla_app.worlds.choice import open_world

SAVE_EVERY = 2.0  # s of wall time on CARLA, whose client library can abort the process unannounced


def resolve(args: Namespace) -> tuple[Scenario, Server]:
    """The scenario that the flags describe, with its world decided."""
    given = overrides(args) | dict(parse_assignment(text) for text in args.set)
    scenario = load_scenario(args.scenario, given)
    _check_flags_apply(args, scenario)
    default = Server()
    server = Server(
        args.host or default.host, args.port or default.port, args.timeout, args.server_recorder
    )
    world = args.world or (scenario.world if "world" in scenario.model_fields_set else "auto")
    wants_server = args.host or args.port or args.server_recorder
    if args.world is None and wants_server:
        world = "carla"
    if world == "auto" and (wants_server or server_answers(server.host, server.port)):
        world = "carla"
    elif world == "auto":
        world = "embedded"
        print(f"No CARLA server answers at {server.host}:{server.port}: using the embedded world.")
    return load_scenario(args.scenario, given | {"world": world}), server


def run(args: Namespace) -> None:
    """Run to the end, or until something stops it. Either way the results so far are written."""
    folder.check_free(args.out)
    scenario, server = resolve(args)
    window = not args.headless and has_display()
    with ExitStack() as stack:
        world = stack.enter_context(
            closing(open_world(scenario, server, window or bool(args.video)))
        )
        simulation = Simulation(scenario, world)
        print(
            f"Running {scenario.name} in the {world.name} world. {simulation.junction.description}."
        )
        for warning in world.warnings(sum(c.kind == "real" for c in simulation.arrivals.values())):
            print(warning)
        displays = _open_displays(args, simulation, window, stack)
        out = stack.enter_context(closing(folder.Folder(args.out, scenario)))
        watchers: list[Watcher] = [out]
        if args.sumo_files:
            from carla_app.recording.sumo_files import SumoFiles

            files = SumoFiles(out.path, simulation.junction, simulation.arrivals)
            watchers.append(stack.enter_context(closing(files)))
        if args.signals:
            from carla_app.recording.signals import SignalFiles

            watchers.append(stack.enter_context(closing(SignalFiles(out.path, simulation))))
        if args.veremi:
            from carla_app.recording.veremi import VeremiLogs

            watchers.append(
                stack.enter_context(closing(VeremiLogs(out.path / "veremi", simulation)))
            )
        _drive(simulation, out, watchers + displays, bar=not window)


def _drive(simulation: Simulation, out: folder.Folder, watchers: list[Watcher], bar: bool) -> None:
    saved = -SAVE_EVERY
    progress = ProgressBar() if bar else None

    def watch(step: Step) -> None:
        nonlocal saved
        for watcher in watchers:
            watcher.watch(step)
        if progress:
            progress.watch(step)
        if simulation.world.name == "carla" and monotonic() - saved > SAVE_EVERY:
            out.save(simulation.results())
            saved = monotonic()

    try:
        simulation.run(watch)
    finally:
        if progress:
            progress.close()
        results = simulation.results()
        try:
            out.save(results)
        finally:  # on a full disk, the table is all that the user gets
            print_summary(results.summary)
            for note in results.notes:
                print(note)
        print(f"Results{'' if results.summary['complete'] else ' so far'} are in {out.path}")


def _open_displays(
    args: Namespace, simulation: Simulation, window: bool, stack: ExitStack
) -> list[Watcher]:
    """The recorder, and then the viewer: it comes last since it may pause or end the run."""
    scenario, world, junction = simulation.scenario, simulation.world, simulation.junction
    camera, reach = scenario.vision.camera, scenario.vision.range
    title = (
        f"{junction.name} · {scenario.name} · mitigation {'on' if scenario.mitigation else 'off'}"
    )
    displays: list[Watcher] = []

    def add(display: Watcher) -> None:
        stack.callback(lambda: [print(note) for note in getattr(display, "notes", ())])
        displays.append(stack.enter_context(closing(display)))

    if args.record:
        from carla_app.recording.recorder import Recorder

        add(Recorder(args.record, scenario, junction, camera, reach, world=world.name, title=title))
    if window or args.video:
        from carla_app.view.viewer import Viewer

        add(
            Viewer(
                junction,
                camera,
                reach,
                world=world.name,
                title=title,
                resolution=args.res,
                window=window,
                video=args.video,
                overhead=getattr(world, "overhead", None),
            )
        )
    return displays


def _check_flags_apply(args: Namespace, scenario: Scenario) -> None:
    """Refuse a flag that would be ignored, before any time is spent on a world."""
    find_attack(scenario.attack.name, scenario.plugins)
    if any(text.strip().startswith("plugins.") for text in args.set) and (
        unused := unused_parameters([scenario])
    ):
        raise BadInput(" ".join(unused))
    model = scenario.vision.perception == "model"
    if args.vision_accuracy is not None and not model:
        raise BadInput(
            "--vision-accuracy describes the statistical detector: add --perception model."
        )
    if args.weights and model:
        raise BadInput("--weights has no effect with --perception model, which runs no network.")
    if scenario.traffic.demand and (args.vehicles is not None or args.rate is not None):
        raise BadInput("a demand file fixes the arrivals: leave out --vehicles and --rate.")
    if args.ghosts and scenario.attack.name == "none":
        raise BadInput("--ghosts needs an attack to spoof them: add --attack strategic.")

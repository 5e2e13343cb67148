"""Prepares the server for a run. Every change but the map is undone when the session closes."""

from __future__ import annotations

import time
from math import dist
from typing import TYPE_CHECKING, Any

from carla_app.errors import BadInput, SimulatorError, unknown
from carla_app.worlds.base import TICK

if TYPE_CHECKING:
    from carla_app.worlds.carla.session import Session
    from maps import Junction

ROLE = "trustcross"  # the `role_name` of every actor of ours
SUBSTEPS = 16  # in a tick, the most that CARLA allows: at its default 5, wheels lock from 8 m/s
CARLAS_SUBSTEPS = 0.01, 10  # its default: s, and the most in a tick
LISTEN_TIME = 0.5  # s spent listening for another client's ticks
VERGE = 1.5  # m of extra road beside a generated junction's lanes
LIGHT_REACH = 20.0  # m beyond the stop lines within which a light belongs to the junction
SPECTATOR_HEIGHT = 70.0  # m
WEATHERS = {
    "clear": "ClearNoon",
    "dusk": "ClearSunset",
    "fog": "CloudyNoon",
    "rain": "MidRainyNoon",
    "night": "ClearNight",
}
FOG_DENSITY = 40.0  # %; CARLA has no foggy preset
PARKED = ("Car", "Truck", "Bus", "Motorcycle")  # labels of scenery that a detector would report


def take_over(session: Session) -> None:
    """Remember the server's settings, and remove what a killed run of ours has left."""
    world = session.world
    original = world.get_settings()
    if original.synchronous_mode:
        _await_stillness(session)
        world.tick()  # a frozen server has not yet told this client of any actor
    leftovers = remove_our_actors(session)
    if leftovers:
        # That run also left the server frozen, which nobody wants back.
        original.synchronous_mode, original.fixed_delta_seconds = False, None
        original.max_substep_delta_time, original.max_substeps = CARLAS_SUBSTEPS
        session.note(f"Removed {leftovers} actors that an earlier, killed run left on the server.")
    # Loading a map replaces the world, even if this client is interrupted meanwhile.
    session.on_close(lambda: session.client.get_world().apply_settings(original))


def _await_stillness(session: Session) -> None:
    """A synchronous server first works off the ticks that it was sent while asynchronous."""
    deadline = time.monotonic() + session.server.timeout
    while True:
        frame = session.world.get_snapshot().frame
        time.sleep(LISTEN_TIME)
        if session.world.get_snapshot().frame == frame:
            return
        if time.monotonic() > deadline:
            raise SimulatorError(
                f"another client is ticking the CARLA server at {session.server}, and only one "
                "may. Stop it, or start a second server on another port."
            )


def remove_our_actors(session: Session) -> int:
    """Destroy, sensors first, the actors with our role in the last frame, and count them."""
    ours = [a for a in session.world.get_actors() if a.attributes.get("role_name") == ROLE]
    for actor in sorted(ours, key=lambda actor: not actor.type_id.startswith("sensor.")):
        actor.destroy()
    return len(ours)


def load_town(session: Session, town: str) -> None:
    """Load a town unless it is there already: loading destroys other clients' actors."""
    wanted = town.lower()
    if _short(session.world.get_map().name).lower() in (wanted, f"{wanted}_opt"):
        return
    towns = sorted({_short(path) for path in session.client.get_available_maps()})
    matches = [name for name in towns if name.lower() in (wanted, f"{wanted}_opt")]
    if not matches:
        raise unknown("town", town, [*towns, "paper"])
    session.load(lambda: session.client.load_world(matches[0]))
    # The library learns of the new episode a moment before it drops its copy of the old map.
    deadline = time.monotonic() + session.server.timeout
    while (loaded := _short(session.world.get_map().name)) != matches[0]:
        if time.monotonic() > deadline:
            raise RuntimeError(f"it shows {loaded} after loading {matches[0]}. Repeat the run.")
        time.sleep(LISTEN_TIME)


def _short(map_name: str) -> str:
    return map_name.rpartition("/")[2]


def build_roads(session: Session, opendrive: str) -> None:
    """Have the server build bare roads, unless it has just these already."""
    import carla

    if session.world.get_map().to_opendrive() == opendrive:
        return
    parameters = carla.OpendriveGenerationParameters()
    parameters.wall_height = 0.0  # walls would hide crossing cars from the cameras
    parameters.additional_width = VERGE
    parameters.enable_pedestrian_navigation = False
    session.load(lambda: session.client.generate_opendrive_world(opendrive, parameters))


def synchronise(session: Session, cameras: bool) -> None:
    """From now on the server moves only when we tick it."""
    settings = session.world.get_settings()
    settings.synchronous_mode, settings.fixed_delta_seconds = True, TICK
    settings.substepping = True
    settings.max_substep_delta_time, settings.max_substeps = TICK / SUBSTEPS, SUBSTEPS
    if cameras:
        settings.no_rendering_mode = False
    session.world.apply_settings(settings)
    _await_stillness(session)
    session.world.tick()


def dress(session: Session, junction: Junction, weather: str) -> None:
    """Set the weather, the lights, the scenery and the spectator, and start the recorder."""
    with session.optional("set the weather"):
        set_weather(session, weather)
    with session.optional("switch off the junction's lights"):
        _switch_off_lights(session, junction)
    with session.optional("hide its parked cars"):
        _hide_parked_cars(session)
    with session.optional("move its spectator"):
        spectator = session.world.get_spectator()
        before = spectator.get_transform()
        session.on_close(lambda: spectator.set_transform(before))
        spectator.set_transform(looking_down(junction, SPECTATOR_HEIGHT))
    if session.server.recorder:
        session.on_close(session.client.stop_recorder)
        path = session.client.start_recorder(session.server.recorder, True)
        if not path:
            raise BadInput(
                f"the CARLA server cannot write {session.server.recorder!r}. Give a bare file "
                "name, or a path in a folder that exists on the server's machine."
            )
        session.note(f"CARLA's own recording is {path} on the server.")
    strangers = session.world.get_actors().filter("vehicle.*")
    if len(strangers):
        session.note(
            f"Other clients have {len(strangers)} vehicles on the server. They send no V2X "
            "reports, so only the cameras know of them."
        )


def looking_down(junction: Junction, height: float) -> Any:
    """The transform of a camera `height` above the junction, with north at the top."""
    import carla

    route = junction.routes[0]
    place = carla.Location(*junction.centre, route.height(route.stop_line) + height)
    return carla.Transform(place, carla.Rotation(pitch=-90.0, yaw=-90.0))


def set_weather(session: Session, name: str) -> None:
    """Apply one of `WEATHERS` until the session closes."""
    import carla

    world, preset = session.world, getattr(carla.WeatherParameters, WEATHERS[name])
    before = world.get_weather()
    session.on_close(lambda: world.set_weather(before))
    density = preset.fog_density
    try:
        preset.fog_density = FOG_DENSITY if name == "fog" else density
        world.set_weather(preset)
    finally:
        preset.fog_density = density  # the preset is shared, and the library cannot copy it


def _switch_off_lights(session: Session, junction: Junction) -> None:
    """Nobody obeys them, so any colour would make some car seem to run a red light."""
    import carla

    world = session.world
    stop_lines = (route.pose(route.stop_line)[:2] for route in junction.routes)
    reach = max(dist(place, junction.centre) for place in stop_lines) + LIGHT_REACH
    colours = [
        (light, light.get_state())
        for light in world.get_actors().filter("traffic.traffic_light")
        if dist(((at := light.get_location()).x, at.y), junction.centre) < reach
    ]
    if not colours:
        return
    frozen = colours[0][0].is_frozen()

    def restore() -> None:
        for light, colour in colours:
            light.set_state(colour)
        world.freeze_all_traffic_lights(frozen)

    session.on_close(restore)
    world.freeze_all_traffic_lights(True)
    for light, _ in colours:
        light.set_state(carla.TrafficLightState.Off)


def _hide_parked_cars(session: Session) -> None:
    """They are scenery, not actors, but a camera cannot tell them from stalled traffic."""
    import carla

    world = session.world
    labels = (getattr(carla.CityObjectLabel, name) for name in PARKED)
    parked = {thing.id for label in labels for thing in world.get_environment_objects(label)}
    if parked:
        session.on_close(lambda: world.enable_environment_objects(parked, True))
        world.enable_environment_objects(parked, False)

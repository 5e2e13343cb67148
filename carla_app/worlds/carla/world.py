"""The `World` on a CARLA server, in synchronous mode."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from math import degrees, dist, radians, tan
from random import Random
from typing import TYPE_CHECKING, Any

from carla_app.errors import BadInput, SimulatorError, unknown
from carla_app.worlds.base import STEP, TICK, Body, Photo, Spawn, World
from carla_app.worlds.carla import stage
from carla_app.worlds.carla.cameras import Darkroom, Feed, Overhead, camera_blueprint, clear_rows
from carla_app.worlds.carla.cars import Car, spawn_point
from carla_app.worlds.carla.datasheet import read_datasheet
from carla_app.worlds.carla.roads import own_junction, server_junction
from carla_app.worlds.carla.session import Server, Session, timed_out
from perception.masts import layout

if TYPE_CHECKING:
    from control.actuation import Actuation, Chassis
    from maps import Junction
    from perception.camera import Camera
    from perception.decoy import Portrait
    from perception.masts.layout import Mast

DEFAULT_MODEL = "vehicle.lincoln.mkz_2020"
ENTRY_CLEARANCE = 6.5  # m; nearer than this to the entry line, a car of ours blocks it
BLOCKED_STEPS = 300  # for which something else may block an entry before the run is given up
BLIND_STEPS = 50  # without a single image before the run is given up
LEAKY_RELEASE = "0.9.15"  # it leaks memory with each camera, and has crashed after 1,500 of them
SAFE_CAMERAS = 1000
OUT_OF_THE_WAY = 200.0  # m above the road, where a car is spawned only to read its data sheet
OVERHEAD_SIZE = 900  # px
OVERHEAD_FOV = 50.0  # degrees; narrow, so that roofs stand nearly over their footprints
OVERHEAD_REACH = 80.0  # m from the centre to the picture's edge, at the most


class CarlaWorld(World):
    """Ghosts never reach the server, so no camera can see one."""

    name = "carla"

    def __init__(
        self,
        server: Server,
        town: str = "Town05",
        mapped: Junction | None = None,
        near: tuple[float, float] | None = None,
        camera: Camera | None = None,
        weather: str = "clear",
        seed: int = 0,
        overhead: bool = False,
    ) -> None:
        if weather not in stage.WEATHERS:
            raise unknown("weather", weather, stage.WEATHERS)
        own = mapped or own_junction(town)
        self._camera, self._seed, self._weather = camera, seed, weather
        self._datasheets: dict[str, Chassis] = {}
        self._cars: dict[int, Car] = {}
        self._bodies: dict[int, Body] = {}
        self._numbers: dict[int, int] = {}  # actor id to car id, for cars that have left too
        self._touches: set[tuple[int, int, str]] = set()  # car id, the other's actor id and type
        self._sensors: list[Any] = []
        self._refusals: dict[int, int] = {}  # entry lane to the step since which it is blocked
        self._darkroom = Darkroom()
        self._overhead: tuple[Feed, float] | None = None
        self._masts: list[Feed] = []
        self._steps = self._frame = self._looks = self._frames_wanted = self._frames_lost = 0
        self._session = session = Session(server)
        session.pinned.append(self._sensors)
        self.versions = session.versions  # of the client library and of the server
        try:
            with session.guard("loading the map"):
                stage.take_over(session)
                if own and own.opendrive:
                    stage.build_roads(session, own.opendrive)
                else:
                    stage.load_town(session, own.name if own else town)
                self.junction = own or server_junction(session.world.get_map(), near)
            with session.guard("setting the scene"):
                stage.synchronise(session, cameras=overhead or camera is not None)
                stage.dress(session, self.junction, weather)
                session.on_close(self._destroy_actors)
                self._library = session.world.get_blueprint_library()
                if overhead:
                    self._add_overhead()
                self._tick()
        except BaseException:
            self.close()
            raise

    @property
    def notes(self) -> Sequence[str]:  # type: ignore[override]
        """Sentences for the user about this run."""
        notes = list(self._session.notes)
        if self._frames_lost:
            notes.append(
                f"{self._frames_lost} of {self._frames_wanted} camera frames came late or never, "
                "and counted as unknown."
            )
        hits = {
            f"Car {car} touched {kind}, which is not one of our cars."
            for car, other, kind in self._touches.copy()
            if other not in self._numbers
        }
        return notes + sorted(hits)

    def warnings(self, cars: int) -> list[str]:
        if self._camera and cars > SAFE_CAMERAS and self.versions[1].startswith(LEAKY_RELEASE):
            return [
                f"This run spawns {cars} cameras, one for each car. CARLA {LEAKY_RELEASE} leaks "
                "memory with each, and has crashed after 1,500 since its start. Use CARLA 0.9.16, "
                f"--perception model, or at most {SAFE_CAMERAS} cars between restarts."
            ]
        return []

    def datasheet(self, model: str) -> Chassis:
        import carla

        if model not in self._datasheets:
            with self._session.guard("reading a car's data sheet"):
                aloft = spawn_point(self.junction.routes[0], lift=OUT_OF_THE_WAY)
                actor = self._session.world.spawn_actor(self._blueprint(model), aloft)
                physics, extent = actor.get_physics_control(), actor.bounding_box.extent
                # On 0.9.15, `actor.destroy()` does nothing until a tick has listed the actor.
                self._session.client.apply_batch_sync([carla.command.DestroyActor(actor.id)], False)
            self._datasheets[model], _ = read_datasheet(physics, extent, self.junction.speed_limit)
        return self._datasheets[model]

    def portraits(self) -> list[Portrait]:
        """A few of the fleet from behind, by daylight, since each frame adds its own weather."""
        session, taken = self._session, []
        with session.guard("photographing its cars"), session.optional("photograph its cars"):
            stage.set_weather(session, "clear")
            try:
                taken = self._photograph_fleet()
            finally:
                stage.set_weather(session, self._weather)
        if not taken:
            session.note(
                "No car could be photographed on the server, so the cameras test themselves on a "
                "drawn one. A detector that does not find it will clear no ghost."
            )
        return taken

    def spawn(self, car: Spawn) -> Chassis | None:
        route = self.junction.routes[car.route]
        entry = route.pose(0.0)[:2]
        # CARLA checks only for overlap now, but a launch goes on for some steps.
        if not car.position and any(
            other.route.lane == route.lane
            and (other.launch_steps or dist(self._bodies[number][:2], entry) < ENTRY_CLEARANCE)
            for number, other in self._cars.items()
        ):
            return None
        with self._session.guard("spawning a car"):
            blueprint = self._blueprint(car.model, car.id)
            try:  # `try_spawn_actor` would take a dead server for a blocked place
                actor = self._session.world.spawn_actor(blueprint, spawn_point(route, car.position))
            except RuntimeError as error:
                if timed_out(error):
                    raise
                self._refused(route.lane, error)
                return None
            self._refusals.pop(route.lane, None)
            self._numbers[actor.id] = car.id
            self._cars[car.id] = Car(
                actor, route, car.speed, self.junction.speed_limit, car.position
            )
            self._equip(car.id, self._camera if car.connected else None)
        return self._cars[car.id].chassis

    def remove(self, car: int) -> None:
        with self._session.guard("removing a car"):
            self._destroy([*self._cars[car].sensors, self._cars[car].actor])
        del self._cars[car]
        self._bodies = {other: body for other, body in self._bodies.items() if other != car}

    def bodies(self) -> Mapping[int, Body]:
        return self._bodies

    def photos(self) -> Mapping[int, Photo]:
        feeds = {car: feed for car in self._bodies if (feed := self._cars[car].feed)}
        if self._camera is None or not feeds:
            return {}
        photos = {}
        for car, feed in feeds.items():
            if (pixels := feed.pixels(self._frame)) is not None:
                # A detector may take our own bonnet for a car. Whatever reaches down to it is
                # drawn on to the image's edge, and so counts as nearer rather than farther.
                rows = clear_rows(self._camera, self._bodies[car].length, self._bodies[car].height)
                pixels[rows:] = pixels[rows - 1]
                photos[car] = Photo(pixels)
        self._count_frames(len(feeds), len(photos))
        return photos

    def mount(self, masts: Sequence[Mast]) -> None:
        import carla

        camera = layout.CAMERA
        with self._session.guard("putting up the road-side cameras"):
            lens = camera_blueprint(self._library, camera.width, camera.height, camera.fov_deg)
            for mast in masts:
                place = carla.Location(mast.x, mast.y, mast.ground + camera.mount_height)
                tilt = carla.Rotation(pitch=degrees(layout.PITCH), yaw=degrees(mast.yaw))
                self._masts.append(feed := Feed(self._darkroom, self._frame))
                self._add_sensor(lens, carla.Transform(place, tilt), None, feed.receive)
            self._tick()

    def mast_photos(self) -> Mapping[int, Photo]:
        frames = (feed.pixels(self._frame) for feed in self._masts)
        photos = {index: Photo(pixels) for index, pixels in enumerate(frames) if pixels is not None}
        self._count_frames(len(self._masts), len(photos))
        return photos

    def overhead(self) -> Overhead | None:
        """CARLA's own view of the junction now, if it was asked for and has arrived."""
        if self._overhead is None:
            return None
        feed, scale = self._overhead
        pixels = feed.pixels(self._frame)
        return None if pixels is None else Overhead(pixels, self.junction.centre, scale)

    def step(self, commands: Mapping[int, Actuation]) -> None:
        session = self._session
        with session.guard("advancing the simulation"):
            batch = [self._cars[car].control(inputs) for car, inputs in commands.items()]
            for car in self._cars.values():
                if car.launch_steps:
                    batch += car.launch()
            # Unlike the single setters this is acknowledged, so it is sure to precede the tick.
            for response in session.client.apply_batch_sync(batch, False) if batch else ():
                if response.error:
                    raise RuntimeError(f"{response.error}. Is another client destroying actors?")
            for _ in range(round(STEP / TICK)):
                self._tick()
            snapshot = session.world.get_snapshot()
            if snapshot.frame != self._frame:
                raise RuntimeError("another client is ticking it or has changed its settings.")
            bodies = {number: car.observe(snapshot) for number, car in self._cars.items()}
        self._bodies = {
            car: body for car, body in bodies.items() if not self._cars[car].launch_steps
        }
        self._steps += 1

    def contacts(self) -> set[tuple[int, int]]:
        pairs = ((car, self._numbers.get(other)) for car, other, _ in self._touches.copy())
        return {(min(car, other), max(car, other)) for car, other in pairs if other is not None}

    def close(self) -> None:
        self._session.close()

    def _tick(self, *others: Feed) -> None:
        """Advance one tick, and wait for every camera's image of it.

        On CARLA 0.9.15, an image that is still under way at the next tick takes that tick's number.
        """
        self._frame = self._session.world.tick()
        feeds = [car.feed for car in self._cars.values() if car.feed] + self._masts
        if self._overhead:
            feeds.append(self._overhead[0])
        self._darkroom.wait([*feeds, *others], self._frame)

    def _blueprint(self, model: str, number: int = 0) -> Any:
        try:
            blueprint = self._library.find(model)
        except IndexError:
            self._session.note(f"The server has no {model!r}, so {DEFAULT_MODEL} stood in.")
            blueprint = self._library.find(DEFAULT_MODEL)
        blueprint.set_attribute("role_name", stage.ROLE)
        if blueprint.has_attribute("color"):
            colours = blueprint.get_attribute("color").recommended_values
            blueprint.set_attribute("color", Random(f"{self._seed} {number}").choice(colours))
        return blueprint

    def _refused(self, lane: int, error: RuntimeError) -> None:
        if self._steps - self._refusals.setdefault(lane, self._steps) >= BLOCKED_STEPS:
            raise SimulatorError(
                f"for {BLOCKED_STEPS * STEP:.0f} s the CARLA server has refused every car on entry "
                f"lane {lane}: {error}. Remove what stands there, or restart the server."
            )

    def _equip(self, number: int, camera: Camera | None) -> None:
        import carla

        car, touches = self._cars[number], self._touches

        def touched(event: Any) -> None:
            touches.add((number, event.other_actor.id, event.other_actor.type_id))

        bumper = self._library.find("sensor.other.collision")
        car.sensors.append(self._add_sensor(bumper, carla.Transform(), car.actor, touched))
        if camera is None:
            return
        centre, roof = car.box.location, 2 * car.box.extent.z
        if camera.mount_height <= roof:
            raise BadInput(
                f"a camera {camera.mount_height:g} m above the road would be inside "
                f"{car.actor.type_id}, which is {roof:.2f} m tall. Mount it higher, or use "
                "lower cars."
            )
        lens = camera_blueprint(self._library, camera.width, camera.height, camera.fov_deg)
        # A vehicle's origin is on the road, but not under the middle of its box.
        mount = carla.Location(centre.x + camera.forward, centre.y, camera.mount_height)
        car.feed = Feed(self._darkroom, self._frame)
        car.sensors.append(
            self._add_sensor(lens, carla.Transform(mount), car.actor, car.feed.receive)
        )

    def _photograph_fleet(self) -> list[Portrait]:
        from carla_app.worlds.carla import portraits

        route, lens = max(self.junction.routes, key=lambda r: r.stop_line), portraits.LENS
        feeds, cameras, taken = [], [], []
        for kind in ("rgb", "semantic_segmentation"):
            blueprint = camera_blueprint(self._library, lens.width, lens.height, lens.fov_deg, kind)
            feeds.append(feed := Feed(self._darkroom, self._frame))
            cameras.append(
                self._add_sensor(blueprint, portraits.viewpoint(route), None, feed.receive)
            )
        self._tick(*feeds)
        for number, model in enumerate(portraits.MODELS):
            place = spawn_point(route, portraits.DISTANCE)
            actor = self._session.world.try_spawn_actor(self._blueprint(model, -number), place)
            if actor is None:
                continue
            for tick in range(portraits.SETTLING_TICKS + portraits.SPARE_TICKS):
                self._tick(*feeds)
                if tick >= portraits.SETTLING_TICKS:
                    pixels, tags = (feed.pixels(self._frame) for feed in feeds)
                    if pixels is not None and tags is not None:
                        taken.append(portraits.develop(pixels, tags, actor.bounding_box))
                        break
            self._destroy([actor])
        self._destroy(cameras)
        return [portrait for portrait in taken if portrait]

    def _add_overhead(self) -> None:
        junction = self.junction
        entries = (dist(route.pose(0.0)[:2], junction.centre) for route in junction.routes)
        reach = min(max(entries), OVERHEAD_REACH)
        above = stage.looking_down(junction, reach / tan(radians(OVERHEAD_FOV) / 2))
        lens = camera_blueprint(self._library, OVERHEAD_SIZE, OVERHEAD_SIZE, OVERHEAD_FOV)
        feed = Feed(self._darkroom, self._session.world.get_snapshot().frame)
        self._add_sensor(lens, above, None, feed.receive)
        self._overhead = feed, OVERHEAD_SIZE / 2 / reach

    def _add_sensor(
        self, blueprint: Any, transform: Any, parent: Any, receive: Callable[[Any], None]
    ) -> Any:
        blueprint.set_attribute("role_name", stage.ROLE)
        sensor = self._session.world.spawn_actor(blueprint, transform, parent)
        self._sensors.append(sensor)
        sensor.listen(receive)
        return sensor

    def _count_frames(self, wanted: int, received: int) -> None:
        self._looks += 1
        self._frames_wanted += wanted
        self._frames_lost += wanted - received
        if self._looks >= BLIND_STEPS and self._frames_lost == self._frames_wanted:
            raise SimulatorError(
                "the CARLA server's cameras have sent no image in time. Start it with "
                "-RenderOffScreen rather than -nullrhi, or use --perception model."
            )

    def _destroy(self, actors: list[Any]) -> None:
        """One by one and through the handles that listen: a batch has crashed servers."""
        for actor in actors:
            if actor in self._sensors:
                self._sensors.remove(actor)
                actor.stop()
            if not actor.destroy():  # it hides a time-out, which the next actor would repeat
                self._session.world.get_settings()

    def _destroy_actors(self) -> None:
        self._destroy([*self._sensors, *(car.actor for car in self._cars.values())])
        self._cars, self._bodies = {}, {}
        self._session.world.tick()  # lists any actor whose spawn was interrupted
        stage.remove_our_actors(self._session)

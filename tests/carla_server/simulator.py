"""The server's state, and one `on_` method for each call that it answers."""

import asyncio
from collections import Counter
from itertools import combinations, count
from math import ceil
from random import Random

import msgpack

from tests.carla_server import towns, wire
from tests.carla_server.actors import GREEN, RED, Actor, Light, Vehicle, describe
from tests.carla_server.cameras import Studio
from tests.carla_server.car import Control
from tests.carla_server.models import DEFINITIONS, MODELS
from tests.carla_server.wire import Refusal, Transform, void

WORLD_STREAM = 1  # a sensor's stream has its actor's id
DEFAULT_SETTINGS = [False, False, [False], True, 0.01, 10, 0.0, True, 3000.0, 2000.0, True]
DEFAULT_WEATHER = [30.0, 0.0, 0.0, 10.0, 170.0, 30.0, 2.0, 0.75, 0.1, 0.0, 1.0, 0.03, 0.0331, 0.0]
LOADING_TIME = 0.2  # s
LEAST_LIFT = 0.05  # m; a car spawned lower overlaps the road
PARKED_CAR, CAR_LABEL, ANY_LABEL = 7_000_000_000, 14, 255
BLOCKED = "Spawn failed because of collision at spawn position"


class Simulator:
    def __init__(self, network, faults, town):
        self.network, self.faults = network, faults
        self.calls = Counter()
        self.frame = self.ticks = self.episode = 0
        self.unused_ticks = 0  # sent while asynchronous; as in CARLA, they count later
        self.seconds = 0.0
        self.settings = DEFAULT_SETTINGS
        self.recording = None  # the file that the recorder is writing
        self._ids = count(WORLD_STREAM + 1)
        self._random = Random(0)
        self._generated = None
        self._begin(town, towns.opendrive(town))

    @property
    def synchronous(self):
        return self.settings[0]

    @property
    def vehicles(self):
        return [actor for actor in self.actors.values() if isinstance(actor, Vehicle)]

    @property
    def lights(self):
        return [actor for actor in self.actors.values() if isinstance(actor, Light)]

    def add(self, actor_type, description, transform):
        actor = actor_type(next(self._ids), description, transform)
        self.actors[actor.id] = actor
        return actor

    def _begin(self, town, opendrive):
        self.episode += 1
        self.town, self.opendrive = town, opendrive
        self.weather = DEFAULT_WEATHER
        self.hidden = set()  # scenery that is switched off
        self.actors = {}
        self.spectator = self.add(Actor, describe("spectator"), Transform(z=2.0))
        for place, colour in zip(towns.LIGHTS, (RED, GREEN, RED), strict=True):
            self.add(Light, describe("traffic.traffic_light"), Transform(*place)).colour = colour
        self._studio = Studio(town, opendrive)
        self._flags = wire.MAP_CHANGED

    def _find(self, number):
        if number not in self.actors:
            raise Refusal(f"Actor could not be found in the registry. Actor Id: {number}")
        return self.actors[number]

    def _token(self, stream):
        return wire.token(stream, self.network.port + 1)

    # Time

    def idle(self):
        """Move on as far as the server does when no client calls."""
        if not self.synchronous:
            self.advance()
        elif self.unused_ticks:
            self.unused_ticks -= 1
            self.advance()

    def advance(self):
        """Simulate one frame and publish it."""
        delta = self.settings[2][1] if self.settings[2][0] else 0.04
        self.frame += 1
        self.seconds += delta
        substeps = self._substeps(delta)
        for vehicle in self.vehicles:
            vehicle.car.advance(delta, substeps)
        body = wire.snapshot(self.episode, delta, self._flags, self.actors.values())
        self._flags = 0
        self._publish(WORLD_STREAM, wire.SNAPSHOT, Transform(), body)
        touching = [pair for pair in combinations(self.vehicles, 2) if pair[0].touches(pair[1])]
        for sensor in self.actors.values():
            if not self.network.has_listener(sensor.id):
                continue
            if sensor.kind in wire.CAMERAS:
                self._photograph(sensor)
            else:
                self._report_contacts(sensor, touching)

    def _substeps(self, delta):
        """Unreal cuts a tick into equal parts, no longer than asked unless they are too many."""
        on, longest, most = (DEFAULT_SETTINGS if self.faults.coarse_physics else self.settings)[3:6]
        return min(ceil(delta / longest - 1e-6), most) if on else 1

    def _publish(self, stream, kind, transform, body):
        self.network.send(stream, wire.message(kind, self.frame, self.seconds, transform, body))

    def _photograph(self, camera):
        faults, taken = self.faults, (self.frame, self.seconds)
        if self.settings[1] or self._random.random() < faults.drop_frames:
            return
        grain_frame = self.frame if faults.periodic_grain else None
        body = self._studio.photograph(camera, self.vehicles, grain_frame)

        def send():
            stamp = (self.frame, self.seconds) if faults.frame_race else taken
            message = wire.message(wire.CAMERAS[camera.kind], *stamp, camera.transform, body)
            self.network.send(camera.id, message)

        asyncio.get_running_loop().call_later(faults.image_delay, send)

    def _report_contacts(self, sensor, touching):
        for first, second in touching:
            if sensor.parent in (first, second):
                other = second if sensor.parent is first else first
                body = msgpack.packb([sensor.parent.pack(), other.pack(), [0.0, 0.0, 0.0]])
                self._publish(sensor.id, wire.COLLISION, sensor.parent.transform, body)

    def on_tick_cue(self):
        self.ticks += 1
        if self.ticks == self.faults.die_after:
            self.network.die()
        elif self.ticks == self.faults.hang_after:
            self.network.hung = True
        elif self.synchronous:
            asyncio.get_running_loop().call_soon(self.advance)
        else:
            self.unused_ticks += 1
        return self.frame + 1

    # The episode

    def on_version(self):
        return self.faults.version or wire.VERSION

    def on_get_episode_info(self):
        return [self.episode, [self._token(WORLD_STREAM)]]

    def on_get_sensor_token(self, stream):
        return [self._token(stream)]

    def on_get_episode_settings(self):
        return self.settings

    def on_set_episode_settings(self, settings):
        self.settings = settings
        return self.frame

    def on_get_required_files(self, folder):
        return []

    def on_query_lights_state(self, client):
        return []

    def on_update_lights_state(self, client, lights, discard):
        """Street lamps, which every client reports as it leaves."""

    def on_get_available_maps(self):
        return [f"/Game/Carla/Maps/{town}" for town in towns.available()]

    def on_get_map_info(self):
        return [f"Carla/Maps/{self.town}", []]

    def on_get_map_data(self):
        return self.opendrive

    def on_copy_opendrive_to_file(self, opendrive, parameters):
        self._generated = opendrive

    @void
    def on_load_new_episode(self, name, reset_settings, layers):
        town = name.rpartition("/")[2]
        if town != "OpenDriveMap" and town not in towns.available():
            raise Refusal(f"Map '{name}' not found")
        if reset_settings:
            self.settings = DEFAULT_SETTINGS
        opendrive = self._generated if town == "OpenDriveMap" else towns.opendrive(town)
        later = asyncio.get_running_loop().call_later
        if self.faults.die_loading:
            later(LOADING_TIME, self.network.die)
        else:
            later(LOADING_TIME, self._begin, town, opendrive)

    # The scenery

    def on_get_weather_parameters(self):
        return self.weather

    def on_set_weather_parameters(self, weather):
        self.weather = weather

    def on_get_spectator(self):
        return self.spectator.pack()

    def on_freeze_all_traffic_lights(self, frozen):
        for light in self.lights:
            light.frozen = frozen

    def on_set_traffic_light_state(self, number, colour):
        self._find(number).colour = colour

    def on_get_environment_objects(self, label):
        parked = [Transform().pack(), [[0.0] * 3] * 3, PARKED_CAR, "SM_Parked_1", CAR_LABEL]
        return [parked] if label in (CAR_LABEL, ANY_LABEL) else []

    def on_enable_environment_objects(self, numbers, enable):
        self.hidden = self.hidden - set(numbers) if enable else self.hidden | set(numbers)

    def on_start_recorder(self, name, *options):
        """Like CARLA, answer with no name if the file cannot be made. No folder exists here."""
        self.recording = None if "/" in name else name
        return self.recording or ""

    def on_stop_recorder(self):
        self.recording = None

    # Actors

    def on_get_actor_definitions(self):
        return DEFINITIONS

    def on_get_actors_by_id(self, numbers):
        return [self.actors[number].pack() for number in numbers if number in self.actors]

    def on_spawn_actor(self, description, transform):
        if description[1] not in MODELS:
            return self._spawn_sensor(description, transform, None)
        place = Transform.unpack(transform)
        vehicle = Vehicle(next(self._ids), description, place, self.faults.brake_wear)
        if self.faults.refuse_spawns > 0 and place.z < vehicle.car.model.height:
            self.faults.refuse_spawns -= 1
            raise Refusal(BLOCKED)
        if vehicle.transform.z < LEAST_LIFT or any(map(vehicle.touches, self.vehicles)):
            raise Refusal(BLOCKED)
        self.actors[vehicle.id] = vehicle
        return vehicle.pack()

    def on_spawn_actor_with_parent(self, description, transform, parent, *attachment):
        return self._spawn_sensor(description, transform, self._find(parent))

    def _spawn_sensor(self, description, transform, parent):
        sensor = self.add(Actor, description, Transform.unpack(transform))
        sensor.parent, sensor.token = parent, self._token(sensor.id)
        if sensor.kind in wire.CAMERAS:
            self._studio.prepare(sensor)
        return sensor.pack()

    def on_destroy_actor(self, number):
        """As in CARLA, a car's sensors outlive it."""
        del self.actors[self._find(number).id]
        return True

    def on_get_actor_bounding_box(self, number):
        return self._find(number).box()

    def on_get_physics_control(self, number):
        return self._find(number).car.data_sheet()

    def on_set_actor_transform(self, number, transform):
        self._find(number).place(Transform.unpack(transform))

    def on_set_actor_target_velocity(self, number, velocity):
        self._find(number).car.throw(velocity)

    def on_apply_control_to_vehicle(self, number, fields):
        car, control = self._find(number).car, Control(*fields)
        if self.faults.automatic_gears and (car.gear or car.shifts):
            control = control._replace(manual_gear_shift=False)
        car.control = control

    def apply_batch(self, commands, tick):
        handlers = {
            wire.DESTROY: self.on_destroy_actor,
            wire.CONTROL: self.on_apply_control_to_vehicle,
            wire.TRANSFORM: self.on_set_actor_transform,
            wire.VELOCITY: self.on_set_actor_target_velocity,
        }

        def apply(kind, fields):
            handlers[kind](*fields)
            return fields[0]

        responses = [wire.respond(apply, *command) for (command,) in commands]
        if tick:
            self.on_tick_cue()
        return responses

"""Everything that has an actor id."""

import struct

from tests.carla_server import wire
from tests.carla_server.car import BOX_OFFSET, Car
from tests.carla_server.models import MODELS

RED, YELLOW, GREEN, OFF = range(4)


class Actor:
    """A thing that stays where it is put, such as the spectator."""

    velocity = (0.0, 0.0, 0.0)

    def __init__(self, number, description, transform, parent=None, token=b""):
        self.id, self.description, self.parent, self.token = number, description, parent, token
        self.kind = description[1]
        self.attributes = {key: value for key, _, value in description[2]}
        self.place(transform)

    @property
    def transform(self):
        """Relative to its parent, if it has one."""
        return self._transform

    def place(self, transform):
        self._transform = transform

    def box(self):
        return [[0.0] * 3] * 3

    def state(self):
        """The part of a snapshot that depends on the type of actor."""
        return b""

    def pack(self):
        parent = self.parent.id if self.parent else 0
        return [self.id, parent, self.description, self.box(), b"", self.token]


class Light(Actor):
    colour = RED
    frozen = False

    def state(self):
        return struct.pack("<32s4fI?B", b"%d" % self.id, 10, 3, 2, 0, 0, self.frozen, self.colour)


class Vehicle(Actor):
    def __init__(self, number, description, transform, brake_wear=0.0):
        self.car = Car(MODELS[description[1]], transform, brake_wear)
        super().__init__(number, description, transform)

    @property
    def transform(self):
        return self.car.transform

    @property
    def velocity(self):
        return self.car.velocity

    def place(self, transform):
        self.car.place(transform)

    def box(self):
        length, width, height = self.car.model[:3]
        return [[BOX_OFFSET, 0.0, height / 2], [length / 2, width / 2, height / 2], [0.0] * 3]

    def state(self):
        return struct.pack("<3f3?i", *self.car.control[:-1], self.car.gear)

    def touches(self, other):
        if abs(self.car.z - other.car.z) > max(self.car.model.height, other.car.model.height):
            return False
        if (self.car.x - other.car.x) ** 2 + (self.car.y - other.car.y) ** 2 > 7**2:
            return False
        from shapely import Polygon

        return Polygon(self.car.corners()).intersects(Polygon(other.car.corners()))


def describe(kind, **attributes):
    return [0, kind, [[key, wire.STRING, value] for key, value in attributes.items()]]

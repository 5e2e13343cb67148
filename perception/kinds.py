"""The kinds of road user: their sizes, and their names in models and data sets."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """The numbers are the classes of our own models and data sets."""

    VEHICLE = 0  # a car, van, truck or bus
    MOTORCYCLE = 1  # with its rider
    BICYCLE = 2  # with its rider
    PERSON = 3


class Size(NamedTuple):
    """What is taken for a road user that is known only by sight, in metres."""

    length: float
    width: float
    height: float
    least_width: float
    heights: tuple[float, float]  # the least and the most


SIZES = {
    Kind.VEHICLE: Size(4.7, 1.85, 1.55, 1.3, (1.0, 4.2)),  # from a sports car to a bus
    Kind.MOTORCYCLE: Size(2.2, 0.8, 1.55, 0.4, (0.9, 2.1)),
    Kind.BICYCLE: Size(1.7, 0.6, 1.7, 0.3, (0.9, 2.1)),
    Kind.PERSON: Size(0.5, 0.55, 1.7, 0.2, (0.9, 2.1)),  # from a child
}
CLASS_NAMES = {kind.value: kind.name.lower() for kind in Kind}
WORDS = {
    Kind.VEHICLE: (
        "vehicle", "car", "truck", "bus", "van", "minivan", "suv", "pickup", "lorry", "taxi",
        "trailer", "automobile",
    ),
    Kind.MOTORCYCLE: ("motorcycle", "motorbike", "motobike", "motorcyclist", "moped", "scooter"),
    Kind.BICYCLE: ("bicycle", "bike", "cyclist", "bicyclist", "rider"),
    Kind.PERSON: ("person", "people", "pedestrian", "walker"),
}  # fmt: skip


def kind_of_size(length: float, width: float) -> Kind:
    """The kind that has this footprint, in metres."""
    if width >= 1.2:
        return Kind.VEHICLE
    if length < 1.2:
        return Kind.PERSON
    return Kind.BICYCLE if width < 0.7 else Kind.MOTORCYCLE


def kinds_of_classes(names: Mapping[int, str]) -> dict[int, Kind]:
    """The classes whose name ends in a road user: "Car", "police_cars", but not "bus stop".

    A lone class is a vehicle if it has only the name that Ultralytics gives to a nameless one.
    """
    forms = {
        word + ending: kind
        for kind, words in WORDS.items()
        for word in words
        for ending in ("", "s", "es")
    }
    found = {
        int(number): forms[word]
        for number, name in names.items()
        if (word := re.split(r"[\W_]+", str(name).strip().lower())[-1]) in forms
    }
    if not found and list(names.values()) in (["item"], ["0"], ["class0"]):
        return {0: Kind.VEHICLE}
    if not found:
        some = ", ".join(str(name) for name in list(names.values())[:8])
        raise ValueError(
            f"none of its classes ({some}{', …' if len(names) > 8 else ''}) is a vehicle or"
            " another road user; name one of them vehicle, car, truck, bus, motorcycle, bicycle"
            " or person"
        )
    return found

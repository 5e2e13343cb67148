"""SUMO's vehicle types: their classes and sizes."""

from __future__ import annotations

from collections.abc import Mapping

from carla_app.scenarios.demand import limits, values
from carla_app.scenarios.demand.mixes import Mix
from carla_app.scenarios.demand.models import MODELS
from carla_app.scenarios.demand.values import needed, quoted
from maps.readers.xmlfiles import Element

Type = Mapping[str, str]  # a <vType>'s attributes

# SUMO's default length and width (m) by vehicle class. Other classes have a passenger car's.
CAR = (5.0, 1.8)
CLASS_SIZES = {
    "bicycle": (1.6, 0.65),
    "bus": (12.0, 2.5),
    "coach": (14.0, 2.6),
    "delivery": (6.5, 2.16),
    "emergency": (6.5, 2.16),
    "moped": (2.1, 0.78),
    "motorcycle": (2.2, 0.9),
    "scooter": (1.2, 0.5),
    "trailer": (16.5, 2.55),
    "truck": (7.1, 2.4),
}
OFF_ROAD = frozenset(
    {"aircraft", "cable_car", "container", "drone", "pedestrian", "ship", "subway", "tram"}
    | {"rail", "rail_electric", "rail_fast", "rail_urban", "wheelchair"}
)
_FORMER_NAMES = {
    "public_transport": "bus",
    "public_emergency": "emergency",
    "transport": "truck",
    "lightrail": "tram",
    "cityrail": "rail_urban",
    "rail_slow": "rail",
}
_BUILT_IN = {
    "DEFAULT_VEHTYPE": "passenger",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_PEDTYPE": "pedestrian",
    "DEFAULT_RAILTYPE": "rail",
}


class Types:
    """The types and distributions of types that have been defined so far."""

    def __init__(self) -> None:
        self._known = {
            name: Mix[Type].of({"id": name, "vClass": c}) for name, c in _BUILT_IN.items()
        }
        self.undefined: set[str] = set()

    def named(self, name: str | None) -> Mix[Type]:
        """The choices for a vehicle whose `type` is this."""
        name = name or "DEFAULT_VEHTYPE"
        if name not in self._known and name not in MODELS:
            self.undefined.add(name)
        return self._known.get(name) or Mix.of({"id": name})

    def define(self, element: Element) -> Mix[Type]:
        """Take in a <vType> or a <vTypeDistribution>."""
        given = element.attributes
        if element.tag == "vTypeDistribution":
            members = [self.named(name) for name in given.get("vTypes", "").split()]
            children = [self.define(child) for child in element.children if child.tag == "vType"]
            choices = Mix.joined(members, given.get("probabilities", ""), children)
        else:
            kind = {**self.named(given["refId"]).members[0], **given} if "refId" in given else given
            choices = Mix.of(kind, given.get("probability", "1"))
        if "refId" not in given or "id" in given:
            self._known[needed(element, "id")] = choices
        return choices


def class_of(kind: Type) -> str:
    """The type's vehicle class, by today's name."""
    given = kind.get("vClass", "passenger").strip()
    return _FORMER_NAMES.get(given, given)


def body_of(kind: Type) -> tuple[str | None, float, float]:
    """The CARLA blueprint that the type is named after, if any, and its length and width."""
    model = kind["id"] if kind["id"] in MODELS else None
    usual = MODELS[model] if model else CLASS_SIZES.get(class_of(kind), CAR)
    of = f"of type {quoted(kind['id'])}"
    length = values.number(kind.get("length", str(usual[0])), f"length {of}", *limits.LENGTH)
    width = values.number(kind.get("width", str(usual[1])), f"width {of}", *limits.WIDTH)
    return model, length, width

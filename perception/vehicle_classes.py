"""Which of a model's or a data set's classes are vehicles, by name."""

import re
from collections.abc import Mapping

VEHICLES = (
    "vehicle", "car", "truck", "bus", "motorcycle", "motorbike",
    "van", "minivan", "suv", "pickup", "lorry", "taxi", "trailer", "automobile",
)  # fmt: skip


def vehicle_classes(names: Mapping[int, str]) -> list[int]:
    """The classes whose name ends in a vehicle: "Car", "police_cars", but not "bus stop".

    A lone class counts if it has only the name that Ultralytics gives to a nameless one.
    """
    forms = {word + ending for word in VEHICLES for ending in ("", "s", "es")}
    found = [
        int(number)
        for number, name in names.items()
        if re.split(r"[\W_]+", str(name).strip().lower())[-1] in forms
    ]
    if not found and list(names.values()) in (["item"], ["0"], ["class0"]):
        return [0]
    if not found:
        some = ", ".join(str(name) for name in list(names.values())[:8])
        raise ValueError(
            f"none of its classes ({some}{', …' if len(names) > 8 else ''}) is a vehicle;"
            f" name one of them {', '.join(VEHICLES[:4])} or {VEHICLES[4]}"
        )
    return found

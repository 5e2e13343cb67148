"""What a detector finds."""

from typing import Any, NamedTuple

from perception.kinds import Kind


class _BoxFields(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float
    confidence: float = 1.0


class Box(_BoxFields):
    """A detection in an image, in pixels.

    It unpacks and compares as its five numbers. The kind is only an attribute.
    """

    kind: Kind = Kind.VEHICLE

    def __new__(
        cls,
        left: float,
        top: float,
        right: float,
        bottom: float,
        confidence: float = 1.0,
        kind: int = Kind.VEHICLE,
    ) -> "Box":
        """A box without a kind is a vehicle's."""
        box = tuple.__new__(cls, (left, top, right, bottom, confidence))
        if kind != Kind.VEHICLE:
            box.kind = Kind(kind)
        return box

    def _replace(self, **changes: Any) -> "Box":
        return Box(**{**self._asdict(), "kind": self.kind, **changes})

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, kind=Kind.{self.kind.name})"

"""What the view knows of a run before its first step."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from carla_app.errors import BadInput

if TYPE_CHECKING:
    from maps import Junction
    from perception.camera import Camera

SMALLEST, LARGEST = 160, 8192  # px on a side


class Stage(NamedTuple):
    """All that stays the same throughout a run."""

    junction: Junction
    camera: Camera
    sensing_range: float  # m
    world: str
    title: str


def check_resolution(resolution: tuple[int, int]) -> None:
    if not all(SMALLEST <= side <= LARGEST for side in resolution):
        raise BadInput(
            f"--res {resolution[0]}x{resolution[1]} is out of range: "
            f"each side must be from {SMALLEST} to {LARGEST} pixels."
        )

"""A pinhole camera on a car's roof, level with the car and looking along it.

The car's frame has its origin on the road under the footprint's centre, with the axes `ahead`,
`right` and `up`, in metres. Pixels count `u` rightwards and `v` downwards from the image's top left
corner, so the middle of the first pixel is (0.5, 0.5).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np

Number = TypeVar("Number", float, "np.ndarray")


@dataclass(frozen=True)
class Camera:
    """The lens and where it sits. By default it shows a car that stands at our bumper."""

    width: int = 416  # px
    height: int = 192  # px
    fov_deg: float = 90.0  # across the image
    mount_height: float = 2.0  # m above the road
    forward: float = 0.3  # m ahead of the footprint's centre, which keeps our bonnet out of view

    def __post_init__(self) -> None:
        if self.width < 1 or self.height < 1:
            raise ValueError(f"a camera needs pixels, not {self.width}×{self.height}")
        if not 0 < self.fov_deg < 180:
            raise ValueError(f"fov_deg must lie between 0 and 180, not {self.fov_deg}")
        if not self.mount_height > 0:
            raise ValueError(f"mount_height must be above the road, not {self.mount_height}")

    @cached_property
    def focal(self) -> float:
        """The focal length in pixels."""
        return self.width / 2 / math.tan(math.radians(self.fov_deg) / 2)

    def lens_frame(
        self, ahead: Number, right: Number, up: Number, pitch: float = 0.0
    ) -> tuple[Number, Number, Number]:
        """A point of the car's frame as (depth, right, down) from the lens; nose up is +pitch."""
        cos, sin = math.cos(pitch), math.sin(pitch)
        along, above = ahead - self.forward, up - self.mount_height
        return along * cos + above * sin, right, along * sin - above * cos

    def pixel(self, depth: Number, right: Number, down: Number) -> tuple[Number, Number]:
        """The (u, v) of a point of the lens's frame, whose depth must be positive."""
        scale = self.focal / depth
        return self.width / 2 + right * scale, self.height / 2 + down * scale

    def project(
        self, ahead: Number, right: Number, up: Number, pitch: float = 0.0
    ) -> tuple[Number, Number]:
        """The (u, v) of a point of the car's frame, which must lie in front of the lens."""
        return self.pixel(*self.lens_frame(ahead, right, up, pitch))

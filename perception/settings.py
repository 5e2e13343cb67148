"""The settings of the cameras, the detector and the verdict logic."""

from typing import Literal

from pydantic import BaseModel, Field

from perception.camera import Camera
from perception.clearing import FALSE_CLEAR, PERSISTENCE
from perception.observer import RADIUS
from perception.ranging import EDGE_ERROR


class PerceptionSettings(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """How a car sees."""

    weights: str | None = Field(None, description="anything Ultralytics loads; by default ours")
    confidence: float | None = Field(
        None, gt=0, lt=1, description="least score of a box; by default the detector's own"
    )

    image_width: int = Field(Camera.width, ge=64, le=4096, description="px")
    image_height: int = Field(Camera.height, ge=64, le=4096, description="px")
    fov_deg: float = Field(Camera.fov_deg, ge=20, le=150, description="degrees across: θ")
    mount_height: float = Field(Camera.mount_height, ge=1, le=5, description="m above the road")
    mount_forward: float = Field(Camera.forward, ge=-2, le=2, description="m ahead of the centre")

    policy: Literal["default", "single-look"] = Field(
        "default", description="the sequential test, or the paper's: one miss clears for good"
    )
    range: float = Field(RADIUS, ge=10, le=150, description="m within which a place is judged: r")
    false_clear: float = Field(
        FALSE_CLEAR, ge=1e-12, le=0.1, description="accepted chance that a test clears a real car"
    )
    persistence: float = Field(
        PERSISTENCE, ge=0.15, le=0.99, description="chance of a miss after a miss, as assumed"
    )
    edge_error: float = Field(
        EDGE_ERROR, ge=0, le=20, description="px by which ranging allows a box's edge to be off"
    )

    @property
    def camera(self) -> Camera:
        """The camera model that worlds and ranging share."""
        return Camera(
            self.image_width, self.image_height, self.fov_deg, self.mount_height, self.mount_forward
        )

"""From a box in a mast's frame to the centre of a vehicle on the road.

The middle of the box shows the middle of the vehicle whichever way it faces, and that lies half
its height above the road.
"""

from math import atan2, cos, sin

from perception.kinds import Kind
from perception.masts.layout import CAMERA, MIDDLE, depth_at, from_pixel, in_view
from perception.percept import Box
from perception.ranging import BORDER

LARGE = 5.3, 2.05  # m; a vehicle that looks taller than one of this length and height is no car
LARGE_MIDDLE = 1.25  # m above the road


def locate(box: Box) -> tuple[float, float, bool] | None:
    """(ahead, right, whether it is larger than a car), or None if the frame shows only a part."""
    left, top, right, bottom = box[:4]
    if min(left, top, CAMERA.width - right, CAMERA.height - bottom) < BORDER:
        return None
    u, v = (left + right) / 2, (top + bottom) / 2
    ahead, aside = from_pixel(u, v, MIDDLE)
    dip = atan2(CAMERA.mount_height - MIDDLE, ahead)
    slant = (CAMERA.mount_height - MIDDLE) / sin(dip)
    tall = (bottom - top) * depth_at(ahead) ** 2 / (CAMERA.focal * slant)  # m across the ray
    large = box.kind is Kind.VEHICLE and tall > LARGE[0] * sin(dip) + LARGE[1] * cos(dip)
    if large:
        ahead, aside = from_pixel(u, v, LARGE_MIDDLE)
    return (ahead, aside, large) if in_view(ahead, aside) else None

"""From a box in a mast's frame to the centre of a vehicle on the road.

The middle of the box shows the middle of the vehicle whichever way it faces, and that lies half
its height above the road.
"""

from math import atan2, cos, sin

from perception.kinds import SIZES, Kind
from perception.masts.layout import CAMERA, MIDDLE, PITCH, depth_at, from_pixel, in_view
from perception.percept import Box
from perception.ranging import BORDER

CAR = 5.3, 2.05  # m; a vehicle that looks taller than one of this length and height is no car
TRUCK = 6.3, 2.5  # m, the length and height that are taken for such a vehicle


def locate(box: Box) -> tuple[float, float, bool] | None:
    """(ahead, right, whether it is larger than a car), or None if it is outside the mast's view."""
    left, top, right, bottom = box[:4]
    if min(left, CAMERA.width - right) < BORDER:
        return None
    u, v, large = (left + right) / 2, (top + bottom) / 2, True
    # Within the view only a truck reaches the frame's top or bottom. Its other end places it.
    if top < BORDER:
        ahead, aside = from_pixel(u, bottom, 0.0)
        ahead += TRUCK[0] / 2
    elif bottom > CAMERA.height - BORDER:
        ahead, aside = from_pixel(u, top, TRUCK[1])
        ahead, aside = ahead - TRUCK[0] / 2, from_pixel(u, v, TRUCK[1] / 2)[1]
    else:
        large = box.kind is Kind.VEHICLE and _is_large(bottom - top, from_pixel(u, v, MIDDLE)[0])
        ahead, aside = from_pixel(u, v, TRUCK[1] / 2 if large else MIDDLE)
        # The near end looks larger than the far one, which draws the box's middle towards us.
        length = TRUCK[0] if large else SIZES[box.kind].length
        ahead += cos(PITCH) * (length / 2) ** 2 / depth_at(ahead)
    return (ahead, aside, large) if in_view(ahead, aside) else None


def _is_large(pixels: float, ahead: float) -> bool:
    dip = atan2(CAMERA.mount_height - MIDDLE, ahead)
    slant = (CAMERA.mount_height - MIDDLE) / sin(dip)
    across_the_ray = pixels * depth_at(ahead) ** 2 / (CAMERA.focal * slant)
    return across_the_ray > CAR[0] * sin(dip) + CAR[1] * cos(dip)

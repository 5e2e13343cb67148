"""Where a footprint lies in the camera's view, and how much of it nearer things leave open.

Seen from above, with the lens at the origin: `depth` runs along our heading, `side` to its right,
and a bearing is side / depth, the tangent of the angle, which is linear in the image's columns.
"""

from collections.abc import Sequence

LEAST_DEPTH = 0.1  # m; a corner behind the lens is moved up to here, far outside the frame

Span = tuple[float, float]  # left and right bearings


def outline(
    depth: float, side: float, cos: float, sin: float, length: float, width: float
) -> tuple[float, float, float]:
    """The (least depth, left, right) of a footprint, from its centre and its heading to ours."""
    if cos < 0.0:
        cos, sin = -cos, -sin
    length, width = 0.5 * length, 0.5 * width
    long_d, long_s, wide_d, wide_s = cos * length, sin * length, -sin * width, cos * width
    front, back = depth + long_d, depth - long_d
    d1, d2, d3, d4 = front + wide_d, front - wide_d, back + wide_d, back - wide_d
    least = d3 if d3 < d4 else d4
    if least < LEAST_DEPTH:
        least, d1, d2, d3, d4 = [max(d, LEAST_DEPTH) for d in (least, d1, d2, d3, d4)]
    front, back = side + long_s, side - long_s
    left, right = (front - wide_s) / d2, (front + wide_s) / d1
    if left > right:
        left, right = right, left
    low, high = (back - wide_s) / d4, (back + wide_s) / d3
    if low > high:
        low, high = high, low
    return least, low if low < left else left, high if high > right else right


def open_width(left: float, right: float, screens: Sequence[Span]) -> float:
    """The widest stretch of bearings between `left` and `right` that no screen covers."""
    widest = 0.0
    for start, end in sorted(screens) if len(screens) > 1 else screens:
        if start >= right:
            break
        if start - left > widest:
            widest = start - left
        if end > left:
            left = end
    return right - left if right - left > widest else widest

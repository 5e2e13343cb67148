"""Where a footprint lies in the camera's view, and how much of it nearer things leave open.

Seen from above, with the lens at the origin: `depth` runs along our heading, `side` to its right,
and a bearing is side / depth, the tangent of the angle, which is linear in the image's columns.
"""

from collections.abc import Iterable

LEAST_DEPTH = 0.1  # m; a corner behind the lens is moved up to here, far outside the frame

Span = tuple[float, float]  # left and right bearings


def outline(
    depth: float, side: float, cos: float, sin: float, length: float, width: float
) -> tuple[float, float, float]:
    """The (least depth, left, right) of a footprint, from its centre and its heading to ours."""
    if cos < 0:
        cos, sin = -cos, -sin
    long_d, long_s = cos * length / 2, sin * length / 2
    wide_d, wide_s = -sin * width / 2, cos * width / 2
    d1, d2 = depth + long_d + wide_d, depth + long_d - wide_d
    d3, d4 = depth - long_d + wide_d, depth - long_d - wide_d
    least = d3 if d3 < d4 else d4
    if least < LEAST_DEPTH:
        least, d1, d2, d3, d4 = [max(d, LEAST_DEPTH) for d in (least, d1, d2, d3, d4)]
    bearings = [
        (side + long_s + wide_s) / d1,
        (side + long_s - wide_s) / d2,
        (side - long_s + wide_s) / d3,
        (side - long_s - wide_s) / d4,
    ]
    bearings.sort()
    return least, bearings[0], bearings[3]


def open_width(left: float, right: float, screens: Iterable[Span]) -> float:
    """The widest stretch of bearings between `left` and `right` that no screen covers."""
    widest = 0.0
    for start, end in sorted(screens):
        if start >= right:
            break
        if start - left > widest:
            widest = start - left
        if end > left:
            left = end
    return right - left if right - left > widest else widest

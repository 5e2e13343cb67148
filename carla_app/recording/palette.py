"""The view's colours, as RGB.

Trust runs from orange to blue, the axis that every common kind of colour blindness keeps. Whatever
else has a colour also has a shape of its own: a dashed outline, a cross, a tick or a ring.
"""

Colour = tuple[int, int, int]

GROUND = (20, 25, 33)
OUTER_ROAD = (31, 37, 48)
ROAD = (48, 56, 69)
KERB = (84, 93, 108)
MARKING = (124, 133, 148)
BAR = (12, 15, 21)
PANEL = (27, 33, 43)
RULE = (52, 60, 74)
TEXT = (236, 240, 245)
MUTED = (154, 165, 181)

DISTRUSTED = (245, 140, 30)
UNDECIDED = (226, 220, 208)
TRUSTED = (70, 165, 245)

FLAG = (255, 110, 165)
CLEARED = (110, 240, 200)
CONSTRAINT = (245, 230, 90)
DETECTION = (245, 230, 90)
GRANTED = (120, 215, 80)
LAPSED = (195, 150, 255)
UNCONNECTED = (240, 95, 85)
MAST = (150, 215, 225)


def mix(start: Colour, end: Colour, share: float) -> Colour:
    red, green, blue = (round(a + (b - a) * share) for a, b in zip(start, end, strict=True))
    return red, green, blue


def trust_colour(trust: float | None) -> Colour:
    """Grey stands for an identity that the coordinator does not know."""
    if trust is None:
        return MARKING
    share = min(max(trust, 0.0), 1.0) ** 5  # what matters happens around the threshold, 0.9
    if share < 0.5:
        return mix(DISTRUSTED, UNDECIDED, 2 * share)
    return mix(UNDECIDED, TRUSTED, min(3 * (share - 0.5), 1.0))

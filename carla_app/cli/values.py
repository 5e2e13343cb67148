"""The types of the commands' arguments. Each error quotes the bad value."""

import math
from argparse import ArgumentTypeError

MOST = 1_000_000  # of anything that is counted


def count(text: str) -> int:
    """A whole number from 1."""
    if not (text.isdecimal() and 1 <= int(text) <= MOST):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MOST:,}")
    return int(text)


def seed(text: str) -> int:
    """A whole number that leaves room for the seeds after it."""
    if not (text.isdecimal() and int(text) < 2**62):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2^62")
    return int(text)


def port(text: str) -> int:
    """A port that has another after it, as CARLA needs."""
    if not (text.isdecimal() and 0 < int(text) < 65535):
        raise ArgumentTypeError(f"{text!r} is not a port between 1 and 65534")
    return int(text)


def positive(text: str) -> float:
    """A finite number above 0."""
    if not 0 < number(text) < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a positive number")
    return float(text)


def share(text: str) -> float:
    """A number from 0 to 1."""
    if not 0 <= number(text) <= 1:
        raise ArgumentTypeError(f"{text!r} is not between 0 and 1; 85 % is 0.85")
    return float(text)


def point(text: str) -> tuple[float, float]:
    """X,Y."""
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a point, such as 29,0") from None
    return x, y


def size(text: str) -> tuple[int, int]:
    """WxH."""
    width, _, height = text.lower().partition("x")
    if not (width.isdecimal() and height.isdecimal() and int(width) and int(height)):
        raise ArgumentTypeError(f"{text!r} is not a size, such as 1280x720")
    return int(width), int(height)


def number(text: str) -> float:
    """The number, or NaN, which lies in no range."""
    try:
        return float(text)
    except ValueError:
        return math.nan

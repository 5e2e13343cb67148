"""The two ways in which a command fails without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class BadInput(ValueError):
    """A flag, setting or file is wrong. Commands print the message and exit with status 2."""


class SimulatorError(RuntimeError):
    """The simulator failed. Commands keep the results so far and exit with status 3."""


def nearest(given: str, choices: Iterable[str], cutoff: float = 0.4) -> str | None:
    """The choice that `given` is most likely a slip for."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(given.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[close[0]] if close else None


def unknown(what: str, given: str, choices: Iterable[str]) -> BadInput:
    """The error for a name that is not among `choices`, with the nearest one that is."""
    choices = list(choices)
    guess = nearest(given, choices)
    hint = f" Did you mean {guess!r}?" if guess else ""
    return BadInput(f"unknown {what} {given!r}.{hint} Choose from: {', '.join(choices)}.")

"""The two ways in which a command fails without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class BadInput(ValueError):
    """A flag, setting or file is wrong. Commands print the message and exit with status 2."""


class SimulatorError(RuntimeError):
    """The simulator failed. Commands keep the results so far and exit with status 3."""


def unknown(what: str, given: str, choices: Iterable[str]) -> BadInput:
    """The error for a name that is not among `choices`, with the nearest one that is."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(given.lower(), by_lower, n=1, cutoff=0.4)
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    return BadInput(f"unknown {what} {given!r}.{hint} Choose from: {', '.join(by_lower.values())}.")

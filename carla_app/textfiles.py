"""Users' text files, decoded as maps are, with errors that a command reports as bad input."""

from __future__ import annotations

import os

from carla_app.errors import BadInput
from maps import MapError, textfiles


def read_text(path: str | os.PathLike[str], limit_bytes: int) -> str:
    """The file's text, without a byte-order mark and with every line ending in a line feed."""
    try:
        return textfiles.read_text(path, limit_bytes)
    except MapError as error:
        raise BadInput(str(error)) from None

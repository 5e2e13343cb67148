"""Keeping the user's folders out of a report, since reports are passed around."""

import os
import re
from collections.abc import Iterable, Sequence

ELIDED = f"…{os.sep}"


def folders_in(texts: Iterable[str]) -> list[str]:
    """The folder of each absolute path, be it a whole text or a value in KEY=V1,V2."""
    parts = {part for text in texts for part in (text, *re.split("[=,]", text))}
    folders = {os.path.dirname(part.rstrip(os.sep)) for part in parts if os.path.isabs(part)}
    return sorted((f for f in folders if f != os.path.dirname(f)), key=len, reverse=True)


def without_folders(text: str, folders: Sequence[str]) -> str:
    """Paths become relative to the working folder, or else lose their own."""
    here = os.getcwd()
    if here != os.path.dirname(here):
        text = text.replace(here + os.sep, "")
    for folder in folders:
        text = text.replace(folder + os.sep, ELIDED)
    return text

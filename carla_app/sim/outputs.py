"""Writing output so that nothing is lost, and nothing that a user wrote gets run."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from io import FileIO
from itertools import count
from pathlib import Path

from carla_app.errors import BadInput

RUNS = Path("runs")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def create(path: Path, what: str) -> FileIO:
    """Open `path` for unbuffered writing, with any missing folders. `what` names it in errors."""
    try:
        if path.is_file() and path.stat().st_size:
            raise BadInput(f"the {what} {path} already exists. Delete it or choose another name.")
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        return FileIO(path, "w")
    except OSError as error:
        raise BadInput(f"cannot write the {what} {path}: {error.strerror}.") from error


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a full disk, or any other failure to write, into an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise BadInput(f"cannot write to {path}: {error.strerror}.") from error


def replace(path: Path, data: bytes) -> None:
    """Write the file whole. A crash half-way leaves its last version."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with writing_to(path):
            draft.write_bytes(data)
            os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def dated_folder(prefix: str = "") -> Path:
    """A new folder in `RUNS`, of our own even if another process starts in the same second."""
    stem = f"{prefix}{datetime.now():%Y-%m-%d-%H%M%S}"
    for number in count(1):
        path = RUNS / (stem if number == 1 else f"{stem}-{number}")
        try:
            path.mkdir(parents=True)
            break
        except OSError as error:
            if not path.is_dir():
                raise BadInput(f"cannot write to {RUNS}: {error.strerror}.") from error
    return path


def as_text(value: object) -> object:
    """A cell that no spreadsheet runs as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value

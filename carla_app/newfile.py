"""Creating an output file without destroying an earlier one."""

from io import FileIO
from pathlib import Path

from carla_app.errors import BadInput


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

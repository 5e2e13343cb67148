"""Finding a user's own module that Python would import in place of one of our packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

from carla_app.errors import BadInput

PACKAGES = ("maps", "control", "perception", "coordinator")


def require_own_packages() -> None:
    """Python looks in the working folder first, and these are common names."""
    home = Path(__file__).resolve().parents[1]
    for name in PACKAGES:
        spec = find_spec(name)
        if spec is None or (spec.origin and Path(spec.origin).resolve().parents[1] == home):
            continue
        found = spec.origin or next(iter(spec.submodule_search_locations or ()), name)
        raise BadInput(
            f"{found} hides TrustCross's own package `{name}`. Rename it, or run from another "
            "folder or environment."
        )


def exit_if_shadowed() -> None:
    """The same for a command, which ends with the status of bad input."""
    try:
        require_own_packages()
    except BadInput as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)

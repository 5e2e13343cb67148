"""Finding a user's own module that Python would import in place of one of our packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

from carla_app.errors import BadInput

PACKAGES = ("maps", "control", "perception", "coordinator")
COMMANDS = ("-m", "trustcross")  # sys.argv[0] while `python -m` or our own command starts


def require_own_packages() -> None:
    """Refuse to go on if one is hidden: a command exits with status 2, and a program gets BadInput.

    Python looks in the working folder first, and these are common names.
    """
    home = Path(__file__).resolve().parents[1]
    for name in PACKAGES:
        spec = find_spec(name)
        if spec is None or (spec.origin and Path(spec.origin).resolve().parents[1] == home):
            continue
        found = spec.origin or next(iter(spec.submodule_search_locations or ()), name)
        message = (
            f"{found} hides TrustCross's own package `{name}`. Rename it, or run from another "
            "folder or environment."
        )
        if sys.argv and Path(sys.argv[0]).stem in COMMANDS:
            print(f"error: {message}", file=sys.stderr)
            sys.exit(2)
        raise BadInput(message)

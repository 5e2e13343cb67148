"""Running a user's Python file, which may import the files beside it."""

import ast
import sys
import traceback
from collections.abc import Iterator
from hashlib import sha256
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType

from carla_app.errors import BadInput
from carla_app.shadows import PACKAGES

_imported: dict[str, tuple[Path, bytes]] = {}  # the file and text behind each such import


def load(path: Path) -> ModuleType:
    """Run the file, once for each version of its text and of the files that it imports."""
    try:
        source = path.read_bytes()
        helpers = {file: file.read_bytes() for file in imported_files(path)}
    except OSError as error:
        raise BadInput(f"cannot read the plug-in {path}: {error.strerror}") from None
    texts = b"".join([bytes(path), source, *helpers.values()])
    name = "trustcross_plugin_" + sha256(texts).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    _forget_outdated(path.parent, helpers)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    folder = str(path.parent)
    sys.path.insert(0, folder)
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except Exception as error:
        del sys.modules[name]
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        where = f" at line {frames[-1].lineno}" if frames else ""
        raise BadInput(f"the plug-in {path} fails{where}: {error!r}") from None
    finally:
        sys.path.remove(folder)
        if helpers and folder not in sys.path:
            sys.path.append(folder)  # for imports inside functions; last, so that it hides nothing
    return module


def imported_files(path: Path) -> list[Path]:
    """The Python files beside `path` that it imports, directly or through one another."""
    found, waiting = {path}, [path]
    while waiting:
        for name in _imported_names(waiting.pop()):
            package = path.parent / name
            files = {path.parent / f"{name}.py", *package.glob("**/*.py")}
            new = {file for file in files - found if file.is_file()}
            found |= new
            waiting += new
    return sorted(found - {path})


def _imported_names(path: Path) -> Iterator[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return  # running the file says what is wrong with it
    for node in ast.walk(tree):
        modules = []
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules = [node.module]
        yield from {module.partition(".")[0] for module in modules} - {*PACKAGES, "carla_app"}


def _forget_outdated(folder: Path, helpers: dict[Path, bytes]) -> None:
    """Python keeps a module by its name, even once it is edited or another folder has its like."""
    for file, text in helpers.items():
        parts = file.relative_to(folder).with_suffix("").parts
        name = ".".join(part for part in parts if part != "__init__")
        if _imported.setdefault(name, (file, text)) != (file, text):
            _imported[name] = file, text
            sys.modules.pop(name, None)
    invalidate_caches()

"""Build a wheel in which mypyc has compiled the control loop. It needs a C compiler.

    pip install ".[compile]"
    python scripts/build_compiled.py
    pip install --force-reinstall --no-deps dist/trustcross-*-cp*.whl

The work is done in a temporary copy, since a compiled module in a checkout would hide every later
edit of its source.
"""

import argparse
import ast
import os
import shutil
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("maps", "control", "perception", "coordinator", "carla_app")
ROOT_FILES = ("pyproject.toml", "README.md", "LICENSE")

# What runs for every car in every step, by folder. The base classes of plug-ins are left out, and
# so are the messages and the settings, which mypyc cannot compile.
HOT = {
    "maps": "route",
    "perception": "clearing free_space health observer outline percept places ranging tracking",
    "perception/masts": "tracking",
    "coordinator": "coordinator identity mixed reach rules",
    "coordinator/order": "grants lineup precedence progress resuming timetable turn",
    "coordinator/trust": "checks flags",
    "control": "actuation claims give_way lookout neighbour pedals pilot steering surroundings "
    "vehicle",
    "control/cbf": "barriers bounds controller qp reference trigger",
    "carla_app/sim": "channel fleet humans loop statistical_detector traffic",
    "carla_app/sim/metrics": "assumptions collisions margin tally",
    "carla_app/worlds/embedded": "car",
}
MODULES = [f"{folder}/{name}.py" for folder, names in HOT.items() for name in names.split()]


def prepared(source: str, module: ModuleType, exported: set[str]) -> str:
    """The source of `module` with hints for mypyc, and with its line numbers unchanged.

    Numbers become `Final`, so that they are not looked up by name at each use. Exported classes
    stay open to subclassing and pickling. Named tuples get back the full type hints that mypyc
    drops, since recordings are written from them.
    """
    lines = source.split("\n")
    numbers = {name for name, value in vars(module).items() if type(value) in (int, float)}
    for node in ast.parse(source).body:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]) if name in numbers:
                line = lines[node.lineno - 1].replace(name, f"{name}: Final", 1)
                lines[node.lineno - 1] = f"from typing import Final; {line}"
            case ast.ClassDef(name=name, bases=[]) if name in exported:
                first = min([node.lineno, *(part.lineno for part in node.decorator_list)]) - 1
                lines[first - 2 : first] = [  # the two blank lines above it
                    "from mypy_extensions import mypyc_attr",
                    "@mypyc_attr(allow_interpreted_subclasses=True)",
                ]
            case ast.ClassDef(name=name, bases=[ast.Name(id="NamedTuple")], body=body):
                fields = [field for field in body if isinstance(field, ast.AnnAssign)]
                hints = {ast.unparse(f.target): ast.unparse(f.annotation) for f in fields}
                lines.append(f"setattr({name}, '__annotations__', {hints})")
    return "\n".join(lines)


def build(out: Path) -> None:
    """Compile the copy in the working folder, and write its wheel into `out`."""
    from mypyc.build import mypycify
    from setuptools import setup

    exported = {name for package in PACKAGES for name in import_module(package).__all__}
    sources = {path: path.read_text("utf-8") for path in map(Path, MODULES)}
    for path, source in sources.items():
        module = import_module(".".join(path.with_suffix("").parts))
        path.write_text(prepared(source, module, exported), "utf-8")
    flags = ["--follow-imports=silent", "--no-warn-unused-ignores", "--no-warn-unused-configs"]
    extensions = mypycify(
        [*flags, *MODULES], opt_level="1", debug_level="0", group_name="trustcross"
    )
    for path, source in sources.items():
        path.write_text(source, "utf-8")
    if sys.platform != "win32":  # a fused multiply-add would round differently from Python
        for extension in extensions:
            extension.extra_compile_args = [*extension.extra_compile_args, "-ffp-contract=off"]
    project = Path("pyproject.toml")
    needs = "\ndependencies = [\n"
    text = project.read_text("utf-8").replace(needs, f'{needs}"mypy-extensions>=1.0",\n')
    project.write_text(text, "utf-8")
    warnings.filterwarnings("ignore", "setup.py install is deprecated")  # bdist_wheel's own doing
    setup(ext_modules=extensions, script_args=["--quiet", "bdist_wheel", "--dist-dir", str(out)])


def main() -> None:
    """Build the wheel, and print its name."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="folder for the wheel")
    out = parser.parse_args().out.resolve()
    with tempfile.TemporaryDirectory() as folder:
        for package in PACKAGES:
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / package, Path(folder, package), ignore=ignore)
        for name in ROOT_FILES:
            shutil.copy(ROOT / name, folder)
        sys.path.insert(0, str(ROOT))
        os.chdir(folder)
        try:
            build(out)
        finally:
            os.chdir(ROOT)
    print(max(out.glob("*.whl"), key=lambda wheel: wheel.stat().st_mtime))


if __name__ == "__main__":
    main()

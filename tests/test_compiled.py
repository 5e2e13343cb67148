"""What the compiled wheel needs of the source. scripts/benchmark.py builds and runs that wheel."""

import ast
from importlib import import_module

import pytest

from scripts.build_compiled import MODULES, PACKAGES, ROOT, prepared


def defined(path):
    return [node for node in ast.parse(path.read_text("utf-8")).body if type(node) is ast.ClassDef]


def test_no_plain_module_subclasses_a_compiled_class_that_is_closed():
    compiled = {ROOT / module for module in MODULES}
    exported = {name for package in PACKAGES for name in import_module(package).__all__}
    closed = {node.name for path in compiled for node in defined(path)} - exported
    plain = {path for package in PACKAGES for path in (ROOT / package).rglob("*.py")} - compiled
    bases = {ast.unparse(base) for path in plain for node in defined(path) for base in node.bases}
    assert not bases & closed


@pytest.mark.parametrize("name", ["control.vehicle", "coordinator.rules"])
def test_the_hints_leave_every_function_on_its_line(name):
    def places(source):
        nodes = ast.walk(ast.parse(source))
        return [(node.name, node.lineno) for node in nodes if type(node) is ast.FunctionDef]

    source = (ROOT / f"{name.replace('.', '/')}.py").read_text("utf-8")
    hinted = prepared(source, import_module(name), {"Vehicle", "Rules"})
    assert "allow_interpreted_subclasses" in hinted
    assert ": Final = " in hinted
    assert places(hinted) == places(source)

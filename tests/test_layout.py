"""The rules of the layout: imports run one way, and only the editor knows Qt."""

import ast
import importlib.util
import subprocess
import sys
import tomllib

import pytest

from gatherflow.engine import VERSION
from tests.support import ROOT

MAY_IMPORT = {
    "engine": {"engine"},
    "nodes": {"engine", "nodes"},
    "app": {"engine", "nodes", "app", "flows", "resources"},
}
QT = {"PySide6", "shiboken6", "NodeGraphQt", "Qt", "pyqtgraph"}


def imports_of(path):
    package = ".".join(["gatherflow", *path.relative_to(ROOT).parts[:-1]])
    for item in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(item, ast.Import):
            yield from (alias.name for alias in item.names)
        elif isinstance(item, ast.ImportFrom):
            module = importlib.util.resolve_name("." * item.level + (item.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in item.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    sources = list((ROOT / folder).rglob("*.py"))
    assert sources
    for path in sources:
        for name in imports_of(path):
            top, *rest = name.split(".")
            assert top != "gatherflow" or rest[0] in MAY_IMPORT[folder], f"{path}: {name}"
            assert top not in QT or ROOT / "app" / "editor" in path.parents, f"{path}: {name}"


def test_declaring_the_programs_imports_nothing_heavy():
    script = (
        "import sys, gatherflow.app.cli.commands, gatherflow.app.api\n"
        "from gatherflow.nodes import PROGRAMS\n"
        "PROGRAMS.all(sys.exit)\n"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "gatherflow.nodes.avo.attsel" in loaded
    assert not loaded & {*QT, "numba", "scipy", "lasio", "distributed", "rich", "segyio"}


def test_the_package_and_the_code_give_one_version():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == VERSION


def test_the_constraints_are_plain_pins():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert all("==" in line and "/" not in line for line in lines if not line.startswith("#"))

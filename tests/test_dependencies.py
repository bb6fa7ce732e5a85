"""pyproject.toml declares what the code imports, at versions that `make test-lowest` can test."""

import ast
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from stocks import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LINES = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["cluster"]]
DECLARED = {canonicalize_name(one.name): one.specifier for one in map(Requirement, LINES)}


def pins(text):
    pairs = (line.split("==") for line in text.splitlines() if "==" in line)
    return {canonicalize_name(name): Version(number) for name, number in pairs}


TESTED = pins((ROOT / "constraints.txt").read_text(encoding="utf-8"))


def test_every_import_is_declared():
    imported, owners = set(), packages_distributions()
    for path in (ROOT / "src/baranov").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                imported |= {name.split(".")[0] for name in names}
    others = imported - sys.stdlib_module_names - {"baranov"}
    assert not {name for name in others if DECLARED.keys().isdisjoint(map(canonicalize_name, owners[name]))}


def test_the_pinned_and_the_lowest_versions_are_allowed():
    lowest = pins(subprocess.check_output([sys.executable, ROOT / ".ci/lowest_versions.py"], text=True))
    for name, allowed in DECLARED.items():
        assert TESTED[name] in allowed and lowest[name] in allowed, name


def test_no_untested_minor_release_is_allowed_of_a_library_whose_internals_are_used():
    for name in ("pymc", "pytensor", "nutpie", "numba", "arviz-stats"):
        assert f"{TESTED[name].major}.{TESTED[name].minor + 1}" not in DECLARED[name], name

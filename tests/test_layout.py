"""Imports run against the flow of data, and never with it."""

import ast

import baranov
from stocks import ROOT

ORDER = [
    {"errors", "arrays", "files", "lazy", "caches"},
    {"inputs", "results_folder"},
    {"components"},
    {"models"},
    {"inference"},
    {"advice", "checks"},
    {"report", "classic"},
    {"workflow", "review"},
    {"cli", "__init__", "__main__"},
]
ANY_MODEL = ("stock", "variants", "peels")
RANK = {name: rank for rank, names in enumerate(ORDER) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("baranov"):
            yield from (f"{node.module}.{alias.name}".split(".")[1:] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".")[1:] for alias in node.names if alias.name.startswith("baranov."))


def test_no_module_imports_from_a_later_stage_and_advice_knows_no_model():
    package, wrong = ROOT / "src/baranov", []
    for path in package.rglob("*.py"):
        stage = path.relative_to(package).parts[0].removesuffix(".py")
        for target in imports(path):
            knows_a_model = (
                stage in ("advice", "checks", "report") and target[0] == "models" and target[1] not in ANY_MODEL
            )
            if RANK[target[0]] > RANK[stage] or knows_a_model:
                wrong.append((path.name, ".".join(target)))
    assert not wrong


def test_the_manual_lists_the_whole_public_api():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in baranov.__all__:
        assert callable(getattr(baranov, name))
        assert name in page


def test_nothing_is_imported_that_windows_or_a_machine_without_a_display_lacks():
    barred = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tkinter", "pyplot", "arviz_plots"}
    for path in (ROOT / "src/baranov").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", ""), *(alias.name for alias in node.names)]
                assert barred.isdisjoint(".".join(names).split(".")), path

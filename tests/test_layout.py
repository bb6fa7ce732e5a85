"""The package's modules import one way, and keep to each other's public names."""

import ast
import inspect
import re
from graphlib import TopologicalSorter

import baranov
from baranov import classic
from baranov.models.kinds import KINDS
from stocks import ROOT

ORDER = "common tables config curves engine likelihoods components data formats models inference parallel advice checks"
ORDER += " plots report classic workflow cli __init__ __main__"
PACKAGE = ROOT / "src/baranov"
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imported(module):
    """The full name of everything that a module imports, inside its functions too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def needs(module):
    for name in imported(module):
        if name.startswith("baranov."):
            name, owner = name.removeprefix("baranov."), name.removeprefix("baranov.").rpartition(".")[0]
            yield next(
                one for one in (name, f"{name}.__init__", owner, f"{owner}.__init__", "__init__") if one in TREES
            )


def test_no_module_imports_from_a_later_stage():
    def rank(module):
        return ORDER.split().index(module.partition(".")[0])

    assert not [(module, other) for module in TREES for other in needs(module) if rank(other) > rank(module)]


def test_there_is_no_cycle_of_imports():
    assert len(list(TopologicalSorter({module: set(needs(module)) for module in TREES}).static_order())) == len(TREES)


def test_nothing_outside_a_models_folder_knows_that_model():
    for kind in KINDS:
        folder = f"models.{kind}."
        assert not [
            module
            for module in TREES
            for other in needs(module)
            if other.startswith(folder) > module.startswith(folder)
        ]


def test_no_module_uses_a_private_name_of_another():
    def private(name):
        return name.startswith("_") and not name.endswith("__") and name not in ("_asdict", "_fields", "_replace")

    wrong = []
    for module, tree in TREES.items():
        nodes = list(ast.walk(tree))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
        own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        used = [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr not in own]
        used += [name.rpartition(".")[2] for name in imported(module)]
        # The engine alone may use the private names of other libraries.
        ours = [name for name in imported(module) if name.startswith("baranov.")]
        used = [name.rpartition(".")[2] for name in ours] if module.startswith("engine.") else used
        wrong += [(module, name) for name in used if private(name)]
    assert not wrong
    assert not [path.name for path in PACKAGE.rglob("*.jinja") if "._" in path.read_text(encoding="utf-8")]


def test_only_the_engine_imports_other_libraries_internals():
    public = ("pytensor.tensor", "pymc.logprob.transforms.Transform")
    inner = ("numba", "llvmlite", "pytensor", "pymc.", "nutpie.", "arviz_stats.utils")
    outside = [module for module in TREES if not module.startswith("engine.")]
    assert not [
        (one, name) for one in outside for name in imported(one) if name.startswith(inner) and name not in public
    ]


def test_every_public_function_documents_its_parameters_with_an_example():
    for function in (getattr(package, name) for package in (baranov, classic) for name in package.__all__):
        if inspect.isfunction(function):
            _, _, rest = inspect.getdoc(function).partition("Parameters\n---")
            assert all(name in rest for name in [*inspect.signature(function).parameters, ">>> "]), function.__name__


def test_the_manual_lists_the_whole_public_api():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in baranov.__all__:
        assert callable(getattr(baranov, name))
        assert re.search(rf"(?:`|baranov\.){name}\b", page), name


def test_nothing_is_imported_that_windows_or_a_machine_without_a_display_lacks():
    barred = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tkinter", "pyplot"}
    for path in (ROOT / "src/baranov").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", ""), *(alias.name for alias in node.names)]
                assert barred.isdisjoint(".".join(names).split(".")), path

"""Public names that are imported on first use, so that reading a file does not wait for PyMC."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def exports(package: str, homes: Mapping[str, str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, given the module that holds each name."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return find, lambda: list(homes)


def later(module: str, name: str) -> Callable[..., Any]:
    """A function of the package that is imported when it is first called."""
    return lambda *arguments: getattr(import_module(f"baranov.{module}"), name)(*arguments)


def notebook_view(name: str) -> Callable[[Any], str]:
    """A `_repr_html_` method. It needs the cautions and the report's words, which come later than any class shown."""
    return later("report.notebook", name)

"""Named sets of priors, which fill in what an assessment file leaves unsaid."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from baranov.common.errors import InputError, suggest
from baranov.common.files import shipped
from baranov.config.schema import Section, validate
from baranov.tables.text import read_toml, resolve_path


def apply_prior_set(document: Mapping[str, Any], folder: Path, source: str) -> dict[str, Any]:
    """The document with its `priors` set merged in. What the document states wins.

    A set is laid out like an assessment file, with two additions: a table named "*" applies to every
    table beside it, and [selectivity.FORM] applies to every selectivity of that form.
    """
    resolved = dict(document)
    name = resolved.pop("priors", None)
    if name is None:
        return resolved
    if not isinstance(name, str):
        raise InputError(f"{source}, key priors: should be the name of a prior set or a path, in quotes.")
    path = _find(name, folder, source)
    defaults = read_toml(path)
    defaults.pop("source", None)
    by_form = defaults.pop("selectivity", {})
    if not isinstance(by_form, dict) or not all(isinstance(table, dict) for table in by_form.values()):
        raise InputError(f"{path}, key selectivity: should hold one table for each form, as [selectivity.logistic].")
    return _fill(resolved, defaults, by_form)


def validate_with_prior_set[S: Section](schema: type[S], document: Mapping[str, Any], folder: Path, source: str) -> S:
    """The settings with their prior set merged in. A fault that the document does not have alone names the set."""
    resolved = apply_prior_set(document, folder, source)
    try:
        return validate(schema, resolved, source)
    except InputError as error:
        faults, own = str(error).split("\n"), []
    try:
        validate(schema, document, source)
    except InputError as error:
        own = str(error).split("\n")
    note = f" This comes in with the prior set '{document.get('priors')}'."
    raise InputError("\n".join(fault + note * (fault not in own) for fault in faults))


def _find(name: str, folder: Path, source: str) -> Path:
    if name.lower().endswith(".toml"):
        return resolve_path(folder, name)
    known = {path.stem: path for path in sorted(shipped("priors").glob("*.toml"))}
    if name not in known:
        raise InputError(
            f"{source}, key priors: no set is named '{name}'. {suggest(name, known)} A path ends in .toml."
        )
    return known[name]


def _is_section(value: Any) -> bool:
    # A prior is one value: two priors are never blended key by key.
    return isinstance(value, Mapping) and "prior" not in value


def _fill(stated: Mapping[str, Any], defaults: Any, by_form: Mapping[str, Any]) -> dict[str, Any]:
    defaults = defaults if _is_section(defaults) else {}
    filled = {}
    for key in [*stated, *(key for key in defaults if key not in stated and key != "*")]:
        value = stated.get(key, {} if _is_section(defaults.get(key)) else defaults.get(key))
        if _is_section(value):
            value = _fill(_fill(value, defaults.get(key), by_form), defaults.get("*"), by_form)
            if isinstance(form := value.get("form"), str):
                value = _fill(value, by_form.get(form), {})
        filled[key] = value
    return filled

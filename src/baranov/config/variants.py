"""The [variants] and [grid] tables: assessments that differ from the file's own by a few keys."""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from baranov.common.errors import InputError, suggest

BASE = "base"
MAX_CELLS = 10_000
type Key = tuple[str, ...]


@dataclass(frozen=True)
class Change:
    """Keys to set and keys to remove. `where` is the file and key that state them."""

    where: str
    values: Mapping[str, Any]
    removed: tuple[str, ...] = ()

    @property
    def keys(self) -> list[Key]:
        return [*(key for key, _ in leaves(self.values)), *(tuple(key.split(".")) for key in self.removed)]

    def apply(self, document: Mapping[str, Any]) -> dict[str, Any]:
        changed = copy.deepcopy(dict(document))
        for key in self.removed:
            table, name = holder(changed, key, f"{self.where}.remove")
            del table[name]
        return _merged(changed, self.values)


@dataclass(frozen=True)
class Cell:
    """One level of each of a grid's axes. The weights of all cells sum to one."""

    levels: dict[str, str]
    weight: float
    changes: list[Change]

    @property
    def name(self) -> str:
        return ", ".join(f"{axis} {level}" for axis, level in self.levels.items())


def holder(document: dict[str, Any], key: str, where: str) -> tuple[dict[str, Any], str]:
    """The table that holds a dotted key, and the key's name in it. A name may itself have a dot."""
    if key in document:
        return document, key
    for name, value in document.items():
        if isinstance(value, dict) and key.startswith(f"{name}."):
            return holder(value, key.removeprefix(f"{name}."), where)
    raise InputError(f"{where}: the assessment states no '{key}' there. {suggest(key, map(str, document))}")


def leaves(table: Mapping[str, Any]) -> Iterator[tuple[Key, Any]]:
    """Each value with its key. A prior, or a curve that states its form, is one value."""
    for name, value in table.items():
        if isinstance(value, Mapping) and value and not {"prior", "form"} & value.keys():
            yield from (((name, *key), leaf) for key, leaf in leaves(value))
        else:
            yield (name,), value


def _merged(stated: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(stated)
    for name, value in values.items():
        old = merged.get(name)
        # Two priors, or curves of two forms, are never blended key by key.
        if isinstance(old, Mapping) and isinstance(value, Mapping) and "prior" not in value:
            same_form = value.get("form", old.get("form")) == old.get("form", value.get("form"))
            value = _merged(old, value) if same_form else value
        merged[name] = value
    return merged


def _change(table: Any, where: str) -> Change:
    if not isinstance(table, Mapping):
        raise InputError(f"{where}: should be a table of the keys to change, not {table!r}.")
    values = dict(table)
    removed = values.pop("remove", [])
    if not isinstance(removed, list) or not all(isinstance(key, str) for key in removed):
        raise InputError(f'{where}.remove: should be a list of keys in quotes, as in ["indices.survey"].')
    for key in values.keys() & {"variants", "grid"}:
        raise InputError(f"{where}: cannot hold {key} of its own. Move them to the top of the file.")
    return Change(where, values, tuple(removed))


def read_variants(stated: Mapping[str, Any], source: str) -> dict[str, Change]:
    if BASE in stated:
        raise InputError(f"{source}, key variants.{BASE}: is the name of the assessment itself. Rename the variant.")
    changes = {name: _change(table, f"{source}, key variants.{name}") for name, table in stated.items()}
    for change in changes.values():
        if not change.keys:
            raise InputError(f"{change.where}: changes nothing. Give the keys that differ, or remove it.")
    return changes


def read_grid(stated: Mapping[str, Any], variants: Mapping[str, Change], source: str) -> list[Cell]:
    """Every combination of levels. A cell's weight is the product of its levels' shares of their axes."""
    axes = {axis: _read_axis(levels, variants, f"{source}, key grid.{axis}") for axis, levels in stated.items()}
    if (count := math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise InputError(f"{source}, key grid: has {count:,} cells, over the limit of {MAX_CELLS:,}. Use fewer levels.")
    for (first, ours), (second, theirs) in itertools.combinations(axes.items(), 2):
        for a, b in itertools.product(_keys_of(ours), _keys_of(theirs)):
            if a[: len(b)] == b[: len(a)]:
                raise InputError(
                    f"{source}, key grid: the axes {first} and {second} both set {'.'.join(a[: len(b)])}, "
                    "so one would undo the other. Make them one axis."
                )
    return [
        Cell(
            dict(zip(axes, (name for name, _, _ in levels), strict=True)),
            math.prod(share for _, share, _ in levels),
            [change for _, _, changes in levels for change in changes],
        )
        for levels in (itertools.product(*axes.values()) if axes else ())
    ]


type _Axis = Sequence[tuple[str, float, list[Change]]]


def _keys_of(axis: _Axis) -> list[Key]:
    return [key for _, _, changes in axis for change in changes for key in change.keys]


def _read_axis(levels: Any, variants: Mapping[str, Change], where: str) -> _Axis:
    if not isinstance(levels, Mapping) or not levels:
        raise InputError(f"{where}: should hold one table for each level, with the keys that it changes.")
    weights, changes = {}, {}
    for name, table in levels.items():
        change = _change(table, f"{where}.{name}")
        values = dict(change.values)
        weight, variant = values.pop("weight", None), values.pop("variant", None)
        if weight is not None:
            if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 < weight < math.inf:
                raise InputError(f"{change.where}.weight: should be a number above zero, not {weight!r}.")
            weights[name] = weight
        if variant is not None and str(variant) not in variants:
            raise InputError(f"{change.where}.variant: there is no '{variant}'. {suggest(str(variant), variants)}")
        named = [] if variant is None else [variants[str(variant)]]
        changes[name] = [*named, Change(change.where, values, change.removed)]
    if weights and (lacking := [name for name in levels if name not in weights]):
        raise InputError(f"{where}: gives no weight to {', '.join(lacking)}. Give every level a weight, or none.")
    weights = weights or dict.fromkeys(levels, 1)
    return [(name, weights[name] / sum(weights.values()), changes[name]) for name in levels]

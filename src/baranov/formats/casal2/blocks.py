"""The blocks of a Casal2 or CASAL file. Each remembers which keys were asked for, so that no other goes unnoticed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from baranov.formats.translation import Document, Place, Refusals

_SWITCHES = dict.fromkeys(("true", "t", "1"), True) | dict.fromkeys(("false", "f", "0"), False)
_LARGEST = 1e100
# The kinds of Casal2's blocks that never change the objective.
ASIDE = {"report", "minimiser", "mcmc", "profile", "assert", "project", "simulate"}


@dataclass(eq=False)
class Cell:
    """One number that may be estimated."""

    value: float
    place: Place
    name: str = "parameter"  # for the table of shared parameters
    prior: Document | None = None
    estimate: float | None = None
    same: "Cell | None" = None
    # What stands in its place, if it is a function of other cells; and how it changes over the years.
    expression: Any = None
    varying: Document = field(default_factory=dict)

    @property
    def root(self) -> "Cell":
        return self.same or self

    def is_fixed_at(self, value: float) -> bool:
        return (
            self.root.prior is None and self.root.expression is None and not self.varying and self.root.value == value
        )


@dataclass
class Entry:
    words: list[str]
    place: Place

    def numbers(self, start: int = 0) -> list[float]:
        found = []
        for word in self.words[start:]:
            try:
                found.append(float(word) if "_" not in word else math.nan)
            except ValueError:
                found.append(math.nan)
            if not abs(found[-1]) < _LARGEST:
                raise self.place.error(f"has '{word[:40]}' where a number should be. Correct it.")
        return found


@dataclass(eq=False)
class Block:
    """Keys are in lower case, unless the file's own reader keeps their case."""

    kind: str
    label: str
    place: Place
    entries: dict[str, Entry] = field(default_factory=dict)
    tables: dict[str, list[Entry]] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)
    is_used: bool = False
    _cells: dict[str, list[Cell]] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"@{self.kind} {self.label}".strip()

    def __contains__(self, key: str) -> bool:
        return key in self.entries or key in self._cells

    def at(self, key: str) -> Place:
        return self.entries[key].place if key in self.entries else self.place

    def ignore(self, *keys: str) -> None:
        self.asked.update(keys)

    def words(self, key: str, default: Sequence[str] | None = None) -> list[str]:
        self.asked.add(key)
        if key not in self.entries and default is None:
            raise self.place.error(f"{self} has no {key}. Add it.")
        if key in self.entries and not self.entries[key].words and default is None:
            raise self.at(key).error(f"{key} has no value. Give it one.")
        return self.entries[key].words if key in self.entries else list(default or ())

    def word(self, key: str, default: str | None = None) -> str:
        if len(words := self.words(key, None if default is None else [default])) != 1:
            raise self.at(key).error(f"{key} needs one value, and has {len(words)}. Correct it.")
        return words[0]

    def numbers(self, key: str, default: Sequence[float] | None = None, count: int | None = None) -> list[float]:
        """With a `count`, one value serves for all."""
        numbers = Entry(self.words(key, None if default is None else list(map(str, default))), self.at(key)).numbers()
        return numbers if count is None else self.spread(key, numbers, count)

    def number(self, key: str, default: float | None = None) -> float:
        return self.numbers(key, None if default is None else [default], 1)[0]

    def wholes(self, key: str, default: Sequence[int] | None = None, count: int | None = None) -> list[int]:
        if any(number % 1 or abs(number) > 1e6 for number in self.numbers(key, default, count)):
            raise self.at(key).error(f"{key} needs whole numbers of a usable size. Correct it.")
        return list(map(int, self.numbers(key, default, count)))

    def whole(self, key: str, default: int | None = None) -> int:
        return self.wholes(key, None if default is None else [default], 1)[0]

    def switch(self, key: str, default: bool) -> bool:
        if (word := self.word(key, str(default)).lower()) not in _SWITCHES:
            raise self.at(key).error(f"{key} must be true or false, not '{word[:40]}'. Correct it.")
        return _SWITCHES[word]

    def spread[T](self, key: str, values: list[T], count: int) -> list[T]:
        if len(values) not in (1, count):
            raise self.at(key).error(f"{key} has {len(values)} values, where {count} belong. Correct it.")
        return values * count if len(values) == 1 else values

    def cells(self, key: str, default: Sequence[float] | None = None) -> list[Cell]:
        self.asked.add(key)
        if key not in self._cells:
            self._cells[key] = [
                Cell(value, self.at(key), f"{self.label or self.kind}_{key}") for value in self.numbers(key, default)
            ]
        return self._cells[key]

    def cell(self, key: str, default: float | None = None) -> Cell:
        return self.spread(key, self.cells(key, None if default is None else [default]), 1)[0]

    def table(self, name: str) -> list[Entry]:
        self.asked.add(name)
        if not self.tables.get(name):
            raise self.place.error(f"{self} has no rows in a table {name}. Add them.")
        return self.tables[name]

    def put(self, **values: Any) -> "Block":
        """For a block that is made, and not read. A value is a word, a number or a cell, or a list of them."""
        for key, value in values.items():
            parts: list[Any] = (
                list(value) if isinstance(value, list | tuple | range) else [] if value is None else [value]
            )
            if parts and isinstance(parts[0], Cell):
                self._cells[key] = parts
            elif value is not None:
                self.entries[key] = Entry(list(map(str, parts)), self.place)
        return self

    @property
    def every_cell(self) -> list[tuple[str, Cell]]:
        """With its key."""
        return [(key, cell) for key, cells in self._cells.items() for cell in cells]

    @property
    def type(self) -> str:
        return self.word("type").lower()


@dataclass
class Blocks:
    refusals: Refusals
    file: str
    every: list[Block] = field(default_factory=list)

    def add(self, kind: str, label: str, place: Place) -> Block:
        self.every.append(block := Block(kind, label, place))
        return block

    def of(self, kind: str) -> Iterator[Block]:
        for block in self.every:
            if block.kind == kind:
                block.is_used = True
                yield block

    def check_labels(self, kind: str) -> None:
        for label in {block.label for block in self.every if block.kind == kind}:
            self.find(kind, label)

    def find(self, kind: str, label: str | None = None) -> Block | None:
        found = [block for block in self.every if block.kind == kind and label in (None, block.label)]
        if len(found) > 1:
            raise found[1].place.error(f"{found[1]} repeats the block at {found[0].place}. Remove one.")
        return next(iter(found), None)

    def get(self, kind: str, label: str | None = None, by: Place | None = None) -> Block:
        if (block := self.find(kind, label)) is None:
            raise (by or Place(self.file)).error(
                f"there is no @{kind}{f' {label}' * bool(label)}. Add it, or correct the name."
            )
        block.is_used = True
        return block

    def refuse(self, block: Block, what: str, key: str = "") -> None:
        """The rest of the block is then not looked at."""
        self.refusals.add(block.at(key), what)
        block.ignore(*block.entries, *block.tables)

    def refuse_unread(self) -> None:
        for block in (block for block in self.every if block.is_used):
            for key in (block.entries.keys() | block.tables.keys()) - block.asked:
                self.refusals.add(block.at(key), f"the key {key} of @{block.kind}")

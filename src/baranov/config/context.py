"""What the readers of an assessment share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from baranov.common.arrays import Integers
from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.config.settings import Settings
from baranov.tables.reader import Table


@dataclass
class InputContext:
    """What the readers of single tables share: where the settings came from, the tables, and the notes so far."""

    source: str
    years: Integers
    tables: Mapping[str, Table]
    notes: list[Note] = field(default_factory=list)
    # The warnings that weaken any verdict on the stock.
    foremost: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, settings: Settings, tables: Mapping[str, Table], source: str) -> Self:
        return cls(source, np.arange(settings.years[0], settings.years[1] + 1), tables)

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.source}, key {key}: {cause}")

    def info(self, text: str) -> None:
        if Note("info", text) not in self.notes:
            self.notes.append(Note("info", text))

    def warn(self, text: str, *, foremost: bool = False) -> None:
        self.notes.append(Note("warning", text))
        if foremost:
            self.foremost.append(text)

    def table(self, name: str, needed_by: str) -> Table:
        if name not in self.tables:
            raise self.error(f"data.{name}", f"is missing, and {needed_by} needs it. Name the file under [data].")
        return self.tables[name]

    def within_years(self, key: str, span: tuple[int, int]) -> None:
        if span[0] < self.years[0] or span[1] > self.years[-1]:
            raise self.error(key, f"reaches outside the model's years. Use {self.years[0]} to {self.years[-1]}.")

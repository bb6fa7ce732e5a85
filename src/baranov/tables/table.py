"""A table as it has been read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.tables.conventions import Conventions
from baranov.tables.layout import AND_OVER, LENGTH_UNITS, fold


@dataclass(frozen=True)
class Table:
    """A table as read, sorted by its key. The frame's index says where each row is in the source.

    `units` holds those that the source states, by column. `headed` is set if its series are named by its headings.
    """

    source: str
    frame: pd.DataFrame
    notes: tuple[Note, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    headed: Conventions | None = None
    title: str = ""

    @property
    def name(self) -> str:
        """The source without its folder, for notes that end up in a report."""
        return Path(self.source).name

    def error(self, cause: str, row: Any = None) -> InputError:
        return InputError(f"{self.source}{'' if row is None else f', row {row}'}: {cause}")

    def noting(self, text: str, level: Literal["info", "warning"] = "info") -> Self:
        return replace(self, notes=(*self.notes, Note(level, f"{self.name}: {text}")))

    def rows_for(self, column: str, name: str) -> pd.DataFrame:
        """The rows of one fleet or series, whatever the letter case or spacing of its name."""
        names = self.frame[column]
        return self.frame[names.isin([written for written in names.unique() if fold(written) == fold(name)])]

    def other_names(self, column: str, names: Iterable[str]) -> list[str]:
        """The names in a column that are none of these."""
        known = {fold(name) for name in names}
        return list({fold(name): name for name in self.frame[column].unique() if fold(name) not in known}.values())

    def ends_in_plus_group(self, rows: pd.DataFrame, column: str) -> bool:
        """Whether the last age or length of these rows is written as a plus group. No other may be."""
        marked = rows[column][rows[AND_OVER.name] == 1] if AND_OVER.name in rows else rows[column][:0]
        for row, value in marked[marked != rows[column].max()].items():
            raise self.error(not_last(column, value, rows[column].max()), row)
        return not marked.empty

    def check_length_unit(self, unit: str, key: str) -> None:
        for column, stated in self.units.items():
            if stated in LENGTH_UNITS and stated != unit:
                raise self.error(f"gives {column} in {stated}, but {key} is {unit}. Use one unit.")


def not_last(column: str, value: float, last: float) -> str:
    return f"{column} {value:g}+ is a plus group, but {column}s run to {last:g}. Pool those above it, in every year."

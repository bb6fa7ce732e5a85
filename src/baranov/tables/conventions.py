"""What a table cannot say of itself, as the user states it, and how an error asks for it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class LengthBins:
    """A length model's bins, by their lower bounds. The last is a plus group."""

    first: float
    width: float
    count: int
    unit: str


@dataclass(frozen=True)
class Conventions:
    """The keys of [data] that bear on one table. The defaults suit a table that Baranov wrote.

    `stated_in` is where the user can give a key: in the assessment file, as an option of `baranov new`, or nowhere.
    """

    table: str = ""
    stated_in: Literal["file", "option"] | None = None
    columns: Mapping[str, str | list[str]] = field(default_factory=dict)
    catch_unit: str | None = None
    fishing_year: str | None = None
    length_labels: str | None = "lower_bounds"
    length_width: float | None = None
    se_scale: str | None = None
    bins: LengthBins | None = None

    def setting(self, key: str, value: str | float) -> str:
        """The words, to follow a verb such as 'add', that state a key."""
        value = int(value) if isinstance(value, float) and value.is_integer() else value
        if self.stated_in == "option":
            return f'`--data "{key}={value}"` to the command'
        return f"`{key} = {json.dumps(value, ensure_ascii=False)}` under [data]"

    def naming(self, column: str, heading: str) -> str:
        """The words that tell how to make a heading stand for a column or a series."""
        if self.stated_in is None:
            return f"name it {column}"
        bare = self.stated_in == "option" or (column.isascii() and column.replace("-", "_").isidentifier())
        return f"add {self.setting(f'columns.{self.table}.{column if bare else json.dumps(column)}', heading)}"

"""The columns that a table should have, and the headings that stand for them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

_SPELLINGS = {
    "t": "t tonne tonnes mt metric_tons metric_tonnes",
    "kt": "kt 000_t 000t 1000_t thousand_t thousand_tonnes 000_tonnes",
    "kg": "kg kgs kilograms",
    "g": "g grams",
    "lb": "lb lbs pounds",
    "tons": "tons",
    "n": "n fish number numbers",
    "thousands": "thousands thousand 000 000s 1000s x1000 x_1000 milliers en_milliers miles en_miles in_thousands",
    "millions": "millions million millones en_millions en_millones in_millions",
    "mm": "mm millimetres millimeters",
    "cm": "cm centimetres centimeters",
    "m": "m",
    "years": "years year yr y ans años",
    "per_year": "per_year 1_year 1_yr 1_y yr_1 year_1",
    "proportion": "proportion fraction",
    "%": "% percent",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
ANY_UNIT = ("*",)
COUNTS = ("n", "thousands", "millions")
LENGTH_UNITS = ("mm", "cm", "m")


def fold(name: str) -> str:
    """The form in which names are compared: 'Purse seine' is 'purse_seine'."""
    visible = re.sub("[\u00ad\u200b\u2060\ufeff]", "", unicodedata.normalize("NFKC", name))
    return re.sub(r"[\s_-]+", "_", visible.strip().casefold())


def words(heading: str) -> str:
    """A heading without its punctuation: 'Catch (t)' and R's 'Catch..t.' are 'catch_t'."""
    return "_".join(re.findall(r"[^\W_]+|%", fold(heading)))


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading's name as written, and the unit in brackets or in its last word."""
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[]([^(\[]+)[)\]]", heading):
        unit = words(bracketed[2])
        return bracketed[1].strip(), UNITS.get(unit, unit)
    if (last := re.fullmatch(r"(.*[^\W_])[\W_]{1,3}?([^\W_]+|%)\.?", heading[:200])) and fold(last[2]) in UNITS:
        return last[1], UNITS[fold(last[2])]
    return heading, None


@lru_cache(maxsize=4096)  # finding the header tries every cell of the first rows against every column
def _forms(heading: str) -> tuple[set[str], str, str | None]:
    """A heading's spellings without spaces or punctuation, its name alone, and its unit."""
    stem, unit = split_unit(heading)
    return {words(form).replace("_", "") for form in (heading, f"{stem} {unit}")}, words(stem), unit


@dataclass(frozen=True, eq=False)
class Column:
    """A column to look for. Numbers may be missing (NaN) unless they are part of the key, or negative if `signed`.

    An age or a length may be marked as a plus group. `units` are those that its heading may state. A `shared` column
    has one value for all ages or lengths, so it may stand beside them in a wide table. A part splits rows that are
    to be added up, as sex or quarter does.
    """

    name: str
    kind: Literal["integer", "number", "name", "age", "length", "part"] = "number"
    aliases: tuple[str, ...] = ()
    required: bool = True
    units: tuple[str, ...] = ()
    shared: bool = False
    signed: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.aliases

    @property
    def is_axis(self) -> bool:
        return self.kind in ("age", "length")

    def resembles(self, heading: str) -> bool:
        """Whether a heading is one of its names but for punctuation, or a unit that suits it."""
        squeezed, stem, unit = _forms(heading)
        if any(name.replace("_", "") in squeezed for name in self.names):
            return True
        if self.name == "year" and squeezed & {"yearage", "yearlength"}:
            return True  # the corner of a wide table
        suitable = self.units or {"age": ("years",), "length": LENGTH_UNITS}.get(self.kind, ())
        return stem in self.names and (unit in suitable or suitable == ANY_UNIT)


@dataclass(frozen=True)
class Layout:
    """A table's columns, and those of them that identify a row.

    In a wide table one of the key's columns runs across, and the cells hold `value`. Without a `value`, each row of a
    wide table must say in a `quantity` column what it holds.
    """

    columns: tuple[Column, ...]
    key: tuple[str, ...]
    value: str | None = None

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def measures(self) -> list[Column]:
        """The columns that are no part of the key."""
        return [column for column in self.columns if column.name not in self.key]

    @property
    def named_by(self) -> Column | None:
        """The column that names a row's fleet or series."""
        return next((column for column in self.columns if column.kind == "name" and column.required), None)

    @property
    def values(self) -> Column | None:
        """The column that the table is there to give."""
        needed = [column for column in self.measures if column.required]
        return self[self.value] if self.value else needed[0] if len(needed) == 1 else None

    @property
    def adds_up(self) -> bool:
        """Whether rows for parts of a year or of a stock can be summed, as an index's cannot."""
        return self.values is not None and self.values.name in ("catch_t", "number")

    @property
    def wanted(self) -> str:
        needed = [column for column in self.columns if column.required or column.name == self.value]
        listed = ", ".join(" or ".join(column.names) for column in needed)
        if set(needed) & set(self.measures):
            return listed
        return f"{listed} and any of {', '.join(column.name for column in self.measures)}"


YEAR = Column("year", "integer")
AGE = Column("age", "age")
LENGTH = Column("length", "length")
# One on the rows whose age or length was written as a plus group. As a column, it lasts through a saved fit.
AND_OVER = Column("and_over", required=False)
QUANTITY = Column("quantity", "name", required=False)
# No heading is one of these by its name. They are assigned, and last only while a table is read.
UNIT, HEADING, UNREAD = (Column(name, "name", required=False) for name in ("unit", "heading", "unread"))

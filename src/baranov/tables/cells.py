"""One cell of a table as a value of its column."""

import math
import re
import unicodedata
from typing import NamedTuple

from baranov.common.limits import MAX_AGES
from baranov.tables.layout import Column, words
from baranov.tables.numbers import MISSING, NumberStyle, Stored

_TOTAL = re.compile(r"(grand_|sub_?)?(totals?|totale?s?|totaux|sum|somme|suma)(_.*)?")
_RANGE = re.compile(r"(\d{1,4}(?:[.,]\d\d?)?) ?[-\u2013] ?(\d{1,4}(?:[.,]\d\d?)?) ?(mm|cm)?", re.ASCII)
_PREFIXES = {"age": "age|\u00e2ge|edad|a", "length": "length|len|longueur|taille|talla|l"}


class Label(NamedTuple):
    """An age or length as written: '9+', 'age_3', '40 cm'. A range of lengths, '40-44', has its lower bound."""

    number: str
    unit: str | None
    plus: bool
    ranged: bool = False


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(words(cell[:50])))


def label_of(cell: str, column: Column) -> Label | None:
    if isinstance(cell, Stored):
        return Label(cell, None, False)
    unit = "mm|cm|m" if column.kind == "length" else "years?"
    if column.kind == "length" and (ends := _RANGE.fullmatch(cell)):
        lower, upper = (float(end.replace(",", ".")) for end in ends.group(1, 2))
        return Label(ends[1], ends[3], False, True) if lower < upper else None
    found = re.fullmatch(
        # R reads the heading 9+ as 'X9.'.
        rf"(?P<least>>=|\u2265)? ?(?:(?P<r>x)|(?:{_PREFIXES[column.kind]})[ _.]?)?"
        r"(?P<number>\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
        rf"(?P<early>\+)?(?:[ _]?(?P<unit>{unit}))?(?P<late> ?\+|[ _]?(?:plus|and[ _]over)|(?(r)\.|(?!)))?",
        cell,
        re.ASCII | re.IGNORECASE,
    )
    if found is None:
        return None
    return Label(found["number"], found["unit"] and found["unit"].lower(), any(found.group("least", "early", "late")))


def read_cell(cell: str, column: Column, style: NumberStyle, in_key: bool) -> str | int | float:
    """Raises ValueError with the cause and a remedy."""
    if column.kind == "part":
        return cell.removesuffix(".0").casefold()
    if column.kind == "name":
        if not cell and column.required:
            raise ValueError("is empty. Write the name on every row, also where cells are merged.")
        return unicodedata.normalize("NFC", str(cell))
    whole = column.kind in ("integer", "age")
    if cell.lower() in MISSING and not in_key and column.is_axis:
        return math.nan  # a single fish that was not aged or measured
    if cell.lower() in MISSING and (in_key or whole):
        raise ValueError("is missing. Fill it in on every row, or remove the row if it holds totals.")
    try:
        number = label.number if column.is_axis and (label := label_of(cell, column)) else cell
        # Classes are typed by hand, so their decimal mark need not be that of the values.
        own = NumberStyle.shown_by([number]) if column.is_axis else style
        value = (own if own.mark else style).read(number)
    except ValueError:
        if is_total(cell):
            raise ValueError("marks a row of totals. Remove that row.") from None
        if column.is_axis and re.fullmatch(r"[<>\u2264].*|[\d.,]+ ?[-\u2013] ?[\d.,]+", cell):
            raise ValueError("is a range. Name each class by its lower bound, and a plus group as in 15+.") from None
        if column.name == "year":
            raise ValueError("is not a year. Write it as 2000, as 2000/01, or as a date such as 2000-06-30.") from None
        if column.is_axis:
            raise ValueError(f"is not one {column.kind}. Write a plain number, or a plus group as in 15+.") from None
        raise
    if value < 0 and not column.signed:
        raise ValueError("is negative. Correct it; if it stands for a missing value, leave the cell empty.")
    if whole and (value != math.floor(value) or value > 1e9):
        raise ValueError("is not a whole number of a usable size. Correct it.")
    if column.kind == "age" and value >= MAX_AGES:
        raise ValueError(f"is over the limit of {MAX_AGES - 1}. Correct it, and check that the column holds ages.")
    return int(value) if whole else value

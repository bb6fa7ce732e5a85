"""A Stock Synthesis file as the stream of numbers that the program reads. Line ends and comments mean nothing."""

import math
import re
from collections.abc import Callable
from pathlib import Path

from baranov.common.errors import InputError
from baranov.common.limits import MAX_CELLS
from baranov.formats.translation import Place, Refusals, read_model_text

END_OF_LIST = -9999
_LARGEST = 1e100


class Row(list[float]):
    """Numbers, with the place of the first."""

    place: Place


class Stream:
    def __init__(self, path: Path, refusals: Refusals) -> None:
        self.name, self.refusals, self._at = str(path), refusals, 0
        self._words: list[tuple[str, int]] = []
        for number, line in enumerate(read_model_text(path).split("\n"), 1):
            words = line.partition("#")[0].split(maxsplit=MAX_CELLS)
            if len(self._words) + len(words) > MAX_CELLS:
                raise InputError(
                    f"{path}: has over the limit of {MAX_CELLS:,} numbers. Check that it is the right file."
                )
            self._words += [(word, number) for word in words]

    @property
    def place(self) -> Place:
        """That of the word last read."""
        return Place(self.name, self._words[self._at - 1][1] if self._at else 1)

    @property
    def left(self) -> int:
        return len(self._words) - self._at

    def word(self, what: str) -> str:
        if not self.left:
            raise self.error(f"ends where {what} should follow.")
        self._at += 1
        return self._words[self._at - 1][0]

    def number(self, what: str) -> float:
        word = self.word(what)
        if re.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d*)?", word):
            raise self.place.error(
                f"'{word}' has a comma, at which Stock Synthesis stops reading it. Remove the comma."
            )
        try:
            value = float(word) if "_" not in word else math.nan
        except ValueError:
            value = math.nan
        if not abs(value) < _LARGEST:
            raise self.error(f"has '{word[:40]}' where {what} should be.")
        return value

    def whole(self, what: str, least: int = -(10**9), most: int = 10**9) -> int:
        value = self.number(what)
        if value != int(value) or not least <= value <= most:
            span = f" from {least} to {most}" if most < 10**9 else ""
            raise self.error(f"has {value:g} where {what} should be, which is a whole number{span}.")
        return int(value)

    def row(self, count: int, what: str) -> Row:
        row = Row()
        row.place = Place(self.name, self._words[self._at][1]) if self.left else self.place
        row.extend(self.number(what) for _ in range(count))
        return row

    def rows(
        self, width: int, what: str, ends: Callable[[float], bool] = lambda first: first == END_OF_LIST
    ) -> list[Row]:
        """Up to a row of the same width that starts with -9999."""
        rows: list[Row] = []
        while not ends((row := self.row(width, what))[0]):
            rows.append(row)
        return rows

    def refuse(self, condition: object, what: str, place: Place | None = None) -> None:
        if condition:
            self.refusals.add(place or self.place, what)

    def stop(self, condition: object, what: str) -> None:
        if condition:
            self.refusals.stop(self.place, what)

    def check_value(self) -> None:
        if (found := self.number("the check value 999")) != 999:
            raise self.error(f"has {found:g} where the check value 999 should be.")

    def error(self, cause: str) -> InputError:
        remedy = (
            "Check that Stock Synthesis 3.30 runs on it; the files that it writes as *.ss_new are in its latest layout."
        )
        return self.place.error(f"{cause} {remedy}")

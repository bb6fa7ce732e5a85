"""Free-format records, as the Fortran programs of fisheries science read them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from baranov.common.errors import InputError
from baranov.tables.text import read_text

_NUMBER = re.compile(r"(?:([1-9]\d{0,3})\*)?([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?)", re.ASCII)
_RULE = re.compile(r"(?=.*[-=_]{3})[-=_. ]*")
_LONGEST_ROW = 10_000


class Records:
    """A file read from top to bottom. A record starts on a new line and may run over several.

    Fortran drops the numbers left over on a record's last line, so one slip shifts all that follows.
    Here they are an error.
    """

    # The words, in capitals, that stand for a missing number.
    missing: ClassVar[tuple[str, ...]] = ()

    def __init__(self, path: Path) -> None:
        text = read_text(path)
        self.path, self.line = path, 0
        self._lines = text.rstrip().split("\n")
        self.ends_abruptly = not text[-1:].isspace()
        if not text.strip():
            raise InputError(f"{path}: is empty. Check that it is the right file.")

    def error(self, cause: str) -> InputError:
        """An error at the line last read."""
        return InputError(f"{self.path}, line {self.line}: {cause}")

    @property
    def finished(self) -> bool:
        return self.line >= len(self._lines)

    def text(self, what: str, *, may_be_blank: bool = False) -> str:
        while not self.finished:
            self.line += 1
            if (text := self._lines[self.line - 1].strip()) or may_be_blank:
                return text
        raise self.error(f"the file ends before {what}. It may have been cut short; restore the rest.")

    def row(self, what: str) -> list[float]:
        """The numbers on the next line. Words after them are a comment, and 3*1 stands for 1 1 1."""
        text = self.text(what)
        numbers = self._before_comment(text)
        if re.search(r"^,|,\s*,", numbers):
            raise self.error(f"has an empty field in {what}. Give every value.")
        if re.search(r"\d,\d", numbers) and re.search(r"[\d.]\s+[\d.+-]", numbers):
            raise self.error(
                f"has commas inside the numbers of {what}. Use decimal points and no thousands separators."
            )
        values = []
        for word in re.split(r"[,\s]+", numbers):
            if word.upper() in self.missing:
                values.append(math.nan)
                continue
            match = _NUMBER.fullmatch(word)
            if not match or math.isinf(value := float(match[2].lower().replace("d", "e"))):
                raise self.error(
                    f"'{(word or text)[:40]}' is not a number, where {what} should be. "
                    "Correct it, or look for a value missing above."
                )
            values += [value] * int(match[1] or 1)
            if len(values) > _LONGEST_ROW:
                raise self.error(f"has over the limit of {_LONGEST_ROW:,} numbers. Check that it is the right file.")
        return values

    def _before_comment(self, text: str) -> str:
        marks = "".join(rf"(?!(?i:{mark})(?:[\s,#!]|$))" for mark in self.missing)
        return re.split(rf"[#!/]|\s{marks}[A-Za-z(]", text)[0].rstrip(", \t")

    def is_row(self, text: str) -> bool:
        """Whether a line is numbers, and not a name that merely starts with one."""
        words = re.split(r"[,\s]+", self._before_comment(text))
        numeric = all(_NUMBER.fullmatch(word) or word.upper() in self.missing for word in words)
        return numeric and (len(words) > 1 or not re.search(r"^[^#!]*\s[A-Za-z(]", text))

    def ahead(self) -> Iterator[str]:
        """The lines still to be read that are not blank, without reading them."""
        return filter(None, (self._lines[place].strip() for place in range(self.line, len(self._lines))))

    def numbers(self, count: int, what: str, *, spare: int = 0) -> list[float]:
        """The next record of `count` numbers, and up to `spare` more if it is all on one line."""
        values = self.row(what)
        first = self.line
        while len(values) < count:
            values += self.row(f"the rest of {what}")
        if len(values) > count + spare * (first == self.line):
            start = "" if first == self.line else f", from line {first} on,"
            raise self.error(f"{what}{start} has {len(values)} numbers where {count} belong. Correct it.")
        return values

    def whole(self, value: float, what: str, lower: int, upper: int) -> int:
        if not lower <= value <= upper or value != int(value):
            raise self.error(f"{what} is {value:g}. Give a whole number from {lower} to {upper}.")
        return int(value)

    def heading(self, what: str) -> None:
        """Pass a section's heading, which ends with a dashed line."""
        passed = []
        while not _RULE.fullmatch(text := self.text(f"the heading of {what}")):
            passed.append((self.line, text))
        # The line just above the dashes is the heading, even if it is only a year.
        for line, text in passed[:-1]:
            if _NUMBER.fullmatch(re.split(r"[,\s]+", text)[0]):
                raise InputError(
                    f"{self.path}, line {line}: has numbers where the heading of {what} and a dashed line "
                    "should be. Check the counts given above, and that the dashed line is there."
                )

"""Numbers as spreadsheets write them. A cell that could mean two things is refused, never guessed."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})

_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ \u00a0\u202f\u2009'\u2019]\d{3})+([.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}


def _tidy(cell: str) -> str:
    cell = cell.replace("\u2212", "-")
    return re.sub(r"[^\d.,+-]", "", cell) if _SPACED_THOUSANDS.fullmatch(cell) else cell


def _plain(cell: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d+)?", cell, re.ASCII))


def _grouped(cell: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{_OTHER[mark]}]\d{{3}})+([{mark}]\d*)?", cell, re.ASCII))


@dataclass(frozen=True)
class NumberStyle:
    """A file's decimal mark (None where nothing shows it), and whether the other mark groups thousands."""

    mark: str | None
    groups: bool

    @classmethod
    def shown_by(cls, cells: Iterable[str], default_mark: str | None) -> "NumberStyle":
        telling = [cell for cell in map(_tidy, cells) if re.search("[.,]", cell) and not _EITHER_WAY.fullmatch(cell)]
        votes = {mark: sum(_plain(cell, mark) or _grouped(cell, mark) for cell in telling) for mark in _OTHER}
        if not any(votes.values()):
            return cls(default_mark, groups=False)
        mark = max(votes, key=votes.__getitem__)
        return cls(mark, groups=any(_grouped(cell, mark) for cell in telling))

    def read(self, cell: str) -> float:
        """The cell's value, NaN if it is marked missing. Raises ValueError with the cause and a remedy."""
        if cell.lower() in MISSING:
            return math.nan
        cell, mark = _tidy(cell), self.mark or "."
        if _EITHER_WAY.fullmatch(cell) and (self.mark is None or (mark not in cell and not self.groups)):
            raise ValueError(
                "could be a decimal or a number of thousands. Save the file without thousands "
                "separators, as comma-separated values with decimal points."
            )
        if _grouped(cell, mark):
            cell = cell.replace(_OTHER[mark], "")
        if not _plain(cell, mark):
            if _plain(cell, _OTHER[mark]):
                raise ValueError(f"does not use the decimal mark '{mark}' of the other rows. Use one mark throughout.")
            raise ValueError("is not a number. Write a plain number, or leave the cell empty if it is missing.")
        value = float(cell.replace(",", "."))
        if math.isinf(value):
            raise ValueError("is too large to be a measurement. Correct it.")
        return value

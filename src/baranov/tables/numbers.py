"""Numbers as spreadsheets write them. A cell that could mean two things is refused, never guessed."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})

_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ \u00a0\u202f\u2009'\u2019]\d{3})+([.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_PLAIN = {mark: re.compile(rf"[+-]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII) for mark in _OTHER}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, other in _OTHER.items()
}
_NOT_NUMBERS = {
    r"[-\u2013\u2014]+": "could be zero or missing. Write 0, or leave the cell empty.",
    r"=.*": "is a formula without a saved result. Open the workbook in a spreadsheet program, and save it again.",
    r"#.*": "is a spreadsheet's error. Mend its formula, or leave the cell empty if it is missing.",
    r"\d{1,4}[-/]\d\d?[-/]\d{1,4}.*": "is a date. Format the cell as a number, and type the value again.",
    r"[\d.,]+ ?%": "is a percentage. Write it as a fraction: 15% is 0.15.",
}


class Stored(str):
    """A number that a workbook or DataFrame holds as one, so that its decimal mark is beyond doubt."""

    __slots__ = ()


def is_number(cell: str) -> bool:
    """Whether the cell is a number in any style."""
    cell = _tidy(cell)
    return any(_fits(cell, mark) for mark in _OTHER)


def reads_either_way(cell: str) -> bool:
    return not isinstance(cell, Stored) and bool(_EITHER_WAY.fullmatch(cell))


def _tidy(cell: str) -> str:
    cell = cell.replace("\u2212", "-")
    return re.sub(r"[^\d.,+-]", "", cell) if _SPACED_THOUSANDS.fullmatch(cell) else cell


def _fits(cell: str, mark: str) -> bool:
    return bool(_PLAIN[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell))


@dataclass(frozen=True)
class NumberStyle:
    """A file's decimal mark (None where nothing shows it), and whether the other mark groups thousands."""

    mark: str | None
    groups: bool = False

    @classmethod
    def shown_by(cls, cells: Iterable[str]) -> "NumberStyle":
        marked = {cell for cell in cells if not isinstance(cell, Stored) and ("." in cell or "," in cell)}
        telling = [cell for cell in map(_tidy, marked) if not _EITHER_WAY.fullmatch(cell)]
        votes = {mark: sum(_fits(cell, mark) for cell in telling) for mark in _OTHER}
        if not any(votes.values()):
            return cls(None)
        mark = max(votes, key=votes.__getitem__)
        return cls(mark, groups=any(_GROUPED[mark].fullmatch(cell) for cell in telling))

    def read(self, cell: str) -> float:
        """The cell's value, NaN if it is marked missing. Raises ValueError with the cause and a remedy."""
        if cell.lower() in MISSING:
            return math.nan
        value = float(cell if isinstance(cell, Stored) else self._with_point(_tidy(cell)))
        if math.isinf(value):
            raise ValueError("is too large to be a measurement. Correct it.")
        return value

    def _with_point(self, cell: str) -> str:
        mark = self.mark or "."
        if _EITHER_WAY.fullmatch(cell) and (self.mark is None or (mark not in cell and not self.groups)):
            raise ValueError(
                "could be a decimal or a number of thousands. Save the file without thousands "
                "separators, as comma-separated values with decimal points, or as a workbook with numbers for text."
            )
        if _fits(cell, mark):
            return cell.replace(_OTHER[mark], "").replace(",", ".")
        if _fits(cell, _OTHER[mark]):
            raise ValueError(f"does not use the decimal mark '{mark}' of the other rows. Use one mark throughout.")
        for pattern, cause in _NOT_NUMBERS.items():
            if re.fullmatch(pattern, cell, re.DOTALL):
                raise ValueError(cause)
        raise ValueError("is not a number. Write a plain number, or leave the cell empty if it is missing.")

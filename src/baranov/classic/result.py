"""What every classic method returns."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.common.files import claim_folder, write_csv
from baranov.common.notes import Note

log = logging.getLogger("baranov")


@dataclass(frozen=True)
class Sheet:
    """A tidy table. With `grid`, a terminal shows each value as a matrix, its rows and columns being these two."""

    title: str
    frame: pd.DataFrame
    grid: tuple[str, str] | None = None


@dataclass(frozen=True)
class Finding:
    label: str
    value: float
    style: str = ".7g"


class Result:
    """A method's tables, its single figures, and notes on what was left out or assumed."""

    def __init__(
        self,
        method: str,
        title: str,
        sheets: dict[str, Sheet],
        findings: dict[str, Finding],
        notes: Iterable[Note],
        converged: bool = True,
    ) -> None:
        self.title, self.converged = title, converged
        self._method, self.sheets, self.findings = method, sheets, findings
        self.inputs: list[Path] = []  # which `save` never replaces
        self._notes = list(dict.fromkeys(notes))
        for name, sheet in sheets.items():
            numbers = sheet.frame.select_dtypes("number").to_numpy(dtype=float)
            explained = sheet.frame["note"].to_numpy() != "" if "note" in sheet.frame else False
            if np.isinf(numbers).any() or (np.isnan(numbers).any(axis=1) & ~np.asarray(explained)).any():
                raise ArithmeticError(
                    f"The table '{name}' has a gap with no reason. Please report this, with the data."
                )
        for note in self._notes:
            log.log(logging.WARNING if note.level == "warning" else logging.INFO, note.text)

    @property
    def table(self) -> pd.DataFrame:
        """The main table, which is the first of `tables`."""
        return next(iter(self.sheets.values())).frame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name. A row with an empty cell has the reason in its `note` column."""
        return {name: sheet.frame for name, sheet in self.sheets.items()}

    @property
    def summary(self) -> dict[str, float]:
        return {name: float(finding.value) for name, finding in self.findings.items()}

    @property
    def notes(self) -> list[str]:
        return [note.text for note in self._notes]

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write every table and the summary as CSV, and the plots as PNG."""
        from baranov.plots import classic as classic_figures

        summary = pd.DataFrame(list(self.summary.items()), columns=["quantity", "value"])
        notes = pd.DataFrame([(note.level, note.text) for note in self._notes], columns=["level", "note"])
        tables = self.tables | {"summary": summary, "notes": notes}
        figures = classic_figures.draw(self._method, self.title, tables)
        names = [*(f"{name}.csv" for name in tables), *(f"{name}.png" for name in figures)]
        claim_folder(Path(folder), names, overwrite, self.inputs)
        for name, table in tables.items():
            write_csv(Path(folder, f"{name}.csv"), table)
        for name, figure in figures.items():
            classic_figures.write_png(figure, Path(folder, f"{name}.png"))

    def __repr__(self) -> str:
        return f"<Result {self.title!r}: {', '.join(self.sheets)}>"

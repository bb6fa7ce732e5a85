"""The folder of a run's results. Wherever a command is stopped, the files in it are whole, and of one fit."""

import json
import secrets
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from baranov.common.errors import InputError
from baranov.common.files import atomic, claim_folder, csv_text, write_csv, write_text, writing

FIT, REPORT, RECORD = "posterior.nc", "report.html", "run.json"
TABLES = ("status.csv", "risk.csv", "trajectories.csv")
# The folder of the residuals and the model's own tables, whose names are known only after the fit.
DETAILS = "tables"
FIGURES = "figures"
# Lists the files there that are ours, and so may be removed. Any others are the user's.
_LEDGER = ".baranov.json"


@dataclass(frozen=True)
class ResultsFolder:
    path: Path
    overwrite: bool
    inputs: list[Path] = field(default_factory=list)

    def claim_all(self) -> None:
        self.claim_tables(FIT, REPORT, RECORD)

    def claim_tables(self, *others: str) -> None:
        claim_folder(self.path, [*others, *TABLES, f"{DETAILS}/"], self.overwrite, self.inputs)
        if details := self._earlier_details():
            claim_folder(self.path / DETAILS, [path.name for path in details], self.overwrite, self.inputs)

    def put_fit(self, content: bytes) -> None:
        """Earlier results go only once the new fit is on the disk. If it cannot have its place, it gets another."""
        try:
            with atomic(self.path / FIT) as scratch:
                # Again, as another run may have finished here, or a table been opened, while this one sampled.
                self.claim_all()
                scratch.write_bytes(content)
                self._remove([self.path / RECORD, self.path / REPORT, *self._earlier_tables(), *self.figures()])
        except InputError as error:
            raise InputError(f"{error}\n{self._rescue(content)}") from None

    def put_tables(self, main: Mapping[str, pd.DataFrame], details: Mapping[str, pd.DataFrame]) -> None:
        claim_folder(self.path / DETAILS, details, overwrite=True, inputs=self.inputs)
        self._remove(self._earlier_tables())
        write_text(self.path / DETAILS / _LEDGER, json.dumps({DETAILS: list(details)}) + "\n")
        for folder, tables in ((self.path, main), (self.path / DETAILS, details)):
            for name, table in tables.items():
                write_csv(folder / name, table)

    def claim_figures(self) -> None:
        claim_folder(self.path, [f"{FIGURES}/"], self.overwrite, self.inputs)

    def put_figures(self, files: Mapping[str, bytes]) -> None:
        claim_folder(self.path / FIGURES, files, overwrite=True, inputs=self.inputs)
        self._remove(self.figures())
        write_text(self.path / FIGURES / _LEDGER, json.dumps({FIGURES: list(files)}) + "\n")
        for name, content in files.items():
            with atomic(self.path / FIGURES / name) as scratch:
                scratch.write_bytes(content)

    def figures(self) -> list[Path]:
        """Those that an earlier command wrote."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            names = json.loads((self.path / FIGURES / _LEDGER).read_bytes())[FIGURES]
            return [path for path in (self.path / FIGURES).iterdir() if path.name in names]
        return []

    def holds_another(self, name: str, table: pd.DataFrame) -> bool:
        """Whether the folder has a table of this name that differs from this one."""
        path = self.path / name
        return path.is_file() and path.read_bytes() != csv_text(table).encode()

    def _earlier_tables(self) -> list[Path]:
        return [*(self.path / name for name in TABLES), *self._earlier_details()]

    def _earlier_details(self) -> list[Path]:
        # A folder from a release that kept no ledger has the list in its record.
        for ledger in (self.path / DETAILS / _LEDGER, self.path / RECORD):
            with suppress(OSError, ValueError, KeyError, TypeError):
                names = json.loads(ledger.read_bytes())[DETAILS]
                return [path for path in (self.path / DETAILS).glob("*.csv") if path.name in names]
        return []

    @staticmethod
    def _remove(paths: Iterable[Path]) -> None:
        for path in paths:
            with writing(path):
                path.unlink(missing_ok=True)

    def _rescue(self, content: bytes) -> str:
        for folder in (lambda: self.path, tempfile.gettempdir):
            with suppress(OSError):
                path = Path(folder(), f"posterior-{secrets.token_hex(3)}.nc")
                with atomic(path) as scratch:
                    scratch.write_bytes(content)
                return f"The new fit is kept as {path}. `baranov project` and `baranov report` can go on from it."
        return "The new fit could not be saved anywhere else either."

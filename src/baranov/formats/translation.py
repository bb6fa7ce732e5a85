"""What an importer makes of another program's model, and how it refuses what it cannot translate."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.config.priors import Prior
from baranov.config.schema import validate
from baranov.tables.layout import fold
from baranov.tables.text import decode, read_bytes

type Document = dict[str, Any]

# Names that mean something else in a table or in the assessment file.
_RESERVED = ("all", "stock", "spawning", "total", "year", "only", "na", "nan", "none", "null")


@dataclass(frozen=True, order=True)
class Place:
    file: str
    line: int = 0

    @property
    def short(self) -> str:
        """Without the file's folder."""
        return str(Place(Path(self.file).name, self.line))

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")


class Refused(InputError):
    """The list of what cannot be imported."""


@dataclass
class Refusals:
    """Everything that would change the result and has no translation, gathered so that it is told at once."""

    found: dict[tuple[Place, str], None] = field(default_factory=dict)

    def add(self, place: Place, what: str) -> None:
        self.found[place, what] = None

    def stop(self, place: Place, what: str) -> NoReturn:
        """For a feature that changes the layout of all that follows it."""
        self.add(place, f"{what}. Nothing after it could be read")
        raise self.error()

    def check_prior(self, place: Place, prior: Document) -> None:
        try:
            validate(Prior, prior, "")
        except InputError as error:
            self.add(place, f"a prior that cannot be used{str(error).splitlines()[0].removesuffix('.')}")

    def error(self) -> Refused:
        heading = "These parts of the model cannot be imported. Change them or take them out, and import it again."
        return Refused("\n".join([heading, *(f"{place}: {what}." for place, what in sorted(self.found))]))

    def check(self) -> None:
        if self.found:
            raise self.error()

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """A fault that follows a refusal may be only its consequence, so it never hides the list."""
        try:
            yield
        except InputError as fault:
            if self.found and not isinstance(fault, Refused):
                raise Refused(f"{self.error()}\nReading then stopped at this fault.\n{fault}") from None
            raise
        except ArithmeticError:
            self.check()
            raise
        self.check()


class Estimated(dict[str, Any]):
    """A table of the file, with the other program's estimate of its parameter: a number, or one for each year."""

    def __init__(self, table: Document, value: float | dict[int, float] | None) -> None:
        super().__init__(table)
        self.value = value


class Overruled(float):
    """A fixed number of the file, for which the other program's estimates have another."""

    value: float

    @classmethod
    def by(cls, value: float, stated: float) -> "Overruled":
        number = cls(f"{stated:.6g}")
        number.value = value
        return number


def estimates_in(part: Any, key: str = "") -> Iterator[tuple[str, float | dict[int, float]]]:
    """Each estimate in a document, with its dotted key."""
    if isinstance(part, Estimated | Overruled) and part.value is not None:
        yield key, part.value
    for name, inner in part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ():
        yield from estimates_in(inner, f"{key}.{name}".removeprefix("."))


def find_file(folder: Path, name: str) -> Path:
    """Models made on Windows often name a file in another letter case."""
    exact = folder / name.replace("\\", "/")
    try:
        alike = [path for path in sorted(exact.parent.iterdir()) if path.name.lower() == exact.name.lower()]
    except OSError:
        return exact
    return exact if exact.name in (path.name for path in alike) or not alike else alike[0]


def read_model_text(path: Path) -> str:
    """Only comments and names hold anything but ASCII, so an unknown code page does no harm."""
    raw = read_bytes(path)
    try:
        return decode(path, raw)
    except InputError:
        if b"\0" in raw:
            raise
        return decode(path, raw.removeprefix(codecs.BOM_UTF8).decode("latin-1").encode())


def usable_names(names: Iterable[str], reserved: Sequence[str] = _RESERVED) -> list[str]:
    """Names that can stand in keys and tables, and that differ in more than letter case."""
    found: list[str] = []
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", name).strip("_-") or "unnamed"
        taken = {*reserved, *map(fold, found)}
        found.append(next(one for n in count(1) if fold(one := stem if n == 1 else f"{stem}_{n}") not in taken))
    return found


def another_name(name: str, taken: Iterable[str]) -> str:
    """A usable name that differs from those `taken`."""
    return usable_names([*taken, name])[-1]


def tidy(number: float) -> float:
    """Without the last digits, which arithmetic leaves and nobody wrote."""
    return float(f"{number:.10g}")


@dataclass
class Translation:
    """An assessment file and its tables, with what a user must be told of them."""

    program: str
    document: Document = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    # Where the model differs from the other program's, and what that may change.
    differences: dict[str, None] = field(default_factory=dict)
    # What was read and has no bearing on the fit.
    unused: dict[str, None] = field(default_factory=dict)
    # A comment for the assessment file, by the dotted key of its table.
    comments: dict[str, str] = field(default_factory=dict)
    # Estimates from the other program that stand beside no key of the file, by their labels in values.csv.
    values: dict[str, float] = field(default_factory=dict)
    # By the dotted key of a catchability's log: what the other program adds to its best value.
    above_best: dict[str, float] = field(default_factory=dict)
    # From SSB by year and B0: factors by year, by which the estimated year classes give the other program's recruits.
    on_year_classes: Callable[[Floats, float], dict[int, float]] | None = None

    def section(self, *keys: str) -> Document:
        """A table of the assessment file, which is made if need be."""
        table = self.document
        for key in keys:
            table = table.setdefault(key, {})
        return table

    def add_rows(self, table: str, rows: pd.DataFrame) -> None:
        self.tables[table] = pd.concat([self.tables.get(table), rows])

    def differs(self, text: str) -> None:
        self.differences[text] = None

    def passes_over(self, text: str) -> None:
        self.unused[text] = None

"""An assessment: settings and tables that have been checked against each other."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from baranov.arrays import Floats, Integers
from baranov.errors import InputError
from baranov.inputs.layout import Layout
from baranov.inputs.notes import Note
from baranov.inputs.priors import Prior
from baranov.inputs.schema import validate
from baranov.inputs.series import CompositionSeries, Series
from baranov.inputs.settings import Settings
from baranov.inputs.tables import Table
from baranov.inputs.weighting import Weighting

if TYPE_CHECKING:
    import pymc

_BESIDE_THE_MODEL = ("title", "sampler", "projection")


@dataclass
class Reading:
    """What the readers of single tables share: where the settings came from, the tables, and the notes so far."""

    source: str
    years: Integers
    tables: Mapping[str, Table]
    notes: list[Note] = field(default_factory=list)
    # The warnings that weaken any verdict on the stock.
    foremost: list[str] = field(default_factory=list)

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.source}, key {key}: {cause}")

    def info(self, text: str) -> None:
        if Note("info", text) not in self.notes:
            self.notes.append(Note("info", text))

    def warn(self, text: str, *, foremost: bool = False) -> None:
        self.notes.append(Note("warning", text))
        if foremost:
            self.foremost.append(text)

    def table(self, name: str, needed_by: str) -> Table:
        if name not in self.tables:
            raise self.error(f"data.{name}", f"is missing, and {needed_by} needs it. Name the file under [data].")
        return self.tables[name]

    def within_years(self, key: str, span: tuple[int, int]) -> None:
        if span[0] < self.years[0] or span[1] > self.years[-1]:
            raise self.error(key, f"reaches outside the model's years. Use {self.years[0]} to {self.years[-1]}.")


# Each table read from a file, with the file's hash, by all that bears on how it is read.
type Files = dict[tuple[str, ...], tuple[Table, str]]


@dataclass(frozen=True)
class Origin:
    """What an assessment was made from, so that a variant can be made the same way."""

    document: Mapping[str, Any]
    folder: Path
    frames: Mapping[str, pd.DataFrame]
    files: Files = field(default_factory=dict)


class Assessment(ABC):
    """Made by `baranov.load` or `baranov.from_frames`. Each kind of model has a subclass."""

    _schema: ClassVar[type[Settings]]
    _layouts: ClassVar[Mapping[str, Layout]]
    # Model variables so large that a fit keeps them for a sample of the draws only.
    _bulky: ClassVar[tuple[str, ...]] = ("numbers",)

    _fleets: list[str]
    _catch: Floats  # (year, fleet), in `_catch_units`
    _series: list[Series]
    _indices: Sequence[Any]  # the series that measure abundance
    _parameters: dict[str, float | Prior]  # by their names in the PyMC model

    def __init__(self, settings: Settings, tables: Mapping[str, Table], source: str) -> None:
        first, last = settings.years
        self._settings = settings
        self._reading = Reading(source, np.arange(first, last + 1), tables)
        self._hashes: dict[str, str] = {}
        self._origin = Origin(self._document, Path(), {name: table.frame for name, table in tables.items()})

    @property
    def title(self) -> str:
        return self._settings.title

    @property
    def years(self) -> Integers:
        """The years of catch."""
        return self._reading.years

    @property
    def notes(self) -> list[str]:
        """Everything that was left out of the data, or assumed."""
        return [note.text for note in self._reading.notes]

    @property
    def _priors(self) -> dict[str, Prior]:
        return {name: stated for name, stated in self._parameters.items() if isinstance(stated, Prior)}

    @property
    def _gives_advice(self) -> bool:
        """Without weights there is no catch in tonnes, and so no biomass, reference point or projection."""
        return bool(self._fleets)

    @classmethod
    @abstractmethod
    def _series_in(cls, settings: Any) -> dict[str, list[str]]:
        """For each table of several series, the names that the settings will look for in it."""

    @classmethod
    def _read_other_formats(
        cls, settings: Any, folder: Path, source: str, given: set[str]
    ) -> tuple[Any, dict[str, Table], dict[str, str], list[Note]]:
        """Another program's files as this kind's own settings and tables, with their hashes and any notes."""
        return settings, {}, {}, []

    @property
    def _year_classes(self) -> Integers:
        """The years whose recruitment is estimated."""
        return self.years

    @property
    def _catch_units(self) -> list[str]:
        return ["t"] * len(self._fleets)

    @property
    def _pending_weighting(self) -> Weighting | None:
        """The reweighting that the settings ask for, unless it has been done."""
        return None

    @property
    def _reweighted(self) -> list[CompositionSeries]:
        """The series whose sample sizes reweighting sets."""
        return []

    @property
    def _components(self) -> dict[str, list[Series]]:
        """The series by data set."""
        return {series.variable: [series] for series in self._series}

    @property
    def _document(self) -> dict[str, Any]:
        """Every setting, defaults included, laid out like the file."""
        return self._settings.model_dump(mode="json", exclude_none=True, exclude={"data"})

    @property
    def _fingerprint(self) -> str:
        """The same for two assessments only if their posteriors are, before any reweighting."""
        settings = {key: value for key, value in self._document.items() if key not in _BESIDE_THE_MODEL}
        tables = {name: table.frame.to_csv(index=False) for name, table in self._reading.tables.items()}
        tables.pop("reweighting", None)
        return hashlib.sha256(json.dumps([settings, sorted(tables.items())]).encode()).hexdigest()

    def _with_table(self, name: str, table: Table) -> Self:
        changed = type(self)(self._settings, {**self._reading.tables, name: table}, self._reading.source)
        changed._hashes, changed._origin = self._hashes, self._origin
        return changed

    def _rebuilt(self, document: Mapping[str, Any], tables: Mapping[str, Table], source: str) -> Self:
        return type(self)(validate(self._schema, document, source), tables, source)

    def _complete_prior_draw(
        self, model: "pymc.Model", values: dict[str, Floats], evaluate: Any, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """A forward draw of the model's variables, with any part of the prior that the graph holds as a potential."""
        return values

    @abstractmethod
    def _build_model(self) -> "pymc.Model":
        """The PyMC graph."""

    @abstractmethod
    def _stock(self, draws: Mapping[str, Floats]) -> Any:
        """A `models.stock.Stock` from the model's variables, each with draws on its first axis."""

    @abstractmethod
    def _check_mode(self, values: Mapping[str, Floats]) -> None:
        """Refuse a best fit that shows the inputs to be impossible."""

    @classmethod
    @abstractmethod
    def _blank_tables(cls, settings: Any, given: Mapping[str, Table], source: str) -> dict[str, Table]:
        """Tables of the right form for series that are to be simulated and have no file to copy."""

    @abstractmethod
    def _tables_with(self, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
        """The data tables, holding these values for each series in place of its own."""

    def __repr__(self) -> str:
        return f"<Assessment {self.title!r}: {self._settings.model} model, {self.years[0]}-{self.years[-1]}>"

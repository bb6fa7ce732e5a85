"""The public handle on an assessment of any kind."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.lazy import notebook_view
from baranov.config.context import InputContext
from baranov.config.data_files import AS_READ
from baranov.config.schema import validate
from baranov.data.sources import Files
from baranov.models.data import ModelData
from baranov.models.kinds import Kind, kind_named
from baranov.tables.reader import Table

if TYPE_CHECKING:
    import pymc


@dataclass(frozen=True)
class Origin:
    """What an assessment was made from, so that a variant can be made the same way."""

    document: Mapping[str, Any]
    folder: Path
    frames: Mapping[str, pd.DataFrame]
    files: Files = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """Settings and data that have been checked against each other. Made by `baranov.load` or `baranov.from_frames`.

    Attributes
    ----------
    title : str
    years : array of int
        The years of catch.
    notes : list of str
        Everything that was left out of the data, or assumed.
    """

    data: ModelData
    origin: Origin
    hashes: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, data: ModelData) -> Self:
        frames = {name: table.frame for name, table in data.context.tables.items()}
        return cls(data, Origin(data.document | {"data": AS_READ}, Path(), frames))

    @property
    def title(self) -> str:
        return self.data.settings.title

    @property
    def years(self) -> Integers:
        return self.data.years

    @property
    def notes(self) -> list[str]:
        return [note.text for note in self.data.context.notes]

    @property
    def kind(self) -> Kind:
        return kind_named(self.data.settings.model)

    def build_model(self) -> "pymc.Model":
        return self.kind.build(self.data)

    def stock(self, draws: Mapping[str, Floats]) -> Any:
        return self.kind.stock(self.data, draws)

    def with_table(self, name: str, table: Table) -> Self:
        settings, context = self.data.settings, self.data.context
        data = self.kind.read(settings, InputContext.of(settings, {**context.tables, name: table}, context.source))
        # The files are not read again, so what was noted of them is carried over.
        data.context.notes[:0] = [note for note in context.notes if note not in data.context.notes]
        return replace(self, data=data)

    def rebuilt(self, document: Mapping[str, Any], tables: Mapping[str, Table], source: str) -> Self:
        settings = validate(self.kind.schema, document, source)
        return self.of(self.kind.read(settings, InputContext.of(settings, tables, source)))

    _repr_html_ = notebook_view("assessment")

    def __repr__(self) -> str:
        return f"<Assessment {self.title!r}: {self.data.settings.model} model, {self.years[0]}-{self.years[-1]}>"

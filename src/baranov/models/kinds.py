"""What a kind of model must provide. Each has a folder, whose `kind.py` fills this in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.notes import Note
from baranov.config.context import InputContext
from baranov.config.settings import Settings
from baranov.models.data import ModelData
from baranov.tables.conventions import LengthBins
from baranov.tables.layout import Layout
from baranov.tables.reader import Table

KINDS = ("age", "length", "separable")

type Values = Mapping[str, Floats]
# Settings and tables from another program's files, with the files' hashes and any notes.
type Imported = tuple[Any, dict[str, Table], dict[str, str], list[Note]]


@dataclass(frozen=True, kw_only=True)
class Kind:
    """The functions that read input take the settings first. The rest take the kind's own `ModelData` first."""

    schema: type[Settings]
    layouts: Mapping[str, Layout]
    # For each table of several series, the names that the settings will look for in it.
    series_in: Callable[[Any], dict[str, list[str]]]
    read: Callable[[Any, InputContext], ModelData]
    # Tables of the right form for series that are to be simulated and have no file to copy.
    blank_tables: Callable[[Any, Mapping[str, Table], str], dict[str, Table]]
    # The PyMC graph.
    build: Callable[[Any], Any]
    # A `models.stock.Stock` from the model's variables, each with draws on its first axis.
    stock: Callable[[Any, Values], Any]
    # The data without their last years; and those with one year more, for a hindcast.
    peel: Callable[[Any, int], tuple[ModelData, ModelData]]
    # The data tables, holding simulated values for each series in place of its own.
    tables_with: Callable[[Any, Values], dict[str, pd.DataFrame]]
    # Refuses a best fit that shows the inputs to be impossible.
    check_mode: Callable[[Any, Values], None] = lambda data, values: None
    # Adds to a forward draw any part of the prior that the graph holds as a potential.
    complete_prior_draw: Callable[..., dict[str, Floats]] = lambda data, model, values, evaluate, rng: values
    read_other_formats: Callable[[Any, Path, str, set[str]], Imported] = lambda settings, *_: (settings, {}, {}, [])
    # The layouts for some settings, if those add columns.
    layouts_for: Callable[[Any], Mapping[str, Layout]] | None = None
    # Values for parameters that a list of them may leave out, from the model's variables at a first guess.
    fill_in: Callable[[Any, Values, list[str]], dict[str, Floats]] | None = None
    # The bins into which single fish are counted, if the model has its own.
    length_bins: Callable[[Any, str], LengthBins | None] = lambda settings, source: None
    # A label and a unit for each series and parameter whose name does not tell them.
    units: Callable[[Any], Mapping[str, tuple[str, str]]] = lambda data: {}
    # Whether a model of many parameters is sampled in coordinates from a pilot run. Those are fixed, and do worse
    # than nutpie's own adaptation where a stock nearly collapses, as scallops fitted by length do.
    takes_pilot: bool = False
    # How `numpy.pad` carries a yearly parameter one year on. Any other is a standard deviate, and takes zero.
    carried_on: Mapping[str, str] = field(default_factory=dict)


def kind_named(name: str) -> Kind:
    kind: Kind = import_module(f"baranov.models.{name}.kind").KIND
    return kind

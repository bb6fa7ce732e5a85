"""For `baranov new`: the fleets, indices and samples that a user's tables hold."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from baranov.common.errors import InputError, suggest
from baranov.common.notes import Note
from baranov.config.data_files import DataSection
from baranov.config.schema import validate
from baranov.data.sources import layouts_to_read
from baranov.data.standard_errors import errors_as_cvs
from baranov.models.kinds import kind_named
from baranov.tables.cells import is_total
from baranov.tables.layout import fold
from baranov.tables.reader import Table, read_table
from baranov.tables.vocabulary import is_other_measure, means, plain, without_catch

COMPOSITIONS = ("age_composition", "length_composition")
# The name of a table's only series, until it is known whose it is.
_UNNAMED = "unnamed"


@dataclass
class Found:
    """Each series by its name in the assessment file. `samples` holds, by table, each sampler's rows."""

    data: DataSection
    tables: dict[str, Table] = field(default_factory=dict)
    fleets: dict[str, pd.DataFrame] = field(default_factory=dict)
    indices: dict[str, pd.DataFrame] = field(default_factory=dict)
    samples: dict[str, dict[str, pd.DataFrame]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def warn(self, text: str) -> None:
        self.notes.append(Note("warning", text))


def data_keys(options: Sequence[str]) -> DataSection:
    """The keys of [data] from options such as 'columns.catch.year=Season'."""
    document: dict = {}
    for option in options:
        key, equals, value = (part.strip() for part in option.partition("="))
        *tables, last = key.split(".", 2)
        if not equals or (tables and (tables[0] != "columns" or len(tables) != 2)) or key == "columns":
            raise InputError(f"--data {option}: write KEY=VALUE, as in catch_unit=kg or columns.catch.year=Season.")
        within = document.setdefault("columns", {}).setdefault(tables[1], {}) if tables else document
        if last in ("ignore", "sum_over"):
            within.setdefault(last, []).append(value)
        elif last == "length_width" and re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", value):
            within[last] = tomllib.loads(f"width = {value}")["width"]
        else:
            within[last] = value.strip("\"'")
    return validate(DataSection, document, "--data")


def find_series(paths: Mapping[str, Path], data: DataSection, sampled_by: str | None) -> Found:
    found = Found(data)
    for name in (data.columns or {}).keys() - paths.keys():
        raise InputError(f"--data columns.{name}: no such table is given. {suggest(name, paths)}")
    if "index_se" in paths and "index" not in paths:
        raise InputError("--index-se gives the standard errors of an index. Add --index.")
    found.fleets = _series(found, paths, "catch", "fleet")
    if "index" in paths:
        found.indices = _series(found, paths, "index", "index")
    sources = {table: _series(found, paths, table, "fleet") for table in COMPOSITIONS if table in paths}
    _name_the_unnamed(found, paths, [name for named in sources.values() for name in named if name != _UNNAMED])
    for table, named in sources.items():
        found.samples[table] = _samplers(found, paths[table], named, sampled_by)
    # Read again, as the assessment file will read them.
    wanted = {"catch": found.fleets, "index": found.indices, "index_se": found.indices, **found.samples}
    found.tables = {table: _read(found, paths, table, list(wanted[table])) for table in paths}
    if "index" in paths:
        conventions = data.conventions("index", stated_in="option")
        found.tables["index"] = errors_as_cvs(found.tables["index"], found.tables.pop("index_se", None), conventions)
        found.indices = {name: found.tables["index"].rows_for("index", name) for name in found.indices}
    return found


def _read(found: Found, paths: Mapping[str, Path], table: str, names: Sequence[str]) -> Table:
    layout = layouts_to_read(kind_named("age").layouts, names)[table]
    return read_table(paths[table], layout, names, table, found.data.conventions(table, stated_in="option"))


def _series(found: Found, paths: Mapping[str, Path], table: str, column: str) -> dict[str, pd.DataFrame]:
    """A table's rows by series, under names that an assessment file may use."""
    try:
        read = _read(found, paths, table, [])
    except InputError as error:
        if f"has no column '{column}' (" not in str(error):
            raise
        read = _read(found, paths, table, [_UNNAMED])
    series = {fold(name): read.rows_for(column, name) for name in read.other_names(column, [])}
    if table in COMPOSITIONS:
        return series
    for name in list(series):
        measure = is_other_measure(name) and "cpue" not in name and name not in map(fold, _named_in_rows(read, column))
        stray = means(name, "value") and not means(name, "fleet") if table == "catch" else not without_catch(name)
        if len(series) > 1 and (measure or stray or is_total(name)):
            found.warn(f"{read.name}: '{name}' is not taken for {'a fleet' if table == 'catch' else 'an index'}.")
            del series[name]
        elif measure:
            raise read.error(f"holds '{name}', and nothing that looks like the {table}. Give the right table.")
        elif not name[:1].isalnum() or "/" in name or "::" in name:
            raise read.error(f"the name '{name}' must start with a letter or digit and hold no '/' or '::'. Rename it.")
    return series


def _named_in_rows(table: Table, column: str) -> list[str]:
    """The series that a long table names in its rows, and which are therefore no other kind of column."""
    return list(table.frame[column][[isinstance(place, int) for place in table.frame.index]].unique())


def _name_the_unnamed(found: Found, paths: Mapping[str, Path], sources: Sequence[str]) -> None:
    """A lone catch or index takes the name of the samples that can only be its own."""
    spare = [name for name in dict.fromkeys(sources) if name not in (*found.fleets, *found.indices)]
    surveys = [name for name in spare if any(means(word, "survey") for word in plain(name).split())]
    if _UNNAMED in found.indices:
        usual = "survey" if means(Path(paths["index"].name.partition("#")[0]).stem, "survey") else "cpue"
        name = surveys[0] if len(surveys) == 1 else usual
        found.indices = {name: found.indices[_UNNAMED]}
        if name in spare:
            found.warn(f"The index is taken to come from '{name}', whose samples are fitted with it.")
    spare = [name for name in spare if name not in (*surveys, *found.indices)]
    if _UNNAMED in found.fleets:
        found.fleets = {spare[0] if len(spare) == 1 else "fishery": found.fleets[_UNNAMED]}
        if len(spare) == 1:
            found.warn(f"The whole catch is taken to be that of '{spare[0]}', whose samples are fitted with it.")


def _samplers(
    found: Found, path: Path, named: dict[str, pd.DataFrame], sampled_by: str | None
) -> dict[str, pd.DataFrame]:
    known = list(dict.fromkeys([*found.fleets, *found.indices]))
    if _UNNAMED not in named:
        for name in named.keys() - set(known):
            found.warn(
                f"{path.name}: the samples of '{name}' are left out, as no fleet or index has that name. To use them, "
                f"name them in the table as one of: {', '.join(known)}."
            )
        if not (used := {name: rows for name, rows in named.items() if name in known}):
            raise InputError(
                f"{path}: its samples are from {', '.join(named)}, but the fleets and indices are {', '.join(known)}. "
                "Use the same names in all the tables."
            )
        return used
    if sampled_by is not None:
        if fold(sampled_by) not in known:
            raise InputError(f"--sampled-by: there is no fleet or index '{sampled_by}'. {suggest(sampled_by, known)}")
        return {fold(sampled_by): named[_UNNAMED]}
    in_name = [name for name in known if f" {plain(name)} " in f" {plain(path.name)} "]
    likely = in_name or list(found.fleets)
    if len(likely) > 1:
        raise InputError(
            f"{path}: does not say whose fish these are. Add --sampled-by with one of: {', '.join(known)}."
        )
    if len(known) > 1:
        others = " or ".join(name for name in known if name != likely[0])
        found.warn(f"{path.name}: its fish are taken for those of '{likely[0]}'. If not, add --sampled-by {others}.")
    return {likely[0]: named[_UNNAMED]}

"""The tables that [data] names, or that are given as DataFrames, read by its conventions."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from baranov.common.errors import InputError, suggest
from baranov.config.data_files import DataSection
from baranov.data.standard_errors import errors_as_cvs, errors_layout, with_error_columns
from baranov.tables.conventions import LengthBins
from baranov.tables.layout import Layout
from baranov.tables.reader import Table, read_table, table_from_frame
from baranov.tables.text import resolve_path
from baranov.tables.workbooks import split_sheet

# Each table read from a file, with the file's hash, by all that bears on how it is read.
type Files = dict[tuple[str, ...], tuple[Table, str]]


def layouts_to_read(layouts: Mapping[str, Layout], indices: Sequence[str]) -> dict[str, Layout]:
    """A model's layouts, with the standard errors that an index may come with."""
    if "index" not in layouts:
        return dict(layouts)
    return {**layouts, "index": with_error_columns(layouts["index"], indices), "index_se": errors_layout(indices)}


def read_tables(
    data: DataSection,
    layouts: Mapping[str, Layout],
    series: Mapping[str, Sequence[str]],
    *,
    model: str,
    source: str,
    folder: Path,
    frames: Mapping[str, pd.DataFrame],
    files: Files,
    bins: LengthBins | None = None,
) -> tuple[dict[str, Table], dict[str, str]]:
    """The tables and their hashes. A frame takes the place of a file. `files` keeps those read, for next time."""
    layouts, tables, hashes = layouts_to_read(layouts, series.get("index", ())), dict[str, Table](), dict[str, str]()
    for name in {*frames, *data.files, *(data.columns or ())} - layouts.keys():
        raise InputError(f"{source}: the {model} model has no table '{name}'. {suggest(name, layouts)}")
    for name in [*frames, *(name for name in data.files if name not in frames)]:
        names, conventions = series.get(name.removesuffix("_se"), ()), data.conventions(name, bins)
        if name in frames:
            tables[name] = table_from_frame(name, frames[name], layouts[name], names, conventions)
            continue
        if (key := (model, data.files[name], repr(conventions), *names)) not in files:
            path = resolve_path(folder, data.files[name])
            table = read_table(path, layouts[name], names, name, conventions)
            files[key] = table, sha256(split_sheet(path)[0].read_bytes())
        tables[name], hashes[name] = files[key]
    if "index" in tables:
        apart = tables.get("index_se")
        tables["index"] = errors_as_cvs(tables["index"], apart, data.conventions("index"))
    elif "index_se" in tables:
        raise InputError(f"{source}, key data.index_se: there is no index table for it. Add data.index, or remove it.")
    hashes |= {name: sha256(tables[name].frame.to_csv(index=False).encode()) for name in frames}
    tables.pop("index_se", None)
    return tables, hashes


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

"""A stock's set of Lowestoft files as the separable model's tables."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import pandas as pd

from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.config.schema import validate
from baranov.data.at_age import CATCH_AT_AGE
from baranov.formats.lowestoft.files import read_matrix, read_surveys
from baranov.models.kinds import Imported
from baranov.models.separable.biology import BIOLOGY
from baranov.models.separable.observations import SURVEY_AT_AGE
from baranov.models.separable.schema import LowestoftFile, SeparableSettings
from baranov.tables.layout import Layout
from baranov.tables.reader import Table, table_from_frame
from baranov.tables.text import resolve_path

_MATRICES: dict[str, tuple[Layout, dict[str, str]]] = {
    "catch_at_age": (CATCH_AT_AGE, {"cn": "number", "cw": "weight_kg"}),
    "biology": (
        BIOLOGY,
        {
            "nm": "natural_mortality",
            "sw": "stock_weight_kg",
            "mo": "maturity",
            "pf": "f_before_spawning",
            "pm": "m_before_spawning",
        },
    ),
}
_DISCARDS = ("lf.dat", "lw.dat", "dw.dat")


@dataclass(frozen=True)
class Files:
    tables: dict[str, Table]
    hashes: dict[str, str]
    notes: list[Note]


def read_files(stated: str | dict[LowestoftFile, str], folder: Path, source: str, given: set[str]) -> Files:
    """From a folder of files with the usual names, or from a path for each. Tables already `given` are not read."""
    notes: list[Note] = []
    paths: dict[str, Path]
    if isinstance(stated, str):
        home = resolve_path(folder, stated)
        found = {path.name.lower(): path for path in sorted(home.iterdir())} if home.is_dir() else {}
        paths = {key: found[f"{key}.dat"] for key in get_args(LowestoftFile.__value__) if f"{key}.dat" in found}
        if not paths:
            raise InputError(f"{source}, key data.lowestoft: {home} is not a folder that holds cn.dat. Check the path.")
        if unused := [name for name in _DISCARDS if name in found]:
            text = f"All catches, past and projected, are landings plus discards; {', '.join(unused)} play no part."
            notes.append(Note("info", text))
    else:
        paths = {key: resolve_path(folder, written) for key, written in stated.items()}
    if "cn" not in paths and "catch_at_age" not in given:
        raise InputError(f"{source}, key data.lowestoft: has no cn file, the catch in numbers. Add it.")

    tables, read = {}, []
    for name, (layout, columns) in _MATRICES.items():
        keys = [key for key in columns if key in paths]
        if keys and name not in given:
            frame = pd.concat({columns[key]: read_matrix(paths[key], notes) for key in keys}, axis=1).reset_index()
            tables[name] = table_from_frame(" + ".join(paths[key].name for key in keys), frame, layout)
            read += keys
    if "survey" in paths and "survey_at_age" not in given:
        frame = read_surveys(paths["survey"], notes)
        # Names become those of variables, in which these marks have other meanings.
        frame["index"] = [re.sub(r"^[\W_]+", "", re.sub(r"[/:\t]+", "_", name)) for name in frame["index"]]
        tables["survey_at_age"] = table_from_frame(paths["survey"].name, frame, SURVEY_AT_AGE)
        read.append("survey")
    if passed := [path.name for key, path in paths.items() if key not in read]:
        notes.append(Note("info", f"{', '.join(passed)} give way to the tables named under [data]."))
    return Files(tables, {key: hashlib.sha256(paths[key].read_bytes()).hexdigest() for key in read}, notes)


def with_lowestoft_files(settings: SeparableSettings, folder: Path, source: str, given: set[str]) -> Imported:
    """The tables in Lowestoft files, and settings that say what the format implies, so that a fit stands alone."""
    if settings.data.lowestoft is None:
        return settings, {}, {}, []
    document = settings.model_dump(mode="json", exclude_none=True)
    del document["data"]["lowestoft"]
    files = read_files(settings.data.lowestoft, folder, source, given | document["data"].keys())
    if "catch_at_age" in files.tables:
        document.setdefault("unit", "thousands")
    if "survey_at_age" in files.tables and "surveys" not in settings.model_fields_set:
        document["surveys"] = {name: {} for name in files.tables["survey_at_age"].other_names("index", [])}
    return validate(SeparableSettings, document, source), files.tables, files.hashes, files.notes

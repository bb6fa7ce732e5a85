"""A stock's set of Lowestoft files as the separable model's tables."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from baranov.common.errors import InputError, spans
from baranov.common.limits import MAX_AGES
from baranov.common.notes import Note
from baranov.config.schema import validate
from baranov.data.at_age import CATCH_AT_AGE
from baranov.formats.lowestoft.files import read_matrix, read_surveys
from baranov.models.kinds import Imported
from baranov.models.separable.biology import BIOLOGY
from baranov.models.separable.schema import LowestoftFile, SeparableSettings
from baranov.models.separable.surveys import SURVEY_AT_AGE, SURVEY_BIOMASS, heading
from baranov.tables.layout import Layout, fold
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

    @property
    def surveys(self) -> list[Table]:
        return [table for name, table in self.tables.items() if name.startswith("survey")]


def read_files(
    stated: str | dict[LowestoftFile, str], settings: SeparableSettings, folder: Path, source: str, given: set[str]
) -> Files:
    """From a folder of files with the usual names, or from a path for each. Tables already `given` are not read."""
    notes: list[Note] = []
    paths: dict[str, Path]
    if isinstance(stated, str):
        home = resolve_path(folder, stated)
        found = {path.name.lower(): path for path in sorted(home.iterdir())} if home.is_dir() else {}
        paths = {key: found[f"{key}.dat"] for key in get_args(LowestoftFile.__value__) if f"{key}.dat" in found}
        if not paths:
            raise InputError(f"{source}, key data.lowestoft: {home} is not a folder that holds cn.dat. Check the path.")
        if settings.natural_mortality is not None and (path := paths.pop("nm", None)):
            notes.append(Note("warning", f"{path.name} is not used, as the key natural_mortality takes its place."))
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
        frame = read_surveys(paths["survey"], notes, lambda name: _is_used(settings, _usable(name)))
        frame["index"], aged = list(map(_usable, frame["index"])), frame["age"].notna()
        if aged.any():
            tables["survey_at_age"] = table_from_frame(paths["survey"].name, frame[aged], SURVEY_AT_AGE)
        if not aged.all() and "survey_biomass" not in given:
            biomass = frame[~aged].drop(columns="age")
            tables["survey_biomass"] = table_from_frame(paths["survey"].name, biomass, SURVEY_BIOMASS)
        read.append("survey")
    if passed := [path.name for key, path in paths.items() if key not in read]:
        notes.append(Note("info", f"{', '.join(passed)} give way to the tables named under [data]."))
    return Files(tables, {key: hashlib.sha256(paths[key].read_bytes()).hexdigest() for key in read}, notes)


def with_lowestoft_files(settings: SeparableSettings, folder: Path, source: str, given: set[str]) -> Imported:
    """The tables in Lowestoft files, and settings that say what the format implies, so that a fit stands alone."""
    if settings.data.lowestoft is None:
        if settings.data.all_surveys:
            raise InputError(
                f"{source}, key data.all_surveys: is for Lowestoft files. Remove it, and name each survey."
            )
        return settings, {}, {}, []
    document = settings.model_dump(mode="json", exclude_none=True)
    del document["data"]["lowestoft"]
    files = read_files(settings.data.lowestoft, settings, folder, source, given | document["data"].keys())
    if "catch_at_age" in files.tables:
        document.setdefault("unit", "thousands")
    if _takes_all(settings):
        document["data"]["all_surveys"] = True
        document["surveys"] = _with_other_surveys(settings, document["surveys"], files)
    for table in files.surveys:
        for other in table.other_names("index", document["surveys"]):
            document["surveys"][other] = {"use": False}
            if not _takes_all(settings):
                text = (
                    f"{table.name}: '{other}' is left out, as [surveys] names only others. To fit it too, write "
                    f"all_surveys = true under [data]. To end this warning, write use = false under {heading(other)}."
                )
                files.notes.append(Note("warning", text))
    return validate(SeparableSettings, document, source), files.tables, files.hashes, files.notes


def _usable(name: str) -> str:
    """Names become those of variables, in which these marks have other meanings."""
    return re.sub(r"^[\W_]+", "", re.sub(r"[/:\t]+", "_", name))


def _takes_all(settings: SeparableSettings) -> bool:
    """A file that only turns surveys off wants the rest."""
    only_refusals = bool(settings.surveys) and not settings.used_surveys
    return settings.data.all_surveys or only_refusals or "surveys" not in settings.model_fields_set


def _is_used(settings: SeparableSettings, name: str) -> bool:
    return next((one.use for key, one in settings.surveys.items() if fold(key) == fold(name)), _takes_all(settings))


def _with_other_surveys(settings: SeparableSettings, named: dict[str, Any], files: Files) -> dict[str, Any]:
    """The surveys that the file names, and every other that has a value in the model's years and ages."""
    surveys, (first, last) = dict(named), settings.years
    caught = files.tables["catch_at_age"].frame["age"] if "catch_at_age" in files.tables else pd.Series([0, MAX_AGES])
    ages = settings.ages or (caught.min(), caught.max())
    for table in files.surveys:
        for name in table.other_names("index", named):
            rows = table.rows_for("index", name).dropna(subset="value")
            in_years = rows[rows["year"].between(first, last + 1)]
            if len(in_years) and ("age" not in rows or in_years["age"].between(*ages).any()):
                surveys[name] = {}
                continue
            where = f"at ages {ages[0]}-{ages[1]}" if len(in_years) else f"in {spans(range(first, last + 2))}"
            files.notes.append(Note("warning", f"{table.name}: '{name}' has no value {where}, and is left out."))
    return surveys

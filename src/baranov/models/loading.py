"""Loading an assessment of any kind. Imports neither PyMC nor Numba."""

import copy
import logging
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from baranov.common.errors import InputError, suggest
from baranov.config.blanks import refuse_blanks
from baranov.config.context import InputContext
from baranov.config.prior_sets import validate_with_prior_set
from baranov.config.settings import FORMAT, Settings
from baranov.data.sources import Files, read_tables, sha256
from baranov.models.assessment import Assessment, Origin
from baranov.models.kinds import KINDS, Kind, kind_named
from baranov.models.policies import check_resampling
from baranov.tables.text import read_toml

if TYPE_CHECKING:
    import pymc

log = logging.getLogger("baranov")


def load(path: str | PathLike[str]) -> Assessment:
    """Read and check an assessment file with its data. Raises `InputError` for anything amiss.

    Parameters
    ----------
    path : str or path
        The assessment file (TOML). The paths in it are relative to its folder.

    Returns
    -------
    Assessment
        With its `title`, `years` and `notes`.

    Examples
    --------
    >>> assessment = baranov.load("assessment.toml")
    """
    return announce(read_assessment(Path(path)))


def from_frames(settings: Mapping[str, Any], **tables: pd.DataFrame) -> Assessment:
    """An assessment from a dictionary laid out like the file, and DataFrames named like the keys of [data].

    A table that is not passed is read from the file that the settings name, relative to the working folder.

    Parameters
    ----------
    settings : dict
        The keys of an assessment file.
    **tables : pandas.DataFrame
        Each with the columns of its CSV file. Catches are in tonnes, and weights in kilograms.

    Returns
    -------
    Assessment
        With its `title`, `years` and `notes`.

    Examples
    --------
    >>> assessment = baranov.from_frames(settings, catch=catch, index=cpue)
    """
    return announce(assemble(settings, "settings", Path(), tables))


def build_model(assessment: Assessment) -> "pymc.Model":
    """The assessment as a PyMC model, with named dims, explicit priors and observed variables.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.

    Returns
    -------
    pymc.Model
        Its biomasses are in tonnes, and its rates per year.

    Examples
    --------
    >>> with baranov.build_model(assessment): prior = pymc.sample_prior_predictive()
    """
    return assessment.build_model()


def read_assessment(path: Path, *, to_simulate: bool = False) -> Assessment:
    assessment = assemble(read_toml(path), str(path), path.parent, {}, to_simulate=to_simulate)
    return replace(assessment, hashes={**assessment.hashes, path.name: sha256(path.read_bytes())})


def assemble(
    document: Mapping[str, Any],
    source: str,
    folder: Path,
    frames: Mapping[str, pd.DataFrame],
    *,
    to_simulate: bool = False,
    files: Files | None = None,
) -> Assessment:
    """`files` holds tables that have been read already, and takes those that are read here."""
    files = {} if files is None else files
    kind, settings = read_settings(document, source, folder)
    settings, tables, hashes, notes = kind.read_other_formats(settings, folder, source, set(frames))
    read, own_hashes = read_tables(
        settings.data,
        kind.layouts if kind.layouts_for is None else kind.layouts_for(settings),
        kind.series_in(settings),
        model=settings.model,
        source=source,
        folder=folder,
        frames=frames,
        files=files,
        bins=kind.length_bins(settings, source),
    )
    tables, hashes = tables | read, hashes | own_hashes
    if to_simulate:
        tables |= kind.blank_tables(settings, tables, source)
    data = kind.read(settings, InputContext.of(settings, tables, source))
    check_resampling(data.context, settings.projection, data.year_classes)
    data.context.notes[:0] = [*notes, *(note for table in tables.values() for note in table.notes)]
    return Assessment(data, Origin(copy.deepcopy(document), folder.absolute(), frames, files), hashes)


def announce(assessment: Assessment) -> Assessment:
    for note in assessment.data.context.notes:
        log.log(logging.WARNING if note.level == "warning" else logging.INFO, note.text)
    return assessment


def read_settings(document: Mapping[str, Any], source: str, folder: Path) -> tuple[Kind, Settings]:
    version, name = document.get("format", FORMAT), document.get("model")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{source}: is of format {version}, and this release reads up to {FORMAT}. Upgrade Baranov.")
    if not isinstance(name, str) or name not in KINDS:
        cause = "is missing." if name is None else f"there is no model {name!r}."
        raise InputError(f"{source}, key model: {cause} {suggest(str(name), KINDS)}")
    refuse_blanks(document, source)
    kind = kind_named(name)
    return kind, validate_with_prior_set(kind.schema, document, folder, source)

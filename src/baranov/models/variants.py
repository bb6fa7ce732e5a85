"""Assessments made from another by changing keys of its file."""

from collections.abc import Mapping, Sequence
from typing import Any

from baranov.common.errors import InputError, suggest
from baranov.config.settings import Settings
from baranov.config.variants import Cell, Change, read_grid, read_variants
from baranov.models.assessment import Assessment
from baranov.models.loading import assemble, read_settings


def variants_of(assessment: Assessment, given: Mapping[str, Any] | None = None) -> dict[str, Change]:
    """The file's [variants], or those given in their place."""
    stated = assessment.origin.document.get("variants", {}) if given is None else given
    return read_variants(stated, assessment.data.context.source)


def cells_of(assessment: Assessment, given: Mapping[str, Any] | None = None) -> list[Cell]:
    """The cells of the file's [grid], or of one given in its place."""
    stated = assessment.origin.document.get("grid", {}) if given is None else given
    return read_grid(stated, variants_of(assessment), assessment.data.context.source)


def named_variant(assessment: Assessment, name: str) -> Assessment:
    variants = variants_of(assessment)
    if name not in variants:
        raise InputError(f"{assessment.data.context.source}, key variants: has no '{name}'. {suggest(name, variants)}")
    return changed(assessment, name, [variants[name]])


def changed(assessment: Assessment, name: str, changes: Sequence[Change]) -> Assessment:
    """The assessment read again with these changes. Any reweighting is done afresh."""
    origin, (document, source) = assessment.origin, _document(assessment, name, changes)
    replaced = {key[1] for change in changes for key in change.keys if key[0] == "data" and len(key) > 1}
    frames = {table: frame for table, frame in origin.frames.items() if table not in {*replaced, "reweighting"}}
    return assemble(document, source, origin.folder, frames, files=dict(origin.files))


def changed_settings(assessment: Assessment, name: str, changes: Sequence[Change]) -> Settings:
    """The keys alone, checked without reading any data."""
    return read_settings(*_document(assessment, name, changes), assessment.origin.folder)[1]


def check_all(assessment: Assessment) -> None:
    """Read each variant and each level of the grid with its data, and the keys of every cell."""
    for name, change in variants_of(assessment).items():
        changed(assessment, name, [change])
    seen: set[tuple[str, str]] = set()
    for cell in cells_of(assessment):
        (changed_settings if seen >= cell.levels.items() else changed)(assessment, cell.name, cell.changes)
        seen |= cell.levels.items()


def changed_or_refused(assessment: Assessment, name: str, changes: Sequence[Change]) -> Assessment | InputError:
    """A faulty key stops everything. Data that do not suit the changes fail this one alone, which is then named."""
    changed_settings(assessment, name, changes)
    try:
        return changed(assessment, name, changes)
    except InputError as error:
        return error


def _document(assessment: Assessment, name: str, changes: Sequence[Change]) -> tuple[dict[str, Any], str]:
    document = {key: value for key, value in assessment.origin.document.items() if key not in ("variants", "grid")}
    document["title"] = f"{assessment.title} ({name})"
    for change in changes:
        document = change.apply(document)
    return document, f"{assessment.data.context.source} with '{name}'"

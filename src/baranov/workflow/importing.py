"""The commands that bring another program's model in, and that set the two side by side."""

import logging
import re
import tempfile
import tomllib
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from baranov.common.errors import InputError
from baranov.common.files import claim_folder, csv_text, write_csv, write_text
from baranov.config.data_files import AS_READ
from baranov.formats.translation import Translation, estimates_in, read_model_text
from baranov.formats.writing import assessment_text, report_text
from baranov.models.assessment import Assessment
from baranov.models.loading import assemble, load
from baranov.workflow.assess import input_files

if TYPE_CHECKING:
    from baranov.checks.evaluated import Evaluation

log = logging.getLogger("baranov")

_LEADING = "year fleet source index series name season sample from_length to_length category age length"


def import_model(
    file: str | PathLike[str],
    out: str | PathLike[str],
    *,
    parameters: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Assessment:
    """Translate a Stock Synthesis, Casal2 or CASAL model, and write assessment.toml, its tables and import.md.

    Raises `InputError`, with the file and line of everything that would change the result and cannot be translated.

    Parameters
    ----------
    file : str or path
        starter.ss, a Casal2 root file, or population.csl.
    out : str or path
        The folder to write into.
    parameters : str or path, optional
        The other program's file of estimates, which is written as values.csv for `evaluate`.
    overwrite : bool
        Whether to replace an earlier import in the folder.

    Returns
    -------
    Assessment
        As `load` reads it from the new files.

    Examples
    --------
    >>> assessment = baranov.import_model("hake/starter.ss", "imported", parameters="hake/ss3.par")
    """
    file, out, estimates = Path(file), Path(out), None if parameters is None else Path(parameters)
    translation = _translate(file, estimates)
    tables = {f"{name}.csv": csv_text(_tidy(table)) for name, table in translation.tables.items()}
    translation.document["data"] = {name: f"{name}.csv" for name in translation.tables}
    translation.document["data"] |= AS_READ if "length_composition" in translation.tables else {}
    files = {"assessment.toml": assessment_text(translation), **tables}
    assessment = _tried(files, file)
    if estimates is not None:
        files["values.csv"] = csv_text(_values(translation, assessment))
    warnings = [note.text for note in assessment.data.context.notes if note.level == "warning"]
    files["import.md"] = report_text(translation, file.name, warnings, estimates is not None)
    claim_folder(out, files, overwrite, [file, *filter(None, [estimates])])
    if estimates is None and (out / "values.csv").exists():
        log.warning("%s is from an earlier import, and may not suit this one.", out / "values.csv")
    for name, text in files.items():
        write_text(out / name, text)
    return load(out / "assessment.toml")


def _translate(file: Path, parameters: Path | None) -> Translation:
    from baranov.formats.casal import translate as casal
    from baranov.formats.casal2 import translate as casal2
    from baranov.formats.ss3 import translate as ss3

    text, readers = read_model_text(file), {".ss": ss3, ".ss_new": ss3, ".csl2": casal2, ".csl": casal}
    # Casal2's root file may have any name.
    reader = readers.get(file.suffix.lower(), casal2 if re.search(r"(?im)^[ \t]*(@model|!include)\b", text) else None)
    if reader is None:
        raise InputError(
            f"{file}: is not a model that can be imported. Give starter.ss, a Casal2 root file or population.csl."
        )
    translation: Translation = reader.translate(file, parameters)
    return translation


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    table, leading = table.loc[:, ~(table.isna() | (table == "")).all()], _LEADING.split()
    return table[[*(name for name in leading if name in table), *(name for name in table if name not in leading)]]


def _tried(files: dict[str, str], source: Path) -> Assessment:
    """The files are read back before any is written, so that a failed import leaves nothing behind."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        try:
            return assemble(tomllib.loads(files["assessment.toml"]), "assessment.toml", Path(folder), {})
        except InputError as error:
            cause = str(error).replace(f"{folder}/", "")
            raise InputError(
                f"{source}: its translation is refused. Mend this in the model's own files, and import it "
                f"again.\n{cause}"
            ) from None


def _values(translation: Translation, assessment: Assessment) -> pd.DataFrame:
    names, values = {key: name for name, key in assessment.data.keys.items()}, dict[str, float]()
    for key, value in estimates_in(translation.document):
        if isinstance(value, dict):
            values |= {f"{names[key]}[{label}]": one for label, one in value.items()}
        else:
            values[names[key]] = value
    values |= translation.values
    if translation.on_year_classes is not None and len(assessment.data.year_classes):
        from baranov.inference.evaluation import with_factors_on_year_classes

        values = with_factors_on_year_classes(assessment, values, translation.on_year_classes)
    if translation.above_best:
        from baranov.inference.evaluation import at_values

        best = at_values(assessment, values, "the estimates", quietly=True).values
        values |= {names[key]: float(best[names[key]]) + above for key, above in translation.above_best.items()}
    return pd.DataFrame(values.items(), columns=["quantity", "value"])


def evaluate(file: Path, values: Path, out: Path, overwrite: bool) -> "Evaluation":
    assessment, names = load(file), ("status", "trajectories", "expected", "log_likelihood")
    claim_folder(out, [f"{name}.csv" for name in names], overwrite, [values, *input_files(file, assessment)])
    from baranov.checks.evaluated import evaluate as at_values

    found = at_values(assessment, values)
    for name in names:
        write_csv(out / f"{name}.csv", getattr(found, name))
    return found

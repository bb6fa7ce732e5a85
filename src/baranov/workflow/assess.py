"""What each command does, from files in to files out. Input is checked before PyMC is imported."""

import json
import logging
import math
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import tomli_w

from baranov.checks.saved import saved_checks
from baranov.common.errors import InputError, suggest
from baranov.common.files import atomic, claim_folder, shipped, write_csv, write_text
from baranov.config.data_files import AS_READ, DataSection
from baranov.config.settings import sampler_settings
from baranov.models.assessment import Assessment
from baranov.models.loading import announce, load, read_assessment
from baranov.models.variants import named_variant
from baranov.tables.text import read_toml
from baranov.tables.workbooks import split_sheet
from baranov.workflow.results_folder import DETAILS, FIGURES, FIT, RECORD, REPORT, TABLES, ResultsFolder

if TYPE_CHECKING:
    import xarray as xr

    from baranov.advice.projection import Projection
    from baranov.checks.cautions import Cautions
    from baranov.checks.result import Check
    from baranov.inference.optimise import Mode
    from baranov.inference.results import Fit

log = logging.getLogger("baranov")

# Called with the results before anything is saved or drawn, which takes some seconds.
type Summarise = Callable[["Fit", "Projection | None"], None]


def run(
    file: Path,
    out: Path,
    overwrite: bool,
    variant: str | None = None,
    figures: str | None = None,
    summarise: Summarise = lambda *_: None,
    **sampler: Any,
) -> tuple["Fit", "Projection | None"]:
    """The fit and its projection. An assessment that gives no advice gets its history alone."""
    timings: dict[str, float] = {}
    with _timed(timings, "read"):
        assessment = load(file) if variant is None else announce(named_variant(read_assessment(file), variant))
        sampler_settings(assessment.data.settings.sampler, **sampler)
        folder = ResultsFolder(out, overwrite, input_files(file, assessment))
        folder.claim_all()
        if figures:
            folder.claim_figures()
    with _timed(timings, "import"):
        from baranov.advice.projection import project_from
        from baranov.inference.nuts import fit as sample

    fit = sample(assessment, **sampler, complete=False)
    timings |= fit.timings
    # The risk table comes before the saving, which takes seconds. Whatever befalls it, the fit is saved.
    with ThreadPoolExecutor(1) as beside:
        try:
            with _timed(timings, "project"):
                projection = project_from(fit, {}, str(file), None) if assessment.data.gives_advice else None
                summarise(fit, projection)
            # Their reference points are found by compiled code, which can run while Python saves the fit.
            tables = beside.submit(_main_tables, fit, projection)
        finally:
            with _timed(timings, "save"):
                _save(fit, folder)
        with _timed(timings, "tables"):
            details = _details(fit, projection)
            folder.put_tables(tables.result(), details)
    with _timed(timings, "report"):
        _write_page(fit, projection, out, checks := saved_checks(out, assessment))
        if figures:
            _write_figures(fit, projection, folder, checks, figures)
    write_text(out / RECORD, json.dumps(_record(fit, timings) | {DETAILS: list(details)}, indent=2) + "\n")
    return fit, projection


def _save(fit: "Fit", folder: ResultsFolder) -> None:
    from baranov.inference.storage import encode

    try:
        if fit.derive is not None:
            fit.complete()
    finally:
        folder.put_fit(encode(fit.assessment, fit.idata))
    log.info("Saved the fit as %s. Writing the tables and the report.", folder.path / FIT)


def project(posterior: Path, out: Path, scenarios: Path | None, seed: int | None, overwrite: bool) -> "Projection":
    (overrides, whole), fit, folder = _overrides(scenarios), open_fit(posterior), ResultsFolder(out, overwrite)
    from baranov.advice.projection import project_from

    projection = project_from(fit, overrides, str(scenarios or posterior), seed, whole=whole)
    folder.claim_tables()
    if (out / REPORT).exists() and folder.holds_another("risk.csv", projection.risk_table()):
        log.warning("%s shows an earlier projection. Run `baranov report` with the same options.", out / REPORT)
    folder.put_tables(_main_tables(fit, projection), _details(fit, projection))
    return projection


def report(
    posterior: Path,
    out: Path,
    scenarios: Path | None,
    seed: int | None,
    overwrite: bool,
    figures: str | None = None,
    summarise: Summarise = lambda *_: None,
) -> tuple["Fit", "Projection | None"]:
    (overrides, whole), fit, projection = _overrides(scenarios), open_fit(posterior), None
    from baranov.advice.projection import project_from

    if fit.assessment.data.gives_advice or scenarios is not None:
        projection = project_from(fit, overrides, str(scenarios or posterior), seed, whole=whole)
    claim_folder(out, [REPORT], overwrite)
    folder = ResultsFolder(out, overwrite)
    if figures:
        folder.claim_figures()
    elif folder.figures():
        log.warning("%s is left from an earlier report. Add --figures to draw it again.", out / FIGURES)
    if projection is not None and folder.holds_another("risk.csv", projection.risk_table()):
        log.warning("%s is of another projection. Run `baranov project` with the same options.", out / "risk.csv")
    folders = dict.fromkeys([posterior.parent.resolve(), out.resolve()])
    checks = [check for place in folders for check in saved_checks(place, fit.assessment)]
    summarise(fit, projection)
    _write_page(fit, projection, out, checks)
    if figures:
        _write_figures(fit, projection, folder, checks, figures)
    return fit, projection


def mode(file: Path, out: Path | None, overwrite: bool) -> tuple[pd.DataFrame, "Mode", "Cautions"]:
    """The parameters and status at the mode, the mode itself, and the cautions on it."""
    assessment = load(file)
    if out is not None:
        claim_folder(out, ["mode.csv", "mode_trajectories.csv"], overwrite)
    from baranov.checks.cautions import cautions
    from baranov.checks.summaries import point_tables
    from baranov.inference.optimise import mode as find_mode
    from baranov.inference.optimise import weighted
    from baranov.inference.results import at_a_point

    assessment = weighted(assessment, None)
    found = find_mode(assessment)
    point = at_a_point(assessment, found.values)
    status, history = point_tables(assessment, point.stock)
    # `evaluate` reads a row with a parameter's name as that parameter, so it must be in the parameter's unit.
    fixed = {name: value for name, value in assessment.data.parameters.items() if isinstance(value, float)}
    status = status.assign(value=status["quantity"].map(fixed).fillna(status["value"]))
    table = pd.concat([_long(found.values[list(assessment.data.priors)]), status]).drop_duplicates("quantity")
    if out is not None:
        # With every unknown, so that `evaluate` can start from it.
        unknowns = _long(found.values[[rv.name for rv in assessment.build_model().free_RVs]])
        write_csv(out / "mode.csv", pd.concat([table, unknowns]).drop_duplicates("quantity"))
        write_csv(out / "mode_trajectories.csv", history)
    return table, found, cautions(point)


def simulate(file: Path, out: Path, seed: int | None, overwrite: bool) -> list[str]:
    """Write simulated tables, the truth, and an assessment file that reads them. Returns the files' names."""
    assessment = announce(read_assessment(file, to_simulate=True))
    from baranov.inference.simulation import simulate as draw

    simulation = draw(assessment, seed=seed)
    yearly = [name for name in ("ssb", "recruits", "fishing_mortality") if name in simulation.truth]
    truth = _long(simulation.truth[[*assessment.data.priors, *yearly]])
    tables = {f"{name}.csv": table.dropna(axis=1, how="all") for name, table in simulation.tables.items()}
    tables["truth.csv"] = truth
    claim_folder(out, [*tables, "assessment.toml"], overwrite, input_files(file, assessment))
    for name, table in tables.items():
        write_csv(out / name, table.assign(data_set="simulated"))
    settings = simulation.assessment.data.settings.model_dump(mode="json", exclude_none=True, exclude_unset=True)
    settings["data"] = {name: f"{name}.csv" for name in simulation.tables}
    settings["data"] |= AS_READ if "length_composition" in simulation.tables else {}
    write_text(out / "assessment.toml", tomli_w.dumps(settings))
    return [*tables, "assessment.toml"]


def examples() -> dict[str, str]:
    """Each case study's name, and the heading of its README."""
    pages = sorted(shipped("case_studies").glob("*/README.md"))
    return {page.parent.name: page.read_text(encoding="utf-8").splitlines()[0].lstrip("# ") for page in pages}


def needing_data(name: str) -> list[str]:
    """The assessment files of a case study that name data which are not shipped with it."""
    folder, lacking = shipped("case_studies") / name, []
    for path in sorted(folder.glob("*.toml")):
        stated = read_toml(path).get("data", {})
        named = [file for key, file in stated.items() if DataSection.names_a_file(key) and isinstance(file, str)]
        if not all(split_sheet(folder / file)[0].exists() for file in named):
            lacking.append(path.name)
    return lacking


def copy_example(name: str, out: Path, overwrite: bool) -> None:
    studies = examples()
    if name not in studies:
        raise InputError(f"There is no case study named '{name}'. {suggest(name, studies)}")
    files = [path for path in (shipped("case_studies") / name).iterdir() if path.is_file()]
    claim_folder(out, [path.name for path in files], overwrite)
    for path in files:
        with atomic(out / path.name) as scratch:
            shutil.copyfile(path, scratch)


def input_files(file: Path, assessment: Assessment) -> list[Path]:
    return [file, *(Path(table.source) for table in assessment.data.context.tables.values())]


def _overrides(scenarios: Path | None) -> tuple[dict[str, Any], bool]:
    """A file's [projection], and whether it is the whole of one, as it is in a copy of an assessment file."""
    if scenarios is None:
        return {}, False
    document = read_toml(scenarios)
    overrides = document.pop("projection", None)
    if not isinstance(overrides, dict):
        raise InputError(f"{scenarios}: has no [projection] table. Put the scenarios in one.")
    if document:
        log.warning("%s: only [projection] is read. A change to %s needs a new run.", scenarios, ", ".join(document))
    return overrides, "model" in document


def open_fit(posterior: Path) -> "Fit":
    from baranov.inference.results import load_fit

    fit = load_fit(posterior)
    for problem in fit.convergence.problems:
        log.warning(problem)
    return fit


def _main_tables(fit: "Fit", projection: "Projection | None") -> dict[str, pd.DataFrame]:
    from baranov.advice.status import curve_table, quantity_table

    if projection is None:
        stock = fit.stock
        return {"status.csv": quantity_table(stock.quantities()), "trajectories.csv": curve_table(stock.trajectories())}
    tables = (projection.status_table(), projection.risk_table(), projection.trajectory_table())
    return dict(zip(TABLES, tables, strict=True))


def _details(fit: "Fit", projection: "Projection | None") -> dict[str, pd.DataFrame]:
    from baranov.checks.residuals import residual_tables

    details = fit.model_tables | residual_tables(fit) | (projection.extra_tables if projection else {})
    return {f"{name}.csv": table for name, table in details.items()}


def _write_page(fit: "Fit", projection: "Projection | None", out: Path, checks: list["Check"]) -> None:
    from baranov.report.drawing import all_cores
    from baranov.report.history_page import write_history
    from baranov.report.page import write_report

    with all_cores():
        if projection is None:
            write_history(fit, out / REPORT, checks)
        else:
            write_report(projection, out / REPORT, checks)


def _write_figures(
    fit: "Fit", projection: "Projection | None", folder: ResultsFolder, checks: list["Check"], form: str
) -> None:
    from baranov.report.check_sections import with_own_checks
    from baranov.report.figures import figure_files

    folder.put_figures(figure_files(fit, projection, with_own_checks(fit, checks), form))


def _long(values: "xr.Dataset") -> pd.DataFrame:
    from baranov.inference.labels import by_label

    return pd.DataFrame(by_label(values).items(), columns=["quantity", "value"])


def _record(fit: "Fit", timings: dict[str, float]) -> dict[str, Any]:
    convergence = fit.convergence
    return {
        "title": fit.assessment.title,
        "seed": fit.seed,
        "converged": fit.converged,
        **{name: value if math.isfinite(value) else None for name, value in convergence.worst.items()},
        "problems": convergence.problems,
        "attempts": fit.attempts,
        "notes": fit.assessment.notes,
        **{name: json.loads(fit.idata.attrs[name]) for name in ("sampler", "versions", "input_hashes")},
        "timings": {stage: round(seconds, 3) for stage, seconds in timings.items()},
    }


@contextmanager
def _timed(timings: dict[str, float], stage: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    timings[stage] = time.perf_counter() - started

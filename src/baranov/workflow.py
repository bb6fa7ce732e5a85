"""What each command does, from files in to files out. Input is checked before PyMC is imported."""

import json
import logging
import math
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import tomli_w

from baranov.checks.saved import saved_checks
from baranov.errors import InputError, suggest
from baranov.files import atomic, claim_folder, shipped, write_csv, write_text
from baranov.inputs.settings import sampler_settings
from baranov.inputs.text import read_toml
from baranov.models import announce, load, read_assessment
from baranov.models.variants import named_variant

if TYPE_CHECKING:
    import xarray as xr

    from baranov.advice.projection import Projection
    from baranov.inference.results import Fit

log = logging.getLogger("baranov")

TABLES = ("status.csv", "risk.csv", "trajectories.csv")
# The folder of the residuals and the model's own tables, whose names are known only after the fit.
DETAILS = "tables"
RESULTS = ("posterior.nc", *TABLES, "report.html", "run.json")


def run(
    file: Path, out: Path, overwrite: bool, variant: str | None = None, **sampler: Any
) -> tuple["Fit", "Projection | None"]:
    """The fit and its projection. An assessment that gives no advice gets its history alone."""
    timings: dict[str, float] = {}
    with _timed(timings, "read"):
        assessment = load(file) if variant is None else announce(named_variant(read_assessment(file), variant))
        sampler_settings(assessment._settings.sampler, **sampler)
        claim_folder(out, [*RESULTS, DETAILS], overwrite)
    with _timed(timings, "import"):
        from baranov.advice.projection import project
        from baranov.inference.nuts import fit as sample
    fit = sample(assessment, **sampler)
    timings |= fit._timings
    with _timed(timings, "save"):
        # Should a later step fail, no table of an earlier fit may be left beside this one.
        for path in [*_earlier_details(out), *(out / name for name in RESULTS[1:])]:
            path.unlink(missing_ok=True)
        fit.save(out / "posterior.nc")
    with _timed(timings, "project"):
        projection = project(fit) if assessment._gives_advice else None
        if projection is None:
            _write_history(fit, out)
        else:
            _write_tables(projection, out)
    with _timed(timings, "tables"):
        details = _write_details(fit, projection, out)
    with _timed(timings, "report"):
        from baranov.report.history_page import write_history
        from baranov.report.page import write_report

        checks = saved_checks(out, assessment)
        if projection is None:
            write_history(fit, out / "report.html", checks)
        else:
            write_report(projection, out / "report.html", checks)
    write_text(out / "run.json", json.dumps(_record(fit, timings) | {DETAILS: details}, indent=2) + "\n")
    return fit, projection


def project(posterior: Path, out: Path, scenarios: Path | None, seed: int | None, overwrite: bool) -> "Projection":
    projection = _reproject(posterior, scenarios, seed)
    claim_folder(out, [*TABLES, DETAILS], overwrite)
    _write_tables(projection, out)
    for path in _earlier_details(out):
        path.unlink()
    _write_details(projection._fit, projection, out)
    return projection


def report(posterior: Path, out: Path, scenarios: Path | None, seed: int | None, overwrite: bool) -> "Projection":
    from baranov.report.page import write_report

    projection = _reproject(posterior, scenarios, seed)
    claim_folder(out, ["report.html"], overwrite)
    folders = dict.fromkeys([posterior.parent.resolve(), out.resolve()])
    checks = [check for folder in folders for check in saved_checks(folder, projection._fit.assessment)]
    write_report(projection, out / "report.html", checks)
    return projection


def mode(file: Path, out: Path | None, overwrite: bool) -> tuple[pd.DataFrame, float, bool]:
    """The parameters and status at the mode, its log posterior, and whether the search settled."""
    assessment = load(file)
    if out is not None:
        claim_folder(out, ["mode.csv", "mode_trajectories.csv"], overwrite)
    from baranov.advice.status import status_table, trajectory_table
    from baranov.inference.optimise import mode as find_mode

    found = find_mode(assessment)
    stock = assessment._stock({str(name): values.to_numpy()[None] for name, values in found.values.items()})
    status = status_table(stock).rename(columns={"median": "value"})[["quantity", "value"]]
    table = pd.concat([_long(found.values[list(assessment._priors)]), status]).drop_duplicates("quantity")
    if out is not None:
        write_csv(out / "mode.csv", table)
        history = trajectory_table(stock).rename(columns={"median": "value"})
        write_csv(out / "mode_trajectories.csv", history[["year", "quantity", "value"]])
    return table, found.log_posterior, found.converged


def simulate(file: Path, out: Path, seed: int | None, overwrite: bool) -> list[str]:
    """Write simulated tables, the truth, and an assessment file that reads them. Returns the files' names."""
    assessment = announce(read_assessment(file, to_simulate=True))
    from baranov.inference.simulation import simulate as draw

    simulation = draw(assessment, seed=seed)
    yearly = [name for name in ("ssb", "recruits", "fishing_mortality") if name in simulation.truth]
    truth = _long(simulation.truth[[*assessment._priors, *yearly]])
    tables = {f"{name}.csv": table.dropna(axis=1, how="all") for name, table in simulation.tables.items()}
    tables["truth.csv"] = truth
    claim_folder(out, [*tables, "assessment.toml"], overwrite)
    for name, table in tables.items():
        write_csv(out / name, table.assign(data_set="simulated"))
    settings = simulation.assessment._settings.model_dump(mode="json", exclude_none=True, exclude_unset=True)
    settings["data"] = {name: f"{name}.csv" for name in simulation.tables}
    write_text(out / "assessment.toml", tomli_w.dumps(settings))
    return [*tables, "assessment.toml"]


def copy_example(name: str, out: Path, overwrite: bool) -> None:
    studies = sorted(folder.name for folder in shipped("case_studies").iterdir() if folder.is_dir())
    if name not in studies:
        raise InputError(f"There is no case study named '{name}'. {suggest(name, studies)}")
    files = [path for path in (shipped("case_studies") / name).iterdir() if path.is_file()]
    claim_folder(out, [path.name for path in files], overwrite)
    for path in files:
        with atomic(out / path.name) as scratch:
            shutil.copyfile(path, scratch)


def _reproject(posterior: Path, scenarios: Path | None, seed: int | None) -> "Projection":
    overrides = {}
    if scenarios is not None:
        document = read_toml(scenarios)
        overrides = document.pop("projection", None)
        if not isinstance(overrides, dict):
            raise InputError(f"{scenarios}: has no [projection] table. Put the scenarios in one.")
        if document:
            log.warning(
                "%s: only [projection] is read. A change to %s needs a new run.", scenarios, ", ".join(document)
            )
    from baranov.advice.projection import project_from
    from baranov.inference.results import load_fit

    fit = load_fit(posterior)
    for problem in fit._convergence.problems:
        log.warning(problem)
    return project_from(fit, overrides, str(scenarios or posterior), seed)


def _write_tables(projection: "Projection", out: Path) -> None:
    tables = (projection.status_table(), projection.risk_table(), projection.trajectory_table())
    for name, table in zip(TABLES, tables, strict=True):
        write_csv(out / name, table)


def _write_history(fit: "Fit", out: Path) -> None:
    from baranov.advice.status import curve_table, quantity_table

    write_csv(out / "status.csv", quantity_table(fit._stock.quantities()))
    write_csv(out / "trajectories.csv", curve_table(fit._stock.trajectories()))


def _write_details(fit: "Fit", projection: "Projection | None", out: Path) -> list[str]:
    from baranov.checks.residuals import residual_tables

    details = fit._model_tables | residual_tables(fit) | (projection._extra_tables if projection else {})
    tables = {f"{name}.csv": table for name, table in details.items()}
    claim_folder(out / DETAILS, tables, overwrite=True)
    for name, table in tables.items():
        write_csv(out / DETAILS / name, table)
    return list(tables)


def _earlier_details(out: Path) -> list[Path]:
    """The tables that the last run here says it wrote. Other files in their folder are the user's."""
    try:
        names = json.loads((out / "run.json").read_text(encoding="utf-8"))[DETAILS]
        return [path for path in (out / DETAILS).glob("*.csv") if path.name in names]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _long(values: "xr.Dataset") -> pd.DataFrame:
    rows = []
    for name, array in values.items():
        labels = [f"{name}[{label}]" for label in array.to_series().index] if array.ndim else [name]
        rows += list(zip(labels, np.ravel(array), strict=True))
    return pd.DataFrame(rows, columns=["quantity", "value"])


def _record(fit: "Fit", timings: dict[str, float]) -> dict[str, Any]:
    convergence = fit._convergence
    worst = {name: getattr(convergence, name) for name in ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences")}
    return {
        "title": fit.assessment.title,
        "seed": fit.seed,
        "converged": fit.converged,
        **{name: value if math.isfinite(value) else None for name, value in worst.items()},
        "problems": convergence.problems,
        "notes": fit.assessment.notes,
        **{name: json.loads(fit.idata.attrs[name]) for name in ("sampler", "versions", "input_hashes")},
        "timings": {stage: round(seconds, 3) for stage, seconds in timings.items()},
    }


@contextmanager
def _timed(timings: dict[str, float], stage: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    timings[stage] = time.perf_counter() - started

"""`baranov run` for a separable assessment that has no weights: the fit and its history, but no advice."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from baranov import workflow
from baranov.arrays import median_and_interval
from baranov.files import claim_folder, write_csv, write_text
from baranov.inputs.settings import sampler_settings
from baranov.inputs.text import read_toml
from baranov.models import load, read_assessment

if TYPE_CHECKING:
    from baranov.inference.results import Fit


def applies_to(file: Path) -> bool:
    return read_toml(file).get("model") == "separable" and not read_assessment(file)._fleets


def run(file: Path, out: Path, overwrite: bool, **sampler: Any) -> "Fit":
    assessment = load(file)
    sampler_settings(assessment._settings.sampler, **sampler)
    claim_folder(out, [*workflow.RESULTS, workflow.DETAILS], overwrite)
    from baranov.inference.nuts import fit as sample
    from baranov.report.history_page import write_history

    fit = sample(assessment, **sampler)
    # No table of an earlier fit, least of all its risk table, may be left beside this one.
    for path in [*workflow._earlier_details(out), *(out / name for name in workflow.RESULTS[1:])]:
        path.unlink(missing_ok=True)
    fit.save(out / "posterior.nc")
    stock = fit._stock
    status = [{"quantity": name, **median_and_interval(now.draws)} for name, now in stock.quantities().items()]
    history = [
        pd.DataFrame({"year": curve.x, "quantity": name, **median_and_interval(curve.draws)})
        for name, curve in stock.trajectories().items()
    ]
    for name, table in {"status": pd.DataFrame(status), "trajectories": pd.concat(history)}.items():
        write_csv(out / f"{name}.csv", table)
    record = workflow._record(fit, fit._timings) | {workflow.DETAILS: workflow._write_details(fit, out)}
    write_history(fit, out / "report.html")
    write_text(out / "run.json", json.dumps(record, indent=2) + "\n")
    return fit

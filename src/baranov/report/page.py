"""The report: one HTML page that needs no other file and no network."""

import json
import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import xarray as xr

from baranov.advice.projection import Projection
from baranov.advice.status import status_probabilities, trajectories
from baranov.checks import data_fits
from baranov.checks.cautions import cautions
from baranov.checks.priors import prior_and_posterior
from baranov.checks.residuals import residual_tables, sample_size_summary
from baranov.checks.result import Check
from baranov.files import write_text
from baranov.inference.results import Fit
from baranov.inputs.series import IndexSeries
from baranov.report import advice_figures, fit_figures, sampler_figures, words
from baranov.report.canvas import Picture, style
from baranov.report.check_sections import sections, with_own_checks
from baranov.report.templates import render
from baranov.report.units import length_unit

# A model with yearly deviations has hundreds of parameters; the summary table lists them all.
_MOST_PANELS = 24
# A longer table of the model's own is named on the page, and left to its file.
_MOST_ROWS = 60


def write_report(projection: Projection, path: str | PathLike[str], checks: Iterable[Check] = ()) -> None:
    """Write the report on a projection and the fit behind it, with a section for each of that assessment's checks."""
    fit = projection._fit
    checks = with_own_checks(fit, checks)
    assessment, stock, risk = fit.assessment, fit._stock, projection.risk_table()
    curves, selectivities, priors = trajectories(stock), stock.selectivities(), prior_and_posterior(fit)
    if len(priors) > _MOST_PANELS:
        priors = sorted(priors, key=lambda check: "[" in check.name)[:_MOST_PANELS]
    with style(), warnings.catch_warnings():
        # ArviZ's own use of xarray is nothing that the user can act on.
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        pictures = {
            "kobe": advice_figures.kobe(curves, status_probabilities(stock, projection._limit), stock.fishing_symbol),
            "risk": advice_figures.risk_lines(risk),
            "fans": advice_figures.fans(projection),
            "history": advice_figures.history([curves["ssb"], curves["h"], *stock.trajectories().values()]),
            "selectivity": advice_figures.selectivities(selectivities),
            "fits": _data_fits(fit),
            "priors": fit_figures.priors_and_posteriors(priors, length_unit(selectivities)) if priors else None,
            "ranks": sampler_figures.ranks(_least_mixed(fit)) if fit._shape[0] > 1 else None,
            "energy": sampler_figures.energy(fit.idata),
        }
        parts = sections(checks)
    notes = assessment._reading.notes
    page = render(
        "report.html.jinja",
        title=assessment.title,
        sections=parts,
        assessment=assessment,
        stock=stock,
        verdict=words.verdict(projection),
        headline=words.headline(projection),
        status=words.status_rows(projection),
        short_risk=words.short_risk(risk),
        risk=risk,
        kobe=words.kobe_tables(projection),
        policies={name: outcome.policy for name, outcome in projection._outcomes.items()},
        projection=projection._settings,
        sigma_r=projection._sigma,
        limit=projection._limit,
        cautions=[*cautions(fit), *projection._cautions, *(note.text for note in notes if note.level == "warning")],
        notes=[note.text for note in notes if note.level == "info"],
        parameters=assessment._parameters,
        convergence=fit._convergence,
        attempts=fit.attempts,
        sampler=json.loads(fit.idata.attrs["sampler"]),
        projection_seed=projection._seed,
        versions=json.loads(fit.idata.attrs["versions"]),
        pictures=pictures,
        sample_sizes=sample_size_summary(residual_tables(fit)),
        tables=fit._model_tables,
        most_rows=_MOST_ROWS,
    )
    write_text(Path(path), page)


def _data_fits(fit: Fit) -> list[Picture]:
    return [
        fit_figures.index_fit(data_fits.index_fit(fit, series), series)
        if isinstance(series, IndexSeries)
        else fit_figures.composition_fit(data_fits.composition_fit(fit, series), series)
        for series in fit.assessment._series
    ]


def _least_mixed(fit: Fit) -> xr.Dataset:
    """Each estimated value as a variable of its own; if there are too many, those with the highest R-hat."""
    scalars = fit._scalars()
    rhat = fit._convergence.table["r_hat"].reindex(list(scalars))
    worst = set(rhat.fillna(0).nlargest(_MOST_PANELS).index)
    return xr.Dataset({name: values for name, values in scalars.items() if name in worst})

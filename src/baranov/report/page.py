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
from baranov.common.files import write_text
from baranov.inference.results import Fit
from baranov.likelihoods.series import IndexSeries
from baranov.report import advice_figures, fit_figures, sampler_figures, words
from baranov.report.canvas import Picture, style
from baranov.report.check_sections import sections, with_own_checks
from baranov.report.templates import render
from baranov.report.units import length_unit

# A model with yearly deviations has hundreds of parameters; the summary table lists them all.
_MOST_PANELS = 24
# A longer table of the model's own is named on the page, and left to its file.
_MOST_ROWS = 60
_HISTORY = ("ssb", "h", "spr", "dynamic_depletion")


def write_report(projection: Projection, path: str | PathLike[str], checks: Iterable[Check] = ()) -> None:
    """Write the report on a projection and the fit behind it, with a section for each of that assessment's checks.

    Parameters
    ----------
    projection : Projection
        From `project`.
    path : str or path
        The HTML file to write. It is replaced once the new one is whole.
    checks : iterable of Check
        Further checks of the same assessment.

    Examples
    --------
    >>> baranov.write_report(baranov.project(fit), "report.html")
    """
    fit = projection.fit
    checks = with_own_checks(fit, checks)
    assessment, stock, risk = fit.assessment, fit.stock, projection.risk_table()
    curves, selectivities, priors = trajectories(stock), stock.selectivities(), prior_and_posterior(fit)
    if len(priors) > _MOST_PANELS:
        priors = sorted(priors, key=lambda check: "[" in check.name)[:_MOST_PANELS]
    with style(), warnings.catch_warnings():
        # ArviZ's own use of xarray is nothing that the user can act on.
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        pictures = {
            "kobe": advice_figures.kobe(curves, status_probabilities(stock, projection.limit)),
            "risk": advice_figures.risk_lines(risk, projection.telling_years[-1]),
            "fans": advice_figures.fans(projection),
            "history": advice_figures.history([*(curves[name] for name in _HISTORY), *stock.trajectories().values()]),
            "selectivity": advice_figures.selectivities(selectivities),
            "fits": fit_pictures(fit),
            "priors": fit_figures.priors_and_posteriors(priors, length_unit(selectivities)) if priors else None,
            "ranks": sampler_figures.ranks(_least_mixed(fit)) if fit.shape[0] > 1 else None,
            "energy": sampler_figures.energy(fit.idata),
        }
        parts = sections(checks)
    notes, said = assessment.data.context.notes, cautions(fit, projection)
    page = render(
        "report.html.jinja",
        title=assessment.title,
        sections=parts,
        assessment=assessment,
        stock=stock,
        verdict=words.verdict(projection, said),
        headline=words.headline(projection),
        status=words.status_rows(projection),
        short_risks=words.short_risks(projection),
        projection_notes=words.projection_notes(projection),
        risk=risk,
        kobe=words.kobe_tables(projection),
        policies={name: outcome.policy for name, outcome in projection.outcomes.items()},
        first_policy_year=projection.years[len(projection.fixed)],
        recruitment=projection.recruitment.words,
        limit=projection.limit,
        cautions=said,
        notes=[note.text for note in notes if note.level == "info"],
        parameters=assessment.data.parameters,
        convergence=fit.convergence,
        attempts=fit.attempts,
        sampler=json.loads(fit.idata.attrs["sampler"]),
        projection_seed=projection.seed,
        versions=json.loads(fit.idata.attrs["versions"]),
        pictures=pictures,
        sample_sizes=sample_size_summary(residual_tables(fit)),
        tables=fit.model_tables,
        most_rows=_MOST_ROWS,
    )
    write_text(Path(path), page)


def fit_pictures(fit: Fit) -> list[Picture]:
    return [
        fit_figures.index_fit(data_fits.index_fit(fit, series), series)
        if isinstance(series, IndexSeries)
        else fit_figures.composition_fit(data_fits.composition_fit(fit, series), series)
        for series in fit.assessment.data.series
    ]


def _least_mixed(fit: Fit) -> xr.Dataset:
    """Each estimated value as a variable of its own; if there are too many, those with the highest R-hat."""
    scalars = fit.scalars()
    rhat = fit.convergence.table["r_hat"].reindex(list(scalars))
    worst = set(rhat.fillna(0).nlargest(_MOST_PANELS).index)
    return xr.Dataset({name: values for name, values in scalars.items() if name in worst})

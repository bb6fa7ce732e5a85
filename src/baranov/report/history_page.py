"""The report on a fit that has no biomass, and so no advice: its history, its fit to the data and its sampler."""

from collections.abc import Iterable
from pathlib import Path

from baranov.checks.cautions import cautions
from baranov.checks.result import Check
from baranov.common.files import write_text
from baranov.inference.results import Fit
from baranov.report import advice_figures
from baranov.report.canvas import style
from baranov.report.check_sections import sections, with_own_checks
from baranov.report.page import fit_pictures
from baranov.report.templates import render


def write_history(fit: Fit, path: Path, checks: Iterable[Check] = ()) -> None:
    stock, notes = fit.stock, fit.assessment.data.context.notes
    with style():
        pictures = {
            "History": [
                advice_figures.history(stock.trajectories().values()),
                advice_figures.selectivities(stock.selectivities()),
            ],
            "Fit to the data": fit_pictures(fit),
        }
        parts = sections(with_own_checks(fit, checks))
    page = render(
        "history.html.jinja",
        title=fit.assessment.title,
        sections=parts,
        fit=fit,
        convergence=fit.convergence,
        attempts=fit.attempts,
        parameters=fit.assessment.data.parameters,
        cautions=cautions(fit).all,
        notes=[note.text for note in notes if note.level == "info"],
        pictures=pictures,
    )
    write_text(path, page)

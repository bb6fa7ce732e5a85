"""The report on a fit that has no biomass, and so no advice: its history, its fit to the data and its sampler."""

from dataclasses import replace
from pathlib import Path

import jinja2

from baranov.checks.cautions import cautions
from baranov.files import write_text
from baranov.inference.results import Fit
from baranov.report import advice_figures, words
from baranov.report.canvas import style
from baranov.report.page import _data_fits


def write_history(fit: Fit, path: Path) -> None:
    stock, notes = fit._stock, fit.assessment._reading.notes
    with style():
        history = advice_figures.history(stock.trajectories().values())
        pictures = {
            "History": [
                replace(history, caption="The fitted history: medians and 95% intervals."),
                advice_figures.selectivities(stock.selectivities()),
            ],
            "Fit to the data": _data_fits(fit),
        }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("baranov.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["figures"] = words.figures
    page = environment.get_template("history.html.jinja").render(
        fit=fit,
        convergence=fit._convergence,
        parameters=fit.assessment._parameters,
        cautions=[*cautions(fit), *(note.text for note in notes if note.level == "warning")],
        notes=[note.text for note in notes if note.level == "info"],
        pictures=pictures,
    )
    write_text(path, page)

"""The report on a fit that has no biomass, and so no advice: its history, its fit to the data and its sampler."""

from collections.abc import Iterable
from pathlib import Path

from baranov.checks.cautions import cautions
from baranov.checks.result import Check
from baranov.common.files import write_text
from baranov.inference.results import Fit
from baranov.report.check_sections import draw, with_own_checks
from baranov.report.figures import figures_by_section
from baranov.report.templates import render


def write_history(fit: Fit, path: Path, checks: Iterable[Check] = ()) -> None:
    sections, pictures = draw(with_own_checks(fit, checks), figures_by_section(fit, None))
    notes = fit.assessment.data.context.notes
    page = render(
        "history.html.jinja",
        title=fit.assessment.title,
        sections=sections,
        fit=fit,
        convergence=fit.convergence,
        attempts=fit.attempts,
        parameters=fit.assessment.data.parameters,
        cautions=cautions(fit).all,
        notes=[note.text for note in notes if note.level == "info"],
        pictures=pictures,
    )
    write_text(path, page)

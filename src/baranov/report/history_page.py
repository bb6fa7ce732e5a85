"""The report on a fit that has no biomass, and so no advice: its history, its fit to the data and its sampler."""

from collections.abc import Iterable
from pathlib import Path

from baranov.checks.cautions import cautions
from baranov.checks.result import Check
from baranov.common.files import write_text
from baranov.inference.results import Fit
from baranov.report.check_sections import sections, with_own_checks
from baranov.report.page import pictures_by_section
from baranov.report.templates import render


def write_history(fit: Fit, path: Path, checks: Iterable[Check] = ()) -> None:
    notes = fit.assessment.data.context.notes
    page = render(
        "history.html.jinja",
        title=fit.assessment.title,
        sections=sections(with_own_checks(fit, checks)),
        fit=fit,
        convergence=fit.convergence,
        attempts=fit.attempts,
        parameters=fit.assessment.data.parameters,
        cautions=cautions(fit).all,
        notes=[note.text for note in notes if note.level == "info"],
        pictures=pictures_by_section(fit, None),
    )
    write_text(path, page)

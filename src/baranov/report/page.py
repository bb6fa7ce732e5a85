"""The report: one HTML page that needs no other file and no network."""

import json
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from baranov.advice.projection import Projection
from baranov.checks.cautions import cautions
from baranov.checks.residuals import residual_tables, sample_size_summary
from baranov.checks.result import Check
from baranov.common.files import write_text
from baranov.report import words
from baranov.report.check_sections import draw, with_own_checks
from baranov.report.figures import figures_by_section
from baranov.report.templates import render

# A longer table of the model's own is named on the page, and left to its file.
_MOST_ROWS = 60
_OTHER_POLICIES = (
    "This check was run with other projection settings than the rest of the report, so do not set its risks beside "
    "those above."
)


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
    checks = [_beside(projection, check) for check in checks]
    sections, pictures = draw(with_own_checks(fit, checks), figures_by_section(fit, projection))
    assessment, stock, risk = fit.assessment, fit.stock, projection.risk_table()
    notes, said = assessment.data.context.notes, cautions(fit, projection)
    page = render(
        "report.html.jinja",
        title=assessment.title,
        sections=sections,
        assessment=assessment,
        stock=stock,
        verdict=words.verdict(projection, said),
        headline=words.headline(projection),
        status=words.status_rows(projection),
        short_risks=words.short_risks(projection),
        projection_notes=words.projection_notes(projection),
        risk=risk,
        risk_by_stock=projection.risk_by_stock_table(),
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


def _beside(projection: Projection, check: Check) -> Check:
    """A check that gives the risks of other policies than the page's says so, as they may have the same names."""
    data = projection.fit.assessment.data
    same = check.policies == data.policy_fingerprint and projection.settings == data.settings.projection
    if same or not check.policies:
        return check
    return replace(check, summary=f"{_OTHER_POLICIES} {check.summary}")

"""What an assessment, a fit, a projection and a check show in a notebook. Warnings come before any number."""

from collections.abc import Sequence

import pandas as pd

from baranov.advice.projection import Projection
from baranov.checks.cautions import cautions, cautions_without_a_fit
from baranov.checks.result import Check
from baranov.checks.summaries import management_quantities
from baranov.common.errors import chance, spans
from baranov.inference.results import Fit
from baranov.models.assessment import Assessment
from baranov.report import words
from baranov.report.check_sections import shown_tables
from baranov.report.templates import render

type Tables = Sequence[tuple[str, pd.DataFrame]]


def _view(title: str, warnings: list[str], paragraphs: list[str], tables: Tables, notes: list[str]) -> str:
    return render(
        "notebook.html.jinja", title=title, warnings=warnings, paragraphs=paragraphs, tables=tables, notes=notes
    )


def assessment(shown: Assessment) -> str:
    data, warnings = shown.data, cautions_without_a_fit(shown)
    series = [
        (f"{fleet} catch", f"{catch.sum():,.1f} {unit} in all")
        for fleet, catch, unit in zip(data.fleets, data.catch.T, data.catch_units, strict=True)
    ]
    series += [(one.variable, f"{spans(one.years)}: {one.describe()}") for one in data.series]
    priors = [(name, str(stated)) for name, stated in data.parameters.items()]
    tables = [
        ("Data", pd.DataFrame(series, columns=["Series", "What was read"])),
        ("Parameters", pd.DataFrame(priors, columns=["Parameter", "Prior, or fixed value"])),
    ]
    about = f"An assessment with the {data.settings.model} model, for {spans(shown.years)}."
    return _view(shown.title, warnings, [about], tables, [note for note in shown.notes if note not in warnings])


def _failures(shown: Fit) -> list[str]:
    failed = "The sampler's checks failed. Do not base advice on these numbers."
    return [] if shown.converged else [failed, *shown.convergence.problems]


def fit(shown: Fit) -> str:
    said, found = cautions(shown), shown.convergence
    sampler = (
        f"{shown.shape[0]} chains of {shown.shape[1]} draws. The highest R-hat is {found.max_rhat:.3f}, the lowest ESS "
        f"is {min(found.min_ess_bulk, found.min_ess_tail) // 1:.0f}, and there are {found.divergences} divergences."
    )
    rows = words.quantity_rows(management_quantities(shown.assessment, shown.stock)).values()
    table = pd.DataFrame(list(rows), columns=["Quantity", "Median", "95% interval"])
    return _view(shown.assessment.title, _failures(shown) + said.foremost, [sampler], [("Status", table)], said.others)


def projection(shown: Projection) -> str:
    said = cautions(shown.fit, shown)
    verdict = [words.verdict(shown, said)] if shown.fit.converged else []
    tables = [
        (f"The chance that SSB is below {level}", risk.map(chance).rename(columns=str).reset_index())
        for level, risk in words.short_risks(shown).items()
    ]
    warnings, notes = _failures(shown.fit) + said.foremost, words.projection_notes(shown) + said.others
    return _view(shown.fit.assessment.title, warnings, verdict + words.headline(shown), tables, notes)


def check(shown: Check) -> str:
    verdict = {None: "", True: "Passed. ", False: "Concern. "}[shown.passed]
    title = shown.name.replace("_", " ").capitalize()
    return _view(title, shown.problems, [verdict + shown.summary], shown_tables(shown), shown.notes)

"""Each check as a section of a page: which tables and figures it shows, and how to read them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from baranov.checks.cautions import cautions
from baranov.checks.power_scaling import power_scaling
from baranov.checks.residual_tests import residuals
from baranov.checks.result import Check
from baranov.checks.saved import stem
from baranov.common.errors import InputError, chance
from baranov.common.files import write_text
from baranov.inference.results import Fit
from baranov.report.drawing import named_pictures
from baranov.report.figures import Figures, check_figures
from baranov.report.pictures import Picture
from baranov.report.templates import render
from baranov.report.words import short_risk

_MOST_ROWS = 60


@dataclass(frozen=True)
class _Kind:
    heading: str
    captions: Mapping[str, str] = field(default_factory=dict)


_FITS = {"fits": "The sampler in each fit."}
_LOO = {"loo": "Leave-one-out scores (elpd): higher is better. A difference is clear beyond 4 and two standard errors."}
_KINDS = {
    "residuals": _Kind(
        "Residuals",
        {
            "tests": "Small p-values show a fault: too few runs of one sign; or more spread, or more likeness from "
            "year to year, than in data simulated from the fit."
        },
    ),
    "power_scaling": _Kind(
        "Sensitivity to the priors",
        {"sensitivity": "Above 0.05, a quantity is sensitive."},
    ),
    "prior_predictive": _Kind(
        "What the priors predict",
        {"tests": "Each summary as observed, and its median and 95% interval under the priors."},
    ),
    "sensitivity": _Kind(
        "Other assumptions",
        {
            "medians": "Posterior medians. SSB is in {unit}, and MSY in tonnes a year.",
            "final_risk": "Each policy's risks at the end of the projection, with its mean catch (t a year) and the "
            "highest yearly chance of a shortfall.",
            **_LOO,
            **_FITS,
        },
    ),
    "compare": _Kind("Comparison of fits", _LOO),
    "retro": _Kind(
        "Retrospective analysis",
        {
            "rho": "Mohn's rho: the mean relative difference of the peels from the full assessment, in each peel's "
            "last year of catch. Forecast rho is for the year after.",
            "mase": "Mean absolute errors of the log index. A MASE under 1 beats repeating the last value.",
            **_FITS,
        },
    ),
    "profile": _Kind(
        "Profile of",
        {
            "support": "The value that each part favours, and the range within 1.92 of its best, among those tried.",
            "changes": "Minus the log density of each part, less its lowest.",
        },
    ),
    "grid": _Kind(
        "Grid of assumptions",
        {
            "status": "The pooled status: medians and 95% intervals. SSB is in {unit}, and MSY in tonnes a year.",
            "chances": "The pooled chance of being below B_MSY.",
            "levels": "For each level, the weighted mean of its cells' medians and chances.",
            "cells": "Each cell's weight, medians and sampler.",
        },
    ),
    "calibrate": _Kind(
        "Calibration",
        {"coverage": "On simulated data: the share of 50%, 80% and 95% intervals that held the truth."},
    ),
}
_STYLES = {
    "max_rhat": ".3f",
    "rho": "+z.3f",
    "forecast_rho": "+z.3f",
    "elpd": ".1f",
    "stacking_weight": ".2f",
    "difference": "z.1f",
}
_CELL_COLUMNS = ["cell", "weight", "depletion", "b_over_bmsy", "h_over_hmsy", "msy", "state", "max_rhat", "min_ess"]


@dataclass(frozen=True)
class Section:
    check: Check
    anchor: str
    heading: str
    pictures: list[Picture]
    tables: list[tuple[str, pd.DataFrame]]


def shown_tables(check: Check) -> list[tuple[str, pd.DataFrame]]:
    """The tables that a reader sees, each under its caption. The rest are left to their files."""
    tables, found = dict(check.tables), []
    if "risk" in tables and check.name == "grid":
        # A grid saved by an earlier release lists no years of its own.
        years = tables["years"]["year"] if "years" in tables else tables["risk"]["year"].drop_duplicates()[1:]
        chances = short_risk(tables["risk"], years.to_numpy(), by_stock=tables.get("risk_by_stock"))
        tables["chances"] = chances.rename(columns=str).reset_index()
    if "cells" in tables and check.name == "grid":
        tables["cells"] = tables["cells"].filter(_CELL_COLUMNS)
    kind = _KINDS.get(check.name.partition(" ")[0])
    for name, caption in kind.captions.items() if kind else ():
        if name in tables and not tables[name].empty:
            table = tables[name]
            units = table["ssb_unit"].dropna().unique() if "ssb_unit" in table else ["tonnes"]
            caption = caption.format(unit=" or ".join(units))
            table = table.drop(columns=["problem", "warnings", "ssb_unit"], errors="ignore")
            table = _rounded(table, all_chances=name == "chances")
            more = f" The first {_MOST_ROWS} of {len(table)} rows are shown." * (len(table) > _MOST_ROWS)
            found.append((caption + more, table.head(_MOST_ROWS)))
    return found


def _rounded(table: pd.DataFrame, all_chances: bool) -> pd.DataFrame:
    """Three significant figures suit every column but these."""
    for column in table.select_dtypes("float"):
        if all_chances or column.startswith(("p_below_bmsy", "p_overfishing")):
            table[column] = table[column].map(chance, na_action="ignore")
        elif digits := _STYLES.get(column, ".3f" if column.startswith("p_") else ""):
            table[column] = table[column].map(f"{{:{digits}}}".format, na_action="ignore")
    return table


def with_own_checks(fit: Fit, given: Iterable[Check]) -> list[Check]:
    """The checks given, and those that need nothing but the fit. The page gives its faults and cautions once."""
    checks = {check.name: check for check in given}
    if others := [name for name, check in checks.items() if check.fingerprint != fit.assessment.data.fingerprint]:
        raise InputError(f"The checks {', '.join(others)} are of other settings or data. Run them on this assessment.")
    own = [residuals(fit), *([] if fit.additions.removed else [power_scaling(fit)])]
    checks |= {check.name: replace(check, problems=[]) for check in own}
    said = cautions(fit).all
    return [replace(check, notes=[note for note in check.notes if note not in said]) for check in checks.values()]


def draw(
    checks: Iterable[Check], others: Mapping[str, Figures], alone: bool = False
) -> tuple[list[Section], dict[str, list[Picture]]]:
    """The checks in the order in which a panel would take them, and the pictures of a page's `others` sections.

    All are drawn together, so that no core waits for another.
    """
    ordered = sorted(checks, key=lambda check: list(_KINDS).index(check.name.partition(" ")[0]))
    drawn = named_pictures({**others, **{f"check {check.name}": check_figures(check, alone) for check in ordered}})
    sections = []
    for check in ordered:
        kind, _, subject = check.name.partition(" ")
        heading = f"{_KINDS[kind].heading} {subject}".strip()
        sections.append(Section(check, stem(check.name), heading, drawn[f"check {check.name}"], shown_tables(check)))
    return sections, drawn


def write_checks(checks: Iterable[Check], title: str, path: Path) -> None:
    """A page of checks alone."""
    write_text(path, render("checks.html.jinja", title=title, sections=draw(checks, {}, alone=True)[0]))

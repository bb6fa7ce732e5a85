"""Figures of the fit to each data set."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from baranov.checks import data_fits
from baranov.inference.results import Fit
from baranov.likelihoods.multinomial import GrowthSeries
from baranov.likelihoods.series import CompositionSeries, IndexSeries
from baranov.plots.canvas import BLUE, INK, THRESHOLD, Panels, label_axes, panels
from baranov.plots.public import NothingToDraw, chosen, plot

# The most years in a block of compositions.
_ACROSS, _DOWN = 4, 4
_MARKS = "observed (points), expected (line) and the 95% predictive band"


def indices_of(fit: Fit) -> dict[str, list[IndexSeries]]:
    """By data set. One that is by age has a series for each."""
    sets = fit.assessment.data.components.items()
    found = {name: [series for series in members if isinstance(series, IndexSeries)] for name, members in sets}
    return {name: members for name, members in found.items() if members}


def compositions_of(fit: Fit) -> dict[str, CompositionSeries]:
    return {one.variable: one for one in fit.assessment.data.series if isinstance(one, CompositionSeries)}


@plot
def index_fit(fit: Fit, name: str | None = None) -> Panels:
    """The fit to an index or catch, with its residuals; or to each age of data that are by age."""
    members = indices_of(fit)[name := chosen(name, indices_of(fit), "index")]
    checks = [data_fits.index_fit(fit, series) for series in members]
    if members[0].age is not None:
        figure, grid = panels(len(members), 3, height=2.3)
        for axes, series, check in zip(grid, members, checks, strict=True):
            _draw_fit(axes, check.table.set_index("year"))
            axes.set_title(f"{name}, age {series.age}")
            label_axes(axes, "Year", "Value", "units")
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        return figure.captioned(f"The fit to {name} at each age: {_MARKS}. Its residuals are in their own section.")

    (series,), (check,) = members, checks
    table, is_catch = check.table, series.kind == "catch"
    label, unit = _measure(fit, series)
    if series.ages is not None:
        figure = _year_by_year(table.rename(columns={"age": "bin"}), series.name, "Age (years)", f"{label} ({unit})")
        return figure.captioned(f"The fit to {name} in each year: {_MARKS}. {check.summary}")
    figure, (fitted, residuals, *shapes) = panels(2 if is_catch else 4, 2)
    line = table.set_index("year")
    if is_catch:
        # A year that is not in the series was closed, and a line across it would show a catch.
        others = [one.years for one in fit.assessment.data.series if one.kind == "catch" and one is not series]
        line = line.reindex(range(line.index[0], line.index[-1] + 1), fill_value=0.0)
        line["observed"] = table.set_index("year")["observed"]
        # But a year may be in the series of another unit.
        line.loc[line["observed"].isna() & line.index.isin(np.concatenate([[], *others]))] = np.nan
    _draw_fit(fitted, line)
    fitted.set_title(f"{name}: fit")
    label_axes(fitted, "Year", label, unit)

    residuals.vlines(table["year"], 0, table["residual"], color=BLUE)
    residuals.plot(table["year"], table["residual"], "o", color=INK, markersize=3)
    residuals.axhline(0, color=INK, linewidth=0.6)
    residuals.set(title=f"{name}: residuals", xlabel="Year")
    relative = "Log residual" if series.logged else "Observed / expected - 1"
    residuals.set_ylabel(relative if series.relative else f"Residual ({unit})")
    residuals.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if is_catch:
        return figure.captioned(f"The fit to {name}: {_MARKS}. The model is made to follow it, so this is no test.")
    draw_autocorrelation(shapes[0], check.tables["autocorrelation"], name)
    draw_quantiles(shapes[1], check.tables["quantiles"], name)
    return figure.captioned(
        f"The fit to {name}: {_MARKS}. {check.summary} Grey lines are the 95% limits for no autocorrelation."
    )


def _measure(fit: Fit, series: IndexSeries) -> tuple[str, str]:
    """What a series measures, and in which unit."""
    data = fit.assessment.data
    if stated := fit.assessment.kind.units(data).get(series.variable):
        return stated
    if series.kind not in ("catch", "weight"):
        return "Index", "units as given"
    return "Catch", "animals" if series.name in [f"{fleet}_numbers" for fleet in data.fleets] else "t"


def _draw_fit(axes: Axes, table: pd.DataFrame) -> None:
    axes.fill_between(table.index, table["lower"], table["upper"], color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(table.index, table["expected"], color=BLUE)
    axes.plot(table.index, table["observed"], "o", color=INK, markersize=3)


@plot
def composition_summary(fit: Fit, name: str | None = None) -> Panels:
    """A composition summed over its years, and its mean age or length by year."""
    series = compositions_of(fit)[name := chosen(name, compositions_of(fit), "composition")]
    if isinstance(series, GrowthSeries):
        raise NothingToDraw(f"{name} holds records of growth, which have no years.")
    table = data_fits.summed_over_years(fit, series)
    groups = list(table.groupby("category", sort=False))
    figure, (*summed, means) = panels(len(groups) + 1, 3 if len(groups) == 2 else 2)
    for axes, (group, rows) in zip(summed, groups, strict=True):
        _draw_fit(axes, rows.set_index("bin"))
        axes.set_title(f"{_whose(series.name, str(group))}: {series.axis}s in all years")
        axes.set_ylim(top=1.05 * table[["upper", "observed"]].max(axis=None))
        label_axes(axes, _bin_label(series), "Proportion")
    _draw_fit(means, data_fits.mean_by_year(fit, series).set_index("year"))
    means.set(title=f"{series.name}: mean {series.axis}", xlabel="Year")
    means.set_ylabel(f"Mean {series.axis} ({series.unit})")
    means.xaxis.set_major_locator(
        MaxNLocator(4 if len(groups) == 2 else 6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    return figure.captioned(
        f"The {series.axis}s of {series.name}, summed over years in proportion to their sample sizes, and their mean "
        f"by year: {_MARKS}." + f" The proportions of {' and '.join(series.groups)} add to one." * bool(series.groups)
    )


def _whose(name: str, category: str) -> str:
    return f"{name}, {category}" if category else name


def _bin_label(series: CompositionSeries) -> str:
    plus = f"; {series.bins[-1]:g} is a plus group" if series.plus_group else ""
    return f"{series.axis.title()} ({series.unit}{plus})"


def draw_autocorrelation(axes: Axes, table: pd.DataFrame, name: str) -> None:
    axes.bar(table["lag"], table["correlation"], color=BLUE, width=0.5)
    for bound in (*table["bound"][:1], *-table["bound"][:1]):
        axes.axhline(bound, linewidth=1, **THRESHOLD)
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.set(title=f"{name}: autocorrelation", xlabel="Lag (years)", ylabel="Correlation", ylim=(-1, 1))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def draw_quantiles(axes: Axes, table: pd.DataFrame, name: str) -> None:
    axes.plot(table["normal"], table["residual"], "o", color=INK, markersize=3)
    axes.axline((0, 0), slope=1, color=BLUE, linewidth=1)
    axes.set(title=f"{name}: quantiles", xlabel="Normal quantile (sd)", ylabel="Residual (assumed sd)")


@plot
def composition_fit(fit: Fit, name: str | None = None) -> Panels:
    """The fit to each year of a composition."""
    series = compositions_of(fit)[chosen(name, compositions_of(fit), "composition")]
    check = data_fits.composition_fit(fit, series)
    figure = _year_by_year(check.table, check.name, _bin_label(series), "Proportion")
    shown = f"{series.axis.title()} compositions of {check.name}"
    if isinstance(series, GrowthSeries):
        shown = "Lengths after a year of growth, with a panel for each starting length"
    return figure.captioned(f"{shown}: {_MARKS}. {check.summary}")


def _year_by_year(table: pd.DataFrame, name: str, x_label: str, y_label: str) -> Panels:
    """A small panel for each category and year, in blocks that each share one set of axes.

    Dozens of real axes would take seconds to draw.
    """
    categories = {str(one): list(rows.groupby("year")) for one, rows in table.groupby("category", sort=False)}
    most = max(map(len, categories.values()))
    # An even number of blocks in all, to fill the rows of a wide page.
    step = 1 if most <= _ACROSS or len(categories) % 2 == 0 else 2
    rows = math.ceil(most / (_ACROSS * step * math.ceil(most / (step * _ACROSS * _DOWN))))
    size = rows * _ACROSS
    blocks = [
        (category, years[first : first + size])
        for first in range(0, most, size)
        for category, years in categories.items()
        if first < len(years)
    ]
    figure, grid = panels(len(blocks), 2, height=max(0.85 * rows, 1.5 * (len(y_label) > 12)) + 0.92)
    for axes, (category, years) in zip(grid, blocks, strict=True):
        _draw_block(axes, years, rows, table)
        title = f"{_whose(name, category)}, {years[0][0]:g} to {years[-1][0]:g}"
        axes.set(title=title, xlabel=x_label, ylabel=y_label)
    return figure


def _draw_block(axes: Axes, years: list[tuple[Any, pd.DataFrame]], rows: int, whole: pd.DataFrame) -> None:
    """Every small panel has the scales of the `whole` table."""
    first, last, top = whole["bin"].min(), whole["bin"].max(), max(whole["upper"].max(), whole["observed"].max())

    def across(bins: np.ndarray, column: int) -> np.ndarray:
        return column + 0.08 + 0.76 * (bins - first) / ((last - first) or 1)

    def up(values: np.ndarray, row: int) -> np.ndarray:
        return rows - 1 - row + 0.04 + 0.78 * values / top

    # A gap after each year lets one artist draw them all.
    lines = np.full((5, len(years), max(len(cells) for _, cells in years) + 1), np.nan)
    for place, (year, cells) in enumerate(years):
        (row, column), ordered = divmod(place, _ACROSS), cells.sort_values("bin")
        lines[0, place, : len(cells)] = across(ordered["bin"].to_numpy(), column)
        lines[1:, place, : len(cells)] = up(ordered[["lower", "upper", "expected", "observed"]].to_numpy().T, row)
        axes.text(column + 0.9, rows - row - 0.08, f"{year:g}", ha="right", va="top", fontsize=9)
    x, lower, upper, expected, observed = lines.reshape(5, -1)
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(x, expected, color=BLUE, linewidth=1)
    axes.plot(x, observed, "o", color=INK, markersize=2 if lines.shape[2] <= 21 else 1.2)

    marks = np.array([v for v in MaxNLocator(3, integer=True).tick_values(first, last) if first <= v <= last])
    marks = marks[:: 2 if len(marks) > 2 and last >= 100 else 1]
    levels = np.array([0, max(v for v in MaxNLocator(3).tick_values(0, top) if v <= top)])
    axes.set_xticks(np.concatenate([across(marks, c) for c in range(_ACROSS)]), [f"{v:g}" for v in marks] * _ACROSS)
    axes.set_yticks(np.concatenate([up(levels, r) for r in range(rows)]), [f"{v:g}" for v in levels] * rows)
    axes.tick_params(labelsize=9)
    axes.set(xlim=(0, _ACROSS), ylim=(0, rows))

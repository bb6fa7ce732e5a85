"""Figures of the fit to each data set."""

import math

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
    """The fit to an index or catch, with its residuals; or to each age of a survey or catch at age."""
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
    unit = "animals" if series.name in [f"{fleet}_numbers" for fleet in fit.assessment.data.fleets] else "t"
    is_index = series.kind not in ("catch", "weight")
    label_axes(fitted, "Year", "Index" if is_index else "Catch", "units as given" if is_index else unit)

    residuals.vlines(table["year"], 0, table["residual"], color=BLUE)
    residuals.plot(table["year"], table["residual"], "o", color=INK, markersize=3)
    residuals.axhline(0, color=INK, linewidth=0.6)
    residuals.set(title=f"{name}: residuals", xlabel="Year")
    residuals.set_ylabel("Log residual" if series.logged else "Observed / expected - 1")
    residuals.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if is_catch:
        return figure.captioned(f"The fit to {name}: {_MARKS}. The model is made to follow it, so this is no test.")
    draw_autocorrelation(shapes[0], check.tables["autocorrelation"], name)
    draw_quantiles(shapes[1], check.tables["quantiles"], name)
    return figure.captioned(
        f"The fit to {name}: {_MARKS}. {check.summary} Grey lines are the 95% limits for no autocorrelation."
    )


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
    figure, (summed, means) = panels(2, 2)
    _draw_fit(summed, data_fits.summed_over_years(fit, series).set_index("bin"))
    summed.set_title(f"{series.name}: {series.axis}s in all years")
    label_axes(summed, _bin_label(series), "Proportion")
    _draw_fit(means, data_fits.mean_by_year(fit, series).set_index("year"))
    means.set(title=f"{series.name}: mean {series.axis}", xlabel="Year")
    means.set_ylabel(f"Mean {series.axis} ({series.unit})")
    means.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    return figure.captioned(
        f"The {series.axis}s of {series.name}, summed over years in proportion to their sample sizes, and their mean "
        f"by year: {_MARKS}."
    )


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
    # A small panel for each year, in blocks that each share one set of axes: dozens of real ones take seconds.
    table = check.tables["fit"]
    years = list(table.groupby("year"))
    # An even number of blocks, to fill the rows of a wide page.
    blocks = 1 if len(years) <= _ACROSS else 2 * math.ceil(len(years) / (2 * _ACROSS * _DOWN))
    rows = math.ceil(len(years) / (blocks * _ACROSS))
    size = rows * _ACROSS
    figure, grid = panels(math.ceil(len(years) / size), 2, height=0.85 * rows + 0.92)
    top = max(table["upper"].max(), table["observed"].max())

    def across(bins: np.ndarray, column: int) -> np.ndarray:
        return column + 0.08 + 0.76 * (bins - series.bins[0]) / (series.bins[-1] - series.bins[0])

    def up(proportions: np.ndarray, row: int) -> np.ndarray:
        return rows - 1 - row + 0.04 + 0.78 * proportions / top

    first, last = series.bins[[0, -1]]
    marks = np.array([v for v in MaxNLocator(3, integer=True).tick_values(first, last) if first <= v <= last])
    marks = marks[:: 2 if len(marks) > 2 and last >= 100 else 1]
    levels = np.array([0, max(v for v in MaxNLocator(3).tick_values(0, top) if v <= top)])
    for block, axes in enumerate(grid):
        own = years[block * size : (block + 1) * size]
        # A gap after each year lets one artist draw them all.
        lines = np.full((5, len(own), len(series.bins) + 1), np.nan)
        for place, (year, cells) in enumerate(own):
            row, column = divmod(place, _ACROSS)
            lines[0, place, :-1] = across(series.bins, column)
            lines[1:, place, :-1] = up(cells[["lower", "upper", "expected", "observed"]].to_numpy().T, row)
            axes.text(column + 0.9, rows - row - 0.08, f"{year:g}", ha="right", va="top", fontsize=9)
        x, lower, upper, expected, observed = lines.reshape(5, -1)
        axes.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(x, expected, color=BLUE, linewidth=1)
        axes.plot(x, observed, "o", color=INK, markersize=2 if len(series.bins) <= 20 else 1.2)
        axes.set_xticks(np.concatenate([across(marks, c) for c in range(_ACROSS)]), [f"{v:g}" for v in marks] * _ACROSS)
        axes.set_yticks(np.concatenate([up(levels, r) for r in range(rows)]), [f"{v:g}" for v in levels] * rows)
        axes.tick_params(labelsize=9)
        axes.set(xlim=(0, _ACROSS), ylim=(0, rows), xlabel=_bin_label(series))
        axes.set(title=f"{check.name}, {own[0][0]:g} to {own[-1][0]:g}", ylabel="Proportion")
    shown = f"{series.axis.title()} compositions of {check.name}"
    if isinstance(series, GrowthSeries):
        shown = "Lengths after a year of growth, with a panel for each starting length"
    return figure.captioned(f"{shown}: {_MARKS}. {check.summary}")

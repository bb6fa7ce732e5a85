"""Figures of the fit to each series, and of priors against posteriors."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from baranov.checks.result import Check
from baranov.likelihoods.multinomial import GrowthSeries
from baranov.likelihoods.series import CompositionSeries, IndexSeries
from baranov.report.canvas import BLUE, INK, ORANGE, Picture, label_axes, panels, picture
from baranov.report.units import parameter_axis

# The most years in a block of compositions.
_ACROSS, _DOWN = 4, 4


def index_fit(check: Check, series: IndexSeries) -> Picture:
    kind, logged = series.kind, series.logged
    figure, (fitted, residuals, lags, quantiles) = panels(4, 2)
    table = check.tables["fit"]
    line = table.set_index("year")
    if kind == "catch":
        # A year that is not in the series was closed, and a line across it would show a catch.
        line = line.reindex(range(line.index[0], line.index[-1] + 1), fill_value=0.0)
    fitted.fill_between(line.index, line["lower"], line["upper"], color=BLUE, alpha=0.2, linewidth=0)
    fitted.plot(line.index, line["expected"], color=BLUE)
    fitted.plot(table["year"], table["observed"], "o", color=INK, markersize=3)
    fitted.set_title("Observed, expected and 95% predictive band")
    label_axes(fitted, "Year", kind.title(), "t" if kind == "catch" else "units as given")

    residuals.vlines(table["year"], 0, table["residual"], color=BLUE)
    residuals.plot(table["year"], table["residual"], "o", color=INK, markersize=3)
    residuals.axhline(0, color=INK, linewidth=0.6)
    residuals.set(title="Residuals", xlabel="Year", ylabel="Log residual" if logged else "Observed / expected - 1")

    residuals.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    draw_autocorrelation(lags, check.tables["autocorrelation"])
    draw_quantiles(quantiles, check.tables["quantiles"])
    return picture(figure, f"The {'catch of' if kind == 'catch' else kind} {check.name}. {check.summary}")


def draw_autocorrelation(axes: Axes, table: pd.DataFrame) -> None:
    axes.bar(table["lag"], table["correlation"], color=BLUE, width=0.5)
    for bound in (*table["bound"][:1], *-table["bound"][:1]):
        axes.axhline(bound, color=ORANGE, linestyle="--", linewidth=1)
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.set(
        title="Autocorrelation, with 95% limits for none", xlabel="Lag (years)", ylabel="Correlation", ylim=(-1, 1)
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def draw_quantiles(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot(table["normal"], table["residual"], "o", color=INK, markersize=3)
    axes.axline((0, 0), slope=1, color=BLUE, linewidth=1)
    axes.set(title="Normal quantile plot", xlabel="Normal quantile (sd)", ylabel="Residual (assumed sd)")


def composition_fit(check: Check, series: CompositionSeries) -> Picture:
    """A small panel for each year, in blocks that each share one set of axes: dozens of real ones take seconds."""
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
    plus = f"; {last:g} is a plus group" if series.plus_group else ""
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
        axes.set(xlim=(0, _ACROSS), ylim=(0, rows), xlabel=f"{series.axis.title()} ({series.unit}{plus})")
        axes.set(title=f"{check.name}, {own[0][0]:g} to {own[-1][0]:g}", ylabel="Proportion")
    shown = f"{series.axis.title()} compositions of {check.name}"
    if isinstance(series, GrowthSeries):
        shown = "Lengths after a year of growth, with a panel for each starting length"
    return picture(figure, f"{shown}: observed (points), expected (line) and the 95% predictive band. {check.summary}")


def priors_and_posteriors(checks: list[Check], length_unit: str) -> Picture:
    figure, grid = panels(len(checks), 3, height=2.1)
    for axes, check in zip(grid, checks, strict=True):
        table = check.tables["densities"]
        edges = np.append(table["from"], table["to"].iloc[-1])
        axes.stairs(100 * table["posterior"], edges, fill=True, color=BLUE, alpha=0.55)
        axes.plot((table["from"] + table["to"]) / 2, 100 * table["prior"], color=ORANGE, linewidth=2)
        if table["logged"].iloc[0]:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(numticks=4))
            axes.minorticks_off()
        else:
            axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(FuncFormatter(_short))
        axes.yaxis.set_major_locator(MaxNLocator(3))
        axes.set(title=check.name, xlabel=parameter_axis(check.name, length_unit), ylabel="Chance (%)")
    return picture(
        figure,
        "Priors (lines) against posteriors (bars), as the chance of each bar's range. Only the posterior's range is "
        "shown, so a wide prior lies close to the floor.",
    )


def _short(value: float, _place: int) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e6 else f"{value:.4g}".replace("e+0", "e").replace("e-0", "e-")

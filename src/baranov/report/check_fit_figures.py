"""Figures of the checks of one fit: its residuals and its priors."""

import math

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from baranov.checks.power_scaling import THRESHOLD
from baranov.checks.result import Check
from baranov.report.canvas import BLUE, INK, ORANGE, RED, Picture, label_axes, panels, picture
from baranov.report.fit_figures import draw_autocorrelation, draw_quantiles


def residuals(check: Check) -> list[Picture]:
    if "by_year" not in check.tables:
        return []
    tests, series = check.table.set_index("series"), list(check.tables["by_year"].groupby("series", sort=False))
    figure, grid = panels(len(series), 3, height=2.3)
    for axes, (name, rows) in zip(grid, series, strict=True):
        limit, outside = rows["limit"].iloc[0], rows["residual"].abs() > rows["limit"]
        axes.axhspan(-limit, limit, color=BLUE if tests["p_runs"][name] >= 0.05 else ORANGE, alpha=0.2, linewidth=0)
        axes.vlines(rows["year"], 0, rows["residual"], color=INK, linewidth=0.6)
        axes.plot(rows["year"][~outside], rows["residual"][~outside], "o", color=INK, markersize=2.5)
        axes.plot(rows["year"][outside], rows["residual"][outside], "X", color=RED, markersize=5)
        axes.set_title(f"{name}\nruns test p = {tests['p_runs'][name]:.3f}", fontsize=9, pad=2)
        axes.set(xlabel="Year", ylabel="Residual (log ratio)")
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    caption = (
        "Residuals by year; for a composition, those of its mean age or length. Crosses lie outside the three-sigma "
        "band, which is orange where the runs test gives p under 0.05."
    )
    pictures = [picture(figure, caption)]
    for name, cells in check.tables["cells"].groupby("series", sort=False) if "cells" in check.tables else ():
        pictures.append(_composition(check, str(name), cells))
    return pictures


def index_shapes(check: Check) -> list[Picture]:
    """For a page that lacks the fits to the indices, which have these plots."""
    if "by_year" not in check.tables:
        return []
    shown = set(check.tables["cells"]["series"]) if "cells" in check.tables else set()
    if not (names := [name for name in check.tables["by_year"]["series"].unique() if name not in shown]):
        return []
    figure, grid = panels(2 * len(names), 2, height=2.4)
    for name, lags, quantiles in zip(names, grid[::2], grid[1::2], strict=True):
        _shapes(check, name, lags, quantiles)
        lags.set_title(name)
    return [picture(figure, "The autocorrelation of each index's residuals, and their normal quantile plot.")]


def _shapes(check: Check, name: str, lags: Axes, quantiles: Axes) -> None:
    draw_autocorrelation(lags, check.tables["autocorrelation"].query("series == @name"))
    draw_quantiles(quantiles, check.tables["quantiles"].query("series == @name"))


def _composition(check: Check, name: str, cells: pd.DataFrame) -> Picture:
    across = {"year": "Year"} | ({"cohort": "Year class"} if cells["cohort"].notna().all() else {})
    tested = name in set(check.tables["by_year"]["series"])
    figure, grid = panels(len(across) + 2 * tested, 2, height=2.9)
    largest = max(np.quantile(cells["residual"].abs(), 0.995), 1e-9)
    # The largest bubble is about as wide as a cell, whatever the number of years.
    area = min(1.6 * 250 / cells["year"].nunique(), 1.6 * 140 / cells["bin"].nunique(), 14) ** 2
    for axes, (column, label) in zip(grid, across.items(), strict=False):
        for rows, face in ((cells[cells["residual"] > 0], BLUE), (cells[cells["residual"] < 0], "none")):
            sizes = area * np.minimum(rows["residual"].abs() / largest, 1)
            edge = ORANGE if face == "none" else "none"
            axes.scatter(rows[column], rows["bin"], sizes, facecolors=face, edgecolors=edge, linewidths=0.8)
        axes.set(xlabel=label, ylabel=cells["axis"].iloc[0], title=f"By {label.lower()}")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    if tested:
        _shapes(check, name, *grid[-2:])
    caption = (
        f"Standardised residuals of {name}: filled where more were seen than expected, and open where fewer. "
        f"Area shows size, up to {largest:.2g} sd."
    )
    return picture(figure, caption + " Then the autocorrelation and quantiles of the residuals of its mean." * tested)


def power_scaling(check: Check) -> list[Picture]:
    table = check.table
    if table.empty:
        return []
    figure, (axes,) = panels(1, 2, height=1.3 + 0.3 * len(table))
    rows, widest = -np.arange(len(table)), max(table["prior"].max(), table["likelihood"].max(), THRESHOLD)
    axes.barh(rows + 0.18, table["prior"], 0.36, color=ORANGE, hatch="//", label="Priors")
    axes.barh(rows - 0.18, table["likelihood"], 0.36, color=BLUE, label="Likelihood")
    for row, name in zip(rows, table["quantity"], strict=True):
        axes.text(1.5 * widest, float(row), name, ha="right", va="center", fontsize=9)
    axes.axvline(THRESHOLD, color=INK, linestyle="--", linewidth=1)
    axes.set(xlabel="Sensitivity (no unit)", ylabel="Quantity", yticks=[], xlim=(0, 1.5 * widest))
    axes.set_ylim(0.4 - len(table), 1.5)
    axes.legend(ncols=2, loc="upper right", borderaxespad=0)
    return [picture(figure, "How much each posterior moves with the weight of the priors, and of the data.")]


def prior_predictive(check: Check) -> list[Picture]:
    history = list(check.tables["history"].groupby("quantity", sort=False))
    figure, grid = panels(len(history), 2)
    for axes, (_, rows) in zip(grid, history, strict=True):
        axes.fill_between(rows["year"], rows["lower"], rows["upper"], color=ORANGE, alpha=0.25, linewidth=0)
        axes.plot(rows["year"], rows["median"], color=ORANGE)
        label_axes(axes, "Year", rows["label"].iloc[0], rows["unit"].iloc[0])
    pictures = [picture(figure, "The stock under the priors alone: medians and 95% intervals.")]
    if check.table.empty:
        return pictures
    figure, grid = panels(len(check.table), 3, height=2.2)
    for axes, test in zip(grid, check.table.itertuples(), strict=True):
        draws = check.tables["draws"][f"{test.data}: {test.statistic}"].to_numpy()
        counts, edges = array_stats.histogram(draws, bins=math.isqrt(len(draws)), density=False)
        axes.stairs(100 * counts / len(draws), edges, fill=True, color=ORANGE, alpha=0.55)
        axes.axvline(test.observed, color=INK, linewidth=2)
        axes.set(title=test.data, xlabel=str(test.statistic).capitalize(), ylabel="Chance (%)")
        axes.xaxis.set_major_locator(MaxNLocator(4))
    return [*pictures, picture(figure, "Summaries of data simulated from the priors, with the observed as a line.")]

"""Figures of the checks of one fit: its residuals and its priors."""

import math

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from matplotlib.ticker import MaxNLocator

from baranov.checks.power_scaling import THRESHOLD as SENSITIVE
from baranov.checks.result import Check
from baranov.plots.canvas import BLUE, GREY, INK, ORANGE, RED, THRESHOLD, Panels, label_axes, one_line, panels
from baranov.plots.data_fits import draw_autocorrelation, draw_quantiles
from baranov.plots.public import NothingToDraw, chosen, plot, table_of


@plot
def residuals(check: Check) -> Panels:
    """Each series' residuals by year, with its runs test, from `residuals`."""
    series = list(table_of(check, "by_year", "residuals").groupby("series", sort=False))
    tests = check.table.set_index("series")
    figure, grid = panels(len(series), 3, height=2.3)
    for axes, (name, rows) in zip(grid, series, strict=True):
        limit, outside = rows["limit"].iloc[0], rows["residual"].abs() > rows["limit"]
        axes.axhspan(-limit, limit, color=BLUE if tests["p_runs"][name] >= 0.05 else ORANGE, alpha=0.2, linewidth=0)
        axes.vlines(rows["year"], 0, rows["residual"], color=INK, linewidth=0.6)
        axes.plot(rows["year"][~outside], rows["residual"][~outside], "o", color=INK, markersize=2.5)
        axes.plot(rows["year"][outside], rows["residual"][outside], "X", color=RED, markersize=5)
        axes.set_title(f"{one_line(str(name), 32)}\nruns test p = {tests['p_runs'][name]:.3f}", fontsize=9, pad=2)
        axes.set(xlabel="Year", ylabel="Residual (log ratio)")
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    caption = (
        "Residuals by year; for a composition, those of its mean age or length. Crosses lie outside the three-sigma "
        "band, which is orange where the runs test gives p under 0.05."
    )
    return figure.captioned(caption)


@plot
def residual_shapes(check: Check) -> Panels:
    """The autocorrelation and normal quantile plot of each index's residuals, from `residuals`."""
    tested = table_of(check, "by_year", "residuals")["series"].unique()
    by_cell = set(check.tables["cells"]["series"]) if "cells" in check.tables else set()
    if not (names := [name for name in tested if name not in by_cell]):
        raise NothingToDraw("There is no index of four years or more.")
    figure, grid = panels(2 * len(names), 2, height=2.4)
    for name, lags, quantiles in zip(names, grid[::2], grid[1::2], strict=True):
        draw_autocorrelation(lags, check.tables["autocorrelation"].query("series == @name"), name)
        draw_quantiles(quantiles, check.tables["quantiles"].query("series == @name"), name)
    return figure.captioned(
        "The autocorrelation of each index's residuals, with its 95% limits in grey, and their normal quantile plot."
    )


@plot
def residual_bubbles(check: Check, name: str | None = None) -> Panels:
    """A data set's residuals by year and by age or length, from `residuals`. A composition's are one step ahead."""
    cells = table_of(check, "cells", "residuals").dropna(subset="residual")
    name = chosen(name, cells["series"].unique(), "data set by age or length")
    cells = cells[cells["series"] == name]
    joint = _one_for_each_place(cells)
    across = {"year": "Year"} | ({"cohort": "Year class"} if cells["cohort"].notna().all() else {})
    views = [(column, group, rows) for column in across for group, rows in joint.groupby("category", sort=False)]
    tested = "by_year" in check.tables and name in set(check.tables["by_year"]["series"])
    # A check that an earlier release saved has Pearson's residuals, and no quantiles of them.
    pooled, ahead = "cell_quantiles" in check.tables, "pearson" in cells and cells["pearson"].notna().any()
    figure, grid = panels(len(views) + pooled + tested, 2, height=2.9)
    largest = max(np.quantile(joint["residual"].abs(), 0.995), 1e-9)
    # The largest bubble is about as wide as a cell, whatever the number of years.
    area = min(1.6 * 250 / cells["year"].nunique(), 1.6 * 140 / cells["bin"].nunique(), 14) ** 2
    for axes, (column, group, own) in zip(grid, views, strict=False):
        label, whose = across[column], f"{name}, {group}" if group else name
        for rows, face in ((own[own["residual"] > 0], BLUE), (own[own["residual"] < 0], "none")):
            sizes = area * np.minimum(rows["residual"].abs() / largest, 1)
            edge = ORANGE if face == "none" else "none"
            axes.scatter(rows[column], rows["bin"], sizes, facecolors=face, edgecolors=edge, linewidths=0.8)
        axes.set(xlabel=label, ylabel=cells["axis"].iloc[0], title=f"{whose}: by {label.lower()}")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    caption = (
        f"{'One-step-ahead' if ahead else 'Standardised'} residuals of {name}: filled where more were seen than "
        f"expected, and open where fewer. Area shows size, up to {largest:.2g} sd."
    )
    if ahead:
        caption += (
            " Each bin is predicted from those before it, so there is none for the last, or once no fish is left."
        )
    if len(joint) < len(cells):
        caption += " A circle is the sum of a year's samples, over the root of their number."
    if pooled:
        draw_quantiles(grid[len(views)], check.tables["cell_quantiles"].query("series == @name"), name)
        caption += " If the model and the weights are right, their quantiles follow the line."
    if tested:
        draw_autocorrelation(grid[-1], check.tables["autocorrelation"].query("series == @name"), name)
        caption += " The autocorrelation is that of the residuals of its mean, with 95% limits in grey."
    return figure.captioned(caption)


def _one_for_each_place(cells: pd.DataFrame) -> pd.DataFrame:
    """By category, year and bin. The residuals of several samples are joined so that their sd stays one."""
    cells = cells.assign(category=cells["category"].fillna("") if "category" in cells else "")
    places = cells.groupby(["category", "year", "bin"], sort=False)
    joint = places["residual"].sum() / np.sqrt(places.size())
    return places[["cohort"]].first().assign(residual=joint).reset_index()


@plot
def power_scaling(check: Check) -> Panels:
    """How far each management quantity rests on the priors and on the data, from `power_scaling`."""
    table = table_of(check, "sensitivity", "power_scaling")
    figure, (axes,) = panels(1, 2, height=1.3 + 0.3 * len(table))
    rows, widest = -np.arange(len(table)), max(table["prior"].max(), table["likelihood"].max(), SENSITIVE)
    axes.barh(rows + 0.18, table["prior"], 0.36, color=GREY, hatch="//", label="Priors")
    axes.barh(rows - 0.18, table["likelihood"], 0.36, color=BLUE, label="Likelihood")
    for row, name in zip(rows, table["quantity"], strict=True):
        axes.text(1.5 * widest, float(row), name, ha="right", va="center", fontsize=9)
    axes.axvline(SENSITIVE, linewidth=1, **THRESHOLD)
    axes.set(xlabel="Sensitivity (no unit)", ylabel="Quantity", yticks=[], xlim=(0, 1.5 * widest))
    axes.set_ylim(0.4 - len(table), 1.5)
    axes.legend(ncols=2, loc="upper right", borderaxespad=0)
    return figure.captioned(
        "How much each posterior moves with the weight of the priors, and of the data. Beyond the grey line, it is "
        "sensitive."
    )


@plot
def prior_history(check: Check) -> Panels:
    """The stock under the priors alone, from `prior_predictive`."""
    history = list(table_of(check, "history", "prior_predictive").groupby("quantity", sort=False))
    figure, grid = panels(len(history), 2)
    for axes, (_, rows) in zip(grid, history, strict=True):
        axes.fill_between(rows["year"], rows["lower"], rows["upper"], color=GREY, alpha=0.25, linewidth=0)
        axes.plot(rows["year"], rows["median"], color=GREY)
        label_axes(axes, "Year", rows["label"].iloc[0], rows["unit"].iloc[0])
    return figure.captioned("The stock under the priors alone: medians and 95% intervals.")


@plot
def prior_predictive(check: Check) -> Panels:
    """Summaries of the data among those that the priors predict, from `prior_predictive`."""
    figure, grid = panels(len(table_of(check, "tests", "prior_predictive")), 3, height=2.2)
    for axes, test in zip(grid, check.table.itertuples(), strict=True):
        draws = check.tables["draws"][f"{test.data}: {test.statistic}"].to_numpy()
        counts, edges = array_stats.histogram(draws, bins=math.isqrt(len(draws)), density=False)
        axes.stairs(100 * counts / len(draws), edges, fill=True, color=GREY, alpha=0.55)
        axes.axvline(test.observed, color=INK, linewidth=2)
        axes.set(title=test.data, xlabel=str(test.statistic).capitalize(), ylabel="Chance (%)")
        axes.xaxis.set_major_locator(MaxNLocator(4))
    return figure.captioned("Summaries of data simulated from the priors, with the observed as a line.")

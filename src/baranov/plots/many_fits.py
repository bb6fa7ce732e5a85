"""Figures of the checks that take many fits."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from baranov.checks.profile import TOTAL, WITHIN
from baranov.checks.result import Check
from baranov.checks.summaries import stocks_in
from baranov.config.variants import BASE
from baranov.plots.advice import risk_lines
from baranov.plots.canvas import (
    AT_MSY,
    BLUE,
    INK,
    LIMIT,
    ORANGE,
    PALETTE,
    THRESHOLD,
    UNFISHED,
    Panels,
    label_axes,
    panels,
)
from baranov.plots.public import plot, table_of
from baranov.plots.units import parameter_axis

_OVERLAID = ("ssb", "depletion", "h_over_hmsy", "recruits", "fbar", "abundance")
_MOST_PANELS = 12


def _looks() -> Any:
    """Lines told apart by their dashes as well as their colours."""
    dashes = ("-", "--", ":", "-.")
    taken = [(look["color"], look["linestyle"]) for look in (AT_MSY, LIMIT, UNFISHED)]
    free = [(colour, dash) for dash in dashes for colour in PALETTE[:-1] if (colour, dash) not in taken]
    return itertools.cycle([{"color": colour, "linestyle": dash} for colour, dash in free])


def _overlay(table: pd.DataFrame, noun: str, main: object, looks: dict[Any, dict[str, Any]]) -> Any:
    """The median of each fit, over the 95% band of the main one. The last panel is the legend."""
    known = list(table["quantity"].unique())
    by_stock = [name for name in known if name.startswith(("ssb_", "depletion_"))]
    shown = [*by_stock, "recruits"] if by_stock else [name for name in _OVERLAID if name in known][:3]
    figure, grid = panels(len(shown) + 1, 2)
    for axes, quantity in zip(grid, shown, strict=False):
        rows = table[table["quantity"] == quantity]
        for name, line in rows.groupby(noun, sort=False):
            if name == main:
                axes.fill_between(line["year"], line["lower"], line["upper"], color=INK, alpha=0.15, linewidth=0)
                axes.plot(line["year"], line["median"], color=INK, linewidth=2, label=str(name), zorder=3)
            else:
                axes.plot(line["year"], line["median"], linewidth=1.2, label=str(name), **looks[name])
        label_axes(axes, "Year", rows["label"].iloc[0], rows["unit"].iloc[0])
    _legend_in(grid[-1], grid[0])
    return figure


def _legend_in(empty: Axes, of: Axes, most_rows: int = 12) -> None:
    empty.set_axis_off()
    lines = [line for line in of.get_lines() if not str(line.get_label()).startswith("_child")]
    empty.legend(lines, [str(line.get_label()) for line in lines], loc="upper left", ncols=1 + (len(lines) > most_rows))


@plot
def sensitivity(check: Check) -> Panels:
    """The history under each variant, from `sensitivity`."""
    table = table_of(check, "trajectories", "sensitivity")
    others = [name for name in table["variant"].unique() if name != BASE]
    figure = _overlay(table, "variant", BASE, dict(zip(others, _looks(), strict=False)))
    return figure.captioned("The median of each variant, over the base case's 95% interval.")


@plot
def retro(check: Check) -> Panels:
    """The history of each peel, from `retro`."""
    table = table_of(check, "trajectories", "retro")
    last, *peels = table["peel"].unique()
    colours = dict(zip(peels, colormaps["viridis"](np.linspace(0.15, 0.9, len(peels))), strict=True))
    # To each peel's last year of catch, where it is compared, and no further back than shows the differences.
    recent = table[(table["year"] <= table["peel"]) & (table["year"] > last - max(25, 3 * len(peels)))]
    ends = {
        peel: {"color": colour, "marker": "o", "markersize": 4, "markevery": [-1]} for peel, colour in colours.items()
    }
    caption = "The median of each peel, named by its last year, over the 95% interval of the full assessment."
    return _overlay(recent, "peel", last, ends).captioned(caption)


@plot
def hindcast(check: Check) -> Panels:
    """Each withheld index and its prediction, from `retro`."""
    indices = list(table_of(check, "hindcast", "retro").groupby("index", sort=False))[:_MOST_PANELS]
    scores = check.tables["mase"].set_index("index")["mase"]
    figure, grid = panels(len(indices), 2 if len(indices) < 5 else 3, height=2.5)
    for axes, (name, rows) in zip(grid, indices, strict=False):
        seen = pd.concat([rows.set_index("previous_year")["previous"], rows.set_index("year")["observed"]])
        axes.plot(seen.groupby(level=0).first(), "o-", color=INK, markersize=4, linewidth=0.8, label="Observed")
        axes.plot(rows["year"], rows["predicted"], "D", color=ORANGE, label="Predicted a year before")
        axes.set_title(f"{name}: MASE {scores[name]:.2f}")
        axes.set_ylim(top=1.1 * axes.dataLim.y1)
        label_axes(axes, "Year", "Index", "units as given")
        axes.ticklabel_format(axis="x", useOffset=False)
    grid[0].legend()
    return figure.captioned("Each withheld index, and its prediction from the peel of the year before.")


@plot
def profile(check: Check) -> Panels:
    """The fit to each data set as a parameter is held, from `profile`."""
    table_of(check, "support", "profile")
    name, changes, status = check.name.partition(" ")[2], check.tables["changes"], check.tables["status"]
    height = max(3.2, 1 + 0.2 * len(changes.columns))
    figure, (curves, legend, *rest) = panels(4 if "depletion" in status else 2, 2, height=height)
    for column, look in zip(changes.columns[2:], _looks(), strict=False):
        curves.plot(changes["value"], changes[column], marker=".", label=column, **look)
    curves.plot(changes["value"], changes[TOTAL], "o-", color=INK, linewidth=2, markersize=4, label=TOTAL)
    curves.axhline(WITHIN, linewidth=1, label="1.92: the 95% limit", **THRESHOLD)
    curves.set(ylabel="Worse than its best (log density)", ylim=(0, min(max(changes.iloc[:, 1:].max()), 30) + 2))
    _legend_in(legend, curves, most_rows=len(changes.columns))
    for axes, (column, label) in zip(
        rest, {"depletion": "SSB / B0", "b_over_bmsy": "SSB / B_MSY"}.items(), strict=False
    ):
        axes.plot(status["value"], status[column], "o-", color=BLUE, markersize=4)
        axes.set(ylabel=f"Current {label}", ylim=(0, 1.1 * status[column].max()))
    # Any variable may be profiled, and not only the parameters whose units are known.
    unit = parameter_axis(name.replace(".", "_"), "unit of length").replace("no unit", "its own unit")
    if "axis" in check.tables:
        unit = "{label} ({unit})".format(**check.tables["axis"].iloc[0].to_dict())
    for axes in (curves, *rest):
        axes.set(title=name, xlabel=unit)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}" if 1e3 <= x < 1e8 else f"{x:.4g}"))
    return figure.captioned(f"The fit to each data set with {name} held, and the rest at their mode. Lower is better.")


@plot
def grid(check: Check) -> Panels:
    """Each cell's status, and the depletion under each level, from `grid`."""
    table_of(check, "risk", "grid")
    cells, levels = check.tables["cells"], check.tables["levels"]
    # The sum of several stocks could hide one that is overfished.
    ratios = {name: (f"b_over_bmsy_{name}", f"fishing_intensity_{name}") for name in stocks_in(cells.columns)}
    ratios = ratios or {"": ("b_over_bmsy", "h_over_hmsy")}
    figure, (*kobes, by_level) = panels(len(ratios) + 1, 2, height=max(3.6, 0.24 * len(levels) + 1))
    for kobe, (name, (biomass, fishing)) in zip(kobes, ratios.items(), strict=True):
        for state, marker, colour in (("converged", "o", BLUE), ("did not converge", "X", ORANGE)):
            if len(rows := cells[cells["state"] == state]):
                sizes = 15 + 60 * rows["weight"] / cells["weight"].max()
                kobe.scatter(rows[biomass], rows[fishing], sizes, colour, marker=marker, alpha=0.6, label=state)
        kobe.axhline(1, color=INK, linewidth=0.8)
        kobe.axvline(1, color=INK, linewidth=0.8)
        kobe.set(title=name, xlabel="SSB / B_MSY", ylabel="Fishing / fishing at MSY")
        kobe.set(xlim=(0, 1.15 * max(cells[biomass].max(), 1)), ylim=(0, 1.15 * max(cells[fishing].max(), 1)))
        kobe.legend(loc="lower left", frameon=True)
    for row, level in enumerate(levels.itertuples()):
        by_level.barh(-row, level.depletion, color=BLUE, alpha=0.3)
        by_level.text(0.01, -row, f"{level.axis} {level.level}", va="center", fontsize=9)
    by_level.set(xlabel="SSB / B0, mean of the cells' medians", ylabel="Level of an axis", yticks=[])
    caption = "Each cell's median status, sized by its weight; and the depletion under each level of each axis."
    caption += " That is of the stocks' sum." * (len(ratios) > 1)
    return figure.captioned(caption)


@plot
def grid_risk(check: Check) -> Panels:
    """The pooled chance of being below B_MSY, from `grid`."""
    risk = table_of(check, "risk", "grid")
    return risk_lines(risk, check.tables.get("years", risk)["year"].max(), check.tables.get("risk_by_stock"))


@plot
def calibration(check: Check) -> Panels:
    """The ranks of the true values among the draws, from `calibrate`."""
    worst = table_of(check, "coverage", "calibrate").nsmallest(_MOST_PANELS, "p_uniform").sort_index()["quantity"]
    figure, grid = panels(len(worst), 3, height=2.1)
    for axes, quantity in zip(grid, worst, strict=True):
        ranks = np.sort(check.tables["ranks"].query("quantity == @quantity")["rank"])
        limit = 1.358 / np.sqrt(len(ranks))
        axes.axhspan(-limit, limit, color=BLUE, alpha=0.15, linewidth=0)
        axes.plot(ranks, np.arange(1, len(ranks) + 1) / len(ranks) - ranks, color=BLUE)
        axes.set(title=quantity, xlabel="Rank of the truth (share)", ylabel="Excess (share)", xlim=(0, 1))
    shown = "each quantity" if len(worst) == len(check.table) else f"the {len(worst)} least uniform quantities"
    caption = (
        f"The distribution of the truth's rank, less the uniform, for {shown}. One line of a calibrated model "
        "in twenty leaves its band. An arch shows bias, and a wave shows intervals of the wrong width."
    )
    return figure.captioned(caption)


@plot
def loo(check: Check) -> Panels:
    """Leave-one-out scores against the best, from `compare` or `sensitivity`."""
    table = table_of(check, "loo", "compare", "sensitivity")
    figure, (axes,) = panels(1, 2, height=1.4 + 0.36 * len(table))
    rows = -np.arange(len(table))
    axes.errorbar(table["difference"], rows, xerr=2 * table["difference_se"], fmt="o", color=BLUE, capsize=3)
    for row, name in zip(rows, table.iloc[:, 0], strict=True):
        axes.text(0.01, row + 0.2, name, transform=axes.get_yaxis_transform(), fontsize=9)
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.set(xlabel="Score less the best (log density)", ylabel="Fit", yticks=[], ylim=(0.5 - len(table), 0.8))
    return figure.captioned("Leave-one-out scores against the best on the same data, with two standard errors.")

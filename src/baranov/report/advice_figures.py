"""Figures of stock status, history and projections."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

from baranov.advice.projection import Projection
from baranov.models.stock import Curve
from baranov.report.canvas import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PALETTE,
    RED,
    YELLOW,
    Picture,
    band,
    label_axes,
    panels,
    picture,
)

_POINTS = 1000


def kobe(curves: Mapping[str, Curve], probabilities: Mapping[str, float], symbol: str) -> Picture:
    figure, [axes] = panels(1, 1, height=5.2)
    axes.set_position((0.08, 0.1, 0.6, 0.87))
    biomass, fishing = curves["b_over_bmsy"], curves["h_over_hmsy"]
    path_b, path_h = np.median(biomass.draws[:, 1:], axis=0), np.median(fishing.draws, axis=0)
    now_b, now_h = (curve.draws[:: max(len(curve.draws) // _POINTS, 1), -1] for curve in (biomass, fishing))
    right, top = 1.08 * max(2, path_b.max(), now_b.max()), 1.08 * max(1.6, path_h.max(), np.quantile(now_h, 0.99))
    quadrants = {
        "green": ((1, 0), right, 1, GREEN, "Neither"),
        "orange": ((1, 1), right, top, ORANGE, "Overfishing only"),
        "yellow": ((0, 0), 1, 1, YELLOW, "Overfished only"),
        "red": ((0, 1), 1, top, RED, "Overfished and overfishing"),
    }
    for name, (corner, width, height, colour, words) in quadrants.items():
        label = f"{words}: {probabilities[name]:.0%}"
        axes.add_patch(Rectangle(corner, width, height, facecolor=colour, alpha=0.4, label=label, zorder=0))
    axes.axhline(1, color=INK, linewidth=0.6)
    axes.axvline(1, color=INK, linewidth=0.6)
    axes.scatter(now_b, now_h, s=5, color=BLUE, alpha=0.35, linewidths=0, label="Posterior draws, now")
    axes.plot(path_b, path_h, "o-", color=INK, markersize=2.5, linewidth=0.9, label="Median, year by year")
    axes.plot(path_b[-1], path_h[-1], "o", color="white", markeredgecolor=INK, markersize=8)
    for end in (0, -1):
        axes.annotate(str(fishing.x[end]), (path_b[end], path_h[end]), xytext=(5, 8), textcoords="offset points")
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="SSB / B_MSY (overfished below 1)")
    axes.set_ylabel(f"{symbol} / {symbol}_MSY (overfishing above 1)")
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1))
    return picture(
        figure,
        f"Kobe plot: each year's fishing against the spawning biomass of the year after. "
        f"The white point is the fishing of {fishing.x[-1]} and the biomass of {biomass.x[-1]}.",
    )


def risk_lines(risk: pd.DataFrame) -> Picture:
    figure, [axes] = panels(1, 1, height=3.6)
    axes.set_position((0.08, 0.15, 0.6, 0.8))
    for place, (name, rows) in enumerate(risk.groupby("scenario", sort=False)):
        marker, colour = "osD^vPX*"[place % 8], PALETTE[place % len(PALETTE)]
        axes.plot(rows["year"], 100 * rows["p_below_bmsy"], marker=marker, markersize=4, color=colour, label=f" {name}")
    axes.set_ylim(top=max(10, axes.get_ylim()[1]))
    label_axes(axes, "Year", "Chance that SSB is below B_MSY (%)")
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1))
    return picture(figure, "The chance that spawning biomass is below B_MSY, by year and policy.")


def fans(projection: Projection) -> Picture:
    stock = projection._fit._stock
    figure, grid = panels(len(projection._outcomes), 2)
    b_msy, limit = np.median(stock.reference_points.b_msy), projection._limit * np.median(stock.b0)
    for axes, (name, outcome) in zip(grid, projection._outcomes.items(), strict=True):
        band(
            axes,
            np.append(stock.years, projection._years[0]),
            np.column_stack([projection._history, outcome.ssb[:, 0]]),
            INK,
        )
        band(axes, projection._years, outcome.ssb)
        quartiles = np.quantile(outcome.ssb, [0.25, 0.75], axis=0)
        axes.fill_between(projection._years, *quartiles, color=BLUE, alpha=0.35, linewidth=0)
        axes.axhline(b_msy, color=ORANGE, linestyle="--", label="B_MSY")
        axes.axhline(limit, color=RED, linestyle=":", label=f"Limit, {projection._limit:.0%} of B0")
        axes.set_title(name)
    top = max(axes.get_ylim()[1] for axes in grid)
    for axes in grid:
        axes.set_ylim(top=top)
        label_axes(axes, "Year", "SSB", "t")
    grid[0].legend(loc="best", ncols=2, borderaxespad=0, borderpad=0.1)
    past = "histories with random recruitment" if projection._settings.randomise_history else "fitted history"
    return picture(
        figure,
        f"Spawning biomass under each policy: the {past} in grey and the projection in blue, with the median and "
        "the 95% interval, and for the projection the 50% interval.",
    )


def history(curves: Iterable[Curve]) -> Picture:
    shown = list(curves)
    figure, grid = panels(len(shown), 2)
    for axes, curve in zip(grid, shown, strict=True):
        band(axes, curve.x, curve.draws)
        if curve.unfished is not None:
            axes.axhline(0.5 * np.median(curve.unfished), color=ORANGE, linestyle="--", linewidth=1)
            axes.axhline(0.2 * np.median(curve.unfished), color=RED, linestyle=":", linewidth=1)
        axes.set_title(curve.label)
        label_axes(axes, curve.axis, "", {"t": "tonnes", "": "ratio"}.get(curve.unit, curve.unit))
    return picture(
        figure, "The fitted history: medians and 95% intervals. Dashed and dotted lines mark 50% and 20% of unfished."
    )


def selectivities(curves: list[Curve]) -> Picture:
    figure, grid = panels(len(curves), 2)
    for axes, curve in zip(grid, curves, strict=True):
        band(axes, curve.x, curve.draws)
        axes.set_title(curve.label)
        label_axes(axes, curve.axis, "Selectivity", curve.unit)
    return picture(figure, "Selectivity, scaled to a peak of one: medians and 95% intervals.")

"""Figures of stock status, history and projections."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

from baranov.advice.projection import Projection
from baranov.common.errors import chance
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
    wrapped,
)

_POINTS = 1000


def kobe(curves: Mapping[str, Curve], probabilities: Mapping[str, float]) -> Picture:
    figure, (axes, chances) = panels(2, 2, height=4.2)
    biomass, fishing = curves["b_over_bmsy"], curves["fishing_intensity"]
    path_b, path_h = np.median(biomass.draws[:, 1:], axis=0), np.median(fishing.draws, axis=0)
    now_b, now_h = (curve.draws[:: max(len(curve.draws) // _POINTS, 1), -1] for curve in (biomass, fishing))
    right, top = 1.08 * max(2, path_b.max(), now_b.max()), 1.08 * max(1.6, path_h.max(), np.quantile(now_h, 0.99))
    # Each is named in its own corner, as its customary colour is one that many readers cannot tell from the others.
    quadrants = {
        "green": (1, 0, GREEN, "Neither"),
        "orange": (1, 1, ORANGE, "Overfishing\nonly"),
        "yellow": (0, 0, YELLOW, "Overfished\nonly"),
        "red": (0, 1, RED, "Both"),
    }
    for name, (x, y, colour, words) in quadrants.items():
        axes.add_patch(Rectangle((x, y), right if x else 1, top if y else 1, facecolor=colour, alpha=0.4, zorder=0))
        axes.text(x + 0.015 * right, (0.985 * top) if y else 0.015 * top, words, va="top" if y else "bottom", size=9)
        bar = chances.bar(words, 100 * probabilities[name], facecolor=(colour, 0.4), edgecolor=INK, linewidth=0.6)
        chances.bar_label(bar, [chance(probabilities[name])], padding=2)
    chances.set(title="The chance of each quadrant now", xlabel="Quadrant", ylabel="Chance (%)", ylim=(0, 108))
    box = chances.get_position()
    chances.set_position((box.x0, box.y0 + 0.04, box.width, box.height - 0.04))  # for names on two lines
    axes.axhline(1, color=INK, linewidth=0.6)
    axes.axvline(1, color=INK, linewidth=0.6)
    axes.scatter(now_b, now_h, s=5, color=BLUE, alpha=0.35, linewidths=0)
    axes.plot(path_b, path_h, "o-", color=INK, markersize=2.5, linewidth=0.9)
    axes.plot(path_b[-1], path_h[-1], "o", color="white", markeredgecolor=INK, markersize=8)
    for end in (0, -1):
        point = path_b[end], path_h[end]
        axes.annotate(str(fishing.x[end]), point, xytext=(0, 8), textcoords="offset points", ha="center")
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="SSB / B_MSY (overfished below 1)")
    axes.set_ylabel(f"{fishing.label} (overfishing above 1)")
    axes.set_title("Kobe plot")
    return picture(
        figure,
        "Each year's median fishing against the spawning biomass of the year after. The white point is the fishing of "
        f"{fishing.x[-1]} and the biomass of {biomass.x[-1]}, and the dots around it are posterior draws.",
    )


def risk_lines(risk: pd.DataFrame, last_year: int) -> Picture:
    risk = risk[risk["year"] <= last_year]
    names = [wrapped(name, 3.2) for name in risk["scenario"].unique()]
    lines = sum(name.count("\n") + 1 for name in names)
    figure, (axes, key) = panels(2, 2, height=max(3.2, 0.6 + 0.2 * lines))
    for place, (_, rows) in enumerate(risk.groupby("scenario", sort=False)):
        marker, colour = "osD^vPX*"[place % 8], PALETTE[place % len(PALETTE)]
        axes.plot(rows["year"], 100 * rows["p_below_bmsy"], marker=marker, markersize=4, color=colour)
    axes.set_ylim(top=max(10, axes.get_ylim()[1]))
    axes.set_title("SSB below B_MSY")
    label_axes(axes, "Year", "Chance (%)")
    key.set_axis_off()
    key.legend(axes.lines, names, loc="upper left", borderaxespad=0)
    return picture(figure, "The chance that spawning biomass is below B_MSY, by year and policy.")


def fans(projection: Projection) -> Picture:
    stock = projection.fit.stock
    figure, grid = panels(len(projection.outcomes), 2)
    b_msy, limit = np.median(stock.reference_points.b_msy), projection.limit * np.median(stock.b0)
    shown = projection.years <= projection.telling_years[-1]
    for axes, (name, outcome) in zip(grid, projection.outcomes.items(), strict=True):
        band(
            axes,
            np.append(stock.years, projection.years[0]),
            np.column_stack([projection.history, outcome.ssb[:, 0]]),
            INK,
        )
        band(axes, projection.years[shown], outcome.ssb[:, shown])
        quartiles = np.quantile(outcome.ssb[:, shown], [0.25, 0.75], axis=0)
        axes.fill_between(projection.years[shown], *quartiles, color=BLUE, alpha=0.35, linewidth=0)
        axes.axhline(b_msy, color=ORANGE, linestyle="--", label="B_MSY")
        axes.axhline(limit, color=RED, linestyle=":", label=f"Limit, {projection.limit:.0%} of B0")
        axes.set_title(name)
    top = 1.08 * max(axes.get_ylim()[1] for axes in grid)  # with room for the key
    for axes in grid:
        axes.set_ylim(top=top)
        label_axes(axes, "Year", "SSB", "t")
    grid[0].legend(loc="upper center", ncols=2, borderaxespad=0, borderpad=0)
    past = "histories with random recruitment" if projection.settings.randomise_history else "fitted history"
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
    marked = any(curve.unfished is not None for curve in shown)
    lines = " Dashed and dotted lines mark 50% and 20% of unfished." if marked else ""
    return picture(figure, f"The fitted history: medians and 95% intervals.{lines}")


def selectivities(curves: list[Curve]) -> Picture:
    figure, grid = panels(len(curves), 2)
    for axes, curve in zip(grid, curves, strict=True):
        band(axes, curve.x, curve.draws)
        axes.set_title(curve.label)
        label_axes(axes, curve.axis, "Selectivity", curve.unit)
    return picture(figure, "Selectivity, scaled to a peak of one: medians and 95% intervals.")

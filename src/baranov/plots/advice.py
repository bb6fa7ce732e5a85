"""Figures of the stock's status and its projections."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from baranov.advice.projection import Projection
from baranov.advice.status import status_probabilities, trajectories
from baranov.common.errors import chance
from baranov.inference.results import Fit
from baranov.plots.canvas import (
    AT_MSY,
    BLUE,
    GREEN,
    INK,
    LIMIT,
    ORANGE,
    PALETTE,
    RED,
    YELLOW,
    Panels,
    band,
    key,
    label_axes,
    panels,
    wrapped,
)
from baranov.plots.public import advised, plot

_POINTS = 1000


@plot
def kobe(fit: Fit) -> Panels:
    """The stock's path through the Kobe plot, and the chance of each quadrant now."""
    curves = trajectories(advised(fit))
    probabilities = status_probabilities(fit.stock, fit.assessment.data.settings.reference_points.limit)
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
    return figure.captioned(
        "Each year's median fishing against the spawning biomass of the year after. The white point is the fishing of "
        f"{fishing.x[-1]} and the biomass of {biomass.x[-1]}, and the dots around it are posterior draws.",
    )


@plot
def status(fit: Fit) -> Panels:
    """Spawning biomass over B_MSY, and fishing over its level at MSY, by year."""
    curves = trajectories(advised(fit))
    shown = {
        "b_over_bmsy": ("Spawning biomass against B_MSY", "B_MSY"),
        "fishing_intensity": ("Fishing against that at MSY", "At MSY"),
    }
    figure, grid = panels(2, 2)
    for axes, (name, (title, mark)) in zip(grid, shown.items(), strict=True):
        band(axes, curves[name].x, curves[name].draws)
        axes.axhline(1, label=mark, **AT_MSY)
        axes.set(title=title, ylim=(0, 1.05 * max(axes.dataLim.y1, 1)))
        key(axes)
        label_axes(axes, "Year", curves[name].label)
    return figure.captioned(
        "Medians and 95% intervals. The stock is overfished where its biomass is below the dashed line, and there is "
        "overfishing where fishing is above it."
    )


def mark_ssb(axes: Axes, fit: Fit) -> None:
    limit = fit.assessment.data.settings.reference_points.limit
    axes.axhline(np.median(fit.stock.reference_points.b_msy), label="B_MSY", **AT_MSY)
    axes.axhline(limit * np.median(fit.stock.b0), label=f"Limit, {100 * limit:g}% of B0", **LIMIT)


@plot
def risk(projection: Projection) -> Panels:
    """The chance of being below B_MSY, by year and policy."""
    return risk_lines(projection.risk_table(), projection.telling_years[-1])


def risk_lines(risk: pd.DataFrame, last_year: int) -> Panels:
    risk = risk[risk["year"] <= last_year]
    names = [wrapped(name, 3.2) for name in risk["scenario"].unique()]
    lines = sum(name.count("\n") + 1 for name in names)
    figure, (axes, legend) = panels(2, 2, height=max(3.2, 0.6 + 0.2 * lines))
    for place, (_, rows) in enumerate(risk.groupby("scenario", sort=False)):
        marker, colour = "osD^vPX*"[place % 8], PALETTE[place % len(PALETTE)]
        axes.plot(rows["year"], 100 * rows["p_below_bmsy"], marker=marker, markersize=4, color=colour)
    axes.set_ylim(top=max(10, axes.get_ylim()[1]))
    axes.set_title("SSB below B_MSY")
    label_axes(axes, "Year", "Chance (%)")
    legend.set_axis_off()
    legend.legend(axes.lines, names, loc="upper left", borderaxespad=0)
    return figure.captioned("The chance that spawning biomass is below B_MSY, by year and policy.")


@plot
def projections(projection: Projection) -> Panels:
    """Spawning biomass under each policy."""
    stock = projection.fit.stock
    figure, grid = panels(len(projection.outcomes), 2)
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
        mark_ssb(axes, projection.fit)
        axes.set_title(name)
    top = 1.08 * max(axes.get_ylim()[1] for axes in grid)  # with room for the key
    for axes in grid:
        axes.set_ylim(top=top)
        label_axes(axes, "Year", "SSB", "t")
    grid[0].legend(loc="upper center", ncols=2, borderaxespad=0, borderpad=0)
    past = "histories with random recruitment" if projection.settings.randomise_history else "fitted history"
    return figure.captioned(
        f"Spawning biomass under each policy: the {past} in grey and the projection in blue, with the median and "
        "the 95% interval, and for the projection the 50% interval.",
    )

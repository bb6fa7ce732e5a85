"""Figures of the stock's status and its projections."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from baranov.advice.projection import Projection
from baranov.advice.status import each_stock, status_probabilities
from baranov.common.arrays import median_and_interval
from baranov.common.errors import chance
from baranov.inference.results import Fit
from baranov.models.stock import Member, Stock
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
    summary_band,
    wrapped,
)
from baranov.plots.public import advised, plot

_POINTS = 1000
# Each is named in its own corner, as its customary colour is one that many readers cannot tell from the others.
_QUADRANTS = {
    "green": (1, 0, GREEN, "Neither"),
    "orange": (1, 1, ORANGE, "Overfishing\nonly"),
    "yellow": (0, 0, YELLOW, "Overfished\nonly"),
    "red": (0, 1, RED, "Both"),
}


@plot
def kobe(fit: Fit) -> Panels:
    """The stock's path through the Kobe plot, and the chance of each quadrant now. Several stocks have a row each."""
    stock = advised(fit)
    members, limit = each_stock(stock), fit.assessment.data.settings.reference_points.limit
    figure, grid = panels(2 * len(members), 2, height=4.2)
    for one, axes, bars in zip(members, grid[::2], grid[1::2], strict=True):
        _draw_path(axes, stock, one)
        probabilities = status_probabilities(stock, limit, one)
        for name, (_, _, colour, words) in _QUADRANTS.items():
            bar = bars.bar(words, 100 * probabilities[name], facecolor=(colour, 0.4), edgecolor=INK, linewidth=0.6)
            bars.bar_label(bar, [chance(probabilities[name])], padding=2)
        bars.set(title=titled("The chance of each quadrant now", one), xlabel="Quadrant", ylabel="Chance (%)")
        bars.set_ylim(0, 108)
        box, room = bars.get_position(), 0.04 / len(members)  # for names on two lines
        bars.set_position((box.x0, box.y0 + room, box.width, box.height - room))
    return figure.captioned(
        "Each year's median fishing against the spawning biomass of the year after. The white point is the fishing of "
        f"{stock.years[-1]} and the biomass of {stock.years[-1] + 1}, and the dots around it are posterior draws.",
    )


def _draw_path(axes: Axes, stock: Stock, one: Member) -> None:
    biomass, fishing = one.ssb[:, 1:] / one.points.b_msy[:, None], one.intensity
    path_b, path_h = np.median(biomass, axis=0), np.median(fishing, axis=0)
    now_b, now_h = (draws[:: max(len(draws) // _POINTS, 1), -1] for draws in (biomass, fishing))
    right, top = 1.08 * max(2, path_b.max(), now_b.max()), 1.08 * max(1.6, path_h.max(), np.quantile(now_h, 0.99))
    for x, y, colour, words in _QUADRANTS.values():
        axes.add_patch(Rectangle((x, y), right if x else 1, top if y else 1, facecolor=colour, alpha=0.4, zorder=0))
        axes.text(x + 0.015 * right, (0.985 * top) if y else 0.015 * top, words, va="top" if y else "bottom", size=9)
    axes.axhline(1, color=INK, linewidth=0.6)
    axes.axvline(1, color=INK, linewidth=0.6)
    axes.scatter(now_b, now_h, s=5, color=BLUE, alpha=0.35, linewidths=0)
    axes.plot(path_b, path_h, "o-", color=INK, markersize=2.5, linewidth=0.9)
    axes.plot(path_b[-1], path_h[-1], "o", color="white", markeredgecolor=INK, markersize=8)
    for end in (0, -1):
        point = path_b[end], path_h[end]
        axes.annotate(str(stock.years[end]), point, xytext=(0, 8), textcoords="offset points", ha="center")
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="SSB / B_MSY (overfished below 1)")
    axes.set(ylabel=f"{_intensity_label(stock)} (overfishing above 1)", title=titled("Kobe plot", one))


def _intensity_label(stock: Stock) -> str:
    """Without the words that tell which of several stocks it is of."""
    return stock.intensity.label.partition(",")[0] if stock.members else stock.intensity.label


def titled(title: str, one: Member) -> str:
    return f"{title}, {one.name}" if one.name else title


@plot
def status(fit: Fit) -> Panels:
    """Spawning biomass over B_MSY, and fishing over its level at MSY, by year. Several stocks have a row each."""
    stock = advised(fit)
    years, shown = np.append(stock.years, stock.years[-1] + 1), []
    for one in each_stock(stock):
        biomass = one.ssb / one.points.b_msy[:, None]
        shown.append((titled("Spawning biomass against B_MSY", one), "SSB / B_MSY", "B_MSY", biomass))
        shown.append((titled("Fishing against that at MSY", one), _intensity_label(stock), "At MSY", one.intensity))
    figure, grid = panels(len(shown), 2)
    for axes, (title, label, mark, draws) in zip(grid, shown, strict=True):
        band(axes, years[: draws.shape[1]], draws)
        axes.axhline(1, label=mark, **AT_MSY)
        axes.set(title=title, ylim=(0, 1.05 * max(axes.dataLim.y1, 1)))
        key(axes)
        label_axes(axes, "Year", label)
    return figure.captioned(
        "Medians and 95% intervals. The stock is overfished where its biomass is below the dashed line, and there is "
        "overfishing where fishing is above it."
    )


def mark_ssb(axes: Axes, fit: Fit, one: Member) -> None:
    limit = fit.assessment.data.settings.reference_points.limit
    axes.axhline(np.median(one.points.b_msy), label="B_MSY", **AT_MSY)
    axes.axhline(limit * np.median(one.b0), label=f"Limit, {100 * limit:g}% of B0", **LIMIT)


@plot
def risk(projection: Projection) -> Panels:
    """The chance of being below B_MSY, by year and policy."""
    return risk_lines(projection.risk_table(), projection.telling_years[-1], projection.risk_by_stock_table())


def risk_lines(risk: pd.DataFrame, last_year: int, by_stock: pd.DataFrame | None = None) -> Panels:
    tables = {"SSB below B_MSY": risk}
    if by_stock is not None:
        tables = {"Any stock's SSB below its B_MSY": risk}
        tables |= {f"SSB below B_MSY, {name}": rows for name, rows in by_stock.groupby("stock", sort=False)}
    names = [wrapped(name, 3.2) for name in risk["scenario"].unique()]
    lines = sum(name.count("\n") + 1 for name in names)
    figure, (first, legend, *others) = panels(len(tables) + 1, 2, height=max(3.2, 0.6 + 0.2 * lines))
    for axes, (title, table) in zip([first, *others], tables.items(), strict=True):
        for place, (_, rows) in enumerate(table[table["year"] <= last_year].groupby("scenario", sort=False)):
            marker, colour = "osD^vPX*"[place % 8], PALETTE[place % len(PALETTE)]
            axes.plot(rows["year"], 100 * rows["p_below_bmsy"], marker=marker, markersize=4, color=colour)
        axes.set_ylim(top=max(10, first.get_ylim()[1]))
        axes.set_title(title)
        label_axes(axes, "Year", "Chance (%)")
    legend.set_axis_off()
    legend.legend(first.lines, names, loc="upper left", borderaxespad=0)
    return figure.captioned("The chance that spawning biomass is below B_MSY, by year and policy.")


@plot
def projections(projection: Projection) -> Panels:
    """Spawning biomass under each policy, and for each stock if there are several."""
    stock, shown = projection.fit.stock, projection.years <= projection.telling_years[-1]
    members, histories = each_stock(stock), projection.history_by_stock or [projection.history]
    figure, grid = panels(len(projection.outcomes) * len(members), 2)
    past_years, years = np.append(stock.years, projection.years[0]), projection.years[shown]
    for s, (one, history) in enumerate(zip(members, histories, strict=True)):
        own = grid[s :: len(members)]
        # No policy can change the past, so it is summarised once.
        before = median_and_interval(history)
        for axes, (name, outcome) in zip(own, projection.outcomes.items(), strict=True):
            ssb = (outcome.by_stock[0][:, :, s] if stock.members else outcome.ssb)[:, shown]
            after = median_and_interval(ssb)
            summary_band(axes, past_years, {part: np.append(before[part], after[part][0]) for part in before}, INK)
            summary_band(axes, years, after)
            axes.fill_between(years, *np.quantile(ssb, [0.25, 0.75], axis=0), color=BLUE, alpha=0.35, linewidth=0)
            mark_ssb(axes, projection.fit, one)
            axes.set_title(titled(name, one))
        top = 1.08 * max(axes.get_ylim()[1] for axes in own)  # with room for the key
        for axes in own:
            axes.set_ylim(top=top)
            label_axes(axes, "Year", "SSB", stock.ssb_unit)
    grid[0].legend(loc="upper center", ncols=2, borderaxespad=0, borderpad=0)
    past = "histories with random recruitment" if projection.settings.randomise_history else "fitted history"
    return figure.captioned(
        f"Spawning biomass under each policy: the {past} in grey and the projection in blue, with the median and "
        "the 95% interval, and for the projection the 50% interval.",
    )

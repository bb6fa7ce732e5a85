"""Figures of the data, the biology and the fitted history."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from baranov.advice.status import each_stock, trajectories
from baranov.checks.structure import numbers_by_year, years_with_data
from baranov.common.arrays import median_and_interval
from baranov.inference.results import Fit
from baranov.models.stock import Curve
from baranov.plots.advice import mark_ssb, titled
from baranov.plots.canvas import (
    AT_MSY,
    BLUE,
    INK,
    PALETTE,
    UNFISHED,
    Panels,
    band,
    key,
    label_axes,
    one_line,
    panels,
    scale_x,
    wrapped,
)
from baranov.plots.public import NothingToDraw, advised, plot

_HISTORY = ("h", "spr", "dynamic_depletion")
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\")


@plot
def catch(fit: Fit) -> Panels:
    """The catch of each fleet by year, beside MSY."""
    stock = advised(fit)
    names = [wrapped(name, 3.2) for name in stock.fleets]
    figure, (axes, legend) = panels(2, 2, height=max(2.9, 0.8 + 0.2 * sum(name.count("\n") + 1 for name in names)))
    edges, tops = np.append(stock.years, stock.years[-1] + 1) - 0.5, stock.catch.cumsum(axis=1)
    areas = []
    for place, (top, own) in enumerate(zip(tops.T, stock.catch.T, strict=True)):
        areas.append(axes.stairs(top, edges, baseline=top - own, fill=True, linewidth=0))
        areas[-1].set(facecolor=(PALETTE[place % 6], 0.8), edgecolor="white", hatch=_HATCHES[place % 5])
    msy = axes.axhline(np.median(stock.reference_points.msy), **AT_MSY)
    axes.set(title="Catch by fleet", ylim=(0, 1.08 * max(tops.max(), np.median(stock.reference_points.msy))))
    label_axes(axes, "Year", "Catch", "t")
    how = stock.reference_points.definition
    legend.set_axis_off()
    legend.legend([msy, *areas[::-1]], ["MSY", *names[::-1]], loc="upper left", borderaxespad=0)
    return figure.captioned(f"The catch, with the fleets stacked, and the median of MSY{f' ({how})' if how else ''}.")


@plot
def data_years(fit: Fit) -> Panels:
    """Which data exist in which years."""
    found = years_with_data(fit.assessment)
    figure, (axes,) = panels(1, 2, height=1.1 + 0.36 * len(found))
    for row, (name, years) in enumerate(found.items()):
        axes.plot(years, np.full(len(years), -row), "s", color=BLUE, markersize=min(5, 200 / len(fit.stock.years)))
        axes.text(0.01, 0.2 - row, one_line(name, 46), transform=axes.get_yaxis_transform(), fontsize=9)
    axes.set(title="Years with data", xlabel="Year", ylabel="Data set", yticks=[], ylim=(0.5 - len(found), 0.8))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return figure.captioned("A square marks each year in which a data set has an observation that was fitted.")


@plot
def history(fit: Fit) -> Panels:
    """Spawning biomass, fishing, recruitment and the model's other time series."""
    stock = fit.stock
    curves, spawning = stock.trajectories(), {}
    if fit.assessment.data.gives_advice:
        whole = trajectories(stock)
        spawning = {f"ssb_{one.name}" if one.name else "ssb": one for one in each_stock(stock)}
        curves = {name: whole[name] for name in (*spawning, *_HISTORY)} | curves
    figure, grid = panels(len(curves), 2)
    for axes, (name, curve) in zip(grid, curves.items(), strict=True):
        band(axes, curve.x, curve.draws)
        if curve.unfished is not None:
            axes.axhline(np.median(curve.unfished), label="B0" if name in spawning else "Unfished", **UNFISHED)
            if name in spawning:
                mark_ssb(axes, fit, spawning[name])
            key(axes)
        _label(axes, curve, stock.ssb_unit)
    caption = "The fitted history: medians and 95% intervals, with the medians of any reference levels."
    if len(spawning) > 1:
        caption += " A panel that names no stock is of all together, but the SPR is that of the most fished."
    return figure.captioned(caption)


def _label(axes: Axes, curve: Curve, ssb_unit: str) -> None:
    axes.set_title(curve.label)
    # A unit such as 't of females' cannot begin a label.
    label = "SSB" if curve.unit == ssb_unit != "t" else "Catch / SSB" if curve.unit.startswith("t a year") else ""
    label_axes(axes, curve.axis, label, {"t": "tonnes", "": "ratio"}.get(curve.unit, curve.unit))


@plot
def selectivity(fit: Fit) -> Panels:
    """Each selectivity curve."""
    curves = fit.stock.selectivities()
    if not curves:
        raise NothingToDraw("Every gear takes all ages alike.")
    figure, grid = panels(len(curves), 2) if len(curves) <= 6 else panels(len(curves), 3, height=2.3)
    for axes, curve in zip(grid, curves, strict=True):
        band(axes, curve.x, curve.draws)
        axes.set_title(curve.label)
        label_axes(axes, curve.axis, "Selectivity", curve.unit)
    if all(curve.unit != "share" for curve in curves):
        return figure.captioned("Selectivity, scaled to a peak of one: medians and 95% intervals.")
    return figure.captioned(
        "Each curve of selectivity, and any of retention or movement: medians and 95% intervals. One that changes over "
        "the years is shown for the last."
    )


@plot
def biology(fit: Fit) -> Panels:
    """Growth, weight, maturity and natural mortality, by age or length."""
    curves = fit.stock.schedules()
    figure, grid = panels(len(curves), 3 if len(curves) == 3 else 2, height=2.4)
    for axes, curve in zip(grid, curves, strict=True):
        band(axes, curve.x, curve.draws)
        axes.set(title=curve.label, ylim=(0, 1.08 * axes.dataLim.y1))
        label_axes(axes, curve.axis, curve.label.partition(",")[0].split()[-1].capitalize(), curve.unit)
    return figure.captioned(
        "The biology on which reference points and projections rest. What was estimated has a 95% interval."
    )


@plot
def stock_recruit(fit: Fit) -> Panels:
    """Recruits against the biomass that spawned them, and the deviations of the year classes."""
    stock = advised(fit)
    found, recruitments = stock.stock_recruit(), (stock.recruitment, *stock.recruitment.others)
    varying = [(one, own) for one, own in zip(each_stock(stock), recruitments, strict=True) if len(own.years)]
    if not len(years := found.recruits.x):
        raise NothingToDraw("The model has too few years for any recruits to come from its own spawners.")
    figure, (axes, *others) = panels(1 + len(varying), 2, height=3.2)
    ssb, recruits = np.median(found.ssb, axis=0), np.median(found.recruits.draws, axis=0)
    x = np.linspace(1e-3, 1, 50) ** 2 * 1.05 * max(ssb.max(), np.median(stock.b0))
    band(axes, x, np.column_stack([found.expected(value) for value in x]), label=found.label)
    axes.plot(ssb, recruits, "o", color=INK, markersize=3, label="Fitted")
    for end in (0, -1):
        axes.annotate(str(years[end]), (ssb[end], recruits[end]), (0, 5), textcoords="offset points", ha="center")
    axes.set_title("Stock and recruitment" + ", all stocks together" * bool(stock.members))
    key(axes)
    label_axes(axes, "", "Recruits", found.recruits.unit)
    scale_x(axes, "SSB", stock.ssb_unit)
    for axes, (one, estimated) in zip(others, varying, strict=True):
        logs = median_and_interval(np.log(estimated.multipliers))
        axes.vlines(estimated.years, logs["lower"], logs["upper"], color=BLUE, alpha=0.5)
        axes.plot(estimated.years, logs["median"], "o", color=INK, markersize=3)
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.set(title=titled("Recruitment deviations", one), xlabel="Year", ylabel="Recruits / expected (log)")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    return figure.captioned(
        "Each year's median recruits against the spawning biomass that they came from, and the expected recruits with "
        "their 95% interval. "
        + (
            "Then each estimated year class, with its 95% interval."
            if others
            else "No deviations were estimated, so the points follow the curve by assumption, and do not test it."
        )
    )


@plot
def yield_curves(fit: Fit) -> Panels:
    """Equilibrium yield and spawning biomass, in all and for each recruit, against the rate of fishing."""
    stock = advised(fit)
    found, points = stock.long_run(), stock.reference_points
    recruits, spr = np.maximum(found.recruits, 0), found.ssb_per_recruit / found.ssb_per_recruit[:, :1]
    small = found.catch_per_recruit.max() < 1e-3
    shown = [
        ("Equilibrium yield", "Yield", "t", recruits * found.catch_per_recruit),
        ("Equilibrium spawning biomass", "SSB", stock.ssb_unit, recruits * found.ssb_per_recruit),
        ("Yield per recruit", "Yield", "g" if small else "kg", (1e6 if small else 1e3) * found.catch_per_recruit),
        ("Spawning biomass per recruit", "SPR", "share of unfished", spr),
    ]
    figure, grid = panels(len(shown), 2, height=2.7)
    for axes, (title, label, unit, draws) in zip(grid, shown, strict=True):
        band(axes, found.rates, draws)
        axes.axvline(np.median(found.at_msy), label="At the proxy for MSY" if points.is_proxy else "At MSY", **AT_MSY)
        axes.set_title(title)
        label_axes(axes, found.axis, label, unit)
        axes.xaxis.set_major_locator(MaxNLocator(5))
    grid[1].legend(loc="upper right")
    caption = f"The long run at each constant rate of fishing: medians and 95% intervals. {points.basis}"
    if stock.members:
        caption += (
            " The curves are sums over the stocks, with all the fleets' rates scaled together, so they may never reach "
            "that MSY. The dashed line is where the first stock reaches its own."
        )
    if np.ptp(recruits, axis=1).max() <= 1e-6 * recruits.max():
        caption += (
            " These curves take recruitment to stay the same however small the stock, so they flatter heavy fishing."
        )
    return figure.captioned(caption)


@plot
def numbers(fit: Fit) -> Panels:
    """The fitted numbers at age or length by year, and their mean age or length."""
    medians, mean = numbers_by_year(fit)
    axis, label = str(medians.dims[1]), fit.stock.schedules()[0].axis
    years, bins = np.meshgrid(medians["year"], medians[axis], indexing="ij")
    figure, (bubbles, means) = panels(2, 2, height=3.4)
    area = min(2.4 * 250 / len(years), 1.8 * 180 / years.shape[1], 16) ** 2
    bubbles.scatter(years, bins, area * (medians / medians.max()).to_numpy(), color=BLUE, alpha=0.7, linewidths=0)
    bubbles.set(title=f"Numbers at {axis}", xlabel="Year", ylabel=label)
    for scale in (bubbles.xaxis, bubbles.yaxis):
        scale.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    band(means, mean.x, mean.draws)
    means.set(title=f"{mean.label} of the stock", ylim=(0, 1.1 * means.dataLim.y1))
    label_axes(means, "Year", label)
    plus_group = "its first age" if axis == "age" else "the middle of its bin"
    return figure.captioned(
        f"The stock at the start of each year. A circle's area is in proportion to the median number at that {axis}. "
        f"The mean {axis} has its 95% interval, and counts a plus group at {plus_group}."
    )

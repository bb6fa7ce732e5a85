"""The sampler's behaviour, drawn by ArviZ for the management quantities and the worst-behaved parameters."""

import math

import arviz_plots as azp
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from baranov.checks.watched import watched, worst_behaved
from baranov.inference.arviz_settings import arviz_settings
from baranov.inference.convergence import MIN_ESS
from baranov.inference.results import Fit
from baranov.plots.arviz_panels import UNLABELLED, collection, restyle_test, short_ticks, stacked, unit_of
from baranov.plots.canvas import BLUE, GREY, INK, RED, THRESHOLD, Panels, key, one_line, panels, wrapped
from baranov.plots.public import NothingToDraw, plot

# ArviZ's test of the ranks takes draws to be independent, and is slow on long chains.
_RANKED_DRAWS = 400
_POINTS = 1000
_LEAST_BFMI = 0.3
# ArviZ cannot estimate an effective sample size or a density from fewer.
_LEAST_DRAWS = 4
_BY_CHAIN = {"color": ["chain"], "overlay": ["chain"]}
_WHICH = "for the management quantities and the worst-behaved parameters"


def _panels(fit: Fit, count: int) -> tuple[dict[str, xr.DataArray], Panels, list[Axes]]:
    if fit.shape[1] < _LEAST_DRAWS or not (values := watched(fit, count)):
        raise NothingToDraw("The chains are too short, or never moved.")
    figure, grid = panels(len(values), 3, height=2.1)
    for axes, name in zip(grid, values, strict=True):
        axes.set_title(name)
    return values, figure, grid


@plot
def trace(fit: Fit, count: int = 6) -> Panels:
    """Each chain's draws in order, by ArviZ's `plot_trace`."""
    values, figure, grid = _panels(fit, count)
    data = stacked(values)
    tree = xr.DataTree.from_dict({"posterior": data, "sample_stats": fit.idata["sample_stats"].to_dataset()})
    line = {"width": 0.4, "alpha": 0.55} if fit.shape[1] > 200 else {"width": 0.9}
    visuals = {"trace": line, "divergence": {"color": INK}, "ticklabels": False}
    with arviz_settings():
        azp.plot_trace(tree, plot_collection=collection(data, grid, aes=_BY_CHAIN), visuals=UNLABELLED | visuals)
    for axes, (name, draws) in zip(grid, values.items(), strict=True):
        axes.set(xlabel="Draw", ylabel=wrapped(unit_of(fit, name, draws), 1.5))
        short_ticks(axes.xaxis, axes.yaxis)
    return figure.captioned(
        f"Traces {_WHICH}, with a colour for each chain. They should overlap, without drifting or sticking. "
        "Black ticks along the bottom mark any divergences."
    )


@plot
def rank(fit: Fit, count: int = 6) -> Panels:
    """Whether the chains agree, by ArviZ's `plot_rank`."""
    if fit.shape[0] < 2:
        raise NothingToDraw("Ranks compare chains, and there is only one.")
    values, figure, grid = _panels(fit, count)
    data = stacked(values).thin(draw=math.ceil(fit.shape[1] / _RANKED_DRAWS))
    visuals = {"remove_axis": False, "ecdf_lines": {"width": 1}}
    with arviz_settings():
        drawn = collection(data, grid, aes=_BY_CHAIN)
        azp.plot_rank(data, envelope_prob=0.99, plot_collection=drawn, visuals=UNLABELLED | visuals)
    for axes in grid:
        restyle_test(axes)
        axes.set(xlabel="Fractional rank", ylabel="Excess share", xticks=[0, 0.5, 1])
        short_ticks(axes.yaxis)
    return figure.captioned(
        "Rank plots: the share of each thinned chain's draws below each rank, less the share expected. Chains that "
        "agree stay near zero, with p above 0.01. Where they do not, black points mark the ranks at fault."
    )


@plot
def ess(fit: Fit, count: int = 6) -> Panels:
    """The effective sample size of each quantile, by ArviZ's `plot_ess`."""
    values, figure, grid = _panels(fit, count)
    data = stacked(values)
    visuals = {"ylabel": False, "ess": {"size": 9}, "min_ess": THRESHOLD}
    with arviz_settings():
        drawn = collection(data, grid)
        azp.plot_ess(data, kind="quantile", min_ess=MIN_ESS, plot_collection=drawn, visuals=UNLABELLED | visuals)
    for axes in grid:
        axes.set(xlabel="Quantile", ylabel="ESS (draws)", xticks=[0, 0.5, 1], ylim=(0, 1.1 * axes.dataLim.y1))
        short_ticks(axes.yaxis)
    return figure.captioned(
        f"The effective sample size of each quantile, which should be above the grey line at {MIN_ESS}. Small risks "
        "rest on the outer quantiles."
    )


@plot
def pairs(fit: Fit) -> Panels:
    """Pairs of the stock's status and the three worst-behaved parameters, by ArviZ's `plot_pair_focus`."""
    values = watched(fit, 1) | {name: fit.convergence.draws[name] for name in worst_behaved(fit)[:3]}
    if len(values) < 2:
        raise NothingToDraw("There is no pair of estimated quantities.")
    # A sample of the draws, and every one that diverged.
    diverged = fit.idata["sample_stats"]["diverging"].to_numpy().ravel().astype(bool)
    kept = diverged | (np.arange(len(diverged)) % math.ceil(len(diverged) / _POINTS) == 0)
    data = stacked({name: xr.DataArray(one.to_numpy().ravel()[None, kept]) for name, one in values.items()})
    statistics = xr.Dataset({"diverging": (("chain", "draw"), diverged[None, kept])})
    labels = [f"{one_line(name, 26)}\n({_bare(unit_of(fit, name, one))})" for name, one in values.items()]
    figure, grid = panels(math.comb(len(values), 2), 3, height=2.9)
    visuals = {"xlabel": False, "ylabel": False, "scatter": {"size": 5, "color": BLUE, "alpha": 0.35}}
    visuals["divergence"] = {"color": RED, "marker": "X", "size": 22, "alpha": 0.9, "width": 0}
    for place in range(len(values) - 1):
        others = data.isel(panel=slice(place + 1, None))
        own, grid = grid[: others.sizes["panel"]], grid[others.sizes["panel"] :]
        tree = xr.DataTree.from_dict({"posterior": others, "sample_stats": statistics})
        with arviz_settings():
            focus = data["value"].isel(panel=place, drop=True)
            azp.plot_pair_focus(tree, focus, plot_collection=collection(others, own), visuals=visuals)
        for axes, label in zip(own, labels[place + 1 :], strict=True):
            axes.set(xlabel=label, ylabel=labels[place])
            short_ticks(axes.xaxis, axes.yaxis)
    marks = f"Red crosses mark the {diverged.sum()} divergences, which gather where the sampler fails."
    return figure.captioned(
        "Draws of the stock's state and the worst-behaved parameters, in pairs. A narrow ridge means that the data "
        f"cannot tell two apart. {marks if diverged.any() else 'There is no divergence to mark.'}"
    )


def _bare(unit: str) -> str:
    """'Age (years)' as 'years'."""
    return unit.partition("(")[2].removesuffix(")") or unit.lower()


@plot
def energy(fit: Fit) -> Panels:
    """Whether the sampler reaches the tails freely, by ArviZ's `plot_energy`."""
    if fit.shape[1] < _LEAST_DRAWS:
        raise NothingToDraw("The chains are too short.")
    figure, (spread, chains) = panels(2, 2)
    layout = xr.Dataset(
        {"Energy": (("column", "energy"), np.zeros((2, 2)))},
        {"column": ["energy", "bfmi"], "energy": ["marginal", "transition"]},
    )
    looks = {"aes": {"color": ["energy"], "linestyle": ["energy"]}, "color": [BLUE, GREY], "linestyle": ["-", "-."]}
    visuals = {"title": False, "legend": False, "remove_axis": False, "ref_line": THRESHOLD}
    visuals["bfmi_points"] = {"color": BLUE}
    with arviz_settings():
        drawn = collection(layout, [spread, chains], "column", **looks)
        azp.plot_energy(fit.idata, kind="kde", threshold=_LEAST_BFMI, plot_collection=drawn, visuals=visuals)
    for line, label in zip(spread.lines, ("All draws", "Steps"), strict=True):
        line.set_label(label)
    key(spread)
    spread.set(title="Energy", xlabel="Energy, centred (log density)", ylabel="Density")
    chains.set(title="Variance of steps over that of all draws", xlabel="BFMI (ratio)", ylabel="Chain")
    chains.set_xlim(0, 1.1 * chains.dataLim.x1)
    chains.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    return figure.captioned(
        "The sampler moves freely when its steps in energy spread as widely as the energy itself, "
        f"and each chain's BFMI is beyond the grey line at {_LEAST_BFMI}."
    )

"""Priors against posteriors, and the data against their predictions, drawn by ArviZ."""

import math

import arviz_plots as azp
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from baranov.checks.predictive import predictive_data
from baranov.checks.priors import prior_and_posterior
from baranov.inference.arviz_settings import arviz_settings
from baranov.inference.results import Fit
from baranov.plots.arviz_panels import UNLABELLED, collection, restyle_test, short, short_ticks, stacked, unit_of
from baranov.plots.canvas import BLUE, GREY, INK, Panels, key, panels
from baranov.plots.public import NothingToDraw, plot

_REPLICATES = 15
# Pareto smoothing has no tail to fit in fewer.
_LEAST_FOR_LOO = 100


@plot
def prior_posterior(fit: Fit, count: int = 24) -> Panels:
    """Each prior against its posterior, by ArviZ's `plot_prior_posterior`."""
    if not (found := prior_and_posterior(fit, count)):
        raise NothingToDraw("No parameter with a prior of its own has moved.")
    figure, grid = panels(len(found), 3, height=2.1)
    groups = {
        "prior": stacked({name: prior for name, (prior, _, _) in found.items()}),
        "posterior": stacked({name: draws for name, (_, draws, _) in found.items()}),
    }
    layout = groups["prior"].expand_dims(group=["prior", "posterior"])
    looks = {"aes": {"color": ["group"], "linestyle": ["group"]}, "color": [GREY, BLUE], "linestyle": ["-.", "-"]}
    with arviz_settings():
        azp.plot_prior_posterior(
            xr.DataTree.from_dict(groups),
            kind="kde",
            plot_collection=collection(layout, grid, "panel", **looks),
            visuals={"title": False, "remove_axis": False},
        )
    for axes, (name, (prior, draws, logged)) in zip(grid, found.items(), strict=True):
        low, high = float(draws.min()), float(draws.max())
        axes.set_xlim(
            max(2 * low - high, min(low, float(prior.min()))), min(2 * high - low, max(high, float(prior.max())))
        )
        unit = unit_of(fit, name, draws) + ", log scale" * logged
        axes.set(title=name, xlabel=unit, ylabel="Density", yticks=[], ylim=(0, None))
        short_ticks(axes.xaxis)
        if logged:
            _ticks_of_log10(axes)
    for line in grid[0].lines:
        line.set_label("Prior" if line.get_color() == GREY else "Posterior")
    key(grid[0])
    more = f" The first {count} estimated values are shown." * (len(found) == count)
    return figure.captioned(
        "Priors (grey, broken) against posteriors (blue). Only the range around the posterior is shown, so a wide "
        f"prior lies close to the floor.{more}"
    )


def _ticks_of_log10(axes: Axes) -> None:
    """Round values on an axis that holds their logarithms."""
    low, high = 10 ** np.array(axes.get_xlim())
    locator = (
        LogLocator(numticks=4) if high > 100 * low else LogLocator(subs=(1, 3)) if high > 10 * low else MaxNLocator(4)
    )
    ticks: list[float] = []
    for value in locator.tick_values(low, high):
        # Far enough apart for long labels.
        if low <= value <= high and (not ticks or value / ticks[-1] > (high / low) ** 0.33):
            ticks.append(value)
    axes.set_xticks(np.log10(ticks), [short(value) for value in ticks])


def _panels(fit: Fit) -> tuple[xr.DataTree, Panels, list[Axes]]:
    tree = predictive_data(fit)
    if not (observed := tree["observed_data"].data_vars):
        raise NothingToDraw("There is no index or composition of four years or more.")
    figure, grid = panels(len(observed), 3, height=2.2)
    for axes, values in zip(grid, observed.values(), strict=True):
        axes.set(title=values.attrs["name"], xlabel=values.attrs["unit"])
    return tree, figure, grid


@plot
def predictive_check(fit: Fit) -> Panels:
    """Each data set among replicates from the posterior, by ArviZ's `plot_ppc_dist`."""
    tree, figure, grid = _panels(fit)
    # Chosen here, as our panels must know of each replicate before ArviZ draws it.
    pooled = tree["posterior_predictive"].to_dataset().stack(sample=("chain", "draw"), create_index=False)
    few = pooled.drop_vars(["chain", "draw"]).thin(sample=math.ceil(pooled.sizes["sample"] / _REPLICATES))
    few = few.rename(sample="draw").assign_coords(draw=range(few.sizes["sample"]))
    visuals = {"predictive_dist": {"color": BLUE, "width": 0.8}, "observed_dist": {"color": INK}}
    with arviz_settings():
        azp.plot_ppc_dist(
            xr.DataTree.from_dict({"posterior_predictive": few, "observed_data": tree["observed_data"].dataset}),
            kind="ecdf",
            sample_dims=["draw"],
            num_samples=few.sizes["draw"],
            plot_collection=collection(few.stack(sample=["draw"]), grid, None, aes={"overlay_ppc": ["sample"]}),
            visuals=visuals | {"title": False, "remove_axis": False},
        )
    for axes in grid:
        axes.set(ylabel="Share below", yticks=[0, 0.5, 1])
        axes.xaxis.set_major_locator(MaxNLocator(4))
    return figure.captioned(
        "Posterior predictive checks: the distribution over years of each data set (black), and of data simulated "
        "from the fit (blue). The black line should look like one of the blue. A composition is shown by its mean."
    )


@plot
def loo_pit(fit: Fit) -> Panels:
    """Whether each year, when left out, falls where the rest predict, by ArviZ's `plot_loo_pit`."""
    if fit.shape[0] * fit.idata["fitted"].sizes["draw"] < _LEAST_FOR_LOO:
        raise NothingToDraw(f"Leave-one-out prediction needs at least {_LEAST_FOR_LOO} draws.")
    tree, figure, grid = _panels(fit)
    visuals = {"ylabel": False, "ecdf_lines": {"color": BLUE}}
    with arviz_settings():
        drawn = collection(tree["observed_data"].to_dataset(), grid, None)
        try:
            azp.plot_loo_pit(tree, envelope_prob=0.99, plot_collection=drawn, visuals=UNLABELLED | visuals)
        except ValueError as error:
            if "tail" not in str(error):
                raise
            raise NothingToDraw("ArviZ cannot smooth the leave-one-out weights, as a chain has stuck.") from error
    for axes in grid:
        restyle_test(axes)
        axes.lines[0].set(color=INK, linestyle="-", linewidth=0.6)
        axes.set(xlabel="LOO-PIT (share)", ylabel="Excess share", xticks=[0, 0.5, 1])
        short_ticks(axes.yaxis)
    return figure.captioned(
        "LOO-PIT: where each observation falls in its prediction from all the others, less the even spread expected. "
        "A line that dips and then rises means that the predictions are too wide, and the reverse that they are too "
        "narrow. Where p is under 0.01, black points mark the points at fault. A composition is shown by its mean. "
        "The approximation is rough where one observation decides a parameter, such as its own year class."
    )

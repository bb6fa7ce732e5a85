"""Plots of the sampler's behaviour, from ArviZ's statistics. Its own plots need pyplot, which may open windows."""

import math

import arviz_stats  # noqa: F401  (adds `azstats` to xarray)
import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from baranov.report.canvas import BLUE, INK, ORANGE, Picture, panels, picture

# ArviZ's test of the ranks takes draws to be independent, and is slow on long chains.
_RANKED_DRAWS = 400
_LEAST_BFMI = 0.3


def ranks(draws: xr.Dataset) -> Picture:
    """`draws` holds one scalar variable for each panel."""
    thinned = draws.thin(draw=math.ceil(draws.sizes["draw"] / _RANKED_DRAWS))
    count = thinned.sizes["draw"]
    figure, grid = panels(len(draws), 3, height=2.0)
    for axes, (name, values) in zip(grid, thinned.items(), strict=True):
        relative = values.azstats.compute_ranks(dim=["chain", "draw"], relative=True)
        p_value = float(relative.azstats.mchain_uniformity_test(dim=["chain", "draw"])[0])
        x = np.sort(relative.transpose("chain", "draw").to_numpy()).T
        gaps = np.arange(1, count + 1)[:, None] / count - x
        axes.plot(x, gaps, linewidth=1)
        # Wide enough for what chance gives, so that chains which agree look flat.
        reach = 1.3 * max(math.sqrt(math.log(200) / (2 * count)), np.abs(gaps).max())
        axes.text(0.03, 1, f"p = {p_value:.2f}", transform=axes.transAxes, va="top", fontsize=9)
        axes.set(title=str(name), xlabel="Fractional rank", ylabel="Excess share", ylim=(-reach, reach))
        axes.set_xticks([0, 0.5, 1])
        axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    return picture(
        figure,
        "Rank plots: the share of each thinned chain's draws below each rank, less the share expected. "
        "Chains that agree stay near zero, with p above 0.01.",
    )


def energy(idata: xr.DataTree) -> Picture:
    energies = idata["sample_stats"]["energy"]
    figure, (spread, chains) = panels(2, 2)
    levels, steps = np.ravel(energies - energies.mean()), np.ravel(energies.diff("draw"))
    edges = np.histogram_bin_edges(np.append(levels, steps), 40)
    spread.stairs(100 * np.histogram(levels, edges)[0] / len(levels), edges, fill=True, alpha=0.55, label="All draws")
    spread.stairs(100 * np.histogram(steps, edges)[0] / len(steps), edges, color=ORANGE, linewidth=2, label="Steps")
    spread.set(title="Energy", xlabel="Energy, centred (log density)", ylabel="Chance (%)")
    spread.legend(loc="upper right", borderaxespad=0)

    bfmi = energies.azstats.bfmi(sample_dims=["chain", "draw"]).to_numpy()
    chains.bar(np.arange(1, len(bfmi) + 1), bfmi, width=0.5, color=BLUE)
    chains.axhline(_LEAST_BFMI, color=INK, linestyle="--", linewidth=1)
    chains.set(title="Variance of steps over that of all draws", xlabel="Chain", ylabel="BFMI (ratio)")
    chains.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    return picture(
        figure,
        "The sampler moves freely when its steps in energy spread as widely as the energy itself, "
        f"and each chain's BFMI is above the dashed line at {_LEAST_BFMI}.",
    )

"""ArviZ's plots of the sampler's behaviour."""

import math

import arviz_plots
import matplotlib.pyplot as plt
import xarray as xr

from baranov.report.canvas import PALETTE, WIDTH, Picture, picture

# ArviZ's test of the ranks takes draws to be independent, and is slow on long chains.
_RANKED_DRAWS = 400


def ranks(draws: xr.Dataset) -> Picture:
    """`draws` holds one scalar variable for each panel."""
    rows = math.ceil(len(draws) / 4)
    height = rows * 1.7 + 0.3
    plots = arviz_plots.plot_rank(
        xr.DataTree.from_dict({"posterior": draws.thin(draw=math.ceil(draws.sizes["draw"] / _RANKED_DRAWS))}),
        backend="matplotlib",
        col_wrap=4,
        color=list(PALETTE),
        figure_kwargs={"figsize": (WIDTH, height), "layout": "none"},
        visuals={"xlabel": False, "title": {"fontsize": 8}, "ecdf_lines": {"linewidth": 1}},
    )
    figure = plots.viz["figure"].item()
    figure.subplots_adjust(left=0.07, right=0.98, top=1 - 0.3 / height, bottom=0.55 / height, hspace=0.5, wspace=0.25)
    figure.supxlabel("Fractional rank", fontsize=10, y=0.05 / height)
    figure.supylabel("Departure from uniform", fontsize=10, x=0.005)
    plt.close(figure)
    return picture(
        figure,
        "Rank plots, one line for each thinned chain. Chains that agree stay near zero, with p above 0.01.",
    )


def energy(idata: xr.DataTree) -> Picture:
    plots = arviz_plots.plot_energy(
        idata, backend="matplotlib", figure_kwargs={"figsize": (WIDTH, 3), "layout": "none"}
    )
    figure = plots.viz["figure"].item()
    figure.subplots_adjust(left=0.08, right=0.86, bottom=0.18, top=0.9)
    figure.axes[-1].set_xlabel("Energy, centred (log density)")
    plt.close(figure)
    return picture(
        figure,
        "Energy plot. The sampler moves freely when the two distributions are of like width, "
        "and each chain's BFMI is above 0.3.",
    )

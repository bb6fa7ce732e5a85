"""The few quantities, of what may be hundreds, whose chains are worth a figure."""

import numpy as np
import xarray as xr

from baranov.advice.status import each_stock
from baranov.common.arrays import varies
from baranov.inference.additions import DERIVED
from baranov.inference.results import Fit
from baranov.models.stock import Quantity


def management_draws(fit: Fit) -> dict[str, Quantity]:
    stock = fit.stock
    if not fit.assessment.data.gives_advice:
        return stock.quantities()
    points, found = stock.reference_points, {}
    for one in each_stock(stock):
        whose = f", {one.name}" if one.name else ""
        found[f"b_over_bmsy{whose}"] = Quantity(f"Current SSB / B_MSY{whose}", "", one.ssb[:, -1] / one.points.b_msy)
    return found | {
        "fishing_intensity": Quantity("Last fishing / that at MSY", "", stock.intensity.draws[:, -1]),
        "msy": Quantity("MSY", "t per year", points.msy),
    }


def worst_behaved(fit: Fit) -> list[str]:
    """Every estimated value, taking turns by its link to divergences, its R-hat and its effective sample size."""
    found = fit.convergence
    orders = [
        found.divergent_shifts.index,
        found.rhat.sort_values(ascending=False, na_position="first", kind="stable").index,
        np.minimum(found.ess_bulk, found.ess_tail).sort_values(na_position="first", kind="stable").index,
    ]
    turns = sorted((place, turn, name) for turn, order in enumerate(orders) for place, name in enumerate(order))
    return list(dict.fromkeys(name for _, _, name in turns if name not in DERIVED))


def watched(fit: Fit, count: int) -> dict[str, xr.DataArray]:
    """By label: the management quantities, with their `unit`, and then the worst-behaved parameters."""
    found = {
        one.label: xr.DataArray(one.draws.reshape(fit.shape), dims=("chain", "draw"), attrs={"unit": one.unit})
        for one in management_draws(fit).values()
    }
    found |= {name: fit.convergence.draws[name].drop_vars(["chain", "draw"]) for name in worst_behaved(fit)[:count]}
    return dict([(name, values) for name, values in found.items() if varies(values.to_numpy())][:count])

"""Where the search for the age model's mode starts, and the coordinates in which it is sampled. No prior is altered."""

import numpy as np
import pytensor.tensor as pt

from baranov.common.arrays import Tensor
from baranov.components.parameters import named_data
from baranov.components.transforms import AboveWall, Sheared
from baranov.config.priors import Prior
from baranov.curves.stock_recruit import beverton_holt, ricker
from baranov.engine.kernel_op import kernel_graph
from baranov.models.age import adjoint, least_stock
from baranov.models.age.data import AgeData
from baranov.models.age.declaring import Declared
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.equations import CAP, Inputs
from baranov.models.age.history import history_shapes, unfished_recruits, varying_inputs
from baranov.models.age.initial import Start

# A cap shields a failing stock, which would put a kink in the wall. This one only keeps the numbers above zero.
_NO_CAP = 0.999


def place_the_size(dynamics: Dynamics, values: Declared, start: Start, fixed: dict[str, Tensor]) -> None:
    """A stock of 30 times its largest catch can nearly always yield it, and the search comes down from there."""
    data, typical = dynamics.data, values.typical
    tonnes = np.zeros(len(data.years))
    for one in data.fishing.removals:
        weight, count = (
            typical.selected(one, one.gear.categories[0], data.years[:1], what).sum() for what in ("landed", "exposure")
        )
        tonnes += one.catch * weight / max(count, 1e-100)
    plenty = 30 * tonnes.max()
    for stock, ssb in zip(data.stocks, Start(typical).unfished.ssb, strict=True):
        values.start_at(stock.size, plenty / (float(ssb[0]) if stock.stated.r0 else 1))
    if plenty > 0 and _follows_the_wall(data):
        guess, fisheries = np.array([plenty / 3]), data.fishing.fisheries.copy()
        fisheries[:, CAP] = _NO_CAP
        varying = varying_inputs(dynamics, start, unfished_recruits(dynamics, start, [guess]))
        shapes = least_stock.Wall((1,), history_shapes(data, len(data.ssb_years)))  # type: ignore[arg-type]
        inputs = Inputs(**varying, **fixed)._replace(fisheries=fisheries)
        wall = kernel_graph(least_stock.forward, least_stock.reverse, inputs, shapes, adjoint.OPTIONAL)
        values.anchors["b0"], values.transforms["b0"] = guess[0] * wall.factor[0], AboveWall(data.priors["b0"])


def _follows_the_wall(data: AgeData) -> bool:
    """Whether to sample B0 by its distance above the B0 at which the catch wipes the stock out.

    The catch ties B0 to the year classes along a thin, bent ridge beside that wall. Compositions in most years keep
    the year classes to a short, straight stretch of it, and a slight penalty lets the stock lie beyond it.
    """
    return (
        isinstance(data.catalogue.stated.get("b0"), Prior)
        and "b0" in data.priors
        and data.stocks[0].year_classes is not None
        and not _mostly_sampled(data)
        and data.settings.harvest.penalty >= 100
        and not (data.fishing.baranov or any(removal.series for removal in data.fishing.removals))
    )


def _mostly_sampled(data: AgeData) -> bool:
    return len({year for sample in data.samples for year in sample.series.years}) >= len(data.years) / 2


def follow_the_curve(dynamics: Dynamics, values: Declared, start: Start, r0: list[Tensor]) -> None:
    """Where steepness is estimated, sample each log year class plus the log of the stock-recruit curve at that year.

    Compositions fix the recruits, so the year classes must bend to make up for any change in the curve, and the chains
    diverge where steepness is low. SSB is taken at the mode, which keeps the Jacobian at one. It is zero until then.
    """
    data, [stock, *others] = dynamics.data, dynamics.data.stocks
    if others or stock.year_classes is None or not _mostly_sampled(data):
        return
    name, steepness = stock.year_classes.vector, f"{stock.prefix}steepness"
    prior = data.priors.get(name)
    if steepness not in data.priors or prior is None or prior.prior != "lognormal" or prior.truncated:
        return
    rows = np.array(stock.year_classes.shared_years) - data.cycle.lag - data.years[0]
    parents = named_data("ssb_at_mode", np.zeros(len(data.ssb_years)))[np.maximum(rows, 0)] * (rows >= 0)
    depletion = pt.switch(parents > 0, parents / (r0[0] * start.unfished.ssb[0]), 1.0)
    curve = ricker if stock.stated.curve == "ricker" else beverton_holt
    values.anchors[name] = -pt.log(curve.relative_recruits(depletion, values[steepness]))
    values.transforms[name], values.starts[name] = Sheared(prior), float(prior.quantile(0.5))

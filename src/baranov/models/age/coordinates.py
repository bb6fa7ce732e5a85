"""Where the search for the age model's mode starts, and the coordinates in which it is sampled. No prior is altered."""

import numpy as np
import pytensor.tensor as pt

from baranov.common.arrays import Tensor
from baranov.components.transforms import AboveWall, Sequential
from baranov.config.priors import Prior
from baranov.curves.stock_recruit import beverton_holt
from baranov.engine.kernel_op import kernel_graph
from baranov.models.age import adjoint, least_stock
from baranov.models.age.data import AgeData
from baranov.models.age.declaring import Declared
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.equations import CAP, Inputs
from baranov.models.age.history import history_shapes, unfished_recruits, varying_inputs, year_loop
from baranov.models.age.initial import Start
from baranov.models.age.parameters import Values
from baranov.models.age.stocks import Population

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


def sample_recruits(dynamics: Dynamics, values: Declared, fixed: dict[str, Tensor]) -> None:
    """Where steepness is estimated and compositions fix the recruits, sample ln(R / R0) in place of each year class.

    Otherwise every year class must bend to make up for a change in the curve or in its parents, and the chains diverge
    where steepness is low. The price is a second year loop, in which the curve is flat.
    """
    data, [stock, *others] = dynamics.data, dynamics.data.stocks
    if others or stock.year_classes is None or not _mostly_sampled(data) or not _can_sample_recruits(data, stock):
        return
    name, years = stock.year_classes.vector, np.array(stock.year_classes.shared_years)
    given = pt.tensor(shape=years.shape)
    trial = Dynamics(data, Values(data.catalogue, lambda key: given if key == name else values.plain(key)))
    start = Start(trial)
    inputs = Inputs(**varying_inputs(trial, start, unfished_recruits(trial, start)), **fixed)

    def log_curve(steepness: Tensor) -> Tensor:
        shapes = history_shapes(data, len(data.ssb_years))
        ssb = kernel_graph(*year_loop(data), inputs._replace(steepness=steepness), shapes, adjoint.OPTIONAL).ssb
        parents = pt.concatenate([pt.as_tensor(inputs.earlier_ssb), ssb])[np.maximum(years - data.years[0], 0), 0]
        return pt.log(beverton_holt.relative_recruits(parents / inputs.b0, inputs.steepness)) * (years >= data.years[0])

    # At a steepness of one the loop takes its year classes for R / R0.
    transform = Sequential(given, log_curve(inputs.steepness), log_curve(np.ones(1)))
    values.anchors[name], values.transforms[name] = transform.anchor, transform
    values.starts[name] = float(data.priors[name].quantile(0.5))


def _can_sample_recruits(data: AgeData, stock: Population) -> bool:
    """Every year from the first must have its own unbounded year class, up to the last that has one."""
    classes = stock.year_classes
    assert classes is not None
    prior, years = data.priors.get(classes.vector), classes.shared_years
    return (
        f"{stock.prefix}steepness" in data.priors
        and stock.stated.curve != "ricker"
        and prior is not None
        and prior.prior == "lognormal"
        and not prior.truncated
        and classes.stated.standardise is None
        and years[0] <= data.years[0] <= years[-1] == years[0] + len(years) - 1
    )

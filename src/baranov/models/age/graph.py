"""The age model as a PyMC graph."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.priors import sigma_from_cv
from baranov.engine.kernel_op import kernel_graph
from baranov.models.age import adjoint
from baranov.models.age.coordinates import place_the_size, sample_recruits
from baranov.models.age.data import INITIAL_CATCH_CV, AgeData
from baranov.models.age.declaring import Declared
from baranov.models.age.deviations import years_in
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.equations import History, Inputs
from baranov.models.age.history import fixed_inputs, history_shapes, unfished_recruits, varying_inputs, year_loop
from baranov.models.age.initial import Start
from baranov.models.age.observe import Observer
from baranov.models.age.stocks import Population
from baranov.models.age.validation import penalised


def build(data: AgeData) -> pm.Model:
    coords = {"year": data.ssb_years, "catch_year": data.years, "age": data.biology.ages, "fleet": data.fleets}
    coords |= {"category": data.categories.names} if len(data.categories) > 1 else {}
    coords |= {"stock": [stock.name for stock in data.stocks]} if len(data.stocks) > 1 else {}
    with pm.Model(coords=coords) as model:
        values = Declared(data)
        dynamics = Dynamics(data, values)
        start, fixed = Start(dynamics), fixed_inputs(dynamics)
        place_the_size(dynamics, values, start, fixed)
        r0 = unfished_recruits(dynamics, start)
        sample_recruits(dynamics, values, fixed)
        inputs = Inputs(**varying_inputs(dynamics, start, r0), **fixed)
        history = kernel_graph(*year_loop(data), inputs, history_shapes(data, len(data.ssb_years)), adjoint.OPTIONAL)
        observer = Observer(dynamics, values, history)
        _name_the_history(dynamics, inputs, history, observer)
        _penalise(dynamics, history)
        if data.starts_fished:
            _name_the_start(dynamics, start, r0)
        observer.observe()
        for name in data.priors:
            values.plain(name)
    return model


def _name_the_history(dynamics: Dynamics, inputs: Inputs, history: History, observer: Observer) -> None:
    data, model, years = dynamics.data, pm.modelcontext(None), np.arange(len(dynamics.data.ssb_years))

    def name(label: str, value: Tensor, *dims: str) -> None:
        pm.Deterministic(label, pt.as_tensor(value).copy(), dims=dims or None)

    gears = [*data.gears, *(haul.gear for one in data.samples for haul in one.hauls)]
    used = {curve for gear in gears for curve in gear.curves_in(data.years)}
    if by_age := [curve for curve, form in data.curves.forms.items() if curve in used and not form.by_length]:
        model.add_coord("curve", by_age)
        name(
            "selectivity",
            maths.joined([dynamics.schedules.curve_by_age(one, data.years[-1:]) for one in by_age], -2),
            "curve",
            "age",
        )
    if "b0" not in model.named_vars:
        name("b0", inputs.b0.sum())
    if len(data.stocks) > 1:
        name("stock_ssb", history.ssb, "year", "stock")
    for stock in (stock for stock in data.stocks if stock.year_classes):
        name(f"{stock.prefix}recruitment_multiplier", dynamics.multipliers(stock, data.ssb_years), "year")
    numbers = history.numbers[years * len(data.year)]
    if len(data.categories) > 1:
        name("numbers", numbers.reshape((len(years), len(data.categories), dynamics.ages)), "year", "category", "age")
    else:
        name("numbers", numbers, "year", "age")
    name("ssb", history.ssb.sum(axis=1), "year")
    name("recruits", observer.recruits(years, list(dynamics.categories)), "year")
    if data.one_season_a_fleet:
        name(
            "exploitable_biomass",
            pt.stack([observer.exploitable(data.fishing.of_fleet(f)[0]) for f in range(len(data.fleets))], 1),
            "year",
            "fleet",
        )
    rates = [history.rates[:-1, data.fishing.of_fleet(f)].sum(axis=1) for f in range(len(data.fleets))]
    name("harvest_rate", pt.stack(rates, axis=1), "catch_year", "fleet")
    demand = history.demand[:-1].max(axis=1)
    name("uncapped_harvest_rate", -pt.expm1(-demand) if data.fishing.baranov else demand, "catch_year")


def _penalise(dynamics: Dynamics, history: History) -> None:
    data = dynamics.data
    fished = np.flatnonzero(np.diff(data.fishing.fisheries[:, :2])[:, 0])
    # Zero, with zero slope, up to the cap: a stock that can yield its catch is not penalised at all.
    excess = pt.log(pt.maximum(history.demand[:-1, fished] / data.fishing.caps[fished], 1))
    pm.Potential("catch_penalty", -np.float64(data.settings.harvest.penalty) * (excess**2).sum())
    for stock in data.stocks:
        _penalise_year_classes(dynamics, stock)
    for name, one in (data.settings.penalties or {}).items():
        first, second = (penalised(dynamics, f"penalties.{name}", label) for label in (one.first, one.second))
        pm.Potential(f"{name}_penalty", pt.as_tensor(-np.float64(one.weight) * (first - second) ** 2))


def _penalise_year_classes(dynamics: Dynamics, stock: Population) -> None:
    if (classes := stock.year_classes) is None:
        return
    if classes.stated.mode_scale == "log":
        # The two cancel in the posterior. The mode leaves out Jacobians, and so is that of the logs.
        logs = pt.log(classes.raw(dynamics.values, classes.estimated_years)).sum()
        pm.Potential(f"{stock.prefix}log_scale", logs)
        pm.Potential(f"{stock.prefix}log_scale_jacobian", -logs)
    if mean := classes.stated.mean_penalty:
        chosen = pt.as_tensor(classes.raw(dynamics.values, years_in(mean.years or classes.stated.years)))
        pm.Potential(f"{stock.prefix}mean_penalty", -np.float64(mean.weight) * (chosen.mean() - 1) ** 2)
    if smoothing := classes.stated.smoothing_penalty:
        differences = pt.diff(
            pt.log(classes.raw(dynamics.values, years_in(smoothing.years or classes.stated.years))), smoothing.order
        )
        pm.Potential(f"{stock.prefix}smoothing_penalty", -np.float64(smoothing.weight) * (differences**2).sum())


def _name_the_start(dynamics: Dynamics, start: Start, r0: list[Tensor]) -> None:
    """An initial catch is a lognormal observation of the equilibrium catch, which so informs its fleet's rate."""
    data, removals = dynamics.data, dynamics.data.fishing.removals
    catch = pt.as_tensor(maths.joined([start.catch(r, r0) for r in range(len(removals))]))
    by_stock = maths.joined([size * ssb for size, ssb in zip(r0, start.ssb, strict=True)])
    pm.Deterministic("initial_ssb", pt.as_tensor(by_stock).sum())
    pm.Deterministic("initial_catch", (catch[:, None] * data.fishing.by_fleet).sum(axis=0), dims="fleet")
    misses = [
        pt.log(catch[r] / np.float64(one.start.initial_catch))
        / sigma_from_cv(one.start.initial_catch_cv or INITIAL_CATCH_CV)
        for r, one in enumerate(removals)
        if one.start is not None and one.start.initial_catch is not None
    ]
    if misses:
        pm.Potential("initial_catch_penalty", -(pt.stack(misses) ** 2).sum() / 2)

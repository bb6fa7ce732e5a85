"""The age model as a PyMC graph."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.common.arrays import Tensor
from baranov.components.observe import observe_composition, observe_index
from baranov.components.parameters import named_data, parameter
from baranov.components.recruitment import lognormal_multipliers
from baranov.components.selectivity import declare_curve
from baranov.components.transforms import AboveWall
from baranov.config.priors import Prior
from baranov.engine.kernel_op import KernelOp
from baranov.likelihoods.series import IndexSeries
from baranov.models.age import adjoint, equations, least_stock, sampling
from baranov.models.age.data import AgeData
from baranov.models.age.deviations import STRENGTH, shared_years, years_in
from baranov.models.age.initial import declare_start, fished_start
from baranov.models.age.schema import Index, Moment
from baranov.models.age.timing import alive_at, follows_fishing, life_rows

# A cap shields a failing stock, which would put a kink in the wall. This one only keeps the numbers above zero.
_NO_CAP = 0.999


def year_loop(stock: Tensor, multipliers: Tensor, life: Tensor, curves: Tensor, *constants: Tensor) -> Tensor:
    """`equations.forward` as a differentiable graph."""
    op = KernelOp(equations.forward, _loop_shapes(multipliers, curves), adjoint.reverse, differentiable=4, optional=3)
    return op(stock, multipliers, curves, life, *constants)[:-2]


def least_b0(stock: Tensor, multipliers: Tensor, life: Tensor, curves: Tensor, *constants: Tensor) -> Tensor:
    """`least_stock.forward` as a differentiable graph."""
    shapes = [stock.type.shape, *_loop_shapes(multipliers, curves)]
    op = KernelOp(least_stock.forward, shapes, least_stock.reverse, differentiable=4, optional=3)
    return op(stock, multipliers, curves, life, *constants)[0][0]


def _loop_shapes(multipliers: Tensor, curves: Tensor) -> list[tuple[int, ...]]:
    (rows,), (periods, fleets, ages) = multipliers.type.shape, curves.type.shape
    shapes = [(rows, ages), (rows, ages), (rows,), (rows, fleets), (rows - 1, fleets), (rows - 1,)]
    working = [(ages,), (periods, fleets, ages)]
    return [*shapes, *working]


def binned(numbers: Tensor, taken: Tensor, before: Tensor, after: Tensor, rows: np.ndarray, matrix: Tensor) -> Tensor:
    """`sampling.forward` as a differentiable graph, by (row, bin)."""
    ages, bins = matrix.type.shape
    op = KernelOp(sampling.forward, [(bins, len(rows)), (ages, len(rows))], sampling.reverse, differentiable=4)
    return op(numbers, taken, before, after, rows, matrix)[0].T


def build(data: AgeData) -> pm.Model:
    coords = {
        "year": np.append(data.years, data.years[-1] + 1),
        "catch_year": data.years,
        "age": data.biology.ages,
        "fleet": data.fleets,
        "curve": list(data.curves),
    }
    with pm.Model(coords=coords) as model:
        _observe(data, _Population(data))
    return model


class _Population:
    """Declares the population's parameters and history in the current model."""

    def __init__(self, data: AgeData) -> None:
        settings, biology, self._data = data.settings, data.biology, data
        recruitment = settings.recruitment
        tonnes = data.catch @ np.where(data.counted, biology.weight.mean(), 1)
        # A stock this large can nearly always yield the catch, and the search comes down from there.
        plenty = 30 * tonnes.max()
        walled = plenty > 0 and _follows_the_wall(data)
        stock = [
            np.float64(plenty / 3) if walled else parameter("b0", recruitment.b0, start=plenty or None),
            parameter("steepness", recruitment.steepness),
        ]
        depletion = parameter("initial_depletion", recruitment.initial_depletion)
        start = depletion * np.ones(len(biology.ages))
        self.weight = named_data("weight", biology.weight, ("age",))
        name, scale = next(iter(biology.mortality_scale.items()), ("", 1.0))
        if isinstance(scale, Prior):
            self.mortality = parameter(name, scale) * named_data("mortality", biology.mortality, ("age",))
            spawning_weight = named_data("maturity", biology.maturity, ("age",)) * self.weight
            self.life = pt.stack(life_rows(settings.timing, self.mortality, spawning_weight))
        else:
            self.mortality = named_data("mortality", scale * biology.mortality, ("age",))
            self.life = named_data("life", data.life(scale))
        by_year = list(zip(*(data.curve_in_year[f"fleets.{f}"] for f in data.fleets), strict=True))
        of_fleets = {name for names in by_year for name in names}
        self.curves, span = {}, float(np.ptp(biology.ages))
        for name, form in data.curves.items():
            typical_age = _typical_age(data, name)
            values = declare_curve(name, form, form.starts(typical_age, typical_age, span), span)
            # An index's own curve is left as its formula has it, which is what a prior on catchability refers to.
            self.curves[name] = pt.as_tensor(form.at(biology.ages.astype(float), values, rescale=name in of_fleets))
        pm.Deterministic("selectivity", pt.stack(list(self.curves.values())), dims=("curve", "age"))

        periods = list(dict.fromkeys(by_year))
        if data.starts_fished:
            first_curves = pt.stack([self.curves[name] for name in periods[0]])
            depletion, start, *per_b0 = fished_start(data, stock[1], self.life, first_curves)

        def packed() -> Tensor:
            return pt.specify_shape(pt.concatenate([pt.stack([*stock, depletion]), start]), (3 + len(biology.ages),))

        history = (
            _recruitment_multipliers(data),
            self.life,
            pt.stack([pt.stack([self.curves[name] for name in period]) for period in periods]),
            np.array([periods.index(names) for names in by_year]),
            named_data("catch_units", data.units, ("fleet", "age")),
            named_data("catch", data.catch, ("catch_year", "fleet")),
        )
        if walled:
            wall = least_b0(packed(), *history, np.array([_NO_CAP, biology.lag]))
            stock[0] = parameter(
                "b0", recruitment.b0, start=plenty, anchor=wall, transform=AboveWall(data.priors["b0"])
            )
        if data.starts_fished:
            declare_start(data, stock[0], depletion, *per_b0)
        self.numbers, self.taken, ssb, self.exploitable, rates, demand = year_loop(
            packed(), *history, np.array([settings.harvest.cap, biology.lag])
        )
        if data.counted.any():
            rows = np.arange(len(by_year))
            by_fleet = [self.seen(f"fleets.{fleet}", rows, None, self.weight[:, None]) for fleet in data.fleets]
            self.exploitable = pt.concatenate(by_fleet, axis=1)
        pm.Deterministic("numbers", self.numbers, dims=("year", "age"))
        pm.Deterministic("ssb", ssb, dims="year")
        pm.Deterministic("recruits", self.numbers[:, 0], dims="year")
        pm.Deterministic("exploitable_biomass", self.exploitable, dims=("year", "fleet"))
        pm.Deterministic("harvest_rate", rates, dims=("catch_year", "fleet"))
        pm.Deterministic("uncapped_harvest_rate", demand, dims="catch_year")
        # Zero, with zero slope, up to the cap: a stock that can yield its catch is not penalised at all.
        excess = pt.log(pt.maximum(demand / np.float64(settings.harvest.cap), 1))
        pm.Potential("catch_penalty", -np.float64(settings.harvest.penalty) * (excess**2).sum())

    def seen(self, key: str, rows: np.ndarray, moment: Moment | None, matrix: Tensor) -> Tensor:
        """The numbers at age that a fleet or index sees at a moment of the year, times an (age, bin) matrix.

        A fleet's harvest rate is left out: it cancels from proportions, which so exist in a year of zero catch too.
        """
        names = [self._data.curve_in_year[key][row] for row in rows]
        used = list(dict.fromkeys(names))
        curves, fished = pt.stack([self.curves[name] for name in used]), follows_fishing(moment)
        before, after = self.life[equations.TO_FISHING], 0.0
        if moment is not None:
            before, after = alive_at(moment, self._data.settings.timing, self.mortality)
        places = np.column_stack([rows, [used.index(name) for name in names], np.full(len(rows), fished)])
        taken = self.taken if fished else np.zeros((1, 1))
        return binned(self.numbers, taken, before * curves, after * curves, places, matrix)


def _follows_the_wall(data: AgeData) -> bool:
    """Whether to sample B0 by its distance above the B0 at which the catch wipes the stock out.

    The catch ties B0 to the year classes along a thin, bent ridge beside that wall. Compositions in most years keep
    the year classes to a short, straight stretch of it, and a slight penalty lets the stock lie beyond it.
    """
    settings = data.settings
    sampled = {year for sample in data.samples for year in sample.series.years}
    return (
        isinstance(settings.recruitment.b0, Prior)
        and settings.recruitment.deviations is not None
        and len(sampled) < len(data.years) / 2
        and settings.harvest.penalty >= 100
    )


def _recruitment_multipliers(data: AgeData) -> Tensor:
    stated, first = data.settings.recruitment.deviations, data.years[0]
    raw = pt.constant(np.ones(len(data.years) + 1))
    if stated is None:
        return raw
    parameters, dim = data.parameters, f"{STRENGTH}_year"
    if years := shared_years(stated):
        pm.modelcontext(None).add_coord(dim, years)
        if isinstance(parameters["sigma_r"], Prior):
            strengths = lognormal_multipliers(STRENGTH, parameter("sigma_r", parameters["sigma_r"]), dim)
        else:
            strengths = parameter(STRENGTH, parameters[STRENGTH], dim=dim)
        raw = raw[np.array(years) - first].set(strengths)
    for year in stated.bounds_by_year:
        raw = raw[year - first].set(parameter(f"{STRENGTH}_{year}", parameters[f"{STRENGTH}_{year}"]))

    if mean := stated.mean_penalty:
        chosen = raw[years_in(mean.years or stated.years) - first]
        pm.Potential("mean_penalty", -np.float64(mean.weight) * (chosen.mean() - 1) ** 2)
    if smoothing := stated.smoothing_penalty:
        differences = pt.diff(pt.log(raw[years_in(smoothing.years or stated.years) - first]), smoothing.order)
        pm.Potential("smoothing_penalty", -np.float64(smoothing.weight) * (differences**2).sum())
    if stated.standardise is not None:
        rows = years_in(stated.standardise) - first
        raw = raw[rows].set(raw[rows] / raw[rows].mean())
    return pm.Deterministic("recruitment_multiplier", raw, dims="year")


def _observe(data: AgeData, population: _Population) -> None:
    settings, first = data.settings, data.years[0]
    for index in data.indices:
        stated, rows = settings.indices[index.name], index.years - first
        if isinstance(stated.selectivity, str) and stated.timing is None and stated.unit == "biomass":
            abundance = population.exploitable[rows, data.fleets.index(stated.selectivity)]
        else:
            each = population.weight if stated.unit == "biomass" else pt.ones(len(data.biology.ages))
            abundance = population.seen(f"indices.{index.name}", rows, stated.timing, each[:, None])[:, 0]
        _observe_index(index, stated, pt.log(abundance + equations.TINY))
    moments = {key: sampler.timing for key, _, sampler in settings.samplers if isinstance(sampler, Index)}
    for sample in data.samples:
        series = sample.series
        matrix = named_data(f"{series.variable}_matrix", sample.matrix)
        seen = population.seen(sample.owner, series.years - first, moments.get(sample.owner), matrix)
        observe_composition(series, seen)


def _observe_index(series: IndexSeries, stated: Index, log_abundance: Tensor) -> None:
    sigma = named_data(f"{series.variable}_sigma", series.sigma)
    if isinstance(stated.process_cv, Prior):
        sigma = pt.sqrt(pt.log(pt.exp(sigma**2) + parameter(f"{series.name}_process_cv", stated.process_cv) ** 2))
    # Given the abundance, this is the maximum-likelihood catchability, which the posterior follows closely.
    closed_form = pt.exp(((np.log(series.observed) - log_abundance) / sigma**2 + 0.5).sum() / (sigma**-2).sum())
    q = parameter(f"{series.name}_catchability", stated.catchability, anchor=closed_form)
    observe_index(series, pt.log(q) + log_abundance, sigma)


def _typical_age(data: AgeData, curve: str) -> float:
    """The mean age in a curve's compositions, as a place to start its peak."""
    ages = data.biology.ages
    for sample in data.samples:
        if (rows := np.array(data.curves_of(sample)) == curve).any():
            # Each bin's fish are shared among the ages that lead to it, the young being the more common.
            by_bin = sample.matrix * np.exp(-0.3 * ages)[:, None] + equations.TINY
            return float(sample.series.observed[rows].mean(axis=0) @ (ages @ by_bin / by_bin.sum(axis=0)))
    return float(np.quantile(ages, 0.25))

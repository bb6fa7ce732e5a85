"""The age model as a PyMC graph."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.arrays import Tensor
from baranov.components.dirichlet_multinomial import observe_dirichlet_composition
from baranov.components.kernel_op import KernelOp
from baranov.components.likelihoods import observe_composition, observe_index
from baranov.components.parameters import data, parameter
from baranov.components.recruitment import lognormal_multipliers
from baranov.components.selectivity import selectivity
from baranov.components.transforms import AboveWall
from baranov.inputs.overdispersed import DirichletComposition
from baranov.inputs.priors import Prior
from baranov.models.age import dynamics, least_stock, sampling
from baranov.models.age.assessment import AgeAssessment
from baranov.models.age.deviations import STRENGTH, shared_years, years_in
from baranov.models.age.initial import declare_start, fished_start
from baranov.models.age.schema import Index, Moment
from baranov.models.age.timing import alive_at, follows_fishing, life_rows

# A cap shields a failing stock, which would put a kink in the wall. This one only keeps the numbers above zero.
_NO_CAP = 0.999


def year_loop(stock: Tensor, multipliers: Tensor, life: Tensor, curves: Tensor, *constants: Tensor) -> Tensor:
    """`dynamics.forward` as a differentiable graph."""
    op = KernelOp(dynamics.forward, _loop_shapes(multipliers, curves), dynamics.reverse, differentiable=4, optional=3)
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


def build(assessment: AgeAssessment) -> pm.Model:
    coords = {
        "year": np.append(assessment.years, assessment.years[-1] + 1),
        "catch_year": assessment.years,
        "age": assessment._biology.ages,
        "fleet": assessment._fleets,
        "curve": list(assessment._curves),
    }
    with pm.Model(coords=coords) as model:
        _observe(assessment, _Population(assessment))
    return model


class _Population:
    """Declares the population's parameters and history in the current model."""

    def __init__(self, assessment: AgeAssessment) -> None:
        settings, biology, self._assessment = assessment._settings, assessment._biology, assessment
        recruitment = settings.recruitment
        tonnes = assessment._catch @ np.where(assessment._counted, biology.weight.mean(), 1)
        # A stock this large can nearly always yield the catch, and the search comes down from there.
        plenty = 30 * tonnes.max()
        walled = plenty > 0 and _follows_the_wall(assessment)
        stock = [
            np.float64(plenty / 3) if walled else parameter("b0", recruitment.b0, start=plenty or None),
            parameter("steepness", recruitment.steepness),
        ]
        depletion = parameter("initial_depletion", recruitment.initial_depletion)
        start = depletion * np.ones(len(biology.ages))
        self.weight = data("weight", biology.weight, ("age",))
        name, scale = next(iter(biology.mortality_scale.items()), ("", 1.0))
        if isinstance(scale, Prior):
            self.mortality = parameter(name, scale) * data("mortality", biology.mortality, ("age",))
            spawning_weight = data("maturity", biology.maturity, ("age",)) * self.weight
            self.life = pt.stack(life_rows(settings.timing, self.mortality, spawning_weight))
        else:
            self.mortality = data("mortality", scale * biology.mortality, ("age",))
            self.life = data("life", assessment._life(scale))
        by_year = list(zip(*(assessment._curve_in_year[f"fleets.{f}"] for f in assessment._fleets), strict=True))
        of_fleets = {name for names in by_year for name in names}
        self.curves = {
            name: selectivity(name, form, biology.ages, _typical_age(assessment, name), rescale=name in of_fleets)
            for name, form in assessment._curves.items()
        }
        pm.Deterministic("selectivity", pt.stack(list(self.curves.values())), dims=("curve", "age"))

        periods = list(dict.fromkeys(by_year))
        if assessment._starts_fished:
            first_curves = pt.stack([self.curves[name] for name in periods[0]])
            depletion, start, *per_b0 = fished_start(assessment, stock[1], self.life, first_curves)

        def packed() -> Tensor:
            return pt.specify_shape(pt.concatenate([pt.stack([*stock, depletion]), start]), (3 + len(biology.ages),))

        history = (
            _recruitment_multipliers(assessment),
            self.life,
            pt.stack([pt.stack([self.curves[name] for name in period]) for period in periods]),
            np.array([periods.index(names) for names in by_year]),
            data("catch_units", assessment._units, ("fleet", "age")),
            data("catch", assessment._catch, ("catch_year", "fleet")),
        )
        if walled:
            wall = least_b0(packed(), *history, np.array([_NO_CAP, biology.lag]))
            stock[0] = parameter("b0", recruitment.b0, start=plenty, anchor=wall, transform=AboveWall(recruitment.b0))
        if assessment._starts_fished:
            declare_start(assessment, stock[0], depletion, *per_b0)
        self.numbers, self.taken, ssb, self.exploitable, rates, demand = year_loop(
            packed(), *history, np.array([settings.harvest.cap, biology.lag])
        )
        if assessment._counted.any():
            rows = np.arange(len(by_year))
            by_fleet = [self.seen(f"fleets.{fleet}", rows, None, self.weight[:, None]) for fleet in assessment._fleets]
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
        names = [self._assessment._curve_in_year[key][row] for row in rows]
        used = list(dict.fromkeys(names))
        curves, fished = pt.stack([self.curves[name] for name in used]), follows_fishing(moment)
        before, after = self.life[dynamics.TO_FISHING], 0.0
        if moment is not None:
            before, after = alive_at(moment, self._assessment._settings.timing, self.mortality)
        places = np.column_stack([rows, [used.index(name) for name in names], np.full(len(rows), fished)])
        taken = self.taken if fished else np.zeros((1, 1))
        return binned(self.numbers, taken, before * curves, after * curves, places, matrix)


def _follows_the_wall(assessment: AgeAssessment) -> bool:
    """Whether to sample B0 by its distance above the B0 at which the catch wipes the stock out.

    The catch ties B0 to the year classes along a thin, bent ridge beside that wall. Compositions in most years keep
    the year classes to a short, straight stretch of it, and a slight penalty lets the stock lie beyond it.
    """
    settings = assessment._settings
    sampled = {year for sample in assessment._samples for year in sample.series.years}
    return (
        isinstance(settings.recruitment.b0, Prior)
        and settings.recruitment.deviations is not None
        and len(sampled) < len(assessment.years) / 2
        and settings.harvest.penalty >= 100
    )


def _recruitment_multipliers(assessment: AgeAssessment) -> Tensor:
    stated, first = assessment._settings.recruitment.deviations, assessment.years[0]
    raw = pt.constant(np.ones(len(assessment.years) + 1))
    if stated is None:
        return raw
    parameters, dim = assessment._parameters, f"{STRENGTH}_year"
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


def _observe(assessment: AgeAssessment, population: _Population) -> None:
    settings, first = assessment._settings, assessment.years[0]
    for index in assessment._indices:
        stated, rows = settings.indices[index.name], index.years - first
        if isinstance(stated.selectivity, str) and stated.timing is None and stated.unit == "biomass":
            abundance = population.exploitable[rows, assessment._fleets.index(stated.selectivity)]
        else:
            each = population.weight if stated.unit == "biomass" else pt.ones(len(assessment._biology.ages))
            abundance = population.seen(f"indices.{index.name}", rows, stated.timing, each[:, None])[:, 0]
        observe_index(index, abundance, stated.catchability, parameter(f"{index.name}_process_cv", stated.process_cv))
    moments = {key: sampler.timing for key, _, sampler in settings.samplers if isinstance(sampler, Index)}
    for sample in assessment._samples:
        series = sample.series
        matrix = data(f"{series.variable}_matrix", sample.matrix)
        seen = population.seen(sample.owner, series.years - first, moments.get(sample.owner), matrix)
        if isinstance(series, DirichletComposition):
            theta = f"{series.variable}_theta"
            observe_dirichlet_composition(series, seen, parameter(theta, assessment._parameters[theta]))
        else:
            observe_composition(series, seen)


def _typical_age(assessment: AgeAssessment, curve: str) -> float:
    """The mean age in a curve's compositions, as a place to start its peak."""
    ages = assessment._biology.ages
    for sample in assessment._samples:
        if (rows := np.array(assessment._curves_of(sample)) == curve).any():
            # Each bin's fish are shared among the ages that lead to it, the young being the more common.
            by_bin = sample.matrix * np.exp(-0.3 * ages)[:, None] + dynamics.TINY
            return float(sample.series.observed[rows].mean(axis=0) @ (ages @ by_bin / by_bin.sum(axis=0)))
    return float(np.quantile(ages, 0.25))

"""The separable model as a PyMC graph."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.common.arrays import Floats, Tensor
from baranov.components.parameters import named_data, parameter
from baranov.engine.kernel_op import kernel_graph
from baranov.likelihoods.series import expected_name, fitted_names
from baranov.models.separable import adjoint, equations
from baranov.models.separable.data import SeparableData
from baranov.models.separable.equations import History, Inputs
from baranov.models.separable.series import Source

# The search for the mode starts from a stock of which this share is caught each year.
_STARTING_SHARE = 0.25


def year_loop(inputs: Inputs) -> History:
    """`equations.history` as a differentiable graph."""
    years, ages = inputs.z.type.shape
    return kernel_graph(
        equations.history, adjoint.reverse, inputs, History(numbers=(years + 1, ages), survival=(years, ages))
    )


def build(data: SeparableData) -> pm.Model:
    years, ages, biology = data.years, data.ages, data.biology
    stated, count = data.parameters, len(years)
    coords = {
        "year": np.append(years, years[-1] + 1),
        "catch_year": years,
        "later_year": years[1:],
        "recruit_year": data.year_classes,
        "age": ages,
        "older_age": ages[1:],
        "selected_age": data.selected_ages,
    }
    typical = np.exp(np.log(data.caught.values).mean().to_numpy()) / _STARTING_SHARE
    typical = np.maximum.accumulate(typical[::-1])[::-1]
    with pm.Model(coords=coords) as model:
        f = _fishing(data, typical)
        fbar = pm.Deterministic("fbar", (f[:count] * data.fbar_weights).sum(axis=1), dims="catch_year")
        m = named_data("natural_mortality_at_age", biology.columns["natural_mortality"][:-1], ("year", "age"))
        if "natural_mortality" in stated:
            m = m * parameter("natural_mortality", stated["natural_mortality"])
        z = f + m
        recruits = _recruits(data, typical[0])
        initial = _by_age("initial_numbers", stated, "older_age", typical[1:])
        pm.Deterministic("first_numbers", pt.concatenate([recruits[:1], initial]), dims="age")
        inputs = Inputs(
            recruits=pt.specify_shape(recruits, (count + 1,)),
            initial=pt.specify_shape(initial, (len(ages) - 1,)),
            z=pt.specify_shape(z[:count], (count, len(ages))),
            plus=float(data.settings.plus_group),
        )
        numbers, survival = year_loop(inputs)
        pm.Deterministic("numbers", numbers, dims=("year", "age"))
        if biology.has_biomass:
            before = {
                name: named_data(name, biology.columns[name][:-1], ("year", "age"))
                for name in ("f_before_spawning", "m_before_spawning")
            }
            spawners = numbers * pt.exp(-f * before["f_before_spawning"] - m * before["m_before_spawning"])
            weight = named_data("spawning_weight", biology.spawning_weight[:-1], ("year", "age"))
            pm.Deterministic("ssb", (spawners * weight).sum(axis=1), dims="year")

        _observe(data.caught, numbers[:count] * (f / z)[:count] * (1 - survival), years[0], typical)
        for survey in data.surveys:
            present = numbers * pt.exp(-z * named_data(f"{survey.name}_timing", survey.timing))
            binning, each = survey.binning(ages), biology.seen_by(survey.measures)[:-1]
            if not survey.by_age:
                present = (spawners if survey.measures == "ssb" else present) * each
            _observe(survey, present @ binning, years[0], (typical * each.mean(axis=0)) @ binning)
        if data.effort:
            _observe(data.effort, fbar[:, None], years[0], np.array([_STARTING_SHARE]))
    return model


def _by_age(name: str, stated: dict[str, Any], dim: str, start: Any) -> Tensor:
    return parameter(name, stated[name], dim=dim, start=start)


def _random_walk(name: str, origin: Tensor, sigma: Tensor, dim: str) -> Tensor:
    """Normal steps from `origin`, sampled as levels, which the data fix far better than they do the steps.

    The density is written out, as `CompiledModel` cannot take that of PyMC's own walk from an estimated origin.
    """
    count = len(pm.modelcontext(None).coords[dim])

    def log_density(value: Tensor, origin: Tensor, sigma: Tensor) -> Tensor:
        return pm.logp(pm.Normal.dist(pt.concatenate([origin[None], value[:-1]]), sigma), value).sum()

    return pm.CustomDist(
        name,
        origin,
        sigma,
        dist=lambda origin, sigma, _: origin + pm.Normal.dist(0, sigma, size=count).cumsum(),
        logp=log_density,
        support_point=lambda rv, size, origin, sigma: pt.full((count,), origin),
        signature="(),()->(year)",
        class_name="RandomWalk",
        dims=dim,
    )


def _fishing(data: SeparableData, typical: Floats) -> Tensor:
    """F = s_age f_year, with ln f a random walk. The year after the last catch repeats the last F."""
    stated, free = data.parameters, data.selected_ages
    first, sigma = pt.log(parameter("first_f", stated["first_f"])), parameter("sigma_f", stated["sigma_f"])
    later = _random_walk("log_f", first, sigma, "later_year")
    curve = pt.ones(len(data.ages))
    if len(free):
        caught = np.exp(np.log(data.caught.values).mean().to_numpy()) / typical / _STARTING_SHARE
        values = _by_age("relative_selectivity", stated, "selected_age", caught[free - data.ages[0]])
        choice = data.selected_as[:, None] == free
        curve = (values * choice).sum(axis=1) + ~choice.any(axis=1)
    pm.Deterministic("selectivity", curve / curve.max(), dims="age")
    return pt.exp(pt.concatenate([first[None], later, later[-1:]]))[:, None] * curve


def _recruits(data: SeparableData, typical: float) -> Tensor:
    """ln R ~ Normal(ln mean - sigma^2 / 2, sigma). A last year class that no survey has seen has the future's mean."""
    stated, years = data.parameters, data.years
    mean = parameter("mean_recruits", stated["mean_recruits"], start=typical)
    sigma = parameter("sigma_r", stated["sigma_r"])
    recruits = pt.exp(pm.Normal("log_recruits", pt.log(mean) - sigma**2 / 2, sigma, dims="recruit_year"))
    if span := data.settings.reference_points.recruitment_years:
        mean = recruits[span[0] - years[0] : span[1] - years[0] + 1].mean()
    pm.Deterministic("future_recruits", mean + 0)
    if len(data.year_classes) == len(years):
        recruits = pt.concatenate([recruits, mean[None]])
    return pm.Deterministic("recruits", recruits, dims="year")


def _observe(source: Source, amounts: Tensor, first_year: int, typical: Floats) -> None:
    """ln X ~ Normal(ln(q A) - sigma^2 / 2, sigma) for amounts A by (year, column), with a q and a sigma a column.

    All of a source's cells are one variable, as one for each age would make the graph many times larger.
    """
    model, name = pm.modelcontext(None), source.name
    (year, column), series = source.cells, source.series()
    dim, width = f"{name}_age" if source.by_age else None, len(series)
    if dim:
        model.add_coord(dim, source.values.columns.to_numpy())
    labels = [f"{y}, age {a}" if dim else str(y) for y, a in zip(year, source.values.columns[column], strict=True)]
    model.add_coord(f"{name}_cell", labels)

    log_expected = pt.log(amounts.ravel()[(year - first_year) * width + column])
    if source.catchability is not None:
        start: Any = np.exp(np.log(source.values).mean().to_numpy()) / typical
        q = parameter(f"{name}_catchability", source.catchability, dim=dim, start=start if dim else start[0])
        log_expected += pt.log(q)[column] if dim else pt.log(q)
    cv = parameter(f"{name}_cv", source.cv, dim=None if source.shared_cv else dim)
    sigma = (pt.sqrt(pt.log1p(cv**2)) * np.ones(width))[column]
    log_median = log_expected - sigma**2 / 2
    observed = named_data(f"{name}_observed", np.concatenate([one.observed for one in series]), (f"{name}_cell",))
    pm.LogNormal(name, log_median, sigma, observed=observed, dims=f"{name}_cell")

    # The checks and the report take each age as a series, scattered about its median.
    median, end = pt.exp(log_median), 0
    for one in series:
        model.add_coords(one.coords)
        dims, cells = tuple(one.coords), slice(end, end + len(one.years))
        pm.Deterministic(expected_name(one), median[cells], dims=dims)
        pm.Deterministic(fitted_names(one)[1], sigma[cells], dims=dims)
        # Gives the series' observations and replicates their years in a saved fit.
        model.named_vars_to_dims[one.variable], end = dims, cells.stop

"""The age model as a PyMC graph."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.arrays import Tensor
from baranov.components.kernel_op import KernelOp
from baranov.components.likelihoods import observe_composition, observe_index
from baranov.components.parameters import data, parameter
from baranov.components.selectivity import selectivity
from baranov.models.age import dynamics
from baranov.models.age.assessment import AgeAssessment
from baranov.models.age.data import binning


def year_loop(stock: Tensor, life: Tensor, curves: Tensor, weight: Tensor, catch: Tensor, settings: Tensor) -> Tensor:
    """`dynamics.forward` as a differentiable graph."""
    (years, fleets), (ages,) = catch.type.shape, weight.type.shape
    shapes = [(years + 1, ages), (years + 1,), (years + 1, fleets), (years, fleets), (years,)]
    op = KernelOp(dynamics.forward, shapes, dynamics.reverse, differentiable=3)
    return op(stock, life, curves, weight, catch, settings)


def build(assessment: AgeAssessment) -> pm.Model:
    settings, biology, fleets, years = assessment._settings, assessment._biology, assessment._fleets, assessment.years
    coords = {
        "year": np.append(years, years[-1] + 1),
        "catch_year": years,
        "age": biology.ages,
        "fleet": fleets,
        "curve": list(assessment._curves),
    }
    with pm.Model(coords=coords) as model:
        # A stock this large can nearly always yield the catch, and the search comes down from there.
        b0 = parameter("b0", settings.recruitment.b0, start=30 * assessment._catch.sum(axis=1).max() or None)
        steepness = parameter("steepness", settings.recruitment.steepness)
        stock = pt.stack([b0, steepness])
        curves = {
            name: selectivity(name, form, biology.ages, _typical_age(assessment, name))
            for name, form in assessment._curves.items()
        }
        pm.Deterministic("selectivity", pt.stack(list(curves.values())), dims=("curve", "age"))
        life, weight = data("life", biology.life), data("weight", biology.weight, ("age",))
        numbers, ssb, exploitable, rates, demand = year_loop(
            stock,
            life,
            pt.stack([curves[fleet] for fleet in fleets]),
            weight,
            data("catch", assessment._catch, ("catch_year", "fleet")),
            np.array([settings.harvest.cap, biology.lag]),
        )
        pm.Deterministic("numbers", numbers, dims=("year", "age"))
        pm.Deterministic("ssb", ssb, dims="year")
        pm.Deterministic("recruits", numbers[:, 0], dims="year")
        pm.Deterministic("exploitable_biomass", exploitable, dims=("year", "fleet"))
        pm.Deterministic("harvest_rate", rates, dims=("catch_year", "fleet"))
        pm.Deterministic("uncapped_harvest_rate", demand, dims="catch_year")
        # Zero, with zero slope, up to the cap: a stock that can yield its catch is not penalised at all.
        excess = pt.log(pt.maximum(demand / np.float64(settings.harvest.cap), 1))
        pm.Potential("catch_penalty", -np.float64(settings.harvest.penalty) * (excess**2).sum())

        at_fishing = life[dynamics.TO_FISHING]
        for index in assessment._indices:
            stated, rows = settings.indices[index.name], index.years - years[0]
            if isinstance(stated.selectivity, str):
                biomass = exploitable[:, fleets.index(stated.selectivity)]
            else:
                biomass = (numbers * (at_fishing * curves[index.name] * weight)).sum(axis=1)
            observe_index(index, biomass[rows], stated.catchability)
        for series in assessment._compositions:
            # The fleet's harvest rate cancels from the proportions, so they exist in a year of zero catch too.
            caught = (at_fishing * curves[series.name])[:, None] * binning(series, biology.ages)
            observe_composition(series, numbers[series.years - years[0]] @ caught)
    return model


def _typical_age(assessment: AgeAssessment, name: str) -> float:
    for series in assessment._compositions:
        if series.name == name:
            return float(series.observed.mean(axis=0) @ series.bins)
    return float(np.quantile(assessment._biology.ages, 0.25))

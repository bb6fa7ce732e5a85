"""The fished equilibrium at which the age model may start, as part of its graph."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.common.arrays import Tensor
from baranov.components.parameters import parameter
from baranov.config.priors import sigma_from_cv
from baranov.curves.stock_recruit.beverton_holt import equilibrium_depletion
from baranov.models.age.data import COLLAPSED, INITIAL_CATCH_CV, AgeData
from baranov.models.age.equations import SPAWNING_AFTER, SPAWNING_BEFORE, SURVIVAL, TO_FISHING


def per_recruit(survival: Tensor) -> Tensor:
    """Equilibrium numbers at age for each recruit, the last age being a plus group."""
    alive = pt.exp(pt.cumsum(pt.log(survival)) - pt.log(survival))
    return alive[-1].set(alive[-1] / (1 - survival[-1]))


def fished_start(data: AgeData, steepness: Tensor, life: Tensor, selectivity: Tensor) -> list[Tensor]:
    """SSB / B0 = (4 h SPR - (1 - h)) / (5 h - 1) under the initial rates; numbers at age over unfished numbers; and,
    for each tonne of B0, the numbers and each fleet's catch.
    """
    fleets, stated = data.settings.fleets, data.parameters
    names = [f"{fleet}_initial_harvest_rate" for fleet in fleets]
    # The search starts from light fishing, and so finds the lower of the two rates that give a catch.
    rates = [parameter(name, stated[name], start=0.02) if name in stated else pt.zeros(()) for name in names]
    by_fleet = pt.stack(rates)[:, None] * selectivity
    taken = pt.minimum(by_fleet.sum(axis=0), np.float64(data.settings.harvest.cap))

    unfished, fished = per_recruit(life[SURVIVAL]), per_recruit(life[SURVIVAL] * (1 - taken))
    unfished_ssb = (unfished * (life[SPAWNING_BEFORE] + life[SPAWNING_AFTER])).sum()
    spr = (fished * (life[SPAWNING_BEFORE] + life[SPAWNING_AFTER] * (1 - taken))).sum() / unfished_ssb
    depletion = pt.maximum(equilibrium_depletion(spr, steepness), np.float64(COLLAPSED))
    numbers = depletion / spr * fished / unfished_ssb
    catch = (by_fleet * data.units * life[TO_FISHING] * numbers).sum(axis=1)
    return [depletion, depletion / spr * fished / unfished, numbers, catch]


def declare_start(data: AgeData, b0: Tensor, depletion: Tensor, numbers: Tensor, catch: Tensor) -> None:
    """An initial catch is a lognormal observation of the equilibrium catch, which so informs its fleet's rate."""
    pm.Deterministic("initial_numbers", b0 * numbers, dims="age")
    pm.Deterministic("initial_ssb", b0 * depletion)
    catch, fleets = pm.Deterministic("initial_catch", b0 * catch, dims="fleet"), data.settings.fleets
    misses = [
        pt.log(catch[place] / np.float64(fleet.initial_catch))
        / sigma_from_cv(fleet.initial_catch_cv or INITIAL_CATCH_CV)
        for place, fleet in enumerate(fleets.values())
        if fleet.initial_catch is not None
    ]
    if misses:
        pm.Potential("initial_catch_penalty", -(pt.stack(misses) ** 2).sum() / 2)

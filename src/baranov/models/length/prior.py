"""Fishing mortality as its prior has it. The graph's own forward draws keep close to the reported catch instead."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from baranov.arrays import Floats
from baranov.models.length import dynamics
from baranov.models.length.assessment import LengthAssessment
from baranov.models.length.population import Population

if TYPE_CHECKING:
    import pymc


def fish_by_the_prior(
    assessment: LengthAssessment,
    model: "pymc.Model",
    values: dict[str, Floats],
    evaluate: Callable[[Mapping[str, Floats]], dict[str, Floats]],
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """Draw ln F about the log of its median, and set the latent catches to those that give that F."""
    fishery, stated = assessment._fishery, assessment._parameters
    median, sd = (np.asarray(values.get(name, stated[name])) for name in ("fishing_median", "fishing_sd"))
    steps = rng.standard_normal(len(fishery.fished))
    if assessment._settings.fishing.deviations.kind == "random_walk":
        steps = np.cumsum(steps * np.sqrt(np.append(1, np.diff(fishery.series.years))))
    f = np.zeros(len(assessment.years))
    f[fishery.fished] = median * np.exp(steps * sd)
    if f.max() > 2 * assessment._settings.fishing.maximum and assessment._settings.fishing.penalty >= 100:
        return values | {"maximum_f_penalty": np.array(-np.inf)}

    brake = model["fishery_by_year"].get_value()[:, dynamics.STIFFNESS] * f**4
    centre, spread = (model[name].get_value() for name in ("log_reported_catch", "latent_catch_sd"))
    # With a stock-recruit curve, each pass settles the recruits of at least one more year.
    for _ in assessment.years:
        one = {name: value[None] for name, value in (values | {"fishing_mortality": f}).items()}
        catch = np.array([year.catch[0] for year in Population(assessment, one).history()])[fishery.fished]
        values = evaluate(values | {"latent_catch": (np.log(catch) + brake[fishery.fished] - centre) / spread})
        if np.allclose(values["fishing_mortality"], f, rtol=1e-7):
            return values
    return values | {"maximum_f_penalty": np.array(-np.inf)}

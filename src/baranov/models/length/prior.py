"""Fishing mortality as its prior has it. The graph's own forward draws keep close to the reported catch instead."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from baranov.common.arrays import Floats
from baranov.models.length.data import LengthData
from baranov.models.length.population import Population

if TYPE_CHECKING:
    import pymc


def fish_by_the_prior(
    data: LengthData,
    model: "pymc.Model",
    values: dict[str, Floats],
    evaluate: Callable[[Mapping[str, Floats]], dict[str, Floats]],
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """Draw ln F about the log of its median, and set the latent catches to those that give that F."""
    fishery, stated = data.fishery, data.parameters
    median, sd = (np.asarray(values.get(name, stated[name])) for name in ("fishing_median", "fishing_sd"))
    steps = rng.standard_normal(len(fishery.fished))
    if data.settings.fishing.deviations.kind == "random_walk":
        steps = np.cumsum(steps * np.sqrt(np.append(1, np.diff(fishery.series.years))))
    f = np.zeros(len(data.years))
    f[fishery.fished] = median * np.exp(steps * sd)
    if f.max() > 2 * data.settings.fishing.maximum and data.settings.fishing.penalty >= 100:
        return values | {"maximum_f_penalty": np.array(-np.inf)}

    brake = model["catch_stiffness"].get_value()[:, -1] * f**4
    centre, spread = (model[name].get_value() for name in ("log_reported_catch", "latent_catch_sd"))
    # With a stock-recruit curve or other fleets, each pass settles at least one more year.
    for _ in data.years:
        one = {name: value[None] for name, value in (values | {"fishing_mortality": f}).items()}
        population = Population(data, one)
        catch = np.array([population.as_reported(*year)[0] for year in enumerate(population.history())])[fishery.fished]
        values = evaluate(values | {"latent_catch": (np.log(catch) + brake[fishery.fished] - centre) / spread})
        if np.allclose(values["fishing_mortality"], f, rtol=1e-7):
            return values
    return values | {"maximum_f_penalty": np.array(-np.inf)}

"""Simulated data from a known truth."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from baranov.common.arrays import Floats
from baranov.common.errors import InputError, spans
from baranov.config.data_files import AS_READ
from baranov.config.settings import sampler_settings
from baranov.engine.evaluation import random_draws
from baranov.inference.labels import labelled
from baranov.likelihoods.series import replicate
from baranov.models.assessment import Assessment
from baranov.models.loading import assemble

_ATTEMPTS = 1000


@dataclass(frozen=True)
class Simulation:
    """The same assessment with simulated observations, its data tables, and the true values behind them."""

    assessment: Assessment
    tables: dict[str, pd.DataFrame]
    truth: xr.Dataset


def simulate(assessment: Assessment, *, seed: int | None = None) -> Simulation:
    """Replace every observation with a simulated one, keeping the catches, years, CVs and sample sizes.

    A model that takes the catch to be measured with error simulates that too.
    Fixed parameters are the truth. Those with priors are drawn from them, until the stock can yield its catch.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    Simulation
        The simulated `assessment`, its `tables`, and the `truth` behind them.

    Examples
    --------
    >>> simulation = baranov.simulate(assessment, seed=1)
    >>> fit = baranov.fit(simulation.assessment)
    """
    rng = np.random.default_rng([sampler_settings(assessment.data.settings.sampler, seed=seed).seed, 3])
    model = assessment.build_model()
    misses = [term for term in model.potentials if term.name == "initial_catch_penalty"]
    variables = [*model.free_RVs, *model.deterministics, *misses]
    draw = random_draws(variables, rng)
    for _ in range(_ATTEMPTS if model.free_RVs else 1):
        truth = {variable.name: np.array(value) for variable, value in zip(variables, draw(), strict=True)}
        # An initial catch is kept like any other, so the true start must agree with it.
        missed = any(np.log(rng.uniform()) > truth.pop(term.name) for term in misses)
        shortfall = assessment.stock({name: value[None] for name, value in truth.items()}).shortfall[0]
        shortfall = shortfall | (missed & (assessment.years == assessment.years[0]))
        if not shortfall.any():
            break
    else:
        raise InputError(
            f"{assessment.data.context.source}: the stock to be simulated cannot yield the catch of "
            f"{spans(assessment.years[shortfall])}. Make the stock larger or the catch smaller."
        )
    observations = {series.variable: replicate(series, truth, rng) for series in assessment.data.series}
    return Simulation(*with_observations(assessment, observations), labelled(model, truth, {}))


def with_observations(
    assessment: Assessment, observations: Mapping[str, Floats]
) -> tuple[Assessment, dict[str, pd.DataFrame]]:
    """The assessment with simulated values for each series, and its tables."""
    tables = assessment.kind.tables_with(assessment.data, observations)
    settings = assessment.data.document
    if "simulated" not in assessment.title.lower():
        settings["title"] += " (simulated data)"
    return assemble(settings | {"data": AS_READ}, "the simulation", Path(), tables), tables

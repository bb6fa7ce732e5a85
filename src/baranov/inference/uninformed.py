"""Naming the parameters that the data leave free to roam a flat prior, before the sampler spends its time on them."""

import logging
from pathlib import Path

import numpy as np

from baranov.common.arrays import Floats
from baranov.config.lines import line_of_prior
from baranov.engine.compiled import CompiledModel
from baranov.inference.optimise import curvature_at
from baranov.models.data import ModelData

log = logging.getLogger("baranov")

# The share of the prior that a 95% interval covers. With no data at all, the normal approximation's covers 0.88.
_MOST_OF_IT = 0.75


def uninformed(data: ModelData, compiled: CompiledModel, mode: Floats) -> list[str]:
    """Those with a uniform or log-uniform prior whose interval, by the Hessian at the mode, spans most of it."""
    flat = [
        name
        for name, prior in data.priors.items()
        if prior.prior in ("uniform", "log_uniform") and name in compiled.places and not compiled.shapes[name]
    ]
    curvature, axes = np.linalg.eigh(curvature_at(compiled, mode))
    covariance, found = axes / np.maximum(np.abs(curvature), 0.1) @ axes.T, []
    for name in flat:
        place, (lower, upper) = compiled.places[name].start, data.priors[name].support
        step = 1.96 * np.sqrt(covariance[place, place]) * (np.arange(len(mode)) == place)
        ends = np.array([lower, upper, *compiled.derive(np.array([mode - step, mode + step]), [name])[name]])
        ends = np.log(ends) if data.priors[name].prior == "log_uniform" else ends
        found += [name] * bool(abs(ends[3] - ends[2]) > _MOST_OF_IT * (ends[1] - ends[0]))
    return found


def warn_of_uninformed(data: ModelData, compiled: CompiledModel, mode: Floats) -> None:
    if names := uninformed(data, compiled, mode):
        places = "".join(f"\n  {name}{_where(data, name)}" for name in names)
        log.warning(
            "The data say almost nothing about these parameters, and their priors are flat. The sampler must explore "
            "the whole of each range, which is slow and may fail its checks. Give each a number in place of its prior, "
            "or a prior that says what is known:%s",
            places,
        )


def _where(data: ModelData, name: str) -> str:
    if (key := data.keys.get(name)) is None:
        return ""
    line = line_of_prior(data.context.source, key)
    return f": key {key}" + (f", on line {line} of {Path(data.context.source).name}" if line else "")

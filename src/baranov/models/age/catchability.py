"""The catchabilities that go with given values of every other parameter."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize_scalar

from baranov.common.arrays import Floats
from baranov.config.priors import Prior
from baranov.likelihoods.lognormal import Lognormal
from baranov.models.age.data import AgeData


def best_catchabilities(data: AgeData, values: Mapping[str, Floats], names: list[str]) -> dict[str, Floats]:
    """Those of `names` that are catchabilities, each at the mode of its prior and its indices' errors, taken as normal
    on the log scale. `values` are the model's variables with any value of them.
    """
    found = {}
    for name in names:
        own = [
            one
            for one in data.surveys
            if "catchability" in one.names and data.catalogue.base(one.names["catchability"])[0] == name
        ]
        if not own:
            continue
        logged, misses, precisions = data.catalogue.base(own[0].names["catchability"])[1], [], []
        for series in (one.series for one in own):
            log_expected, sigma = series.arguments(values)
            sigma = sigma if series.relative else sigma / series.observed
            misses.append(np.log(series.observed) - log_expected + isinstance(series, Lognormal) * sigma**2 / 2)
            precisions.append(series.weight / sigma**2)
        weights, now = np.concatenate(precisions), values[name] if logged else np.log(values[name])
        best = _mode(
            data.priors[name], logged, float(now + np.average(np.concatenate(misses), weights=weights)), weights.sum()
        )
        found[name] = np.array(best)
    return found


def _mode(prior: Prior, logged: bool, centre: float, precision: float) -> float:
    def natural(log_q: float) -> Floats:
        return np.clip(log_q if logged else np.exp(log_q), *prior.quantile(np.array([1e-12, 1 - 1e-12])))

    def score(log_q: float) -> float:
        return float(precision * (log_q - centre) ** 2 / 2 - prior.log_density(natural(log_q)))

    return float(natural(minimize_scalar(score, bracket=(centre - 0.1, centre), tol=1e-12).x))

"""Priors against posteriors."""

import numpy as np
import pandas as pd

from baranov.checks.result import Check
from baranov.common.arrays import Floats
from baranov.config.priors import Prior
from baranov.inference.results import Fit

_BINS = 40


def prior_and_posterior(fit: Fit) -> list[Check]:
    """For each estimated value, both densities over the posterior's range. Fails where a bound holds a scale back."""
    return [
        _compare(label, prior, draws.to_numpy().ravel())
        for name, prior in fit.assessment.data.priors.items()
        for label, draws in fit.scalars([name]).items()
    ]


def _compare(name: str, prior: Prior, draws: Floats) -> Check:
    lower, upper = np.quantile(draws, [0.0005, 0.9995])
    logged = bool(prior.support[0] > 0 and upper > 20 * lower)
    edges = (np.geomspace if logged else np.linspace)(lower, upper + 1e-12 * abs(upper), _BINS + 1)
    # As probabilities a bin, so that both are on one scale whether the bins are even or logarithmic.
    table = pd.DataFrame(
        {
            "from": edges[:-1],
            "to": edges[1:],
            "posterior": np.histogram(draws, edges)[0] / len(draws),
            "prior": prior.density((edges[:-1] + edges[1:]) / 2) * np.diff(edges),
            "logged": logged,
        }
    )
    if prior.prior == "log_uniform":
        # A log-uniform prior is meant to leave a scale to the data, so a bound that binds is setting the answer.
        for bound in prior.support:
            if np.mean(np.abs(np.log(draws / bound)) < max(0.25 * np.log(draws).std(), 1e-3)) > 0.02:
                words = f"The posterior of {name} reaches its prior's bound of {bound:g}, so the results depend on it."
                return Check(name, words, {"densities": table}, passed=False)
    return Check(name, str(prior), {"densities": table})

"""Each data set's log likelihood, and each prior's log density, from a fit's own variables. Nothing is compiled."""

from collections.abc import Mapping

import numpy as np

from baranov.common.arrays import Floats
from baranov.likelihoods.series import log_likelihood
from baranov.models.assessment import Assessment


def component_log_likelihoods(assessment: Assessment, values: Mapping[str, Floats]) -> dict[str, Floats]:
    """The sum for each data set."""
    return {
        name: np.sum([log_likelihood(series, values).sum(axis=-1) for series in parts], axis=0)
        for name, parts in assessment.data.components.items()
    }


def log_priors(assessment: Assessment, draws: Mapping[str, Floats]) -> dict[str, Floats]:
    """For each parameter, by draw."""
    return {
        name: prior.log_density(draws[name]).reshape(len(draws[name]), -1).sum(axis=1)
        for name, prior in assessment.data.priors.items()
    }

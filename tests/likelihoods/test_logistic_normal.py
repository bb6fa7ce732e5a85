"""The logistic-normal against the multivariate normal of its log ratios, and in a fit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import baranov
from baranov.likelihoods.logistic_normal import LogisticNormal
from stocks import small_stock


def series(years, bins=5):
    observed = np.random.default_rng(0).dirichlet(np.ones(bins), years)
    return LogisticNormal("x", np.arange(years), np.arange(bins), observed, np.ones(years), True)


@pytest.mark.parametrize("rho", [0.0, 0.7, -0.4])
def test_the_density_is_that_of_the_log_ratios_to_the_last_bin(rho):
    law, expected, sd = series(3), np.array([0.1, 0.3, 0.3, 0.2, 0.1]), np.array([0.3, 0.5, 1.0])
    contrasts, lags = np.column_stack([np.eye(4), -np.ones(4)]), np.abs(np.subtract.outer(range(5), range(5)))
    wanted = [
        stats.multivariate_normal.logpdf(
            contrasts @ np.log(o / expected), cov=s**2 * contrasts @ rho**lags @ contrasts.T
        )
        - np.log(o).sum()
        for o, s in zip(law.observed, sd, strict=True)
    ]
    np.testing.assert_allclose(law.log_density(law.observed, expected, law.sample_size, sd, np.full(3, rho)), wanted)


def test_the_residuals_of_its_own_draws_are_standard_normal():
    law = series(4000)
    arguments = law.observed, law.sample_size, np.full(4000, 0.4), np.full(4000, 0.6)
    residuals = replace(law, observed=law.draw(np.random.default_rng(1), *arguments)).residuals(*arguments)
    np.testing.assert_allclose(residuals.std(axis=0), 1, atol=0.04)


def test_its_sd_and_correlation_are_recovered_and_zeros_need_a_choice():
    settings, tables = small_stock()
    keys = settings["fleets"]["trawl"]["composition"]
    keys |= {"likelihood": "logistic_normal", "sd": 0.3, "correlation": 0.5}
    tables = baranov.simulate(baranov.from_frames(settings, **tables)).tables
    del keys["sd"]
    keys["correlation"] = {"prior": "uniform", "lower": -0.9, "upper": 0.9}
    fit = baranov.fit(baranov.from_frames(settings, **tables), chains=2, draws=300, tune=300, progress=False)
    for name, truth in {"sd": 0.3, "correlation": 0.5}.items():
        assert 0.005 < (fit.draws()[f"trawl_age_composition_{name}"] < truth).mean() < 0.995
    assert baranov.residuals(fit).passed

    tables["age_composition"].loc[0, "proportion"] = 0.0
    with pytest.raises(baranov.InputError, match="no fish in some bins in 2001.* zero_as"):
        baranov.from_frames(settings, **tables)
    keys["zero_as"] = 1e-4
    assert "taken as 0.0001" in " ".join(baranov.from_frames(settings, **tables).notes)

"""One-step-ahead residuals of data from each law are independent standard normals, as Pearson's are not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from baranov.likelihoods import COMPOSITIONS

YEARS = 4000
SPREADS = {"multinomial": [], "dirichlet_multinomial": [15.0], "logistic_normal": [0.6, 0.5]}


@pytest.mark.parametrize("name", SPREADS)
def test_they_are_independent_standard_normals(name):
    rng, expected = np.random.default_rng(1), np.tile([0.02, 0.3, 0.28, 0.1, 0.3], (YEARS, 1))
    arguments = [expected, *(np.full(YEARS, value) for value in (40.0, *SPREADS[name]))]
    series = COMPOSITIONS[name]("trawl", np.arange(YEARS), np.arange(5), expected, arguments[1], True)
    series = replace(series, observed=series.draw(rng, *arguments))
    found = series.one_step_ahead(rng, *arguments)
    assert np.isnan(found[:, -1]).all()
    found = found[~np.isnan(found[:, :-1]).any(axis=1), :-1]
    assert stats.kstest(found, "norm").pvalue.min() > 0.001
    np.testing.assert_allclose(np.corrcoef(found.T), np.eye(4), atol=4 / np.sqrt(YEARS))
    assert np.abs(np.corrcoef(series.residuals(*arguments).T) - np.eye(5)).max() > 0.25


def test_a_case_worked_by_hand():
    """Three fish, all in the first of three like bins: between 26/27 and 1, with none left for the others."""
    sizes, expected = np.full(200, 3.0), np.full((200, 3), 1 / 3)
    series = COMPOSITIONS["multinomial"]("trawl", np.arange(200), np.arange(3), 0 * expected + [1, 0, 0], sizes, True)
    found = series.one_step_ahead(np.random.default_rng(1), expected, sizes)
    assert stats.norm.cdf(found[:, 0]).min() == pytest.approx(26 / 27, abs=0.002)
    assert np.isnan(found[:, 1:]).all()

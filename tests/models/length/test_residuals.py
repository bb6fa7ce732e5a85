"""Residuals, effective sample sizes and replicates."""

import numpy as np
import pytest
from scipy import stats

from baranov.checks.residuals import composition_residuals
from baranov.data.weighting import effective_sample_size
from baranov.likelihoods.multinomial import Multinomial
from baranov.likelihoods.normal import ProportionalNormal
from baranov.likelihoods.student_t import LogStudentT


def test_the_three_residuals_by_hand():
    series = Multinomial("x", np.array([1]), np.arange(3), np.array([[0.0, 0.25, 0.75]]), np.array([100.0]), True)
    residuals = composition_residuals(series, np.array([[0.1, 0.4, 0.5]]), series.sample_size)
    np.testing.assert_allclose(residuals["simple"], [[-0.1, -0.15, 0.25]])
    np.testing.assert_allclose(residuals["pearson"], [[-0.1 / 0.03, -0.15 / 0.0024**0.5, 5]])
    np.testing.assert_allclose(residuals["deviance"], [[0, -25 * np.log(1.6), 75 * np.log(1.5)]])


def test_the_effective_size_of_true_multinomial_samples_is_their_size():
    expected = np.tile(np.arange(1, 11) / 55, (4000, 1))
    sizes = effective_sample_size(np.random.default_rng(0).multinomial(80, expected) / 80, expected)
    assert stats.hmean(sizes) == pytest.approx(80, rel=0.03)


@pytest.mark.parametrize(
    ("logged", "freedom", "law"), [(True, 0, stats.norm), (True, 3, stats.t(3)), (False, 0, stats.norm)]
)
def test_replicates_follow_the_likelihood(logged, freedom, law):
    ones = np.ones(5000)
    series = (
        LogStudentT("x", ones, ones, ones, freedom=freedom * ones)
        if logged
        else ProportionalNormal("x", ones, ones, ones)
    )
    drawn = series.draw(np.random.default_rng(0), np.log(7 * ones), 0.2 * ones)
    assert stats.kstest((np.log(drawn / 7) if logged else drawn / 7 - 1) / 0.2, law.cdf).pvalue > 0.01

"""A fit is a whole ArviZ object, and one from the first release becomes one when asked."""

import arviz as az
import numpy as np
import pytest
from scipy import stats

import baranov
from baranov.checks.comparison import pointwise_loo
from stocks import ROOT

INDEX = "longline_cpue_index"


def test_arviz_takes_a_saved_fit_as_it_is(demo_fit, tmp_path):
    demo_fit.save(tmp_path / "posterior.nc")
    idata = baranov.load_fit(tmp_path / "posterior.nc").idata
    assert idata.equals(demo_fit.idata)
    # Ours is from half of the draws.
    assert az.loo(idata).elpd == pytest.approx(pointwise_loo(demo_fit)["elpd"].sum(), abs=1)
    assert az.loo(idata, var_name=INDEX).n_data_points == az.loo_pit(idata, var_names=INDEX)[INDEX].size == 45
    assert az.psense_summary(idata, var_names=["b0"])["likelihood"].iloc[0] > 0.05
    assert az.plot_prior_posterior(idata, var_names=list(idata["prior"]), backend="none").viz["dist"]


def test_the_densities_are_scipys_and_the_prior_is_as_declared(demo_fit):
    idata, series = demo_fit.idata, demo_fit.assessment.data.series[0]
    expected = idata["fitted"][f"{INDEX}_expected"]
    wanted = stats.lognorm(series.sigma, scale=expected * np.exp(-(series.sigma**2) / 2)).logpdf(series.observed)
    np.testing.assert_allclose(idata["log_likelihood"][INDEX].sel(draw=expected["draw"].to_numpy()), wanted, atol=1e-5)
    law = stats.loguniform(1e3, 5e6)
    np.testing.assert_allclose(idata["log_prior"]["b0"], law.logpdf(idata["posterior"]["b0"]))
    assert stats.kstest(idata["prior"]["b0"].to_numpy().ravel(), law.cdf).pvalue > 0.001


@pytest.mark.parametrize("name", ["age", "length", "separable", "separable_no_weights"])
def test_an_old_fit_gains_the_groups_and_keeps_its_results(name, saved_fit):
    from baranov.likelihoods.series import log_likelihood

    old, fit = saved_fit(name), baranov.load_fit(ROOT / "tests/format_1" / name / "posterior.nc")
    assert "log_likelihood" not in fit.idata.children
    idata = fit.complete()
    assert set(idata["log_prior"]) <= set(idata["prior"]) <= set(idata["posterior"])
    for series in fit.assessment.data.series:
        found = idata["log_likelihood"][series.variable].to_numpy().reshape(-1, len(series.years))
        np.testing.assert_allclose(found, log_likelihood(series, old.draws("fitted")), rtol=1e-4, atol=1e-4)
        np.testing.assert_allclose(fit.replicates[series.variable], old.replicates[series.variable], rtol=1e-6)

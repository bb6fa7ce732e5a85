"""`build_model` gives a model that PyMC's and ArviZ's own functions can use."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import baranov
import length_stocks
from separable_stocks import simulate_stock
from stocks import small_stock, uniform

PLAIN = {"compile_kwargs": {"mode": "FAST_COMPILE"}}


@pytest.fixture(scope="module")
def model():
    settings, tables = small_stock()
    tables = baranov.simulate(baranov.from_frames(settings, **tables)).tables
    settings["recruitment"]["b0"] = {"prior": "log_uniform", "lower": 1e3, "upper": 1e6}
    settings["fleets"]["trawl"]["selectivity"]["a50"] = uniform(0, 7)
    del settings["indices"]["survey"]["catchability"]
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    with model:
        pm.Normal("egg_survey", model["ssb"][0], 20, observed=10_200)
    return model


@pytest.fixture(scope="module")
def idata(model):
    return pm.sample(300, tune=300, chains=2, cores=1, random_seed=1, model=model, progressbar=False)


def test_an_added_likelihood_counts(idata):
    assert idata["posterior"]["b0"].mean() == pytest.approx(10_200, abs=15)
    assert idata["posterior"]["b0"].std() == pytest.approx(20, rel=0.2)
    assert idata["posterior"]["harvest_rate"].dims == ("chain", "draw", "catch_year", "fleet")


def test_posterior_predictive_draws_centre_on_the_expected_values(model, idata):
    drawn = pm.sample_posterior_predictive(idata, model=model, random_seed=1, progressbar=False, **PLAIN)
    for name in ("survey_index", "trawl_age_composition"):
        expected = idata["posterior"][f"{name}_expected"].mean(["chain", "draw"])
        np.testing.assert_allclose(drawn["posterior_predictive"][name].mean(["chain", "draw"]), expected, 0.02, 0.01)


def test_prior_predictive_draws_are_finite(model):
    drawn = pm.sample_prior_predictive(20, model=model, random_seed=1, **PLAIN)["prior_predictive"]
    assert np.isfinite(drawn["survey_index"]).all()
    np.testing.assert_allclose(drawn["trawl_age_composition"].sum("trawl_age_composition_bin"), 1)


def test_loo_has_one_term_for_each_year(model, idata):
    pm.compute_log_likelihood(idata, model=model, progressbar=False, **PLAIN)
    for name in ("survey_index", "trawl_age_composition"):
        result = az.loo(idata, var_name=name)
        assert result.n_data_points == 20
        assert 0 < result.p < 3


def length_stock():
    settings, tables = length_stocks.small_stock()
    settings["recruitment"]["median"] = {"prior": "lognormal", "mean": 2e7, "cv": 0.3}
    return baranov.from_frames(settings, **tables)


def separable_stock():
    settings, tables, _ = simulate_stock()
    return baranov.from_frames(settings, **tables)


# PyTensor takes minutes to compile these.
@pytest.mark.long
@pytest.mark.parametrize("stock", [length_stock, separable_stock])
def test_pymcs_sampler_agrees_with_ours_on_the_other_models(stock):
    assessment, options = stock(), {"chains": 2, "draws": 1000, "tune": 400, "cores": 1}
    theirs = pm.sample(**options, random_seed=1, model=baranov.build_model(assessment), progressbar=False)
    ours = baranov.fit(assessment, **options, progress=False).idata
    first, second = (np.log(one["posterior"].to_dataset()[["ssb"]]) for one in (theirs, ours))
    error = np.hypot(az.mcse(first)["ssb"], az.mcse(second)["ssb"])
    assert (abs((first - second)["ssb"].mean(["chain", "draw"])) < 4 * error).all()
    assert (error < 0.2 * second["ssb"].std(["chain", "draw"])).all()

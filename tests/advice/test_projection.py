import numpy as np
import pytest

import baranov
from baranov.advice.projection import policy_of
from baranov.advice.recruitment import recruitment_multipliers
from baranov.config.projection import Scenario


def risk(fit, scenarios, **settings):
    return baranov.project(fit, {"scenarios": scenarios, **settings}).risk_table().set_index(["scenario", "year"])


@pytest.mark.parametrize("rho", [0, 0.7])
def test_multipliers_have_mean_one_and_the_stated_spread_in_every_year(rho):
    multipliers = recruitment_multipliers(np.random.default_rng(0), 4, 200_000, 0.6, rho)
    np.testing.assert_allclose(multipliers.mean(axis=1), 1, atol=0.005)
    np.testing.assert_allclose(np.log(multipliers).std(axis=1), 0.6, atol=0.005)
    np.testing.assert_allclose(np.corrcoef(np.log(multipliers))[0], rho ** np.arange(4), atol=0.01)


def test_replaying_each_draw_reproduces_its_fitted_ssb(demo_fit):
    projection = baranov.project(demo_fit, {"sigma_r": 0, "randomise_history": True})
    fitted = demo_fit.draws()["ssb"]
    np.testing.assert_allclose(projection.history, fitted[:, :-1], rtol=1e-12)
    np.testing.assert_allclose(projection.outcomes["status_quo"].ssb[:, 0], fitted[:, -1], rtol=1e-12)


def test_every_draw_settles_at_its_own_msy(demo_fit):
    settings = {"sigma_r": 0, "years": 200, "scenarios": {"msy": {"harvest_rate": {"h_msy": 1}}}}
    projection = baranov.project(demo_fit, settings)
    outcome, draws = projection.outcomes["msy"], demo_fit.draws()
    np.testing.assert_allclose(outcome.ssb[:, -1], draws["b_msy"], rtol=1e-6)
    np.testing.assert_allclose(outcome.catch[:, -1], draws["msy"], rtol=1e-6)
    np.testing.assert_allclose(outcome.intensity[:, -1], 1, rtol=1e-6)
    assert "takes no more of SSB than H_MSY" in " ".join(projection.cautions)


def test_one_catch_stated_in_three_ways_has_one_risk(demo_fit):
    table = risk(
        demo_fit,
        {
            "fleets": {"catch": {"longline": 157_500, "purse_seine": 43_500}},
            "total": {"catch": {"total": 201_000, "shares": {"longline": 105 / 134, "purse_seine": 29 / 134}}},
            "multiple": {"catch": {"year": 2002, "multiplier": 1.5}},
        },
    )
    assert 0.05 < table["p_below_bmsy"]["fleets", 2015] < 0.95
    for other in ("total", "multiple"):
        np.testing.assert_allclose(table.loc[other], table.loc["fleets"], rtol=1e-9)


def test_rate_policies_use_each_draws_own_history(demo_fit):
    rates = demo_fit.idata["posterior"]["harvest_rate"].stack(sample=("chain", "draw")).transpose("sample", ...)
    cases = [
        ({"year": 2002, "multiplier": 0.5}, 0.5 * rates.sel(catch_year=2002)),
        ({"years": [1998, 2001]}, rates.sel(catch_year=[1998, 1999, 2000, 2001]).mean("catch_year")),
        ({"longline": 0.2, "purse_seine": 0.1}, 0 * rates[:, 0] + [0.2, 0.1]),
        ({"maximum": True}, rates.max("catch_year")),
    ]
    for rule, expected in cases:
        plan = policy_of(demo_fit.stock, Scenario.model_validate({"harvest_rate": rule}), np.array([2005]), 0)
        [harvest] = plan.harvests
        np.testing.assert_allclose(harvest.amount, expected)


def test_exhausted_draws_stay_in_the_risk_as_shortfalls(demo_fit):
    table = risk(demo_fit, {"ruin": {"catch": {"total": 1e7}}, "closed": {"catch": {"total": 0}}})
    ruin, closed = table.loc["ruin"], table.loc["closed"]
    assert list(ruin.index) == list(range(2005, 2016))
    assert (ruin["p_catch_shortfall"][:-1] == 1).all()
    assert ruin["mean_catch"].max() < 2e6
    # Not quite all: a steep dome shelters the oldest spawners in a few draws.
    assert ruin["p_below_bmsy"][2015] >= ruin["p_below_limit"][2015] > 0.98
    assert closed["p_green"][2014] == 1
    assert closed["ssb_median"][2005] == ruin["ssb_median"][2005]
    # Nothing is caught in the year that shows what the last catch leaves.
    assert ruin.loc[2015, ["p_overfishing", "p_green", "p_catch_shortfall", "mean_catch"]].isna().all()


def test_the_monte_carlo_error_is_near_the_binomial_one(demo_fit):
    last = risk(demo_fit, {"high": {"catch": {"total": 200_000}}}).iloc[-1]
    binomial = np.sqrt(last["p_below_bmsy"] * (1 - last["p_below_bmsy"]) / 2000)
    assert 0.8 * binomial < last["mc_error"] < 1.5 * binomial


def test_cv_r_is_converted_to_sigma(demo_fit):
    scenarios = {"high": {"catch": {"total": 200_000}}}
    by_cv, by_sigma = risk(demo_fit, scenarios, cv_r=0.5), risk(demo_fit, scenarios, sigma_r=np.sqrt(np.log(1.25)))
    np.testing.assert_allclose(by_cv, by_sigma)

import numpy as np
import pytest
import xarray as xr

import baranov
from baranov.advice.recruitment import future_recruitment, recruitment_multipliers
from baranov.config.projection import ProjectionSettings
from baranov.inference.results import Fit
from baranov.models.stock import FittedRecruitment
from stocks import small_stock


def outcome(fit, **rule):
    return baranov.project(fit, {"years": 15, "scenarios": {"rule": {"control_rule": rule}}}).outcomes["rule"]


def test_the_hockey_stick_sets_fishing_from_each_years_biomass(demo_fit):
    result, draws = outcome(demo_fit, trigger=0.5, limit=0.3, target=0.9), demo_fit.draws()
    depletion = result.ssb[:, :-1] / draws["b0"][:, None]
    assert depletion.min() < 0.3 < 0.5 < depletion.max()
    wanted = np.interp(depletion, [0.3, 0.5], [0, 0.9])
    np.testing.assert_allclose(result.fishing / draws["h_msy"][:, None], wanted, atol=1e-9)


def test_catch_changes_by_no_more_than_its_limit_unless_the_fishery_closes_or_reopens(demo_fit):
    result = outcome(demo_fit, trigger=2, limit=1.2, relative_to="b_msy", max_change=0.1)
    catch = np.column_stack([np.full(len(result.catch), 135_000), result.catch])
    closed = result.ssb[:, :-1] < 1.2 * demo_fit.draws()["b_msy"][:, None]
    assert closed.any()
    assert (result.catch[closed] == 0).all()
    held = ~closed & (catch[:, :-1] > 0)
    change = catch[:, 1:][held] / catch[:, :-1][held]
    # A stock that cannot yield the catch gives less than the rule asks, and is counted as a shortfall.
    short = result.shortfall[held]
    assert short.mean() < 0.001
    np.testing.assert_allclose([change[~short].min(), change.max()], [0.9, 1.1])
    assert (result.catch[~closed] > 0).all()


def test_the_kobe_matrix_agrees_with_the_risk_table(demo_fit):
    settings = {"kobe_matrix": {"multipliers": [1.6, 1, 2]}, "scenarios": {"a": {"catch": {"total": 1.6 * 135_000}}}}
    projection = baranov.project(demo_fit, settings)
    matrix, risk = projection.kobe_table(), projection.risk_table()
    row = matrix[matrix["catch"] == 216_000]
    np.testing.assert_allclose(row["p_not_overfished"], 1 - risk["p_below_bmsy"])
    np.testing.assert_allclose(row["p_not_overfishing"], 1 - risk["p_overfishing"])
    np.testing.assert_allclose(row["p_green"], risk["p_green"])
    assert (np.diff(matrix.query("year == 2014")["p_green"]) < 0).all()


@pytest.mark.parametrize(
    ("stated", "column", "years"),
    [
        ({}, "p_below_bmsy", [2015]),
        ({"event": "overfishing", "years": [2005, 2010]}, "p_overfishing", range(2005, 2011)),
    ],
)
def test_the_safe_catch_is_the_largest_within_the_risk(demo_fit, stated, column, years):
    projection = baranov.project(demo_fit, {"safe_catch": {"risk": 0.1, **stated}})
    catch = projection.safe_catch_table()["catch"][0]
    scenarios = {"at": {"catch": {"total": float(catch)}}, "above": {"catch": {"total": float(catch) * 1.001}}}
    risk = baranov.project(demo_fit, {"scenarios": scenarios}).risk_table()
    worst = risk[risk["year"].isin(years)].groupby("scenario")[column].max()
    assert worst["at"] <= 0.1 < worst["above"]
    assert "largest_safe_catch" in set(projection.risk_table()["scenario"])


def test_a_risk_that_no_catch_meets_or_breaks_is_said_in_words(demo_fit):
    stated = {"risk": 0.001, "years": [2005, 2005]}
    for settings, words in (({}, "sets no limit"), ({"randomise_history": True, "sigma_r": 1}, "No catch is safe")):
        table = baranov.project(demo_fit, {"safe_catch": stated, **settings}).safe_catch_table()
        assert np.isnan(table["catch"][0])
        assert words in table["finding"][0]


def test_autocorrelated_recruitment_goes_on_from_the_last_estimate():
    deviates = (
        np.log(recruitment_multipliers(np.random.default_rng(0), 3, 100_000, 0.5, 0.6, np.exp(1 - 0.125))) + 0.125
    )
    np.testing.assert_allclose(deviates.mean(axis=1), 0.6 ** np.arange(1, 4), atol=0.005)
    np.testing.assert_allclose(deviates.var(axis=1), 0.25 * (1 - 0.36 ** np.arange(1, 4)), atol=0.005)


def test_autocorrelated_recruitment_goes_on_from_a_year_class_that_only_a_survey_has_seen():
    multipliers = np.exp(np.tile([-1.0, 1.0], (50_000, 1)) - 0.125)
    fitted = FittedRecruitment(2011, np.array([2010, 2011]), multipliers, keeps_first=True)
    settings = ProjectionSettings(sigma_r=0.5, autocorrelation=0.6)
    future = future_recruitment(fitted, settings, np.random.default_rng(0), 3, 50_000).multipliers
    np.testing.assert_allclose(np.log(future).mean(axis=1) + 0.125, [1, 0.6, 0.36], atol=0.01)


def test_year_classes_after_the_estimated_ones_carry_their_full_variance():
    """Every draw is the same stock, so all the spread of the projection comes from year classes drawn anew."""
    settings, tables = small_stock(first_age=1)
    settings["recruitment"]["deviations"] = {"years": [2002, 2019], "sigma_r": 0.4}
    settings["projection"] = {}
    tables["catch"]["catch_t"] /= 3
    assessment = baranov.from_frames(settings, **tables)
    truth = baranov.simulate(assessment).truth
    idata = xr.DataTree.from_dict({"posterior": truth.expand_dims(chain=2, draw=5000)})
    idata.attrs["seed"] = 1
    history = baranov.project(Fit(assessment, idata)).history
    np.testing.assert_allclose(history[:, :-1], np.tile(truth["ssb"][:-2], (10_000, 1)))
    # Age 1 weighs 0.1 kg, and a tenth of it spawns.
    spawning_recruits = truth["recruits"].sel(year=2020).item() * 1e-5
    assert history[:, -1].mean() == pytest.approx(truth["ssb"].sel(year=2020).item(), abs=0.02 * spawning_recruits)
    assert history[:, -1].std() / spawning_recruits == pytest.approx(np.sqrt(np.expm1(0.16)), rel=0.04)

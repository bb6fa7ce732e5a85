"""What must hold of the advice for any stock and policy, in all three models."""

import numpy as np
import pytest
import xarray as xr

import baranov
from baranov import InputError
from baranov.advice.defaults import policy_cautions
from baranov.config.projection import ProjectionSettings
from baranov.inference.results import Fit
from baranov.models.stock import Harvest
from baranov.report.words import main_rows
from stocks import YEARS, small_stock, true_stock

MODELS = ["age", "length", "separable"]
RISKS = ["p_below_bmsy", "p_below_limit", "p_overfishing", "p_catch_shortfall"]


def project(fit, scenarios, **settings):
    return baranov.project(
        fit, {"scenarios": scenarios, "years": 6, "safe_catch": None, "kobe_matrix": None, **settings}
    )


def made_up_fit(seed):
    """Two fleets with random curves, and 200 copies of the one true stock."""
    rng, (settings, tables) = np.random.default_rng(seed), small_stock(first_age=1)
    for fleet in settings["fleets"].values():
        fleet["selectivity"] = {
            "form": "double_normal",
            "peak": rng.uniform(1, 8),
            "left": 1.0,
            "right": rng.uniform(1, 5),
        }
    settings["timing"] = {"spawning": {"step": "after_fishing" if seed % 2 else "before_fishing", "proportion": 0}}
    tables["catch"]["catch_t"] /= 4
    assessment = baranov.from_frames(settings, **tables)
    idata = xr.DataTree.from_dict({"posterior": baranov.simulate(assessment).truth.expand_dims(chain=2, draw=100)})
    idata.attrs["seed"] = seed
    return Fit(assessment, idata)


@pytest.mark.parametrize("case", [*MODELS, *range(4)])
def test_more_catch_from_any_fleet_never_leaves_more_fish_or_a_lower_risk(case, saved_fit):
    fit = saved_fit(case) if case in MODELS else made_up_fit(case)
    stock, rng = fit.stock, np.random.default_rng(0)
    size = (12, len(stock.fleets))
    steps = rng.exponential(np.median(stock.reference_points.msy) / 2, size) * (rng.random(size) < 0.6)
    catches = [
        dict(zip(stock.fleets, row.tolist(), strict=True)) for row in steps.cumsum(axis=0) * np.arange(12)[:, None]
    ]
    projection = project(fit, {f"{place:02}": {"catch": catch} for place, catch in enumerate(catches)})
    ssb = np.array([outcome.ssb for outcome in projection.outcomes.values()])
    assert (ssb[1:] <= ssb[:-1] * (1 + 1e-9)).all()
    table = projection.risk_table()
    assert table["p_catch_shortfall"].max() == 1
    assert not (table.groupby("year")[RISKS].diff() < 0).any(axis=None)


@pytest.mark.parametrize("model", MODELS)
def test_every_kind_of_policy_counts_a_shortfall_at_the_cap_and_none_below_it(model, saved_fit):
    fit = saved_fit(model)
    for size, share in ((1e-3, 0), (1e3, 1)):
        scenarios = {
            "catch": {"catch": {"total": size * float(np.median(fit.stock.reference_points.msy))}},
            "rate": {"harvest_rate": dict.fromkeys(fit.stock.fleets, size)},
            "h_msy": {"harvest_rate": {"h_msy": size}},
            "reference": {"harvest_rate": {"reference": "F40%", "multiplier": size}},
            "rule": {"control_rule": {"trigger": 1e-6, "target": size}},
        }
        first = project(fit, scenarios).risk_table().groupby("scenario").first()
        assert (first["p_catch_shortfall"] == share).all()
        assert (first["p_overfishing"] == share).all()


@pytest.mark.parametrize("case", [*MODELS, 1, 3])
def test_a_rule_acts_on_the_ssb_in_its_own_row(case, saved_fit):
    fit = saved_fit(case) if case in MODELS else made_up_fit(case)
    outcome = project(fit, {"rule": {"control_rule": {"trigger": 1, "limit": 0.05, "target": 0.5}}}).outcomes["rule"]
    wanted = np.interp(outcome.ssb[:, :-1] / fit.stock.b0[:, None], [0.05, 1], [0, 0.5])
    found = outcome.fishing / fit.stock.reference_points.h_msy[:, None]
    np.testing.assert_allclose(found[~outcome.shortfall], wanted[~outcome.shortfall], atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_fixed_catches_come_first_and_schedules_follow_their_years(model, saved_fit):
    fit = saved_fit(model)
    start, unit = int(fit.stock.years[-1]) + 1, float(np.median(fit.stock.reference_points.msy)) / 100
    by_fleet = dict.fromkeys(fit.stock.fleets, 4 * unit / len(fit.stock.fleets))
    scenarios = {
        "list": {"catch": {"total": [unit, unit, 2 * unit]}},
        "table": {"catch": {"total": unit, "multiplier": {str(start + 2): 1, str(start + 4): 2}}},
        "rate": {"harvest_rate": {"reference": "F0.1", "multiplier": [0, 0, 1]}},
    }
    projection = project(
        fit,
        scenarios,
        fixed_catch={str(start): 3 * unit, str(start + 1): by_fleet},
        kobe_matrix={"catches": [unit, 500 * unit]},
        safe_catch={"risk": 0.9},
    )
    catch = projection.risk_table().pivot(index="scenario", columns="year", values="mean_catch").iloc[:, :-1] / unit
    np.testing.assert_allclose(catch.iloc[:, :2], np.tile([3, 4], (len(catch), 1)))
    np.testing.assert_allclose(catch.loc[["list", "table"]].iloc[:, 2:], [[1, 1, 2, 2]] * 2)
    assert list(catch.loc["rate"].iloc[2:] > 0) == [False, False, True, True]
    chances = projection.kobe_table().pivot(index="catch", columns="year", values="p_not_overfishing")
    assert list(chances.iloc[1, :3]) == [1, 1, 0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fixed_catch": {"2006": 1.0}}, "every year from 2005"),
        ({"fixed_catch": {"2005": {"longline": 1.0}}}, "nothing for purse_seine"),
        ({"fixed_catch": {"2005": 1.0}, "years": 1}, "no year for a policy"),
        ({"scenarios": {"a": {"catch": {"total": [1.0] * 11}}}}, "has 11 values, and the policy has 10 years"),
        ({"scenarios": {"a": {"catch": {"total": {"2007": 1.0}}}}}, "must start in 2005"),
        ({"scenarios": {"a": {"harvest_rate": {"reference": "F40"}}}}, "as in 'F40%'"),
        ({"resample_years": [1990, 2000]}, "needs estimated year classes"),
    ],
)
def test_a_policy_that_could_be_misread_is_refused(demo_fit, settings, words):
    with pytest.raises(InputError, match=words):
        baranov.project(demo_fit, settings)


@pytest.mark.parametrize("model", ["length", "separable"])
def test_each_draw_resamples_its_own_year_classes(model, saved_fit):
    fitted = saved_fit(model).stock.recruitment
    span = fitted.years[[1, 3]].tolist()
    future = baranov.project(saved_fit(model), {"resample_years": span, "years": 40}).recruitment.multipliers
    matches = future[:, :, None] == fitted.multipliers[:, 1:4]
    assert matches.any(axis=2).all()
    np.testing.assert_allclose(matches.mean(axis=(0, 1)), 1 / 3, atol=0.04)


@pytest.mark.parametrize("model", MODELS)
def test_fishing_at_f40_leaves_two_fifths_of_the_spawning_biomass_for_each_recruit(model, saved_fit):
    """A long run with constant recruitment in the models without a curve, and the closed form for Beverton-Holt."""
    fit = saved_fit(model)
    scenarios = {name: {"harvest_rate": {"reference": name}} for name in ("F40%", "Fmsy")}
    outcomes = project(fit, scenarios, years=150, sigma_r=0).outcomes
    steepness = fit.draws().get("steepness", fit.assessment.data.parameters.get("steepness", 1))
    expected = (1.6 * steepness - (1 - steepness)) / (5 * steepness - 1)
    np.testing.assert_allclose(outcomes["F40%"].ssb[:, -2] / fit.stock.b0, expected, rtol=1e-4)
    np.testing.assert_allclose(outcomes["Fmsy"].ssb[:, -2], fit.stock.reference_points.b_msy, rtol=1e-4)
    assert not outcomes["Fmsy"].events(fit.stock, 0.2)["overfishing"].any()


@pytest.mark.parametrize("model", MODELS)
def test_spr_is_the_long_run_of_a_years_fishing_and_dynamic_b0_is_the_history_without_it(model, saved_fit):
    stock = saved_fit(model).stock
    ones, fitted = np.ones(len(stock.b0)), stock.recruitment
    steepness = (
        saved_fit(model).draws().get("steepness", saved_fit(model).assessment.data.parameters.get("steepness", 1))
    )
    state = stock.state_at(stock.years[-1] + 1)
    for _ in range(300):
        step = stock.advance(state, ones, Harvest("rate", stock.rates[:, -1]))
        state = step.state
    expected = (4 * steepness * stock.spr[:, -1] - (1 - steepness)) / (5 * steepness - 1)
    np.testing.assert_allclose(step.ssb / stock.b0, expected, rtol=1e-3)
    np.testing.assert_allclose(step.intensity, stock.intensity.draws[:, -1])
    assert (stock.dynamic_b0[:, 1:] > stock.ssb[:, 1:]).all()
    if model != "separable":
        state, multipliers = stock.state_at(stock.years[0]), dict(zip(fitted.years, fitted.multipliers.T, strict=True))
        for place, year in enumerate(stock.years):
            step = stock.advance(state, multipliers.get(year, ones), Harvest("catch", 0 * stock.catch[0]))
            np.testing.assert_allclose(step.ssb, stock.dynamic_b0[:, place])
            state = step.state


def test_the_age_models_per_recruit_points_agree_with_a_plain_table():
    settings, tables = small_stock(first_age=1)
    settings["reference_points"] = {"catch_shares": {"trawl": 1, "line": 0}, "spr_percent": [30], "proxy": "F30%"}
    stock, biology = true_stock(settings, tables), tables["biology"]
    selectivity = 1 / (1 + 19 ** ((3.5 - biology["age"].to_numpy()) / 1.5))
    f = np.linspace(0, 2.3, 23_001)
    taken, m = -np.expm1(-f)[:, None] * selectivity / selectivity.max(), biology["natural_mortality"].to_numpy()
    survival = np.exp(-m) * (1 - taken)
    numbers = np.cumprod(np.column_stack([np.ones(len(f)), survival[:, :-1]]), axis=1)
    numbers[:, -1] /= 1 - survival[:, -1]
    ssb = numbers @ (biology["weight_kg"] * biology["maturity"])
    slope = np.gradient((numbers * np.exp(-m / 2) * taken) @ biology["weight_kg"], f)
    found = {name: quantity.draws[0] for name, quantity in stock.quantities().items()}
    assert found["f_30_spr"] == pytest.approx(f[np.argmax(ssb < 0.3 * ssb[0])], abs=2e-4)
    assert found["f_0.1"] == pytest.approx(f[np.argmax(slope < 0.1 * slope[0])], abs=3e-4)
    assert found["spr_msy"] == pytest.approx(0.3)
    assert stock.reference_points.b_msy == pytest.approx(10_000 * (3 * 0.3 - 0.25) / 2.75)


def test_a_proxy_that_would_collapse_the_stock_is_not_used_in_silence():
    settings, tables = small_stock()
    settings["recruitment"]["steepness"], settings["reference_points"] = 0.3, {"proxy": "F40%"}
    tables["catch"]["catch_t"] /= 10
    points = true_stock(settings, tables).reference_points
    assert points.b_msy > 0
    assert "would collapse" in points.cautions[0]


@pytest.mark.parametrize(
    ("last", "settings", "words"),
    [
        (105, {}, ""),
        (20, {}, "is 20 t, against a median of 100 t in 2015-2019, and it is the basis of the default scenario"),
        (20, {"scenarios": {"a": {"catch": {"total": 5.0}}}}, ""),
        (0, {"scenarios": {"a": {"catch": {"total": 5.0}}}, "kobe_matrix": {"multipliers": [1.0]}}, "is zero"),
        (0, {"scenarios": {"a": {"harvest_rate": {"year": 2020, "multiplier": 2.0}}}}, "so it is a closure"),
    ],
)
def test_a_multiple_of_an_odd_year_or_of_nothing_is_named(last, settings, words):
    found = policy_cautions(YEARS, np.array([*[100.0] * 19, last])[:, None], ProjectionSettings(**settings))
    assert words in found[0] if words else not found


@pytest.mark.parametrize(("model", "measure"), [("age", "(1 - SPR) / (1 - SPR at MSY)"), ("separable", "/ F_MSY")])
def test_the_short_table_ends_with_the_measure_that_decides_overfishing(model, measure, saved_projection):
    projection = saved_projection(model)
    label, median, _ = main_rows(projection)[-1]
    assert label.endswith(measure)
    assert float(median) == pytest.approx(np.median(projection.fit.stock.intensity.draws[:, -1]), rel=0.01)

"""Reference points and projections of stocks with sexes, areas and seasons, against the plain equations."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import baranov
from baranov.likelihoods.series import log_likelihood
from baranov.models.stock import Harvest
from stocks import small_stock
from structured_stocks import STRENGTHS, YEARS, both_ways, logistic, point_of, structured_stock

ONE = np.ones(1)


def long_run(plain, rates, multiple=1.0):
    """Each stock's SSB and catch once the plain model has settled, and its last year."""
    year = plain.run(plain.start(), [{"rates": {key: multiple * x for key, x in rates.items()}}] * 250)[1][-1]
    return plain.members @ year.ssb, plain.members @ year.catch, year


def plain_rates(point, plain, rates):
    """By (fleet, season), from the advice's rates, which are those of each fleet's most selected fish."""
    data = point.fit.assessment.data
    keys = [(data.fleets[one.fleet], data.year.names[one.season]) for one in data.fishing.removals]
    return {key: rate / plain.killed[key[0]].max() for key, rate in zip(keys, rates[0], strict=True)}


def top_of_parabola(lower, middle, upper):
    """In steps from the middle."""
    return (lower - upper) / (2 * (lower - 2 * middle + upper))


@pytest.mark.parametrize("variant", ["baranov", "maturing", "late_birthday+fished_start"])
def test_msy_and_per_recruit_points_are_those_of_a_long_run(variant):
    point, plain, _, years = both_ways(variant)
    stock, points = point.fit.stock, point.fit.stock.reference_points
    rates = plain_rates(point, plain, stock.reference_rates("Fmsy")[0])
    ratios = [rate / years[-1].rates[key] for key, rate in rates.items()]
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-7)
    ssb, catch, year = long_run(plain, rates)
    np.testing.assert_allclose([ssb, catch], [points.b_msy, points.msy], rtol=1e-6)
    lower, upper = (long_run(plain, rates, multiple)[1] for multiple in (0.99, 1.01))
    assert abs(top_of_parabola(lower, catch, upper)) < 0.02

    def spr(rates):
        return plain.per_recruit(rates)[1] / plain.ssb_per_recruit

    assert spr(plain_rates(point, plain, stock.reference_rates("F40%")[0])) == pytest.approx(0.4, abs=1e-6)
    np.testing.assert_allclose(stock.spr[:, -1], spr(years[-1].rates), rtol=1e-7)
    np.testing.assert_allclose(stock.intensity.draws[:, -1], (1 - spr(years[-1].rates)) / (1 - spr(rates)), rtol=1e-6)

    # A catch of H_MSY times SSB, shared as it is at MSY, leads there too.
    state = stock.state_at(2011)
    for _ in range(80):
        step = stock.advance(state, ONE, Harvest("h_msy", ONE))
        state = step.state
    by_fleet = [sum(x.sum() for key, x in year.tonnes.items() if key[0] == fleet) for fleet in plain.fleets]
    np.testing.assert_allclose([*step.ssb, *step.catch[0]], [*ssb, *by_fleet], rtol=2e-3)


def test_f01_is_where_yield_per_recruit_rises_a_tenth_as_steeply():
    point, plain, *_ = both_ways("baranov")
    rates = plain_rates(point, plain, point.fit.stock.reference_rates("F0.1")[0])

    def per_recruit(multiple):
        scaled = {key: multiple * rate for key, rate in rates.items()}
        return plain.year(plain.per_recruit(scaled)[0], lambda _: ONE, rates=scaled)[1].catch.sum()

    slope, first = (per_recruit(1.001) - per_recruit(0.999)) / 0.002, per_recruit(1e-6) / 1e-6
    assert slope / first == pytest.approx(0.1, rel=1e-3)


def test_stated_catch_shares_hold_at_msy():
    settings, tables = structured_stock("baranov")
    settings["reference_points"] = {"catch_shares": {"trawl": 0.3, "net": 0.3, "line": 0.4}}
    point, plain = point_of(settings, tables), both_ways("baranov")[1]
    points = point.fit.stock.reference_points
    ssb, catch, year = long_run(plain, plain_rates(point, plain, point.fit.stock.reference_rates("Fmsy")[0]))
    np.testing.assert_allclose([ssb, catch], [points.b_msy, points.msy], rtol=1e-6)
    # The trawl's share is split between its seasons as its last catch was.
    shares = {("trawl", "spring"): 0.3 * 150 / 400, ("trawl", "autumn"): 0.3 * 250 / 400, ("line", "summer"): 0.4}
    assert {key: year.tonnes[key].sum() / catch[0] for key in shares} == pytest.approx(shares, rel=1e-5)


def test_a_total_catch_gives_nothing_to_a_fleet_that_the_stated_rates_close():
    settings, tables = structured_stock()
    settings["reference_points"] = {"relative_rates": {"trawl": 1, "net": 0, "line": 1}}
    shares = point_of(settings, tables).fit.stock.shares
    assert shares[1] == 0 and shares.sum() == pytest.approx(1)


def test_each_of_two_stocks_has_its_own_msy():
    point, plain, _, years = both_ways("baranov+two_stocks+late_spawning")
    stock, rates = point.fit.stock, years[-1].rates
    for s, member in enumerate(stock.members):
        best = minimize_scalar(
            lambda k, s=s: -long_run(plain, rates, k)[1][s], bounds=(0.3, 4), options={"xatol": 1e-4}
        )
        ssb, catch, _ = long_run(plain, rates, best.x)
        np.testing.assert_allclose([[ssb[s]], [catch[s]]], [member.points.b_msy, member.points.msy], rtol=1e-3)
    np.testing.assert_allclose(stock.reference_points.msy, sum(member.points.msy for member in stock.members))
    assert any("their sum is no safe catch" in caution for caution in stock.reference_points.cautions)


def test_a_lightly_fished_stock_has_the_msy_that_it_would_have_alone():
    """The other stock's fleet reaches the cap long before this one's reaches F_MSY."""
    settings, tables = small_stock(first_age=1)
    del settings["indices"], settings["fleets"]["trawl"]["composition"], tables["index"], tables["age_composition"]
    settings["fleets"]["line"]["selectivity"] = logistic(2, 1)
    tables["catch"].loc[tables["catch"]["fleet"] == "line", "catch_t"] = 10
    alone = point_of(settings | {"fleets": {"line": settings["fleets"]["line"]}}, tables).fit.stock
    settings["categories"] = {"stock": ["east", "west"]}
    settings["stocks"] = dict.fromkeys(("east", "west"), settings.pop("recruitment"))
    settings["fleets"]["trawl"]["categories"], settings["fleets"]["line"]["categories"] = "east", "west"
    stock = point_of(settings, tables).fit.stock
    west, points = stock.members[1], alone.reference_points
    np.testing.assert_allclose([west.points.msy, west.points.b_msy], [points.msy, points.b_msy], rtol=1e-5)
    np.testing.assert_allclose(west.intensity, alone.intensity.draws, rtol=1e-5)
    np.testing.assert_allclose(stock.quantities()["f_40_spr_west"].draws, alone.quantities()["f_40_spr"].draws, 1e-5)
    assert not [caution for caution in stock.reference_points.cautions if "west" in caution or "sum" in caution]


@pytest.mark.parametrize("variant", ["harvest_rate", "baranov+two_stocks+late_spawning"])
@pytest.mark.parametrize("multiple", [1, 4])
def test_a_projected_catch_follows_the_plain_equations_by_stock_and_at_the_cap(variant, multiple):
    point, plain, state, years = both_ways(variant)
    tonnes = {key: multiple * x.sum() for key, x in years[-1].tonnes.items()}
    scenarios = {"a": {"catch": {"year": 2010, "multiplier": multiple}}}
    projection = baranov.project(point.fit, {"scenarios": scenarios, "years": 4, "sigma_r": 0.5}, seed=1)
    outcome, strengths = projection.outcomes["a"], projection.recruitment.multipliers[:4, 0]
    harvest = {"catch": {key: (x, 0) for key, x in tonnes.items()}, "in_projection": True}
    future = plain.run(state, [harvest] * 4, strengths)[1]
    assert list(outcome.shortfall[0]) == [year.demand > plain.cap for year in future]
    assert outcome.shortfall.any() == (multiple > 1)
    np.testing.assert_allclose(outcome.catch[0], [year.catch.sum() for year in future], rtol=1e-6)
    ssb = np.array([plain.members @ year.ssb for year in future])
    np.testing.assert_allclose(outcome.ssb[0, :4], ssb.sum(axis=1), rtol=1e-6)
    if "two_stocks" in variant:
        table = projection.extra_tables["risk_by_stock"].query("year < 2015")
        np.testing.assert_allclose(table.pivot(index="year", columns="stock", values="ssb_median"), ssb, rtol=1e-6)
        low = (ssb < [member.points.b_msy[0] for member in point.fit.stock.members]).any(axis=1)
        assert list(projection.risk_table()["p_below_bmsy"][:4]) == list(low)


def test_dynamic_b0_is_the_history_without_its_catch():
    point, plain, *_ = both_ways("late_birthday+fished_start")
    state = plain.unfished * plain.r0, [plain.b0] * 5
    years = plain.run(state, [{}] * len(YEARS), STRENGTHS)[1]
    np.testing.assert_allclose(point.fit.stock.dynamic_b0[0, :-1], [year.ssb.sum() for year in years], rtol=1e-8)


def test_an_area_that_is_depleted_in_a_healthy_stock_is_named():
    settings, tables = structured_stock()
    del settings["movements"]
    assert not any(
        "biomass in" in caution for caution in point_of(settings, tables).fit.stock.reference_points.cautions
    )
    tables["catch"]["catch_t"] /= 10
    tables["catch"]["catch_n"] *= 5
    settings["fleets"]["line"]["selectivity"] = logistic(2.5, 1.0)
    stock = point_of(settings, tables).fit.stock
    assert stock.ssb[0, -1] / stock.b0 > 0.6
    depletion = stock.trajectories()["depletion_in_south"].draws[0, -1]
    assert depletion < 0.2
    assert any(f"biomass in south is {depletion:.2f} of" in caution for caution in stock.reference_points.cautions)


@pytest.mark.parametrize("equation", ["harvest_rate", "baranov"])
def test_identical_sexes_or_areas_give_the_result_of_one_category(equation):
    def results(settings, tables):
        point = point_of(settings, tables)
        values = {name: array.to_numpy() for name, array in point.values.items()}
        scenarios = {"catch": {"catch": {"total": 2500}}, "rule": {"control_rule": {"trigger": 0.4}}}
        projection = baranov.project(point.fit, {"scenarios": scenarios, "years": 4}, seed=1)
        density = [log_likelihood(series, values).sum() for series in point.fit.assessment.data.series]
        return density, projection.status_table(), projection.risk_table()

    settings, tables = small_stock()
    settings["harvest"] = {"equation": equation}
    expected = results(settings, tables)
    sexes = settings | {"categories": {"sex": ["female", "male"]}}
    areas = settings | {
        "categories": {"area": ["north", "south"]},
        "recruitment": settings["recruitment"] | {"shares": {"north": 0.9, "south": 0.1}},
        "movements": {"drift": {"source": "north", "target": "south", "share": 0.3}},
    }
    for split in (sexes, areas):
        density, *frames = results(split, tables)
        np.testing.assert_allclose(density, expected[0], rtol=1e-10)
        for frame, wanted in zip(frames, expected[1:], strict=True):
            pd.testing.assert_frame_equal(frame, wanted, rtol=1e-5)

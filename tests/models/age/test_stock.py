"""Reference points against long projections and a plain search."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from baranov.models.stock import Harvest
from stocks import small_stock, true_stock

ONE = np.ones(1)


def settle(stock, harvest, years=400):
    state = stock.state_at(stock.years[0])
    for _ in range(years):
        step = stock.advance(state, ONE, harvest)
        state = step.state
    return step


@pytest.mark.parametrize(("first_age", "steepness"), [(0, 0.75), (0, 1), (2, 0.5)])
def test_fishing_at_h_msy_reaches_b_msy_and_no_other_level_yields_more(first_age, steepness):
    settings, tables = small_stock(first_age)
    settings["recruitment"]["steepness"] = steepness
    settings["fleets"]["trawl"]["selectivity"]["a50"] = first_age + 1
    settings["reference_points"] = {"catch_shares": {"trawl": 0.7, "line": 0.3}}
    tables["catch"]["catch_t"] /= 4
    stock = true_stock(settings, tables)
    points, end = stock.reference_points, settle(stock, Harvest("h_msy", ONE))
    assert not points.cautions
    np.testing.assert_allclose(end.ssb, points.b_msy, rtol=1e-7)
    np.testing.assert_allclose(end.catch[0], points.msy * [0.7, 0.3], rtol=1e-7)
    np.testing.assert_allclose(end.fishing, points.h_msy, rtol=1e-12)

    best = minimize_scalar(lambda k: -settle(stock, Harvest("h_msy", k * ONE)).catch.sum(), bounds=(0.6, 1.4))
    assert best.x == pytest.approx(1, abs=1e-3)


def test_a_barely_productive_stock_has_an_msy():
    settings, tables = small_stock()
    settings["recruitment"]["steepness"] = 0.2001
    tables["catch"]["catch_t"] /= 100
    points = true_stock(settings, tables).reference_points
    # As steepness falls to 0.2 the yield curve becomes a parabola, with its top at half of B0.
    assert points.b_msy == pytest.approx(5000, rel=1e-3)
    assert 0 < points.msy < 1


def test_yield_still_rising_at_the_cap_is_reported():
    settings, tables = small_stock()
    settings["harvest"] = {"cap": 0.1}
    tables["catch"]["catch_t"] /= 10
    points = true_stock(settings, tables).reference_points
    assert points.others["harvest_rate_msy"].draws == 0.1
    assert "still rising" in points.cautions[0]


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_replaying_the_catches_gives_the_graphs_history(first_age):
    stock = true_stock(*small_stock(first_age))
    for place, year in enumerate(stock.years):
        step = stock.advance(stock.state_at(year), ONE, Harvest("catch", stock.catch[place]))
        np.testing.assert_allclose([step.ssb, step.fishing], [stock.ssb[:, place], stock.fishing[:, place]], rtol=1e-12)
        by_rate = stock.advance(stock.state_at(year), ONE, Harvest("rate", stock.rates[:, place]))
        np.testing.assert_allclose(by_rate.catch[0], stock.catch[place], rtol=1e-12)


def test_an_impossible_catch_is_capped_at_each_age():
    stock = true_stock(*small_stock())
    step = stock.advance(stock.state_at(2021), ONE, Harvest("catch", np.array([3e6, 1e6])))
    assert step.shortfall.all()
    unfished = stock.advance(stock.state_at(2021), ONE, Harvest("catch", np.zeros(2)))
    surviving = step.state.numbers[0, 1:] / unfished.state.numbers[0, 1:]
    assert surviving.min() == pytest.approx(0.1)

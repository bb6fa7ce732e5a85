"""Reference points, summaries and projections against a cohort followed year by year."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

from baranov.models.stock import Harvest
from length_stocks import (
    CATCH,
    MIDDLE,
    WEIGHT,
    YEARS,
    draw_stock,
    follow_cohort,
    logistic,
    peaked,
    small_stock,
)

ONES = np.ones(3)
RATES = {"incidental": 0.1, "time": 0.5}


def stock_with(**changes):
    settings, tables = small_stock()
    settings["natural_mortality"]["rate"] = {"prior": "uniform", "lower": 0.15, "upper": 0.25}
    settings["spawning"] |= {"time": 0.5, "fecundity": {"a": 2, "b": 3}}
    settings["fleets"]["boats"] |= {"incidental_mortality": 0.1, "discard_ratio": 0.5, "discard_mortality": 0.2}
    settings["outputs"] = {"size_ranges": {"large": [90, 500]}}
    for key, change in changes.items():
        settings[key] = change and settings[key] | change
    return draw_stock(settings, tables, draws=3)[1:]


@pytest.fixture(scope="module")
def proxy():
    return stock_with()


@pytest.fixture(scope="module")
def with_curve():
    return stock_with(recruitment={"steepness": 0.7, "lag": 2}, reference_points={})


def test_reference_points_of_each_draw(proxy):
    values, stock = proxy
    table, points = stock.tables()["reference_points_by_draw"], stock.reference_points
    for d, m in enumerate(values["natural_mortality_rate"]):

        def each(f, m=m):
            return follow_cohort(f, m, **RATES)

        def slope(f):
            return (each(f + 1e-5)[0] - each(f - 1e-5)[0]) / 2e-5

        f_40 = brentq(lambda f: each(f)[1] / each(0)[1] - 0.4, 0, 3)
        assert table["f_max"][d] == pytest.approx(brentq(slope, 0.01, 3), rel=1e-4)
        assert table["f_0.1"][d] == pytest.approx(brentq(lambda f: slope(f) / slope(0) - 0.1, 0, 3), rel=1e-5)
        assert table["f_40_sbr"][d] == points.h_msy[d] == pytest.approx(f_40, rel=1e-6)
        recruits = values["recruits"][d].mean()
        assert (points.msy[d], points.b_msy[d]) == pytest.approx(recruits * np.array(each(f_40)), rel=1e-6)
        assert stock.b0[d] == pytest.approx(recruits * each(0)[1], rel=1e-6)
    np.testing.assert_allclose(points.others["msy_landings"].draws, points.msy / 1.1)
    assert points.is_proxy and "F40%" in points.definition and "discards" in points.basis


def test_a_steepness_gives_the_true_msy(with_curve):
    values, stock = with_curve
    m, r0, b0 = values["natural_mortality_rate"][0], values["mean_recruitment"][0], stock.b0[0]
    alpha, beta = 4 * 0.7 * r0 / 2.5, b0 * 0.3 / 2.5

    def loss(f):
        catch, sbr = follow_cohort(f, m, **RATES)
        return -catch * (alpha - beta / sbr)

    best = minimize_scalar(loss, bounds=(0.01, 1), options={"xatol": 1e-8})
    points = stock.reference_points
    assert (points.h_msy[0], points.msy[0]) == pytest.approx((best.x, -best.fun), rel=1e-5)
    assert not points.is_proxy


def test_a_missing_fmax_is_said_to_be_missing():
    fleet = {"selectivity": {"form": "logistic", "l50": 110, "slope": 0.5}}
    _, stock = stock_with(fleets={"boats": fleet}, reference_points={"proxy": "Fmax"})
    points = stock.reference_points
    assert (
        follow_cohort(3, 0.15, peaked(logistic(110, 0.5)))[0] > follow_cohort(2.99, 0.15, peaked(logistic(110, 0.5)))[0]
    )
    assert any("Fmax does not exist in any draw" in c and "choose another proxy" in c for c in points.cautions)
    assert "f_max" not in points.others and (points.others["p_no_f_max"].draws == 1).all()
    assert stock.tables()["reference_points_by_draw"]["f_max"].isna().all()


@pytest.mark.parametrize("kind", ["proxy", "with_curve"])
def test_fishing_at_f_msy_settles_at_b_msy(kind, request):
    _, stock = request.getfixturevalue(kind)
    state = stock.state_at(2011)
    for _ in range(300):
        step = stock.advance(state, ONES, Harvest("h_msy", ONES))
        state = step.state
    np.testing.assert_allclose(step.ssb, stock.reference_points.b_msy, rtol=1e-8)
    np.testing.assert_allclose(step.catch[:, 0], stock.reference_points.msy, rtol=1e-8)


def test_replaying_the_fitted_catches_reproduces_each_draw():
    values, stock = stock_with(
        recruitment={"steepness": 0.7, "lag": 2},
        reference_points={},
        natural_mortality={"deviations": {"sd": 0.2}},
        growth={"k": {"prior": "uniform", "lower": 0.35, "upper": 0.5}},
    )
    catch, state = np.zeros((3, 10)), stock.state_at(2001)
    catch[:, CATCH > 0] = values["boats_catch_expected"]
    potential = 2e7 * np.exp(0.5 * values["recruitment_deviate"]) / values["mean_recruitment"][:, None]
    for y in range(10):
        step = stock.advance(state, potential[:, y - 1], Harvest("catch", catch[:, y, None]))
        np.testing.assert_allclose(step.ssb, values["ssb"][:, y], rtol=1e-10)
        np.testing.assert_allclose(step.fishing, values["fishing_mortality"][:, y], rtol=1e-9)
        state = step.state
    np.testing.assert_allclose(state.numbers, stock.state_at(2011).numbers, rtol=1e-10)
    np.testing.assert_allclose(stock.recruitment.last_multiplier, potential[:, -1])
    step = stock.advance(state, ONES, Harvest("rate", stock.rates[:, -1]))
    np.testing.assert_allclose(step.ssb, stock.ssb[:, -1], rtol=1e-10)


def test_a_catch_beyond_the_stock_is_capped_and_flagged(proxy):
    _, stock = proxy
    step = stock.advance(stock.state_at(2011), ONES, Harvest("catch", np.array([[0], [50], [1e6]])))
    assert list(step.shortfall) == [False, False, True]
    assert step.catch[:2, 0] == pytest.approx([0, 50]) and step.catch[2, 0] < 1e4
    assert (step.fishing[0], step.fishing[2]) == (0, 3)


def test_yearly_summaries(proxy):
    values, stock = proxy
    n, f, s = values["numbers"][:, :-1], values["fishing_mortality"][:, :, None], peaked(logistic(80, 0.15))
    z = values["natural_mortality"][:, :, None] + f * (s + 0.1)
    caught, july, large = f * s / z * (1 - np.exp(-z)) * n, n * np.exp(-z / 2), MIDDLE > 90
    wanted = {
        "abundance_total_january": n.sum(axis=2),
        "biomass_large_july": july @ (large * WEIGHT),
        "spawners": july @ logistic(70, 0.1),
        "egg_production": july @ (logistic(70, 0.1) * 2 * MIDDLE**3),
        "exploitation_numbers_large_july": caught.sum(axis=2) / (july @ large),
        "exploitation_weight_total_january": caught @ WEIGHT / (n @ WEIGHT),
        "landings": caught @ WEIGHT / 1.1,
        "incidental_deaths": (0.1 * caught / s) @ WEIGHT,
        "surplus_production": np.diff(values["numbers"] @ WEIGHT) + caught @ WEIGHT,
    }
    table = stock.tables()["population"].pivot(index="year", columns="quantity", values="median")
    assert list(table.index) == list(YEARS)
    for name, draws in wanted.items():
        np.testing.assert_allclose(table[name], np.median(draws, axis=0), rtol=1e-9, err_msg=name)


def test_the_per_recruit_table(proxy):
    values, stock = proxy
    row, m = stock.tables()["per_recruit"].iloc[7], np.median(values["natural_mortality_rate"])
    catch, ssb = follow_cohort(row["f"], m, **RATES)
    wanted = [1e6 * catch, 1e6 * catch / 1.1, 1e6 * catch / 11, 1e6 * ssb, 100 * ssb / follow_cohort(0, m, **RATES)[1]]
    assert list(row[["yield_g", "landings_g", "discards_g", "sbr_g", "sbr_percent"]]) == pytest.approx(wanted, rel=1e-6)


def test_an_implied_efficiency_above_one_is_reported():
    settings, tables = small_stock()
    gear = {"stock_area": 1e4, "swept_area": 0.002, "units": 1000}
    survey = {"measures": "biomass", "selectivity": "boats", "day": 1, "cv": 0.2, "catchability": 3e-4, "gear": gear}
    settings["indices"]["video"] = survey
    tables["index"] = pd.DataFrame({"year": YEARS, "index": "video", "value": 1})
    stock = draw_stock(settings, tables)[2]
    assert stock.quantities()["efficiency_video"].draws == pytest.approx([1.5])
    assert "above one" in stock.reference_points.cautions[0]

"""The year loop against the plain equations, and its reverse pass against finite differences."""

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov.engine.compiled import CompiledModel
from baranov.inference.optimise import values_at
from stocks import small_stock, uniform
from structured_stocks import YEARS, both_ways, point_of, structured_stock

VARIANTS = [
    "harvest_rate",
    "baranov",
    "capped+late_spawning",
    "baranov+capped+late_birthday",
    "late_birthday+fished_start",
    "baranov+age_0+fished_start",
    "maturing",
    "baranov+two_stocks+late_spawning",
]


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_history_follows_the_plain_equations(variant):
    point, plain, state, years = both_ways(variant)
    values, stock = point.values, point.fit.stock
    numbers = values["numbers"].sel(category=plain.names)[:-1]
    np.testing.assert_allclose(numbers, [year.numbers["spring"] for year in years], rtol=1e-8, atol=1e-6)
    rates = [[sum(x for key, x in year.rates.items() if key[0] == fleet) for fleet in plain.fleets] for year in years]
    np.testing.assert_allclose(values["harvest_rate"], rates, rtol=1e-8)
    demand = np.array([year.demand for year in years])
    np.testing.assert_allclose(values["uncapped_harvest_rate"], -np.expm1(-demand) if plain.baranov else demand, 1e-8)
    assert list(stock.shortfall[0]) == list(demand > plain.cap)
    assert stock.shortfall.any() == ("capped" in variant) and not stock.shortfall.all()

    # The year after the last catch is fished at the last year's rates.
    ssb = [year.ssb.sum() for year in [*years, *plain.run(state, [{"rates": years[-1].rates}])[1]]]
    np.testing.assert_allclose([values["ssb"], stock.ssb[0]], [ssb, ssb], rtol=1e-8)
    np.testing.assert_allclose(stock.fishing[0], [year.catch.sum() / year.ssb.sum() for year in years], rtol=1e-8)
    by_area = stock.trajectories()["ssb_in_south"]
    np.testing.assert_allclose(by_area.draws[0, :-1], [year.ssb @ plain.having("south") for year in years], rtol=1e-8)
    unfished = plain.year(plain.unfished, lambda _: np.ones(len(plain.stocks)))[1].ssb * (plain.r0 @ plain.members)
    np.testing.assert_allclose(by_area.unfished, unfished @ plain.having("south"), rtol=1e-8)


def test_movement_conserves_fish_however_it_is_stated():
    """Where M is the same in both areas and nothing is caught, each sex and age keeps the numbers that it had."""
    settings, tables = structured_stock()
    tables["catch"][["catch_t", "catch_n"]] *= 0
    settings["reference_points"] = {"relative_rates": {"trawl": 1, "net": 1, "line": 1}}
    moves = settings.pop("movements")
    settled = point_of(settings, tables).values["numbers"]
    moves["again"] = moves["out"] | {"share": 1.0}
    for name, source, target, odds in (("leave", "north", "south", 3.0), ("return", "south", "north", 0.5)):
        by_age = {"form": "flat", "height": odds}
        moves[name] = {"source": source, "target": target, "season": "autumn", "by_age": by_age, "odds": True}
    moved = point_of(settings | {"movements": moves}, tables).values["numbers"]
    assert moved.min() >= 0 and not np.allclose(moved, settled, rtol=0.1)
    for sex in ("female", "male"):
        own = {"category": [f"{sex}.north", f"{sex}.south"]}
        np.testing.assert_allclose(moved.sel(own).sum("category"), settled.sel(own).sum("category"), rtol=1e-12)


def test_moves_given_as_odds_happen_at_once():
    settings, tables = structured_stock()
    settings["categories"]["area"].append("east")
    settings["recruitment"]["shares"] = {"north": 1}
    odds = {("north", "south"): 2.0, ("north", "east"): 1.0, ("south", "north"): 5.0}
    settings["movements"] = {
        f"{a}_{b}": {
            "source": a,
            "target": b,
            "season": "spring",
            "by_age": {"form": "flat", "height": x},
            "odds": True,
        }
        for (a, b), x in odds.items()
    }
    recruits = point_of(settings, tables).values["numbers"].sel(year=2001, age=1)
    female = recruits.sel(category=["female.north", "female.south", "female.east"])
    np.testing.assert_allclose(female / recruits.sum(), [1 / 8, 2 / 8, 1 / 8])


def loosened(settings):
    """With a narrow prior about every parameter that the year loop rests on."""
    keys = {"b0", "steepness", "natural_mortality", "linf", "k", "a50", "ato95", "height", "share", "north"}
    keys |= {"initial_f", "initial_harvest_rate", "2002", "2005", "2009"}
    return {
        key: loosened(value)
        if isinstance(value, dict)
        else uniform(0.96 * value, 1.04 * value)
        if key in keys
        else value
        for key, value in settings.items()
    }


def check_gradient(assessment, capped):
    compiled = CompiledModel(baranov.build_model(assessment))
    x = compiled.start + np.random.default_rng(0).normal(0, 0.3, len(compiled.start))
    assert (values_at(compiled, x)["uncapped_harvest_rate"].max() > assessment.data.settings.harvest.cap) == capped
    steps = 1e-5 * np.eye(len(x))
    differences = [(compiled.log_density(x + step)[0] - compiled.log_density(x - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(compiled.log_density(x)[1], differences, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    "variant",
    [
        "capped+late_birthday+fished_start",
        "baranov+capped+age_0",
        pytest.param("maturing+late_spawning", marks=pytest.mark.long),
        "baranov+two_stocks+late_birthday",
    ],
)
def test_the_gradient_matches_finite_differences(variant):
    settings, tables = structured_stock(*variant.split("+"))
    timing = {"step": "autumn", "between": "exponential"}
    settings["indices"] = {
        "survey": {"selectivity": {"form": "flat"}, "categories": "south", "timing": timing, "cv": 0.05},
        "cpue": {"selectivity": "net", "cv": 0.05},
        "eggs": {"measures": "spawning_output", "cv": 0.05},
    }
    rng = np.random.default_rng(0)
    rows = [(year, name, rng.uniform(1, 3)) for year in YEARS for name in settings["indices"]]
    tables["index"] = pd.DataFrame(rows, columns=["year", "index", "value"])
    check_gradient(baranov.from_frames(loosened(settings), **tables), "capped" in variant)


@pytest.mark.parametrize(("first_age", "cap"), [(0, 0.9), (0, 0.25), (3, 0.25)])
def test_the_gradient_of_one_category_with_any_lag(first_age, cap):
    """At age 0, the year's recruits come of the SSB of the same instant."""
    settings, tables = small_stock(first_age)
    settings["harvest"] = {"cap": cap}
    settings["biology"] = {"mortality_multiplier": uniform(0.9, 1.1)}
    settings["recruitment"]["deviations"] = {"years": [2002, 2006], "sigma_r": 0.3}
    check_gradient(baranov.from_frames(loosened(settings), **tables), cap < 0.5)

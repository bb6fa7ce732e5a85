"""Starts that are equilibria, keys that leave the fit alone, plus groups, and data that the model cannot explain."""

import copy
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baranov
import length_stocks
from baranov import InputError
from baranov.checks.cautions import cautions
from baranov.checks.retrospective import peel
from baranov.config.projection import ProjectionSettings
from baranov.engine.compiled import CompiledModel
from baranov.inference.results import at_a_point
from separable_stocks import simulate_stock
from stocks import small_stock, true_stock

CASES = Path(__file__).parent / "cases"


def read(case, file="a.toml"):
    settings = tomllib.loads((CASES / case / file).read_text(encoding="utf-8"))
    settings["data"] = {name: str(CASES / case / table) for name, table in settings["data"].items()}
    return settings


def at_mode(settings, **tables):
    assessment = baranov.from_frames(settings, **tables)
    return at_a_point(assessment, baranov.mode(assessment).values)


def age_keys(**mix):
    settings, tables = small_stock()
    settings["recruitment"]["deviations"] = {"years": [2002, 2018], "sigma_r": 0.5}
    settings["fleets"]["trawl"]["initial_catch"] = 200.0
    settings["fleets"]["trawl"]["periods"] = {"2010": {"form": "logistic", "a50": 2, "ato95": 1}}
    rows = [
        (year, "stock", age, (0.2 + 0.4 * age) * size) for year, size in ((2001, 1), (2012, 1.3)) for age in range(8)
    ]
    tables["weights"] = pd.DataFrame(rows, columns=["year", "source", "age", "weight_kg"])
    points = dict.fromkeys(("catch_shares", "rate_years", "relative_rates")) | mix
    points |= {"proxy": "F30%", "spr_percent": [20], "selectivity_years": [2003, 2005], "biology_years": [2002, 2004]}
    return settings, tables, {"reference_points": points}


def length_keys():
    settings, tables = length_stocks.small_stock()
    settings["recruitment"] |= {"steepness": 0.7, "lag": 1}
    settings["natural_mortality"]["deviations"], settings["reference_points"] = {"sd": 0.2}, {}
    settings["indices"] = {"survey": {"measures": "numbers", "selectivity": "boats", "day": 180, "cv": 0.2}}
    tables["index"] = pd.DataFrame({"year": length_stocks.YEARS, "index": "survey", "value": 5.0})
    points = {"catch_shares": {"boats": 1}, "proxy": None, "sbr_percent": [10]}
    points |= {"recruitment_years": [2002, 2004], "natural_mortality_years": [2001, 2003]}
    settings["spawning"] = settings.get("spawning", {}) | {"fecundity": {"a": 1, "b": 4}}
    settings["removals"] = {"pots": {"selectivity": {"form": "flat"}, "source": "pots"}}
    tables["other_catch"] = pd.DataFrame({"year": length_stocks.YEARS, "series": "pots", "value": 1.0, "unit": "t"})
    points |= {"spawning_output": "eggs", "removal_years": [2001, 2003]}
    outputs = {"size_ranges": {"large": [80, 120]}, "surplus_production_delta": 1.2}
    return settings, tables, {"reference_points": points, "outputs": outputs}


def separable_keys():
    settings, tables, _ = simulate_stock()
    biology = tables["biology"].query("year < 2015")
    tables["biology"] = biology.assign(natural_mortality=biology["natural_mortality"] * (biology["year"] - 1980) / 30)
    points = {"catch_shares": {"fishery": 1}, "proxy": "F0.1"}
    points |= {"recruitment_years": [2001, 2006], "biology_years": [2000, 2002]}
    return settings, tables, {"reference_points": points}


MIXES = {
    "catch_shares": {"trawl": 0.1, "line": 0.9},
    "rate_years": [2003, 2006],
    "relative_rates": {"trawl": 1, "line": 5},
}


@pytest.mark.parametrize(
    "stock",
    [*(partial(age_keys, **{key: mix}) for key, mix in MIXES.items()), length_keys, separable_keys],
    ids=[*MIXES, "length", "separable"],
)
def test_no_key_of_the_advice_changes_the_log_density(stock):
    settings, tables, changes = stock()
    last, changes["reference_points"]["limit"] = settings["years"][1], 0.3
    projection = {
        "years": 4,
        "sigma_r": 0.1,
        "autocorrelation": 0.5,
        "randomise_history": True,
        "fixed_catch": {str(last + 1): 1.0},
        "scenarios": {"shut": {"catch": {"total": 0}}},
        "kobe_matrix": {"catches": [1.0]},
        "safe_catch": {"risk": 0.2},
    }
    projections = [projection, {"cv_r": 0.2}, {"resample_years": [last - 6, last - 3]}]
    assert {key for one in projections for key in one} == set(ProjectionSettings.model_fields)
    assessment = baranov.from_frames(settings, **tables)
    for name, keys in changes.items():
        assert set(keys) == set(type(getattr(assessment.data.settings, name)).model_fields)

    plain = CompiledModel(baranov.build_model(assessment))
    x = plain.start + np.random.default_rng(1).normal(0, 0.3, len(plain.start))
    for one in projections:
        model = baranov.build_model(baranov.from_frames(settings | changes | {"projection": one}, **tables))
        assert CompiledModel(model).log_density(x)[0] == pytest.approx(plain.log_density(x)[0], rel=1e-12)


def test_the_years_of_mean_recruitment_move_the_reference_points_and_not_the_history():
    plain, chosen = (at_mode(read("recruitment_years_moves_fit", file)).stock for file in ("a.toml", "b.toml"))
    np.testing.assert_allclose(chosen.ssb[:, :-1], plain.ssb[:, :-1], rtol=1e-6)
    assert abs(chosen.b0 / plain.b0 - 1) > 0.1


def test_a_peel_keeps_the_year_classes_that_it_has_seen():
    full = baranov.load(CASES / "retro_drops_old_year_classes/a.toml")
    full_ssb, *peeled = (
        baranov.fit(one, progress=False).idata["posterior"]["ssb"].median(("chain", "draw")).to_numpy()
        for one in (full, *(peel(full, back)[0] for back in (1, 3, 5)))
    )
    differences = [ssb[-2] / full_ssb[len(ssb) - 2] - 1 for ssb in peeled]
    assert differences == pytest.approx([-0.01, -0.01, -0.03], abs=0.02)


def test_a_fished_start_with_a_stock_recruit_curve_stays_where_it_is():
    np.testing.assert_allclose(at_mode(read("steepness_start_not_equilibrium")).stock.ssb, 2820, rtol=0.01)


@pytest.mark.parametrize("key", ["initial_catch", "initial_harvest_rate"])
def test_a_steady_depleted_stock_is_found_from_a_fished_start(key):
    settings = read("depleted_start_has_unfished_ages")
    assert "is no equilibrium" in " ".join(cautions(at_mode(settings)).foremost)
    del settings["recruitment"]["initial_depletion"]
    catch = float(pd.read_csv(settings["data"]["catch"])["trawl"][0])
    settings["fleets"]["trawl"][key] = (
        catch if key == "initial_catch" else {"prior": "uniform", "lower": 0, "upper": 0.9}
    )
    stock = at_mode(settings).stock
    np.testing.assert_allclose(stock.ssb / stock.b0, 0.325, atol=0.005)
    assert [stock.b0[0], stock.reference_points.msy[0]] == pytest.approx([20_000, 1744], rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_age_model_stays_at_its_start_under_the_catch_of_that_equilibrium(seed):
    rng, (settings, tables) = np.random.default_rng(seed), small_stock(first_age=seed)
    if seed:
        settings["timing"] = {"m_before_fishing": 0.3, "spawning": {"step": "fishing", "proportion": rng.uniform()}}
    for fleet in settings["fleets"].values():
        fleet["initial_harvest_rate"] = rng.uniform(0.02, 0.15)
    tables["catch"]["catch_t"] = 0.0
    settings["reference_points"] = {"catch_shares": {"trawl": 1, "line": 0}}
    catch = baranov.simulate(baranov.from_frames(settings, **tables)).truth["initial_catch"].to_series()
    tables["catch"]["catch_t"] = tables["catch"]["fleet"].map(catch)
    stock = true_stock(settings, tables)
    np.testing.assert_allclose(stock.ssb, stock.ssb[0, 0], rtol=1e-9)
    np.testing.assert_allclose(stock.rates[0, -1], [f["initial_harvest_rate"] for f in settings["fleets"].values()])
    np.testing.assert_allclose(stock.dynamic_b0, 10_000)


def test_an_initial_catch_that_no_equilibrium_yields_is_reported():
    """See https://github.com/nmfs-ost/ss3-source-code/issues/18"""
    settings, tables = small_stock()
    del settings["indices"], settings["fleets"]["trawl"]["composition"], tables["index"], tables["age_composition"]
    tables["catch"]["catch_t"] /= 10
    settings["fleets"]["trawl"]["initial_catch"] = 4000.0
    assert "could sustain that catch" in " ".join(cautions(at_mode(settings, **tables)).all)


def test_unfinished_growth_in_a_plus_group_of_ages_is_named_and_its_mean_weight_restores_the_unfished_stock():
    settings = read("plus_group_stops_growing")
    short, whole = at_mode(settings), at_mode(read("plus_group_stops_growing", "ages_to_80.toml"))
    assert "Growth is unfinished in the plus group, 15+" in " ".join(cautions(short).foremost)
    assert "unfinished" not in " ".join(cautions(whole).all)
    settings["biology"]["plus_group_weight"] = "mean"
    mean = at_mode(settings)
    assert "unfinished" not in " ".join(cautions(mean).all)
    r0 = [fit.stock.quantities()["r0"].draws[0] / fit.stock.b0[0] for fit in (mean, whole)]
    assert r0[0] == pytest.approx(r0[1], rel=0.002)
    assert whole.stock.reference_points.msy[0] == pytest.approx(446, rel=0.01)


def test_unfinished_growth_in_a_plus_group_of_lengths_is_named_and_has_a_mean_weight():
    settings, tables = length_stocks.small_stock()
    b0 = {}
    for name, keys in {
        "all": {},
        "short": {"plus_group": 90},
        "mean": {"plus_group": 90, "plus_group_weight": "mean"},
    }.items():
        changed = copy.deepcopy(settings)
        changed["bins"] |= keys
        assessment, _, stock = length_stocks.draw_stock(changed, tables)
        b0[name] = stock.b0[0]
        assert ("unfinished" in " ".join(assessment.notes)) == (name == "short")
    assert b0["short"] < 0.75 * b0["all"]
    assert b0["mean"] == pytest.approx(b0["all"], rel=0.05)


def test_fish_that_growth_cannot_reach_are_named_before_the_fit_and_fail_the_residuals_after_it():
    settings, tables = length_stocks.small_stock()
    settings["bins"]["plus_group"], settings["growth"]["linf"] = 160, 100
    settings["fleets"]["boats"]["composition"] = {"sample_size": 20}
    table = length_stocks.lengths_table("boats", np.arange(40.0, 161, 10))
    table.loc[(table["length"] > 90) & ((table["length"] < 160) | (table["year"] != 2003)), "number"] = 0
    assessment = baranov.from_frames(settings, **tables, length_composition=table)
    assert "'boats' has fish at length 160 mm in 2003" in " ".join(assessment.notes)
    check = baranov.residuals(baranov.fit(assessment, chains=1, draws=50, tune=100, progress=False))
    assert check.passed is False
    assert "cannot explain boats_length_composition: at 2003, length 160" in check.summary


def test_one_long_fish_points_at_growth_in_the_age_model():
    settings = read("plus_group_stops_growing")
    settings["fleets"]["trawl"]["length_composition"] = {"unit": "cm", "sample_size": 20}
    table = length_stocks.lengths_table("trawl", np.arange(20.0, 131, 10))
    table.loc[table["length"].between(70, 120), "number"] = 0
    notes = " ".join(baranov.from_frames(settings, length_composition=table).notes)
    assert "has fish at length 130 cm" in notes
    settings["biology"]["growth"]["cv"] = 0.02
    with pytest.raises(InputError, match="which none can reach. Check biology.growth"):
        baranov.from_frames(settings, length_composition=table)


def test_blank_ages_count_as_their_fitted_catch():
    fit = baranov.fit(baranov.load(CASES / "status_quo_short_of_blank_cell/a.toml"), progress=False)
    risk = baranov.project(fit).risk_table().set_index("year")
    assert risk["mean_catch"][2021] == pytest.approx(3697, rel=0.15)
    assert risk["p_below_bmsy"][2026] > 0.5


def test_weights_of_an_odd_last_year_are_named():
    settings, tables = length_stocks.small_stock()
    tables["catch"]["weight_factor"] = [1.0] * 9 + [1.4]
    [caution] = [c for c in length_stocks.draw_stock(settings, tables)[2].reference_points.cautions if "unlike" in c]
    assert "weight_factor of 2010, 1.4" in caution


@pytest.mark.parametrize(
    ("strength", "more", "said"),
    [
        # With 16 year classes and a sigma of 0.4, chance allows exp(-0.08 +- 0.2), which is 0.756 to 1.127.
        (1.15, {}, "2001-2016 average 1.15 times the recruitment that B0 and B_MSY assume"),
        (1.12, {}, None),
        (0.77, {}, None),
        (0.74, {}, "the stock would look better"),
        (1.5, {"standardise": [2001, 2016]}, None),
        (1.0, {"by_year": dict.fromkeys(map(str, range(2009, 2017)), 0.2)}, None),
    ],
)
def test_year_classes_that_cannot_have_a_mean_of_one_are_named(strength, more, said):
    settings, tables = small_stock()
    settings["recruitment"] |= {"b0": 1e5, "deviations": {"years": [2001, 2016], "sigma_r": 0.4, **more}}
    assessment = baranov.from_frames(settings, **tables)
    draws = {name: values.to_numpy()[None] for name, values in baranov.simulate(assessment).truth.items()}
    draws["year_class_strength"] = np.full_like(draws["year_class_strength"], strength)
    found = [text for text in assessment.stock(draws).reference_points.cautions if "than chance explains" in text]
    assert len(found) == bool(said) and all(said in text and "standardise = [2001, 2016]" in text for text in found)

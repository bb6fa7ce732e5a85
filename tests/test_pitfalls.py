"""Faults that users of other assessment programs have reported, each tried here on a small simulated stock."""

import numpy as np
import pandas as pd
import pytest

import baranov
import length_stocks
from baranov import InputError
from stocks import YEARS, plain_history, small_stock, true_stock, truth_of, typical_biology, uniform

GROWTH = {"linf": 70, "k": 0.3, "t0": -1, "unit": "cm"}
CURVE = {"a": 0.01, "b": 3, "length_unit": "cm", "weight_unit": "g"}


def test_a_zero_catch_is_a_catch_and_an_empty_cell_is_not():
    """https://github.com/seacode/gmacs/issues/5"""
    settings, tables = small_stock()
    wide = tables["catch"].pivot(index="year", columns="fleet", values="catch_t")
    wide.loc[2005, "line"] = 0
    assert baranov.from_frames(settings, **tables | {"catch": wide}).data.catch[4, 1] == 0
    wide.loc[2005, "line"] = np.nan
    with pytest.raises(InputError, match="the catch of 'line' is missing for 2005. Add it, with 0"):
        baranov.from_frames(settings, **tables | {"catch": wide})


def test_zeros_in_an_index_are_named_with_their_remedies():
    """https://github.com/flr/FLa4a/issues/95"""
    settings, tables = small_stock()
    tables["index"].loc[[3, 4, 9], "value"] = 0
    with pytest.raises(InputError, match=r"'survey' is zero in 2004-2005, 2010.*Leave the cell empty.*a small value"):
        baranov.from_frames(settings, **tables)


def test_a_length_weight_curve_states_both_units():
    """https://github.com/Casal2/CASAL2/issues/270"""
    settings, tables = small_stock()
    del tables["biology"]["weight_kg"]
    settings["recruitment"]["b0"] = 1e9

    def load(curve):
        return baranov.from_frames(settings | {"biology": {"growth": GROWTH, "length_weight": curve}}, **tables)

    grams = 0.01 * (70 * (1 - np.exp(-0.3 * np.arange(1, 9)))) ** 3
    for curve in (CURVE, {"a": 1e-8, "b": 3, "length_unit": "mm", "weight_unit": "kg"}):
        np.testing.assert_allclose(typical_biology(load(curve))[0], grams / 1e6)
    assert any("Check the units" in note for note in load(CURVE | {"length_unit": "mm"}).notes)
    for key in ("length_unit", "weight_unit"):
        with pytest.raises(InputError, match=f"'{key}' is missing"):
            load({name: value for name, value in CURVE.items() if name != key})


def test_each_survey_has_its_own_ages_and_plus_group():
    """https://github.com/timjmiller/wham/issues/37 and https://github.com/fishfollower/SAM/issues/4"""
    settings, tables = small_stock()
    flat = {"form": "free", "ages": [0, 1], "values": [1, 1]}
    settings["fleets"] = {name: {"selectivity": flat} for name in ("trawl", "line")}
    settings["indices"] = {
        name: {"selectivity": flat, "cv": 0.1, "catchability": 1, "composition": {"sample_size": 9, "plus_group": plus}}
        for name, plus in {"young": False, "all": True}.items()
    }
    settings["recruitment"]["b0"] = 50_000
    tables["index"] = pd.DataFrame({"year": [2010], "young": 1, "all": 1})
    rows = [[2010, "young", 1, 1, 1, None, None], [2010, "all", None, 1, 1, 1, 1]]
    tables["age_composition"] = pd.DataFrame(rows, columns=["year", "source", 1, 2, 3, 4, "5+"])
    truth = truth_of(settings, tables)
    numbers = plain_history(settings, tables, {"trawl": np.ones(8), "line": np.ones(8)})[0][9]
    seen = numbers * np.exp(-tables["biology"]["natural_mortality"].to_numpy() / 2)
    np.testing.assert_allclose(truth["young_age_composition_expected"][0], seen[1:4] / seen[1:4].sum())
    np.testing.assert_allclose(truth["all_age_composition_expected"][0], [*seen[2:5], seen[5:].sum()] / seen[2:].sum())


@pytest.mark.parametrize("name", ["catch", "index", "biology", "age_composition"])
def test_an_empty_input_is_named_at_entry(name):
    """https://github.com/tokami/TropFishR/issues/46"""
    settings, tables = small_stock()
    for empty in (pd.DataFrame(), tables[name][:0], tables[name].assign(**{tables[name].columns[-1]: np.nan})):
        with pytest.raises(InputError, match=f"^({name}:|settings, key {name}:)"):
            baranov.from_frames(settings, **tables | {name: empty})


def test_a_fixed_value_outside_its_range_is_refused_before_fitting():
    """https://github.com/timjmiller/wham/issues/31"""
    settings, tables = small_stock()
    settings["fleets"]["line"]["selectivity"] = {"form": "free", "ages": [0, 2], "values": [uniform(0, 1), -0.1, 1]}
    with pytest.raises(InputError, match=r"line\.selectivity\.values: must be at least 0, not -0\.1"):
        baranov.from_frames(settings, **tables)
    settings, tables = length_stocks.small_stock()
    settings["fleets"]["boats"]["selectivity"]["slope"] = -0.1
    with pytest.raises(InputError, match=r"boats\.selectivity\.slope"):
        baranov.from_frames(settings, **tables)


def test_every_cohort_meets_all_of_m_in_an_unfished_year_of_three_steps():
    """https://github.com/Casal2/CASAL2/issues/55"""
    settings, tables = small_stock(first_age=1)
    settings["timing"] = {"m_before_fishing": 0.2, "m_after_fishing": 0.3, "spawning": {"step": "fishing"}}
    settings["reference_points"] = {"catch_shares": {"trawl": 0.5, "line": 0.5}}
    tables["catch"]["catch_t"] = 0
    numbers = truth_of(settings, tables)["numbers"].to_numpy()
    np.testing.assert_allclose(numbers / numbers[0], 1, rtol=1e-12)
    np.testing.assert_allclose(numbers[1, 1:-1] / numbers[0, :-2], np.exp(-tables["biology"]["natural_mortality"][:-2]))


@pytest.mark.parametrize("oldest", [1, 0])
def test_a_plus_group_fished_or_not_equals_its_ages_written_out(oldest):
    """https://github.com/DLMtool/DLMtool/issues/329 and https://github.com/timjmiller/wham/issues/56"""
    settings, tables = small_stock()
    curve = {"selectivity": {"form": "free", "ages": [1, 6], "values": [0.5, 1, 1, 1, 0.5, oldest]}}
    settings |= {"fleets": {"trawl": curve, "line": curve}, "indices": {}}
    short = {"catch": tables["catch"].assign(catch_t=tables["catch"]["catch_t"] / 2), "biology": tables["biology"]}
    long = short | {"biology": tables["biology"].iloc[np.minimum(np.arange(90), 7)].assign(age=np.arange(90))}
    pooled, written_out = true_stock(settings, short), true_stock(settings, long)
    history = plain_history(
        settings, short, dict.fromkeys(["trawl", "line"], np.array([0, 0.5, 1, 1, 1, 0.5, oldest, oldest]))
    )
    np.testing.assert_allclose(pooled.ssb[0], history[1], rtol=1e-10)
    np.testing.assert_allclose(pooled.ssb, written_out.ssb, rtol=1e-10)
    for name in ("msy", "b_msy", "h_msy"):
        ours, expected = (getattr(stock.reference_points, name) for stock in (pooled, written_out))
        np.testing.assert_allclose(ours, expected, rtol=1e-6, equal_nan=False)


def test_reweighting_takes_the_series_that_have_compositions_now():
    """https://github.com/r4ss/r4ss/issues/999"""
    settings, tables = small_stock()
    settings["weighting"] = {"method": "francis"}
    settings["fleets"]["line"]["composition"] = settings["fleets"]["trawl"].pop("composition")
    settings["indices"]["survey"]["composition"] = {"sample_size": 20}
    rows = tables["age_composition"]
    tables["age_composition"] = pd.concat([rows, rows.assign(fleet="line"), rows[:5].assign(fleet="survey")])
    assessment = baranov.from_frames(settings, **tables)
    assert [series.name for series in assessment.data.reweighted] == ["line"]
    notes = " ".join(assessment.notes)
    assert "'trawl' is left out" in notes and "indices.survey.composition is not reweighted" in notes


def test_projections_are_delivered_as_asked(demo_fit):
    """https://github.com/jabbamodel/JABBA/issues/29"""
    scenarios = {"closed": {"catch": {"total": 0}}, "at_msy": {"harvest_rate": {"h_msy": 1}}}
    risk = baranov.project(demo_fit, {"years": 3, "scenarios": scenarios}).risk_table()
    assert risk.groupby("scenario")["p_below_bmsy"].count().to_dict() == {"closed": 4, "at_msy": 4}


def test_projections_that_cannot_be_made_are_refused():
    """https://github.com/jabbamodel/JABBA/issues/29"""
    catch = pd.DataFrame({"year": YEARS, 1: 9, 2: 5, "3+": 4})
    settings = {"model": "separable", "years": [2001, 2020], "natural_mortality": 0.2}
    for projection in (
        {"scenarios": {"a": {"catch": {"total": 5}}}},
        {"safe_catch": {"risk": 0.1}},
        {"kobe_matrix": {"catches": [5]}},
    ):
        with pytest.raises(InputError, match="which biomass, reference points and projections need"):
            baranov.from_frames(settings | {"projection": projection}, catch_at_age=catch)

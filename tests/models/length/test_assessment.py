"""Bad input gets a message that names its cause, and nothing is left out in silence."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov.advice.defaults import cautions_before_fitting
from baranov.common.errors import InputError
from length_stocks import LOWER, YEARS, lengths_table, plain_growth, small_stock
from stocks import ROOT, put

SURVEY = {"measures": "numbers", "selectivity": {"form": "flat"}, "day": 100, "cv": 0.2}


def load(changes=None, **frames):
    """The small stock with a survey and fishery lengths. `changes` maps dotted keys to values, or to None."""
    settings, tables = small_stock()
    settings["fleets"]["boats"]["composition"] = {"sample_size": 50}
    settings["indices"]["survey"] = dict(SURVEY)
    tables["index"] = pd.DataFrame({"year": YEARS, "index": "survey", "value": 1.0})
    tables["length_composition"] = lengths_table("boats", LOWER)
    for path, value in (changes or {}).items():
        put(settings, path.split("."), value)
    return baranov.from_frames(settings, **tables | frames)


def matrix_table(matrix, lengths=LOWER):
    start, end = np.nonzero(matrix)
    return pd.DataFrame({"from_length": lengths[start], "to_length": lengths[end], "probability": matrix[start, end]})


def gear(mean, cv):
    return {"stock_area": 100, "swept_area": 1, "efficiency": {"prior": "beta", "mean": mean, "cv": cv}}


def catch(**columns):
    return small_stock()[1]["catch"].assign(**columns)


MATRIX = {"growth": {"form": "matrix", "linf": 124}}


@pytest.mark.parametrize(("linf", "count"), [(119.9, 8), (120, 9), (129.9, 9)])
def test_the_last_bin_holds_linf(linf, count):
    lengths = lengths_table("boats", LOWER[:8])
    assert list(load({"growth.linf": linf}, length_composition=lengths).data.bins.lower) == list(LOWER[:count])


@pytest.mark.parametrize(
    ("changes", "frames", "message"),
    [
        ({}, {"length_composition": lengths_table("boats", LOWER / 10)}, "looks like centimetres"),
        ({"growth.linf": 12.4}, {}, "key growth.linf: .* centimetres"),
        ({"growth.linf": 12.4, "bins.plus_group": 120}, {}, "key growth.linf: .* centimetres"),
        ({"length_weight.length_unit": "cm"}, {}, "key length_weight: .* centimetres given for millimetres"),
        ({"length_weight.a": 1e-2}, {}, "would weigh"),
        ({"growth.linf": {"prior": "uniform", "lower": 100, "upper": 150}}, {}, "bins.plus_group"),
        ({"bins.plus_group": 125}, {}, "whole number of widths"),
        ({}, {"length_composition": lengths_table("boats", np.arange(40, 121, 5))}, "5 wide, and do not fit"),
        ({}, {"length_composition": lengths_table("boats", LOWER - 10)}, "30 to 110, do not fit"),
        ({}, {"length_composition": lengths_table("boats", LOWER + 10)}, "50 to 130, do not fit"),
        ({}, {"length_composition": lengths_table("boats", [40, 50, 70])}, "70 follows 50"),
        ({}, {"length_composition": lengths_table("boats", LOWER)[1:]}, "no value for length 40 in 2001"),
        ({"fleets.boats.composition.lengths": [45, 120]}, {}, "no bin of the data starts at 45"),
        ({}, {"biology": pd.DataFrame({"length": LOWER + 5, "minimum_increment": 0})}, "do not fit the model's 9"),
        ({}, {"biology": pd.DataFrame({"length": LOWER, "weight_kg": 0.02})}, "also given by the biology table"),
        (MATRIX, {"growth_matrix": matrix_table(0.9 * plain_growth())}, "from length 40 sum to 0.9, not to one"),
        (MATRIX, {"growth_matrix": matrix_table(plain_growth().T)}, "Swap from_length and to_length"),
        (MATRIX, {"growth_matrix": matrix_table(plain_growth(), LOWER + 5)}, "does not fit the model's bins"),
        (MATRIX, {"growth_matrix": matrix_table(plain_growth(), LOWER / 10)}, "looks like centimetres"),
        (MATRIX, {"growth_matrix": matrix_table(np.eye(9)[::-1])}, "shrink"),
        (MATRIX, {"growth_matrix": matrix_table(np.eye(9))}, "length 70, .* where the model can have none"),
        (MATRIX, {}, "data.growth_matrix: is missing"),
        (
            {"growth.form": "empirical"},
            {"growth_increments": pd.DataFrame({"from_length": [42], "to_length": [65]})},
            "no animal starts in the bins at 50, 60",
        ),
        ({"growth.minimum_increment": 9, "growth.maximum_increment": 8}, {}, "not below the maximum"),
        ({"indices.survey.gear": gear(0.4, 1.3)}, {}, "no beta law has mean 0.4 and cv 1.3"),
        ({"indices.survey.gear": gear(0.4, 0.7)}, {}, "has no mode .* below 0.655"),
        ({"recruitment.sizes.alpha": 0.5}, {}, "alpha: must be at least 1"),
        ({"recruitment.sizes.bins": 10}, {}, "more than the model's 9"),
        ({"recruitment.steepness": 0.8}, {}, "steepness and lag"),
        ({"recruitment.steepness": 0.8, "recruitment.lag": 2}, {}, "proxy must go"),
        ({"reference_points.proxy": "F40"}, {}, "not a proxy"),
        ({"spawning.maturity": None}, {}, "spawning.maturity: is missing"),
        ({"initial.composition": "given"}, {}, "needs initial_proportion"),
        ({"indices.survey.day": None}, {}, "no day of the year"),
        ({"indices.survey.measures": "dead", "indices.survey.duration": 150}, {}, "into the year before"),
        ({"indices.survey.saturation": 1}, {}, "saturation does not apply"),
        ({"indices.survey.selectivity": "boat"}, {}, "Did you mean 'boats'"),
        ({"fleets.boats.selectivity.floor": 0.1}, {}, "unknown key 'floor'"),
        ({"fleets.boats.selectivity_from": {"2011": {"form": "flat"}}}, {}, "must start in 2002 to 2010"),
        ({"fleets.more": {"selectivity": {"form": "flat"}}}, {}, "takes one"),
        ({"outputs": {"size_ranges": {"big": [95, 120]}}}, {}, "does not fit the bins"),
        ({"data": {"folder": "$NO_SUCH_FOLDER_IS_SET/x"}}, {}, "NO_SUCH_FOLDER_IS_SET, which is not set"),
        ({}, {"catch": catch()[1:]}, "missing for 2001"),
        ({}, {"catch": catch(catch_t=0)}, "no catch in any year"),
        ({}, {"catch": catch(discard_t=1, discard_ratio=0.1)}, "both discard_ratio and discard_t"),
        ({}, {"catch": catch(discard_t=[1] + [np.nan] * 9)}, "not for 2002-2003, 2006-2010"),
        ({}, {"catch": catch(weight_factor=0.05)}, "one plus the anomaly"),
        ({"fleets.boats.catch_cv": 5}, {}, "CVs are fractions"),
        ({}, {"index": pd.DataFrame({"year": YEARS, "index": "survey", "value": 0})}, "is zero in 2001-2010"),
    ],
)
def test_bad_input_is_named(changes, frames, message):
    with pytest.raises(InputError, match=message):
        load(changes, **frames)


@pytest.mark.parametrize(
    ("changes", "frames", "message"),
    [
        ({}, {"length_composition": lengths_table("boats", LOWER + 2)}, "inside the model's plus group"),
        ({"fleets.boats.composition.lengths": [60, 100]}, {}, "lengths 40, 50 of 'boats' lie outside"),
        ({"fleets.boats.composition.lengths": [60, 100]}, {}, "lengths 100 to 120 of 'boats' are pooled"),
        ({"fleets.boats.composition": None}, {}, "'boats' is left out"),
        ({"fleets.boats.selectivity.l50": 8}, {}, "centimetres given for millimetres"),
        ({"reference_points.proxy": None}, {}, "F40% stands for F_MSY"),
        ({}, {"growth_matrix": matrix_table(plain_growth())}, "does not use data.growth_matrix"),
    ],
)
def test_what_is_left_out_or_assumed_is_noted(changes, frames, message):
    assert any(message in note for note in load(changes, **frames).notes)


def test_sample_sizes_are_capped_then_weighted_and_a_weight_of_zero_drops_a_year():
    sizes = pd.DataFrame(
        {"year": [2001, 2002, 2003], "source": "boats", "sample_size": [500, 20, 9], "likelihood_weight": [1, 2, 0]}
    )
    stated = {"sample_size": 50, "largest_sample_size": 100, "weight": 0.5}
    assessment = load({"fleets.boats.composition": stated}, sample_sizes=sizes)
    series = assessment.data.samples[0].series
    assert list(series.years[:3]) == [2001, 2002, 2004] and list(series.sample_size[:3]) == [50, 20, 25]
    assert any("weight of 0 for 2003" in note for note in assessment.notes)


def test_checking_a_file_imports_neither_pymc_nor_numba():
    code = "import sys, baranov; baranov.load(sys.argv[1]); sys.exit(bool({'pymc', 'numba'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code, ROOT / "case_studies/scallop/assessment.toml"], check=True)


@pytest.mark.parametrize("name", ["recruitment", "fishing"])
def test_an_index_does_not_take_the_sd_of_a_process_of_the_same_name(name):
    def score(name):
        settings, tables = small_stock()
        survey = {"measures": "numbers", "selectivity": {"form": "flat"}, "day": 100, "cv": 0.2, "catchability": 1}
        settings["indices"][name], tables["index"] = survey, pd.DataFrame({"year": YEARS, "index": name, "value": 5e7})
        model = baranov.build_model(baranov.from_frames(settings, **tables))
        return model.compile_logp(model[f"{name}_index"], mode="FAST_COMPILE")(model.initial_point())

    assert score(name) == pytest.approx(score("survey"))


def test_a_last_catch_in_numbers_is_not_called_zero():
    settings, tables = small_stock()
    catch, last = tables["catch"], YEARS[-1] == YEARS
    tables["catch"] = catch.assign(catch_t=catch["catch_t"].mask(last), catch_n=np.where(last, 7e6, np.nan))
    assert not [text for text in cautions_before_fitting(baranov.from_frames(settings, **tables)) if "zero" in text]

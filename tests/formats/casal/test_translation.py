"""A small model in CASAL's and Casal2's syntax: its results, its parts, and what is refused."""

import tomllib

import numpy as np
import pytest

import baranov
from baranov import InputError
from baranov.config.priors import Prior
from formats.casal.small import YEARS, worked_out, write_casal, write_casal2


def document(file):
    baranov.import_model(file, file.parent / "out", overwrite=True)
    return tomllib.loads((file.parent / "out/assessment.toml").read_text())


@pytest.mark.parametrize("write", [write_casal2, write_casal])
def test_either_syntax_gives_the_plain_calculation(tmp_path, write):
    assessment = baranov.import_model(write(tmp_path), tmp_path / "out", parameters=tmp_path / "estimates.txt")
    found, (ssb, surveyed, ages) = baranov.evaluate(assessment, tmp_path / "out/values.csv"), worked_out()
    np.testing.assert_allclose(found.values["ssb"].sel(year=YEARS), ssb, rtol=1e-7)
    expected = dict(list(found.expected.groupby("series")["expected"]))
    np.testing.assert_allclose(expected["ages_age_composition"], ages, rtol=1e-7)
    # The nuisance q for a log-uniform prior.
    precision = 1 / np.log1p(np.array([0.2, 0.3]) ** 2 + 0.01)
    q = np.exp((precision @ np.log([6000, 5000] / surveyed) + 2 / 2 - 1) / precision.sum())
    np.testing.assert_allclose(expected["survey_index"], q * surveyed, rtol=1e-6)


@pytest.mark.parametrize(
    ("stated", "score"),
    [
        ("uniform", lambda x: 0 * x),
        ("uniform_log", np.log),
        ("normal; mu 3; cv 0.2", lambda x: ((x - 3) / 0.6) ** 2 / 2),
        ("normal_by_stdev; mu 3; sigma 0.2", lambda x: ((x - 3) / 0.2) ** 2 / 2),
        ("lognormal; mu 3; cv 0.75", lambda x: np.log(x) + np.log(x / 3 * 1.25) ** 2 / np.log(1.5625) / 2),
        ("normal_log; mu 1; sigma 0.3", lambda x: np.log(x) + ((np.log(x) - 1) / 0.3) ** 2 / 2),
        ("beta; mu 2; sigma 1; a 0; b 8", lambda x: (1 - 11 / 4) * np.log(x) + (1 - 33 / 4) * np.log(8 - x)),
    ],
)
def test_a_prior_has_the_density_of_its_score(tmp_path, stated, score):
    file = write_casal2(tmp_path, "type normal\nmu 3; cv 0.1", f"type {stated}")
    prior, x = Prior(**document(file)["curves"]["maturing"]["a50"]), np.linspace(1.2, 4.8, 6)
    assert prior.support == (1, 5)
    assert np.ptp(prior.log_density(x) + score(x)) < 1e-7


def test_casals_future_is_carried_over(tmp_path):
    file = document(write_casal(tmp_path))
    assert file["recruitment"]["deviations"]["first_random_year"] == 2005
    assert (file["projection"]["sigma_r"], file["projection"]["years"]) == (0.9, 2)
    assert file["projection"]["scenarios"]["future_catches"]["catch"]["trawl"] == {"2007": 250, "2008": 250}


def test_older_casal2_files_name_year_classes_by_their_spawning(tmp_path):
    usual = document(write_casal2(tmp_path))
    older = write_casal2(
        tmp_path,
        *("recruitment_multipliers 1*6", "ycs_values 1*6\nycs_years 2000:2005"),
        *("standardise_years 2002:2004", "standardise_ycs_years 2001:2003"),
        *("recruitment_multipliers{2002:2005}", "ycs_values{2001:2004}"),
        *("time_step_proportions 0.75", "time_step_ratio 0.75", "relative_m_by_age", "selectivities"),
        *("table obs\n2002 6000 0.2\n2005 5000 0.3\nend_table", "obs 6000 5000\nerror_value 0.2 0.3"),
    )
    assert document(older) == usual


def test_a_parameter_that_is_the_same_as_another_is_stated_once(tmp_path):
    file = document(write_casal2(tmp_path, "", "same selectivity[trawl_female].a50"))
    [name] = file["parameters"]
    assert file["curves"]["maturing"]["a50"] == file["curves"]["trawl_female"]["a50"] == name


def test_shared_estimates_of_the_same_name_stay_apart(tmp_path):
    first = "@estimate a-b\nparameter selectivity[trawl_female].ato95\nsame selectivity[maturing].ato95"
    second = "@estimate a_b\nparameter selectivity[trawl_male].sigma_l\nsame selectivity[trawl_male].sigma_r"
    law = "type uniform\nlower_bound 0.5; upper_bound"
    file = document(write_casal2(tmp_path, "", f"{first}\n{law} 4\n{second}\n{law} 3"))
    assert sorted(prior["upper"] for prior in file["parameters"].values()) == [3, 4]
    assert file["parameters"][file["curves"]["maturing"]["ato95"]]["upper"] == 4


def test_penalties_with_the_same_label_are_all_kept(tmp_path):
    penalty = "@ogive_difference_penalty\nogive1 selectivity[trawl].male\nogive2 selectivity[trawl].female\n"
    file = document(write_casal(tmp_path, "", f"{penalty}class 2\nmultiplier 3\n{penalty}class 4\nmultiplier 5"))
    assert [one["weight"] for one in file["penalties"].values()] == [3, 5]


def test_equal_bounds_fix_a_nuisance_catchability(tmp_path):
    file = document(write_casal(tmp_path, "lower_bound 0.01\nupper_bound 10\n", "lower_bound 0.7\nupper_bound 0.7\n"))
    assert file["indices"]["survey"]["catchability"] == 0.7


def test_the_two_programs_ends_of_a_double_exponential(tmp_path):
    ages, logistic = np.arange(1.0, 7), "type logistic\na50 2.5; ato95 1"
    newer = write_casal2(tmp_path, logistic, "type double_exponential\nx1 0; x2 4; x0 2; y0 0.5; y1 2; y2 1")
    older = write_casal(tmp_path, "logistic 2.5 1", "double_exponential 0 4 2 0.5 2 1")
    for file, values in (newer, [1, 0.5, 0.5**0.5, 1, 1, 1]), (older, [2, 0.5, 0.5**0.5, 1, 2**0.5, 2]):
        curve = baranov.import_model(file, tmp_path / file.stem).data.settings.curves["trawl_female"]
        np.testing.assert_allclose(curve.at(ages, curve.stated, rescale=False), values)


def test_ogives_with_the_same_label_stay_apart(tmp_path):
    changes = "prop 0.8", "rates_all constant 0.8", "selectivity trawl\nU", "selectivity run\nU"
    file = document(write_casal(tmp_path, *changes, "", "@selectivity run\nall logistic 2 1"))
    assert file["curves"][file["movements"]["run"]["by_age"]]["height"] == 0.8
    assert file["curves"][file["fleets"]["trawl"]["selectivity"]]["a50"] == 2


def test_casals_normal_log_likelihood(tmp_path):
    assert (
        document(write_casal(tmp_path, "dist lognormal", "dist normal-log"))["indices"]["survey"]["likelihood"]
        == "normal_log"
    )


def test_whatever_is_left_out_is_listed(tmp_path):
    spare = "@selectivity spare\ntype constant\nc 1\n"
    spare += "@estimate\nparameter selectivity[spare].c\nlower_bound 0; upper_bound 2"
    document(
        write_casal2(
            tmp_path, "years 2004", "years 2004; likelihood_multiplier 0", "", f"{spare}\n@report all\nx [a=1]"
        )
    )
    told = " ".join((tmp_path / "out/import.md").read_text().split())
    for words in ("@observation ages, whose", "@selectivity spare", "nothing depends: spare_c", "@report"):
        assert words in told


def refusals(file):
    with pytest.raises(InputError, match="cannot be imported") as refusal:
        baranov.import_model(file, file.parent / "out")
    assert not (file.parent / "out").exists()
    return str(refusal.value).splitlines()[1:]


def assert_refused_at(listed, file, text, words):
    line = file.read_text().splitlines().index(text) + 1
    assert [one for one in listed if one.startswith(f"{file}, line {line}:") and words in one], (words, listed)


def test_all_that_casal2_has_and_we_lack_is_told_at_once(tmp_path):
    file = write_casal2(
        tmp_path,
        *(
            "run mortality",
            "run tags mortality",
            "age_plus true",
            "age_plus false",
            "steepness 0.8",
            "steepness 0.8\nodd 1",
        ),
        *("likelihood lognormal", "likelihood normal", "type double_normal", "type increasing"),
        *(
            "",
            "@process tags\ntype tag_by_age\n@observation found\ntype tag_recapture_by_age\n@age_weight w\ntype data",
        ),
        *("", "@estimate\nparameter length_weight[weight].a\nlower_bound 0; upper_bound 1"),
    )
    listed = refusals(file)
    for text, words in {
        "type tag_by_age": "tagging",
        "type tag_recapture_by_age": "tagging",
        "age_plus false": "no plus group",
        "odd 1": "the key odd",
        "likelihood normal": "likelihood normal",
        "type increasing": "selectivity increasing",
        "@age_weight w": "@age_weight",
        "a 1e-5; b 3": "an estimate of a",
    }.items():
        assert_refused_at(listed, file, text, words)


def test_all_that_casal_has_and_we_lack_is_told_at_once(tmp_path):
    file = write_casal(
        tmp_path,
        *(
            "@n_tags 0",
            "@n_tags 2",
            "B0 8000",
            "B0 8000\nBinitial 5000",
            "SR BH",
            "SR other",
            "N 50",
            "N 50\nsum_to_one f",
        ),
        *("", "@tag_release first\nyear 2003\n@age_size otoliths\nyear 2003"),
    )
    listed, estimation = refusals(file), tmp_path / "estimation.csl"
    for text, words in {"@n_tags 2": "tagging", "Binitial 5000": "Binitial", "SR other": "curve other"}.items():
        assert_refused_at(listed, file, text, words)
    for text, words in {
        "@tag_release first": "tagging",
        "@age_size otoliths": "@age_size",
        "sum_to_one f": "sum",
    }.items():
        assert_refused_at(listed, estimation, text, words)


def test_a_fault_does_not_hide_the_refusals(tmp_path):
    listed = "\n".join(refusals(write_casal2(tmp_path, "type mortality_instantaneous", "type mortality_event")))
    assert "the process mortality_event" in listed
    assert "'trawl' is not in the table method" in listed


KNIFE_EDGE = "type logistic\na50 2.5; ato95 1", "type knife_edge\ne 3"
AVERAGE = "@additional_prior\ntype vector_average\nparameter process[recruitment].recruitment_multipliers\nk 1\n"


@pytest.mark.parametrize(
    ("write", "changes", "words"),
    [
        (write_casal2, (*KNIFE_EDGE, "", "same selectivity[trawl_female].e"), "an estimate of e"),
        (write_casal2, ("", AVERAGE * 2), "a second one"),
        (write_casal2, ("0.4 0.6", "0.4 0.4"), "do not sum to one"),
        (write_casal2, ("2002:2004", "2002 2004"), "with gaps"),
        (write_casal2, ("lower_bound 2000", "lower_bound 0"), "a prior that cannot be used"),
        (write_casal2, ("ssb ssb", "ssb [type=biomass]"), "in place of its label"),
        (write_casal2, ("@observation ages", "@observation survey"), "repeats the block"),
        (write_casal2, ("", "same process[recruitment].b0"), "another @estimate"),
        (write_casal2, ("years 2004", "years 2014"), "outside the model's"),
        (write_casal2, ("2001 0 100", "1999 0 100"), "outside the model's"),
        (write_casal2, ("process_error 0.1", "process_error 0.1\nerror_value_multiplier 2"), "with a process error"),
        (write_casal2, ("1*6", "1*5"), "5 values for 6 years"),
        (write_casal, ("@n_areas 2", "@n_areas 3"), "needs 3 different names"),
        (write_casal, ("fishery_areas home ground\n", ""), "has no fishery_areas"),
        (write_casal, ("steepness 0.8\n", ""), "has no steepness"),
        (write_casal, ("last_free 2003", "last_free 2013"), "among YCS_years"),
        (write_casal, ("min_class 2 2", "min_class 2 3"), "differ between the sexes"),
        (write_casal, ("catches 300 500 400 300 200", "catches 300"), "a catch for each"),
    ],
)
def test_what_would_change_the_result_is_never_passed_over(tmp_path, write, changes, words):
    with pytest.raises(InputError, match=rf"\.csl2?, line \d+: [^\n]*{words}"):
        baranov.import_model(write(tmp_path, *changes), tmp_path / "out")

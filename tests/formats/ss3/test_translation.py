"""What the parts of a small model become in the assessment file, and what is refused."""

import math
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy import stats

import baranov
from baranov import InputError
from baranov.config.priors import Prior
from formats.ss3.small import CATCH, GROWTH, line, lines, place_of, rows, short, write, write_par


@pytest.fixture
def imported(tmp_path):
    def call(**changes):
        baranov.import_model(write(tmp_path, **changes), tmp_path / "out", overwrite=True)
        return tomllib.loads((tmp_path / "out/assessment.toml").read_text())

    return call


@pytest.fixture
def told(tmp_path):
    return lambda: " ".join((tmp_path / "out/import.md").read_text().split())


def lambdas(*each):
    return "1 1\n" + rows(*each, width=5)


def beta_score(x, mean, sd):
    share, size = (mean - 0.1) / 0.7, (mean - 0.1) * (0.8 - mean) / sd**2 - 1
    return (1 - size * share) * np.log(x - 0.1) + (1 - size * (1 - share)) * np.log(0.8 - x)


@pytest.mark.parametrize("weight", [1, 0.3, 0])
@pytest.mark.parametrize(
    ("prior", "score"),
    [
        ("0 0.5 1", lambda x: -0.5 * np.log((x - 0.1) * (0.8 - x))),
        ("0.3 0.1 2", lambda x: beta_score(x, 0.3, 0.1)),
        ("-1.2 0.4 3", lambda x: ((np.log(x) + 1.2) / 0.4) ** 2 / 2),
        ("-1.2 99 3", lambda x: ((np.log(x) + 1.2) / 99) ** 2 / 2),
        ("-1.2 0.4 4", lambda x: ((np.log(x) + 1.2 + 0.08) / 0.4) ** 2 / 2),
        ("0.3 0.1 5", lambda x: -stats.gamma(9, scale=1 / 30).logpdf(x)),
        ("0.3 0.1 6", lambda x: ((x - 0.3) / 0.1) ** 2 / 2),
        ("0.3 1e7 6", lambda x: 0 * x),
    ],
)
def test_a_prior_has_the_density_of_its_score_times_its_lambda(imported, prior, score, weight):
    file = imported(mortality=line(0.3, 2, 0.1, 0.8, prior), lambdas=lambdas(f"11 1 1 {weight} 1"))
    law, x = Prior(**file["biology"]["natural_mortality"]), np.linspace(0.15, 0.75, 7)
    assert law.support == (0.1, 0.8)
    assert np.ptp(law.log_density(x) + weight * score(x)) < 1e-4


def test_a_lambda_on_recruitment_narrows_the_main_deviations_and_not_the_late(imported):
    table = imported(lambdas=lambdas("10 1 1 4 1"))["recruitment"]["deviations"]
    assert Prior(**table["prior"]).arguments == pytest.approx((-0.125, 0.25))
    assert Prior(**table["by_year"]["2008"]).arguments == pytest.approx((-0.125, 0.5))


def test_a_lambda_on_a_parameters_deviations_narrows_their_sd(imported):
    selectivity = line(30, varying="0 23 2003 2020 3 0 0") + line(8) + short(2) + short(0)
    curve = imported(selectivity=selectivity, lambdas=lambdas("12 0 1 4 1"))["curves"]["Trawl_length"]
    assert curve["l50"] == {
        "base": 30,
        "deviations": {"years": [2003, 2011], "sd": 1, "random_walk": True, "holds": True},
    }


@pytest.mark.parametrize(("function", "value"), [(0, 30 * math.e**2), (1, 32), (2, 2), (3, 32)])
def test_the_four_block_functions(tmp_path, function, value):
    selectivity = line(30, varying=f"0 0 0 0 0 1 {function}") + line(8) + short(2)
    assessment = baranov.import_model(write(tmp_path, selectivity=selectivity, blocks="1 1 2005 -1"), tmp_path / "out")
    found = assessment.data.catalogue.typical().of("Trawl_length_l50", np.array([2004, 2005, 2008, 2009]))
    np.testing.assert_allclose(found, [30, value, value, 30])


def test_offset_method_three_chains_the_parameters(tmp_path):
    growth = lines(22, 55, 0.4, 0.1, 0.2, 1e-5, 3)
    starter = write(
        tmp_path,
        sexes="2",
        offsets="3",
        mortality_option="1 2 1 4",
        mortality=lines(0.3, -0.5),
        growth=growth,
        male=lines(0.1, 0.2, 0, -0.1, 0, 0.3, -0.4, 1e-5, 3),
    )
    values = baranov.import_model(starter, tmp_path / "out").data.catalogue.typical()
    logs = {"natural_mortality_value_2": (0.3, -0.5), "male_natural_mortality_value_2": (0.3, 0.3)}
    logs |= {"growth_cv_oldest": (0.1, 0.2), "male_growth_cv_oldest": (0.1, -0.1), "male_growth_old": (55, -0.1)}
    for name, (base, offset) in logs.items():
        assert values[name] == pytest.approx(base * math.exp(offset)), name


def test_deviations_that_are_fixed_or_past_the_last_phase_take_the_whole_bias_adjustment(imported, told):
    table = imported(advanced="1 -2 11 -1 1 2001 2004 2005 2008 0.8 0 -5 5 1\n2001 0.3")["recruitment"]["deviations"]
    low = math.exp(-0.125)
    assert table["by_year"] == pytest.approx({"2000": low, "2001": low * math.exp(0.3), "2008": low}, rel=1e-5)
    assert "fixes the deviations of 2000-2001, 2008" in told()


def test_deviations_that_summed_to_zero_are_told_with_a_key_that_loads(imported, told, tmp_path):
    imported()
    assert "standardise" not in told()
    file = imported(deviations="1 2002 2007 2")
    assert "add `standardise = [2002, 2007]` to `recruitment.deviations`" in told()
    file["recruitment"]["deviations"]["standardise"] = [2002, 2007]
    (tmp_path / "out/tied.toml").write_text(tomli_w.dumps(file))
    assert baranov.load(tmp_path / "out/tied.toml").data.stocks[0].year_classes.stated.standardise == (2002, 2007)


def test_a_model_without_deviations_keeps_its_sigma_r_for_the_future(imported):
    file = imported(deviations="0 2002 2007 2")
    assert "deviations" not in file["recruitment"]
    assert file["projection"]["sigma_r"] == 0.5


def test_the_score_on_the_initial_regime_becomes_a_prior(imported):
    regime = line(0, varying="0 0 0 0 0 1 1") + line(0) + short(0, 1, -5, 5)
    [block] = imported(blocks="1 1 2000 2000", regime=regime)["recruitment"]["regime"]["blocks"]
    assert (block["value"]["mean"], block["value"]["sd"]) == pytest.approx((0, 0.5 / (1 / 0.3 - 0.5)))


def test_an_equilibrium_catch_of_season_zero_has_an_initial_f_in_every_season(imported):
    catch = rows("-999 0 1 80 0.1", *(f"{year} 1 1 {catch} 0.05" for year, catch in CATCH.items()), width=5)
    starts = imported(seasons="2 3 9", catch=catch, initial_f=short(0.2) + short(0.4))["fleets"]["Trawl"]
    found = [(one["initial_f"], one["initial_catch"]) for one in starts["initial_seasons"].values()]
    np.testing.assert_allclose(found, [(0.05, 40), (0.3, 40)])


def test_a_range_of_ages_is_of_whole_ages(imported):
    curves = imported(by_age="0 0 0 0\n11 0 0 0", selectivity=lines(30, 8, 0.1, 3))["curves"]
    assert curves["Survey_age"]["between"] == [0, 3]


def test_ages_at_length_and_their_key(imported, tmp_path):
    key = "0.3 1.5 2.5 3.5 4.5 5.5 6.5\n" + "0.5 " * 7
    observed = rows("2004 7 2 0 0 1 2 3 10 1 2 3", "2004 7 2 0 0 1 -1 -1 0.5 3 2 1", width=12)
    imported(
        ages=f"3 1 2 4\n1\n{key}\n" + "-1 0 0 0 0 0 2\n" * 2 + f"1\n{observed}", adjustments=rows("5 2 3", width=3)
    )
    table = pd.read_csv(tmp_path / "out/age_composition.csv").groupby("source").first()
    assert table.loc["Survey_at_length", ["from_length", "to_length", "sample_size"]].tolist() == [20, 30, 30]
    assert table.loc["Survey", "sample_size"] == 2
    assert pd.read_csv(tmp_path / "out/ageing_precision.csv")["mean"].tolist() == [-0.2, 1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("changes", "policy"),
    [
        ({}, {"control_rule": {"reference": "F40%", "trigger": 0.4, "limit": 0.1, "target": 0.9}}),
        (
            {"benchmarks": "1 1 0.3 0.4", "forecast": "2 3 1 0 0 0 0 0 0 0", "rule": "0 0.4 0.1 0.9"},
            {"harvest_rate": {"reference": "F30%"}},
        ),
        ({"forecast": "4 3 1 0 0 -2 0 0 0 0"}, {"harvest_rate": {"years": [2006, 2008], "multiplier": 0.9}}),
        (
            {"fixed_catch": "2\n" + rows("2009 1 1 5", "2010 1 1 6", "2011 1 1 7", width=4)},
            {"catch": {"Trawl": [5, 6, 7]}},
        ),
    ],
)
def test_the_forecast_is_a_scenario(imported, changes, policy):
    projection = imported(**changes)["projection"]
    assert (projection["years"], projection["scenarios"]["forecast"]) == (3, policy)


def test_fixed_catches_that_are_not_what_they_were_are_named(imported, told):
    imported(fixed_catch="-1\n" + rows("2009 1 1 100 3", "2009 1 1 0.1 99", width=5))
    assert "1 fixed forecast catches are not carried over" in told() and "dead catch in SS3" not in told()
    retained = {"by_length": "1 1 0 0\n0 0 0 0", "selectivity": line(30, 2, 15, 50) + lines(8, 25, 3, 5, 0)}
    imported(fixed_catch="2\n" + rows("2009 1 1 100", width=4), **retained)
    assert "dead catch in SS3" in told()


def test_whatever_is_left_out_is_listed(imported, told):
    imported(
        catch=rows("1990 1 1 5 0.1", "2002 1 1 50 0.1", "2002 1 2 5 0.1", width=5),
        index=rows("2003 7 2 900 0.2", "2004 7 -2 700 0.3", "2008 7 2 800 0.2", width=5),
        peel="-1",
        other_biology=line(1, 3, 0.5, 2) + line(0.5),
    )
    for words in ("2 catches of surveys or outside", "2 of Survey", "last 1 years", "no fitted data depend"):
        assert words in told()


@pytest.mark.parametrize("name", ["total", "year", "all", "NA", "7", "Pêche", "a.b", "female", "survey"])
def test_any_name_of_a_fleet_serves(tmp_path, name):
    starter = write(
        tmp_path, fleets=f"2\n1 -1 1 1 0 {name}\n3 1 1 1 0 Survey", fixed_catch="2\n2009 1 1 5\n-9999 0 0 0"
    )
    assert baranov.import_model(starter, tmp_path / "out").data.fishing.catch.sum() == sum(CATCH.values())


REFUSED = {
    "benchmarks": ("2 2 0.4 0.4", "F0.1"),
    "caps": ("-9999 0\n-9999 0\n1 1 -9999 0 -9999 0", "allocation groups"),
    "fleets": ("2\n1 -1 1 1 0 Trawl\n3 1 1 1 1 Survey", "a catch multiplier"),
    "other_data": ("0 1", "tagging"),
    "growth_option": ("1 1 999 -998 0 0 4", "lognormal length at age"),
    "curve": ("2 0 0", "stock-recruit option 2"),
    "regime": (lines(0, 0.4), "autocorrelation"),
    "deviations": ("3 2002 2007 2", "deviations of type 3"),
}


def test_all_that_is_refused_is_told_at_once_with_file_and_line(tmp_path):
    changes = {part: text for part, (text, _) in REFUSED.items()}
    changes["q"] = line(0, varying="201 0 0 0 0 0 0") + short(0)
    changes["selectivity"] = line(30, varying="0 0 0 0 0 -1 0") + line(8) + short(0) * 3
    changes["index"] = rows("2003 7 2 0 0.2", width=5)
    with pytest.raises(InputError) as refusal:
        baranov.import_model(write(tmp_path, **changes), tmp_path / "out")
    listed = str(refusal.value).splitlines()[1:]
    for part, (_, words) in REFUSED.items():
        [file] = [path for path in tmp_path.glob("*.ss") if f"# {part}\n" in path.read_text()]
        assert [one for one in listed if f"{place_of(file, part)}:" in one and words in one], part
    for words in ("environmental link", "a trend", "not above zero"):
        assert words in str(refusal.value)
    assert len(listed) == len(REFUSED) + 3
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": "999"}, "version 3.24"),
        ({"seasons": "1 3"}, "seasons taken as years"),
        ({"fleets": "2\n2 -1 1 1 0 Trawl\n3 1 1 1 0 Survey\n1 1 1 2001 2008 0"}, "bycatch fleet Trawl"),
        ({"index": rows("2003 -7 2 900 0.2", "2004 -7 2 900 0.2", width=5)}, "super-period"),
        ({"units": "1 1 0 0\n2 34 0 0"}, "unit 34"),
        ({"patterns": "2 1"}, "growth patterns"),
        ({"patterns": "1 3"}, "platoons"),
        ({"settlement": "3 1 2 0\n1 1 1 0\n1 7 1 0"}, "more than one month"),
        ({"mortality_option": "2 3"}, "Lorenzen"),
        ({"maturity_option": "1 1 1 1"}, "hermaphroditism"),
        ({"maturity_option": "5 1 1 0"}, "maturity option 5"),
        (
            {"mortality": line(0.3, varying="0 0 0 0 0 1 2"), "other_biology": lines(1, 0.5) + short(1)},
            "varies in time",
        ),
        ({"growth": GROWTH.replace("3 0 1 0 -1", "3 0 1 0 2")}, "weight at length that is estimated"),
        ({"mortality": line(0.3, 2, 0.1, 0.8, "50 0.1 6")}, "a prior that cannot be used"),
        ({"passes": "3 3 2 0.8 0 2020 0 0 0 0"}, "forecast recruitment option"),
        ({"by_length": "6 0 0 2\n0 0 0 0"}, "length selectivity pattern 6"),
        ({"by_length": "1 4 0 0\n0 0 0 0"}, "discard option 4"),
        ({"discards": "1\n1 1 0\n" + rows("2004 8 1 30 0.3", width=5)}, "discards of a fleet that lacks"),
        ({"body_size": "1 30\n" + rows("2004 8 1 0 3 0.3 0.2", width=7)}, "unknown type"),
        ({"fishing": "0.1 -2001 2 3 0.1 -1 0"}, "fixed at its starting value"),
        ({"other_switches": "1"}, "autoregressive"),
        ({"fishing": "0.1 -2001 2 3 0.1 1 0", "lambdas": lambdas("8 1 1 0 1")}, "a fitted catch"),
        (
            {
                "by_length": "24 0 0 0\n0 0 0 0",
                "selectivity": lines(30, 0, 4, 4, -999) + line(-999, varying="0 0 0 0 0 1 2") + short(0),
            },
            "a code of -999",
        ),
    ],
)
def test_a_refusal_names_the_feature(tmp_path, changes, words):
    with pytest.raises(InputError, match=rf"(?s)cannot be imported.*\.ss, line \d+: [^\n]*{words}"):
        baranov.import_model(write(tmp_path, **changes), tmp_path / "out")


def values_from(folder, par, **changes):
    baranov.import_model(write(folder, **changes), folder / "out", parameters=par, overwrite=True)
    return pd.read_csv(folder / "out/values.csv", index_col=0)["value"].to_dict()


def test_par_files_of_earlier_releases_give_the_same_values(tmp_path):
    usual = values_from(tmp_path, write_par(tmp_path))
    assert usual["log_r0"] == pytest.approx(7 + math.log(1000))
    assert values_from(tmp_path, write_par(tmp_path, spare="0 0 0", closing=""), version="0 0 3.30") == usual


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"last": "5"}, "values, where"), ({"q": ""}, "values, where"), ({"q": line(9)}, "outside its bounds")],
)
def test_another_models_par_file_is_refused(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        values_from(tmp_path, write_par(tmp_path, **changes))


def test_a_par_files_fixed_values_count_only_if_the_starter_reads_it(tmp_path, imported, told):
    par = write_par(tmp_path, mortality=line(0.25))
    assert imported(from_par="1")["biology"]["natural_mortality"] == 0.25
    values_from(tmp_path, par)
    assert "other values than the control file" in told()


def test_bounds_wider_than_a_parameters_meaning_are_narrowed_and_that_is_said(imported, told):
    recruitment = line(20, 1, 4, 12) + line(0.7, 2, 0.1, 1.2, "0.7 0.1 2") + line(0.5)
    table = imported(recruitment=recruitment)["recruitment"]
    assert (Prior(**table["steepness"]).support, table["steepness"]["ends"]) == ((0.2, 1), [0.1, 1.2])
    assert table["r0"]["log"]["start"] == table["r0"]["log"]["upper"]
    assert "Steepness is kept from 0.2 to 1" in told()


def test_recruits_that_settle_in_one_of_two_areas_and_move_to_the_other(imported):
    file = imported(
        areas="2",
        settlement="2 1 1 0\n1 1 2 0",
        moves="1 2\n1 1 2 1 3 5",
        other_biology=lines(0, 0, 0.7, 0, 1, -1, -2, 0.5),
        fleets="2\n1 -1 2 1 0 Trawl\n3 1 1 1 0 Survey",
    )
    assert file["recruitment"]["shares"] == {"area2": 1}
    assert (file["fleets"]["Trawl"]["categories"], file["indices"]["Survey"]["categories"]) == ("area2", "area1")
    move = file["movements"]["area2_to_area1"]
    assert (move["ages"], move["by_age"]["knots"], move["by_age"]["values"]) == ([2, 6], [3, 5], [-1, -2])

"""What real sets of Lowestoft files have: biomass surveys, years without ages, and parts that no model uses."""

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov import InputError
from length_stocks import draw_stock
from separable_stocks import MATURITY, WEIGHT, M, simulate_stock
from stocks import ROOT

HEAD = "Made up\n1 2\n2000 2003\n1 3\n"
TRAWL = "Q1 trawl\n2000 2003\n1 1 0 0.2\n1 2\n1 9 5\n1 8 4\n1 7 5\n1 9 3\n"
OLD = "Old\n2000 2003\n1 1 0 0.2\n3 3\n1 2\n1 3\n1 2\n1 4\n"
EGGS = "Eggs\n2001 2003\n1 1 0.4 0.6\n-1 -1\n1 50\n1 NA\n2 120\n"
FILES = {
    "cn.dat": f"{HEAD}1\n10 20 5\n11 21 6\n12 22 7\n13 23 8\n",
    "cw.dat": f"{HEAD}2\n1 2 3\n",
    "sw.dat": f"{HEAD}2\n1 2 3\n",
    "mo.dat": f"{HEAD}2\n0 0.5 1\n",
    "nm.dat": f"{HEAD}3\n0.2\n",
}


@pytest.fixture
def load(tmp_path):
    def make(surveys=TRAWL, settings="", top="", **files):
        written = FILES | {"survey.dat": f"Made up\n101\n{surveys}"} | {f"{k}.dat": v for k, v in files.items()}
        written["a.toml"] = f'model = "separable"\nyears = [2000, 2003]\n{top}\n[data]\nlowestoft = "."\n{settings}'
        for name, text in written.items():
            (tmp_path / name).write_text(text)
        return baranov.load(tmp_path / "a.toml")

    return make


def names(assessment):
    return [survey.name for survey in assessment.data.surveys]


def test_a_survey_without_ages_is_ssb_and_is_said_to_be(load):
    assessment = load(TRAWL + EGGS)
    [series] = assessment.data.by_source["Eggs"]
    assert (series.variable, list(series.years), list(series.observed)) == ("Eggs_ssb", [2001, 2003], [50, 60])
    assert any("taken to measure SSB" in note for note in assessment.notes)
    assert assessment.data.events[2:5] == [
        "Spawning, before any mortality",
        "'Eggs' measures that SSB",
        "'Q1 trawl' is taken at 0.1 of the year",
    ]
    assert load(EGGS, "[surveys.Eggs]\nmeasures = 'biomass'").data.surveys[0].timing == 0.5


def test_each_remedy_for_a_survey_works_and_keeps_the_others(load):
    with pytest.raises(InputError, match=r"\[surveys.Old\].*`plus_group = true`.*`use = false`.*all_surveys = true"):
        load(TRAWL + OLD)
    assert names(load(TRAWL + OLD, "all_surveys = true\n[surveys.Old]\nplus_group = true")) == ["Old", "Q1 trawl"]
    for keep in ("all_surveys = true\n", ""):
        assert names(load(TRAWL + OLD, f"{keep}[surveys.Old]\nuse = false")) == ["Q1 trawl"]
    untimed = TRAWL.replace("0 0.2", "1 3")
    with pytest.raises(InputError, match=r'Under \[surveys."Q1 trawl"\], give the fraction'):
        load(untimed)
    assert load(untimed, '[surveys."Q1 trawl"]\ntiming = 0.1').data.surveys[0].timing == 0.1


def test_a_file_that_names_some_surveys_still_fits_those_alone(load):
    assessment = load(TRAWL + OLD, "[surveys.Old]\nplus_group = true")
    assert names(assessment) == ["Old"]
    assert any("'Q1 trawl' is left out" in note and "all_surveys = true" in note for note in assessment.notes)


@pytest.mark.parametrize(
    "damaged", [OLD.replace("1 3\n", "1 3 7\n"), OLD.replace("1 4\n", ""), OLD + "1 9\n", OLD.replace("3 3", "3 1")]
)
def test_a_damaged_survey_matters_only_if_it_is_used(load, damaged):
    with pytest.raises(InputError, match="survey.dat, line .* use = false"):
        load(damaged + TRAWL)
    assert load(damaged + TRAWL, "[surveys.Old]\nuse = false").data.surveys[0].values.sum(axis=None) == 50


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"surveys": TRAWL + OLD.replace("2000 2003", "1980 1983")}, "'Old' has no value in 2000-2004"),
        ({"surveys": TRAWL + OLD.replace("3 3", "0 0")}, "'Old' has no value at ages 1-3"),
        ({"surveys": "Q1 trawl\n2000 2001\n1 1 0 0\n1 2\n1 NA 5\n1 -1 4\n"}, "not fitted, at age 1"),
        ({"sw": f"{HEAD}2\nNA 2 3\n"}, "ages that do not spawn"),
        ({"mo": "Made up\n1 2\n1999 2003\n1 3\n1\n0 50 100\n" + "0 0.5 1\n" * 4}, ""),  # a year before the first
        ({"top": "natural_mortality = 0.3"}, "nm.dat is not used"),
    ],
)
def test_a_part_that_is_not_used_is_no_reason_to_refuse(load, changes, note):
    assessment = load(**changes)
    assert names(assessment) == ["Q1 trawl"] and any(note in text for text in assessment.notes)
    np.testing.assert_allclose(assessment.data.biology.spawning_weight[0], [0, 1, 3])


def test_weights_are_interpolated_only_where_there_is_no_catch(load):
    weights = f"{HEAD}1\n1 2 3\n1 2 3\nNA NA NA\n2 4 5\n"
    data = load(cn=FILES["cn.dat"].replace("12 22 7", "NA NA NA"), cw=weights).data
    assert list(data.biology.catch_weight[2]) == [1.5, 3, 4] and not data.context.foremost
    with pytest.raises(InputError, match="weight_kg is missing at age 1 in 2002"):
        load(cw=weights)
    last = load(cn=FILES["cn.dat"].replace("13 23 8", "NA NA NA")).data
    assert "no catch at age for 2003" in last.context.foremost[0]


def with_biomass_surveys():
    settings, tables, truth = simulate_stock()
    stated = {
        "eggs": {"measures": "ssb"},
        "acoustic": {"measures": "mature_biomass", "timing": 0.7},
        "total": {"measures": "biomass", "timing": 0.1, "ages": [2, 6]},
    }
    settings["surveys"] |= {name: one | {"catchability": 0.5, "cv": 0.2} for name, one in stated.items()}
    surveys = [pd.DataFrame({"year": truth["year"], "index": name, "value": truth["ssb"]}) for name in stated]
    return settings, tables | {"survey_biomass": pd.concat(surveys)}


def test_what_each_biomass_survey_sees():
    assessment, values, stock = draw_stock(*with_biomass_surveys())
    f = np.outer(np.append(values["fbar"][0], values["fbar"][0, -1]), stock.pattern[0])
    tonnes = values["numbers"][0] * np.outer(1 + 0.01 * np.arange(16), WEIGHT)
    wanted = {
        "eggs_ssb": tonnes * np.exp(-0.25 * f - 0.5 * M) @ MATURITY,
        "acoustic_mature_biomass": tonnes * np.exp(-0.7 * (f + M)) @ MATURITY,
        "total_biomass": (tonnes * np.exp(-0.1 * (f + M)))[:, 1:].sum(axis=1),
    }
    for name, biomass in wanted.items():
        np.testing.assert_allclose(values[f"{name}_expected"][0], 0.5 * biomass / np.sqrt(1.04), err_msg=name)
    data = assessment.data
    tables = assessment.kind.tables_with(data, {series.variable: 2 * series.observed for series in data.series})
    np.testing.assert_allclose(
        baranov.from_frames(data.document, **tables).data.surveys[1].values, 2 * data.surveys[1].values
    )


def test_the_walk_of_f_bridges_years_without_catch_at_age():
    settings, tables, truth = simulate_stock()
    whole = baranov.from_frames(settings, **tables).data.catch[10:12, 0]
    tables["catch_at_age"] = tables["catch_at_age"].query("year not in [2010, 2011]")
    assessment = baranov.from_frames(settings, **tables)
    fit = baranov.fit(assessment, chains=2, draws=150, tune=200, progress=False)
    fbar = np.log(fit.draws()["fbar"])
    assert (np.abs(fbar.mean(axis=0) - np.log(truth["fbar"][:-1])) < 3 * fbar.std(axis=0))[10:12].all()
    assert fbar[:, 10].std() > fbar[:, 7].std()
    np.testing.assert_allclose(fit.stock.catch[10:12, 0], whole, rtol=0.3)
    peeled, ahead = assessment.kind.peel(assessment.data, 4)
    assert (peeled.years[-1], ahead.years[-1]) == (2010, 2011)


def test_the_tutorials_start_for_catch_at_age_reaches_a_risk_table():
    assert "`groundfish`" in (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    folder = ROOT / "case_studies/groundfish"
    fit = baranov.fit(baranov.load(folder / "assessment.toml"), chains=2, draws=150, tune=200, progress=False)
    risk = baranov.project(fit).risk_table()
    assert set(risk["scenario"]) == {"status_quo", "f_2024", "f_msy"} and risk["p_below_bmsy"].between(0, 1).all()
    ssb, truth = np.log(fit.draws()["ssb"][:, :-1]), np.log(pd.read_csv(folder / "truth.csv")["ssb_t"])
    assert (np.abs(ssb.mean(axis=0) - truth) < 4 * ssb.std(axis=0)).all() and ssb.std(axis=0).max() < 0.2

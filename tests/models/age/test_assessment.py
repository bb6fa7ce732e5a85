"""What the age model accepts, notes and refuses."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import baranov
from baranov.models.age.validation import check_mode
from baranov.models.loading import read_assessment
from stocks import put, small_stock, uniform


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("recruitment.steepnes", 0.8, r"key recruitment: unknown key 'steepnes'\. Did you mean 'steepness'"),
        ("fleets.line.selectivity.rihgt", 3, r"key fleets\.line\.selectivity: unknown key 'rihgt'.*'right'"),
        ("fleets.line.selectivity.form", "double_norml", "Did you mean 'double_normal'"),
        ("fleets.line.selectivity.left", -1, r"selectivity\.left: must be above 0"),
        ("fleets.line.selectivity.left", {"prior": "normal", "mean": 2, "sd": 1}, "its prior goes beyond"),
        ("fleets.line.selectivity", {"form": "free", "ages": [0, 9], "values": 1}, "outside the model's ages"),
        ("fleets.line.selectivity", {"form": "free", "ages": [0, 2], "values": [1, 1]}, "need 3 values"),
        ("fleets.trawl.selectivity", {"form": "free", "ages": [3, 5], "values": uniform(0, 1)}, "zero at age 1-2"),
        ("fleets.trawl.composition", {}, r"no positive sample_size.*fleets\.trawl\.composition\.sample_size"),
        ("fleets.trawl.composition.ages", [0, 5], "no value for age 0 in 2001"),
        ("fleets.seine.selectivity", {"form": "logistic", "a50": 1, "ato95": 1}, "no rows for 'seine'"),
        ("recruitment.steepness", 0.2, "above 0.2 and at most 1"),
        ("recruitment.b0", "1e4", "should be a valid number"),
        ("recruitment.b0", True, "should be a valid number"),
        ("recruitment.b0", float("nan"), "finite"),
        ("recruitment.b0", uniform(10, 100), "even the largest B0 allowed, 100 t, cannot yield the catch of 2001"),
        ("indices.survey.selectivity", "trawls", "Did you mean 'trawl'"),
        ("years", [2020, 2001], "runs backwards"),
        ("years", [2000, 2020], "catch of 'trawl' is missing for 2000"),
        ("years", [2001], "needs two numbers"),
        ("reference_points.spr_percent", list(range(10, 70, 5)), "has 12 values, over the limit of 10"),
        ("fleets.trawl.composition", {"likelihood": "logistic_normal", "pooled_top_bins": 1}, "pooling empties"),
        ("years", [0, 10**9], "limit of 2000 years"),
        ("model", "ages", "Did you mean 'age'"),
        ("format", 2, "Upgrade Baranov"),
        ("priors", "bigeye", "Did you mean 'bigeye_2006'"),
        ("reference_points.catch_shares", {"trawl": 0.5, "line": 0.4}, "sum to 0.9"),
        ("projection.cv_r", 0.5, "at most one of: sigma_r, cv_r"),
        ("projection.scenarios.a.catch", {"trawl": 5}, "gives nothing for line"),
        ("projection.scenarios.a.catch", {"trawl": 5, "lines": 1}, "Did you mean 'line'"),
        ("projection.scenarios.a.catch", {"trawl": -5, "line": 1}, r"catch\.trawl: should be greater"),
        ("projection.scenarios.a.catch", {"year": 2030}, "outside the model's years"),
        ("projection.scenarios.a.harvest_rate", {"years": [1990, 2005]}, "outside the model's years"),
        ("projection.scenarios.a.control_rule", {"trigger": 0.2, "limit": 0.3}, "limit must be below trigger"),
        ("projection.safe_catch", {"risk": 0.1, "years": [2020, 2025]}, "Use 2021 to 2031"),
        ("timing.spawning", {"step": "after_fishing"}, "follows the fishing of the recruits"),
        ("timing", {"m_before_fishing": 0.6, "m_after_fishing": 0.6}, "sum to more than 1"),
        ("biology.natural_mortality", 0.2, "and so does the biology table"),
        ("recruitment.deviations", {"years": [1990, 2010], "sigma_r": 0.5}, "outside the model's years"),
        (
            "recruitment.deviations",
            {"years": [2002, 2010], "sigma_r": uniform(0, 1), "bounds": [0.1, 9]},
            "Fix sigma_r",
        ),
        ("fleets.line.periods.1990", {"form": "logistic", "a50": 1, "ato95": 1}, "cannot start in 1990"),
        ("fleets.trawl.composition.theta", 1, "theta needs likelihood"),
        ("indices.survey.cv", {"loess_span": 0.1}, "each loess window needs 7"),
        ("projection.scenarios.a", {}, "exactly one of: catch, harvest_rate"),
    ],
)
def test_bad_settings(path, value, message):
    settings, tables = small_stock()
    put(settings, path.split("."), value)
    with pytest.raises(baranov.InputError, match=message):
        baranov.from_frames(settings, **tables)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("catch", "catch_t", np.nan, "'trawl' is missing for 2004"),
        ("catch", "catch_t", -999, r"row 4 \(year 2004, fleet trawl\).*negative"),
        ("index", "value", 0, "row 4: the index 'survey' is zero in 2004"),
        ("index", "value", -1, r"row 4 \(year 2004, index survey\).*negative"),
        ("biology", "maturity", 90, "maturity at age 3 is 90"),
        ("biology", "natural_mortality", 0, "natural_mortality at age 3 is 0"),
        ("biology", "weight_kg", np.nan, "weight_kg at age 3 is missing"),
        ("biology", "age", 9, "no row for age 3"),
        ("age_composition", "number", np.nan, "no value for age 4 in 2001"),
    ],
)
def test_bad_data(table, column, value, message):
    settings, tables = small_stock()
    tables[table].loc[3, column] = value
    with pytest.raises(baranov.InputError, match=message):
        baranov.from_frames(settings, **tables)


def test_everything_left_out_is_noted(caplog):
    settings, tables = small_stock()
    catch = tables["catch"]
    del settings["fleets"]["line"]
    settings["years"] = [2003, 2020]
    settings["fleets"]["trawl"]["composition"]["ages"] = [2, 4]
    tables["index"].loc[5, "value"] = np.nan
    tables["age_composition"].loc[tables["age_composition"]["year"] == 2010, "number"] = 0
    assessment = baranov.from_frames(settings, **tables)
    totals = catch[catch["year"] >= 2003].groupby("fleet")["catch_t"].sum()
    notes = "\n".join(assessment.notes)
    for expected in ("2001-2002 lie outside", "no value for 2006", "age 1 of", "ages 4-5 of", "no fish in 2010"):
        assert expected in notes
    assert f"'line' is not under [fleets] and is left out, with {totals['line'] / totals.sum():.1%}" in caplog.text
    index, composition = assessment.data.series
    assert len(index.years) == len(composition.years) == 17
    np.testing.assert_allclose(composition.observed[0], [0.25, 0.25, 0.5])


def test_a_tables_own_weights_win_year_by_year():
    settings, tables = small_stock()
    tables["index"]["cv"] = [0.3] + [np.nan] * 19
    tables["age_composition"]["sample_size"] = 12.5
    assessment = baranov.from_frames(settings, **tables)
    index, composition = assessment.data.series
    np.testing.assert_allclose(index.sigma[:2] ** 2, np.log([1.09, 1.01]))
    assert (composition.sample_size == 12.5).all()
    assert any("sample_size is not used" in note for note in assessment.notes)


def test_names_match_whatever_their_case_and_order():
    settings, tables = small_stock()
    expected = baranov.from_frames(settings, **tables).data.catch
    tables["catch"] = pd.DataFrame(tables["catch"].assign(fleet=tables["catch"]["fleet"].str.upper())[::-1])
    np.testing.assert_array_equal(baranov.from_frames(settings, **tables).data.catch, expected)


def test_the_check_of_the_mode_goes_by_the_fleets_own_cap():
    settings, tables = small_stock()
    values = {"uncapped_harvest_rate": np.full(20, 0.7)}
    check_mode(baranov.from_frames(settings, **tables).data, values)
    settings["fleets"]["trawl"]["cap"] = 0.5
    with pytest.raises(baranov.InputError, match=r"at a harvest rate of up to 0\.5"):
        check_mode(baranov.from_frames(settings, **tables).data, values)


def test_a_composition_with_its_own_bins_is_simulated_without_a_table(tmp_path):
    settings, tables = small_stock()
    settings["fleets"]["trawl"]["composition"]["bins"] = [1, 3, 5]
    settings["data"] = {name: f"{name}.csv" for name in ("catch", "biology")}
    for name, file in settings["data"].items():
        tables[name].to_csv(tmp_path / file, index=False)
    (tmp_path / "truth.toml").write_text(tomli_w.dumps(settings))
    simulated = baranov.simulate(read_assessment(tmp_path / "truth.toml", to_simulate=True))
    assert set(simulated.tables["age_composition"]["age"]) == {1, 3, 5}

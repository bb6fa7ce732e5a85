import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov import InputError
from baranov.models.loading import assemble
from separable_stocks import simulate_stock
from stocks import ROOT

GREENLAND = ROOT / "case_studies/greenland_cod/assessment.toml"


@pytest.fixture
def build():
    def make(edits=None, **changes):
        settings, tables, _ = simulate_stock()
        tables |= {name: edit(tables[name]) for name, edit in (edits or {}).items()}
        return baranov.from_frames({k: v for k, v in (settings | changes).items() if v is not None}, **tables)

    return make


def setting(column, row, value):
    return lambda table: table.assign(**{column: table[column].mask(table.index == row, value)})


def reopened(assessment):
    """From what a saved fit holds: the settings without their files, and the tables."""
    settings = assessment.data.settings.model_dump(mode="json", exclude_none=True, exclude={"data"})
    return assemble(settings, "saved", ROOT, {name: t.frame for name, t in assessment.data.context.tables.items()})


def test_loading_imports_neither_pymc_nor_numba():
    code = f"import sys, baranov; baranov.load({str(GREENLAND)!r}); assert not {{'pymc', 'numba'}} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_older_ages_are_pooled_without_losing_catch(build):
    whole, pooled = build(), build(ages=[1, 4])
    np.testing.assert_allclose(pooled.data.caught.values[4], whole.data.caught.values.loc[:, 4:].sum(axis=1))
    np.testing.assert_allclose(pooled.data.catch, whole.data.catch)


def test_the_unit_sets_the_tonnes(build):
    rows = simulate_stock()[1]["catch_at_age"].query("year == 2000")
    assert build().data.catch[0, 0] == pytest.approx((rows["number"] * rows["weight_kg"]).sum())
    np.testing.assert_allclose(build(unit="fish").data.catch, build().data.catch / 1000)


def test_zeros_are_left_out_only_on_request_and_with_a_note(build):
    assessment = build({"catch_at_age": setting("number", 7, 0)}, zeros="missing")
    assert 2001 not in assessment.data.series[1].years
    assert any("zero, and so not fitted, at age 2 in 2001" in note for note in assessment.notes)


def test_biology_without_years_holds_for_all_and_reopens(build):
    assessment = build({"biology": lambda table: table.query("year == 2000").drop(columns="year")})
    assert np.ptp(assessment.data.biology.spawning_weight, axis=0) == pytest.approx(0)
    np.testing.assert_array_equal(
        reopened(assessment).data.biology.spawning_weight, assessment.data.biology.spawning_weight
    )


@pytest.mark.parametrize(
    ("edits", "changes", "message"),
    [
        ({"catch_at_age": setting("number", 7, 0)}, {}, "catch is zero at age 2 in 2001"),
        ({"survey_at_age": setting("value", 0, 0)}, {}, "'trawl' is zero at age 1 in 2000"),
        ({"effort": setting("effort", 1, 0)}, {}, "effort is zero in 2001"),
        ({"catch_at_age": lambda table: table.query("year != 2000")}, {}, "catch is missing for 2000"),
        ({"catch_at_age": lambda table: table.query("year != 2014")}, {}, "catch is missing for 2014"),
        ({"catch_at_age": setting("number", 5, None)}, {}, "aged 6 in 2000 is never seen"),
        ({"biology": setting("maturity", 3, 80)}, {}, "row 4: maturity is 80"),
        ({"biology": setting("stock_weight_kg", 3, None)}, {}, "stock_weight_kg is missing at age 4 in 2000"),
        ({"biology": lambda table: table.drop(columns="maturity")}, {}, "has no maturity"),
        ({"survey_at_age": lambda table: table.drop(columns="end")}, {}, "surveys.trawl.timing"),
        ({"survey_at_age": lambda t: t.replace({"3+": "3"})}, {"ages": [1, 3], "fishing": {}}, "model's plus group"),
        ({}, {"unit": None}, "key unit"),
        ({}, {"natural_mortality": 0.2}, "must be given once"),
        ({}, {"plus_group": False}, "the model has none"),
        ({}, {"fishing": {"fbar_ages": [2, 9]}}, "fishing.fbar_ages"),
        ({}, {"reference_points": {"proxy": "Fmsy"}}, "not a proxy"),
        ({}, {"reference_points": {"recruitment_years": [2012, 2014]}}, "5 or more years"),
    ],
)
def test_bad_input_is_refused(build, edits, changes, message):
    with pytest.raises(InputError, match=message):
        build(edits, **changes)


def test_lowestoft_files_need_few_settings_and_reopen_without_them(tmp_path):
    head = "Title\n1 2\n2000 2002\n1 3\n"
    files = {
        "CN.DAT": f"{head}1\n10 20 5\n11 21 6\n12 22 7\n",
        "sw.dat": f"{head}2\n1 2 3\n",
        "mo.dat": f"{head}2\n0 0.5 1\n",
        "nm.dat": f"{head}3\n0.2\n",
        "survey.dat": "Title\n101\nFR/Q4\n2001 2003\n1 1 0.75 1\n0 2\n2 1 4 6\n2 1 8 -1\n2 1 2 2\n",
        "assessment.toml": 'model = "separable"\nyears = [2000, 2002]\n[data]\nlowestoft = "."\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    loaded = baranov.load(tmp_path / "assessment.toml")
    for assessment in (loaded, reopened(loaded)):
        [survey] = assessment.data.surveys
        assert assessment.data.catch[:, 0].tolist() == [65, 71, 77] and (survey.name, survey.timing) == ("FR_Q4", 0.875)
        np.testing.assert_array_equal(survey.values, [[2, 3], [4, np.nan], [1, 1]])
    assert {"cn", "survey"} <= loaded.hashes.keys()


def test_north_sea_cod_reads_alike_from_both_forms(public_data):
    folder, settings = public_data / "cod_north_sea", {"model": "separable", "years": [1963, 2014]}
    raw = baranov.from_frames(settings | {"data": {"lowestoft": str(folder / "raw")}})
    names = {"catch_at_age": "catch_at_age", "biology": "biology_at_age", "survey_at_age": "survey_at_age"}
    settings |= {"unit": "thousands", "surveys": {"IBTS_Q1_gam": {}, "IBTS_Q3_gam": {}}}
    tidy = baranov.from_frames(settings | {"data": {key: str(folder / f"{name}.csv") for key, name in names.items()}})
    for first, second in zip(raw.data.sources, tidy.data.sources, strict=True):
        pd.testing.assert_frame_equal(first.values, second.values)
        assert first.timing == second.timing
    for name, values in raw.data.biology.columns.items():
        np.testing.assert_allclose(values, tidy.data.biology.columns[name], rtol=1e-8)

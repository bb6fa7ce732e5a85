"""Covariates on M, surplus production, growth sample sizes and each record's own bins (NEFSC 2007)."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baranov
from baranov import InputError
from baranov.checks.data_fits import one_step_ahead
from length_stocks import LOWER, WEIGHT, YEARS, draw_stock, lengths_table, plain_growth, small_stock

WARMTH = np.array([-1.5, -0.5, 0, 1, 2, 0.5, -1, 0, 1.5, 3])
SIZES = [12, 0, 5, 7, 5, 5, 5, 5, 5]


def stock(**composition):
    settings, tables = small_stock()
    settings["natural_mortality"]["covariates"] = {"warmth": {"effect": 0.2}, "ice": {"effect": -0.1, "centre": 1}}
    settings["growth"]["form"] = "fitted"
    settings["outputs"] = {"surplus_production_delta": 1.2}
    survey = {"measures": "lengths_only", "selectivity": {"form": "flat"}, "day": 0}
    settings["indices"]["dredge"] = survey | {"composition": {"sample_size": 40, **composition}}
    tables["covariates"] = pd.DataFrame({"year": YEARS, "warmth": WARMTH, "ice": YEARS % 2})
    tables["biology"] = pd.DataFrame({"length": LOWER, "growth_sample_size": SIZES})
    records = {"from_length": [43, 43, 55, 75], "to_length": [62, 77, 80, 91], "number": [30, 10, 9, 80]}
    tables["growth_increments"] = pd.DataFrame(records)
    lengths = lengths_table("dredge", LOWER).assign(first_length=np.nan, last_length=np.nan)
    lengths.loc[lengths["year"] == 2001, ["first_length", "last_length"]] = 60, 100
    # In 2002 the smallest were never measured.
    lengths.loc[lengths["year"] == 2002, "first_length"] = 50
    tables["length_composition"] = lengths.query("year != 2002 or length >= 50")
    return settings, tables


@pytest.fixture(scope="module")
def drawn():
    return draw_stock(*stock())


def test_covariates_multiply_m_and_keep_their_centre_in_a_peel(drawn):
    assessment, values, fitted = drawn
    m = 0.2 * np.exp(0.2 * (WARMTH - 0.5) - 0.1 * (YEARS % 2 - 1))
    np.testing.assert_allclose(values["natural_mortality"][0], m)
    assert values["numbers"][0, 4].sum() - values["recruits"][0, 3] == pytest.approx(
        values["numbers"][0, 3].sum() * np.exp(-m[3])
    )
    assert any("natural mortality of 2010" in caution for caution in fitted.reference_points.cautions)
    for data in assessment.kind.peel(assessment.data, 3):
        np.testing.assert_allclose(data.covariates[0].anomaly, (WARMTH - 0.5)[: len(data.years)])


def test_surplus_production_has_the_factor_delta(drawn):
    _, values, fitted = drawn
    catch = np.zeros(10)
    catch[values["fishing_mortality"][0] > 0] = values["boats_catch_expected"][0]
    wanted = np.diff(values["numbers"][0] @ WEIGHT) + 1.2 * catch
    np.testing.assert_allclose(fitted.trajectories()["surplus_production"].draws[0], wanted)


def test_each_starting_bin_has_its_own_sample_size(drawn):
    assessment, values, _ = drawn
    series, growth = assessment.data.growth.series, plain_growth()
    found = series.log_density(series.observed, values["growth_length_composition_expected"][0], series.sample_size)
    first = stats.multinomial(12, growth[0]).logpmf([0, 0, 9, 3, 0, 0, 0, 0, 0])
    assert found == pytest.approx([float(first), 7 * np.log(growth[3, 5])])
    assert any("from 50 have a sample size of 0" in note for note in assessment.notes)


@pytest.mark.parametrize("pooled", [False, True])
def test_a_record_with_its_own_bins_is_fitted_as_a_series_with_those_bins(pooled):
    settings, tables = stock(minus_group=pooled, plus_group=pooled, likelihood="dirichlet_multinomial", theta=2)
    alone = settings["indices"]["dredge"]["composition"] | {"source": "copy", "lengths": [60, 100]}
    settings["indices"]["alone"] = settings["indices"]["dredge"] | {"composition": alone}
    lengths = tables["length_composition"]
    copy = lengths.query("year == 2001")[["year", "length", "number"]].assign(source="copy")
    assessment, values, _ = draw_stock(settings, tables | {"length_composition": pd.concat([lengths, copy])})
    ours, theirs = (sample.series for sample in assessment.data.samples)
    arguments = [series.arguments({name: value[0] for name, value in values.items()}) for series in (ours, theirs)]
    np.testing.assert_allclose(ours.observed[0], np.pad(theirs.observed[0], 2))
    np.testing.assert_allclose(arguments[0][0][0], np.pad(arguments[1][0][0], 2), atol=1e-50)
    assert ours.log_density(ours.observed, *arguments[0])[0] == pytest.approx(
        theirs.log_density(theirs.observed, *arguments[1])[0]
    )
    residuals = one_step_ahead(ours, arguments[0])
    assert np.flatnonzero(np.isfinite(residuals[0])).tolist() == [2, 3, 4, 5]


def test_simulated_tables_keep_the_records_own_bins(drawn):
    assessment = drawn[0]
    tables = assessment.kind.tables_with(assessment.data, {s.variable: s.observed for s in assessment.data.series})
    before, after = assessment.data, baranov.from_frames(assessment.data.document, **tables).data
    np.testing.assert_array_equal(after.samples[0].records.inside, before.samples[0].records.inside)
    np.testing.assert_allclose(after.growth.series.sample_size, [12, 7])


@pytest.mark.parametrize(
    ("composition", "table", "edit", "message"),
    [
        ({}, "covariates", lambda t: t[1:], "'warmth' has no value for 2001"),
        ({}, "length_composition", lambda t: t.replace({"first_length": {60: 62}}), "not where a bin starts"),
        ({}, "length_composition", lambda t: t.replace({"first_length": {60: 100}}), "fewer than two bins in 2001"),
        ({}, "length_composition", lambda t: t.drop(columns="first_length"), "no value for length 40 in 2002"),
        ({"likelihood": "logistic_normal"}, "biology", lambda t: t, "'logistic_normal' cannot fit"),
    ],
)
def test_bad_input_is_refused(composition, table, edit, message):
    settings, tables = stock(**composition)
    with pytest.raises(InputError, match=message):
        baranov.from_frames(settings, **tables | {table: edit(tables[table])})

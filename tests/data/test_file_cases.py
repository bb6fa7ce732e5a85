"""Inputs that the first release refused or misread, against what pandas finds in them. All data are simulated."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov import InputError
from baranov.inference.simulation import with_observations
from baranov.models.variants import changed
from stocks import small_stock

CASES = Path(__file__).parent / "cases"
TONNES = pd.read_csv(CASES / "index_with_se/catch.csv")["catch_t"].to_numpy()


def load(case, tmp_path=None, *keys, file="a.toml"):
    """The case, with these lines added under [data]."""
    if not keys:
        return baranov.load(CASES / case / file)
    path = shutil.copytree(CASES / case, tmp_path / case, dirs_exist_ok=True) / file
    path.write_text(path.read_text("utf-8").replace("[data]", "\n".join(["[data]", *keys])), "utf-8")
    return baranov.load(path)


def noted(assessment, pattern):
    return any(re.search(pattern, note) for note in assessment.notes)


@pytest.mark.parametrize(
    ("case", "file", "factor", "note"),
    [
        ("catch_kg", "first.toml", 0.1, "converted from kilograms"),
        ("catch_kg", "a.toml", 0.1, "converted from kilograms"),
        ("unit_in_title", "a.toml", 1, "thousands of tonnes.*'Captures en milliers de tonnes'"),
        ("year_headed_yr", "a.toml", 1, "'Yr' is read as year"),
        ("french_headings", "a.toml", 1, r"'Captures \(t\)' is read as the catch"),
        ("lone_catch_column", "a.toml", 1, "read as tonnes"),
        ("fishing_years", "a.toml", 1, "2000/01 is read as 2000"),
        ("quarters", "a.toml", 1, "added up over quarter"),
    ],
)
def test_the_catch_is_read_in_tonnes_with_a_note(case, file, factor, note):
    assessment = load(case, file=file)
    np.testing.assert_allclose(assessment.data.catch[:, 0], factor * TONNES)
    assert noted(assessment, note)


def test_an_index_with_standard_errors(tmp_path):
    assessment = load("index_with_se")
    np.testing.assert_allclose(assessment.data.indices[0].sigma, 0.45)
    [remedy] = re.findall(r"on the log scale.*add `(.*)`", "\n".join(assessment.notes))
    index = load("index_with_se", tmp_path, remedy).data.indices[0]
    np.testing.assert_allclose(np.sqrt(np.expm1(index.sigma**2)) * index.observed, 0.45)


def test_jabbas_three_tables(tmp_path):
    assessment = load("jabba_layout", tmp_path, 'index_se = "se.csv"')
    catch, cpue, se = (pd.read_csv(CASES / f"jabba_layout/{name}.csv", index_col=0) for name in ("catch", "cpue", "se"))
    np.testing.assert_array_equal(assessment.data.catch, catch)
    for index, name in zip(assessment.data.indices, cpue, strict=True):
        np.testing.assert_array_equal(index.observed, cpue[name].dropna())
        np.testing.assert_allclose(index.sigma, se[name][index.years])
    assert noted(assessment, "'Trawl' in se.csv are read on the log scale")
    assert "index_se" in assessment.hashes


def test_ages_down_without_a_heading():
    frame = load("ages_down_without_heading").data.context.tables["catch_at_age"].frame
    matrix = pd.read_csv(CASES / "ages_down_without_heading/caa.csv", index_col=0)
    np.testing.assert_array_equal(frame.pivot(index="age", columns="year", values="number"), matrix)
    assert set(frame["age"]) == set(matrix.index)


def test_midpoints_are_asked_about_and_either_answer_is_taken(tmp_path):
    case = "length_midpoints_read_as_lower_bounds"
    with pytest.raises(InputError, match="mid-points or their lower bounds") as question:
        load(case)
    middles, bounds = (load(case, tmp_path, key) for key in re.findall("`(.*?)`", str(question.value)))
    right = load(case, file="lower_bounds.toml")
    assert middles.data.fingerprint == right.data.fingerprint
    np.testing.assert_array_equal(bounds.data.series[0].bins, right.data.series[0].bins + 2.5)
    # Tables that were read once are not asked about again.
    assert changed(type(bounds).of(bounds.data), "same", []).data.fingerprint == bounds.data.fingerprint
    again, _ = with_observations(bounds, {series.variable: series.observed for series in bounds.data.series})
    np.testing.assert_array_equal(again.data.series[0].bins, bounds.data.series[0].bins)


def test_raw_lengths_are_counted_into_the_models_bins():
    fish = pd.read_csv(CASES / "raw_lengths/lengths.csv")
    samples = load("raw_lengths").data.samples
    assert len(samples) == 2
    for sample in samples:
        own = fish[fish["Source"].str.lower() == sample.series.name].groupby("Year")["Length (cm)"]
        counts = np.array([np.histogram(lengths, [*range(4, 81, 4), 999])[0] for _, lengths in own])
        np.testing.assert_allclose(sample.series.observed, counts / counts.sum(axis=1, keepdims=True))


def test_one_long_fish_points_at_growth_and_not_selectivity():
    [caution] = load("one_long_fish_blames_selectivity").data.context.foremost
    assert re.search("length 140 cm in 2020.*growth and its cv.*outliers", caution)
    assert "selectivity" not in caution


def test_a_series_under_another_heading_is_mapped_as_the_error_says():
    settings, tables = small_stock()
    right = baranov.from_frames(settings, **tables).data.catch
    wide = tables["catch"].pivot(index="year", columns="fleet", values="catch_t")
    tables["catch"] = wide.assign(trawl=wide["trawl"] * 1000).rename(columns={"trawl": "Chalut (kg)"})
    with pytest.raises(InputError, match="no rows for 'trawl', only for: Chalut") as refusal:
        baranov.from_frames(settings, **tables)
    data = tomllib.loads(re.findall("`(.*)`", str(refusal.value))[0].replace("HEADING", "Chalut"))
    np.testing.assert_allclose(baranov.from_frames(settings | {"data": data}, **tables).data.catch, right)

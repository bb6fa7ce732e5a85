"""Files saved by the first release open whole and give the results that they gave then."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import baranov
from baranov import InputError
from baranov.advice.status import quantity_table

HERE = Path(__file__).parent
WITH_ADVICE = ["age", "length", "separable"]


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copy(HERE / "age/posterior.nc", tmp_path))


@pytest.mark.parametrize("name", [*WITH_ADVICE, "separable_no_weights"])
def test_a_saved_fit_opens_whole_and_agrees_with_its_assessment_file(name, saved_fit):
    fit = saved_fit(name)
    with h5py.File(HERE / name / "posterior.nc") as file:
        for group in ("posterior", "sample_stats", "fitted", "posterior_predictive", "observed_data"):
            for variable, stored in file[group].items():
                if not stored.is_scale:
                    np.testing.assert_array_equal(fit.idata[group][variable], stored)
        assert fit.assessment.notes == [text for _, text in json.loads(file["assessment"].attrs["notes"])]
    assert (fit.seed, fit.converged) == (1, False)

    from_file = baranov.load(HERE / name / "assessment.toml")
    assert "simulated" in fit.assessment.title == from_file.title
    assert fit.assessment.data.parameters == from_file.data.parameters
    for assessment in (fit.assessment, from_file):
        assert {series.variable for series in assessment.data.series} == set(fit.idata["observed_data"])
        for series in assessment.data.series:
            np.testing.assert_allclose(series.observed, fit.idata["observed_data"][series.variable], rtol=1e-12)


@pytest.mark.parametrize("name", WITH_ADVICE)
def test_a_saved_fit_projects_as_it_did(name, saved_projection):
    projection = saved_projection(name)
    for file, now in {"status.csv": projection.status_table(), "risk.csv": projection.risk_table()}.items():
        then = pd.read_csv(HERE / name / file)
        # Later releases add quantities after the first release's.
        pd.testing.assert_frame_equal(now[then.columns][: len(then)], then, check_dtype=False, rtol=1e-4, atol=1e-9)


def test_a_saved_fit_that_gives_no_advice_has_the_status_that_it_had(saved_fit):
    then = pd.read_csv(HERE / "separable_no_weights/status.csv")
    now = quantity_table(saved_fit("separable_no_weights").stock.quantities())
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-4)


def test_a_newer_fit_is_refused_whatever_else_it_holds(command, saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["baranov_format"] = 2
        file["posterior/of_a_later_layout"] = np.zeros((2, 3))
    assert command("project", saved) == (
        2,
        f"Error: {saved}: is of format 2, and this release reads up to 1. Upgrade Baranov.\n",
    )


def test_a_newer_assessment_file_is_refused_before_its_unknown_keys(tmp_path):
    (tmp_path / "later.toml").write_text('format = 2\nmodel = "spatial"\nareas = 3\n', encoding="utf-8")
    with pytest.raises(InputError, match="later.toml: is of format 2, .* Upgrade Baranov"):
        baranov.load(tmp_path / "later.toml")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda file: file.attrs.pop("baranov_format"),
        lambda file: file.attrs.create("baranov_format", "one"),
        lambda file: file.attrs.pop("seed"),
        lambda file: file["assessment"].attrs.create("settings", "{"),
    ],
)
def test_a_fit_that_lacks_a_part_is_refused(saved, spoil):
    with h5py.File(saved, "r+") as file:
        spoil(file)
    with pytest.raises(InputError, match="Give the posterior.nc that `baranov run` wrote"):
        baranov.load_fit(saved)


def test_a_fit_can_be_saved_again_and_one_changed_bit_in_a_draw_is_then_found(saved, saved_fit):
    fit = saved_fit("age")
    fit.save(saved)
    assert baranov.load_fit(saved).idata.equals(fit.idata)
    content = bytearray(saved.read_bytes())
    content[content.index(fit.idata["posterior"]["b0"].to_numpy().tobytes()) + 6] ^= 1
    saved.write_bytes(content)
    with pytest.raises(InputError, match="cut short or damaged"):
        baranov.load_fit(saved)

"""The public CASAL and Casal2 models at their stored estimates, against those programs' stored results."""

import numpy as np
import pytensor.tensor as pt
import pytest

import baranov
from baranov.common import maths
from baranov.models.age import schedules
from formats.casal.answers import imported, objective, report_errors, with_casal2s_faults, worst_errors

long = pytest.mark.long


@pytest.fixture
def coarse_normal(monkeypatch):
    """CASAL's approximation below the mean, which is Abramowitz and Stegun's 26.2.18."""

    def below(z):
        return 0.5 * (1 - 0.196854 * z + 0.115194 * z**2 - 0.000344 * z**3 + 0.019527 * z**4) ** -4

    def in_bins(mean, sd, edges, ages):
        z = (edges - (mean * np.ones(ages))[:, None]) / (sd * np.ones(ages))[:, None]
        under = pt.where(z > 0, 1 - below(-z), below(z))
        return pt.specify_shape(under[:, 1:] - under[:, :-1], (ages, len(edges) - 1))

    # The age-length key has one form for arrays, and a kernel for the graph.
    monkeypatch.setattr(maths, "normal_below", below)
    monkeypatch.setattr(schedules, "_key_kernel", in_bins)


def errors_at_casal2s_estimates(case, out):
    assessment, values = with_casal2s_faults(case, out)
    return worst_errors(case, assessment, baranov.evaluate(assessment, values))


@pytest.mark.parametrize(
    "name", ["chatham_hake", pytest.param("ling_subantarctic", marks=long), pytest.param("hoki", marks=long)]
)
def test_ssb_and_fitted_values_agree_with_casal2(public_data, tmp_path, name):
    errors = errors_at_casal2s_estimates(public_data / "casal" / name, tmp_path)
    assert max(errors.values()) < 1e-4, errors


@long
def test_blue_cod_differs_only_in_its_lengths(public_data, tmp_path):
    errors = errors_at_casal2s_estimates(public_data / "casal/blue_cod", tmp_path)
    assert max(errors.pop("lgobookLF"), errors.pop("rec.catch.LF")) < 0.02
    assert max(errors.values()) < 1e-4, errors


@long
def test_blue_cods_lengths_agree_under_casals_normal_law(public_data, tmp_path, coarse_normal):
    errors = errors_at_casal2s_estimates(public_data / "casal/blue_cod", tmp_path)
    assert max(errors.values()) < 1e-4, errors


@long
def test_hoki_agrees_with_casals_own_report(public_data, tmp_path):
    case = public_data / "casal/hoki"
    errors = report_errors(case, baranov.evaluate(*imported(case, tmp_path, "casal")))
    assert len(errors) == 18
    assert max(errors.values()) < 1e-4, errors


@long
@pytest.mark.parametrize(("name", "change"), [("ling_subantarctic", 0.841), ("blue_cod", -2.450)])
def test_the_objective_changes_rightly_from_casal2s_files_to_casals(public_data, tmp_path, coarse_normal, name, change):
    """No results of CASAL's are stored. The changes are those of the independent calculation in each SOURCES.md."""
    case = public_data / "casal" / name
    pairs = with_casal2s_faults(case, tmp_path), imported(case, tmp_path, "casal")
    newer, older = (objective(assessment, baranov.evaluate(assessment, values)) for assessment, values in pairs)
    assert older - newer == pytest.approx(change, abs=0.005)

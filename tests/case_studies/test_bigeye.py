"""The real bigeye data. Expected values come from a separate NumPy model sampled by random-walk Metropolis."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov.checks.data_fits import index_fit
from baranov.models.variants import cells_of, named_variant, variants_of
from stocks import ROOT, typical_biology

TABLES = ("catch.csv", "index.csv", "age_composition.csv", "biology.csv")
MEDIANS = {"b0": 1.331e6, "depletion": 0.526, "msy_over_b0": 0.122, "b_msy_over_b0": 0.2425}
SELECTIVITY = {"longline_peak": 4.42, "longline_left": 0.99, "longline_right": 8.3}


def risks(table):
    return table.set_index("year")["p_below_bmsy"][[2006, 2010, 2015]]


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.long) for seed in (2, 3, 4, 5))])
def test_the_base_case_matches_an_independent_fit(command, public_data, tmp_path, seed):
    for name in TABLES:
        shutil.copyfile(public_data / "bigeye" / name, tmp_path / name)
    file, out = shutil.copy(Path(__file__).parent / "bigeye_reference.toml", tmp_path), tmp_path / "out"
    assert command("run", file, "--out", out, "--seed", seed)[0] == 0
    record = json.loads((out / "run.json").read_text())
    assert record["max_rhat"] <= 1.01
    assert min(record["min_ess_bulk"], record["min_ess_tail"]) >= 400
    assert record["divergences"] == 0

    status, fit = pd.read_csv(out / "status.csv", index_col="quantity"), baranov.load_fit(out / "posterior.nc")
    np.testing.assert_allclose(status["median"][list(MEDIANS)], list(MEDIANS.values()), rtol=0.02)
    np.testing.assert_allclose(status.loc["b0", ["lower", "upper"]], [1.18e6, 1.57e6], rtol=0.02)
    draws = fit.draws()
    np.testing.assert_allclose([np.median(draws[name]) for name in SELECTIVITY], list(SELECTIVITY.values()), rtol=0.02)
    on_plateau = (fit.idata["posterior"]["longline_right"] > 50).mean("draw")
    assert ((on_plateau > 0.02) & (on_plateau < 0.12)).all()
    residuals = index_fit(fit, fit.assessment.data.series[0]).tables["fit"]["residual"]
    assert residuals.std() == pytest.approx(0.147, rel=0.02)

    status_quo = pd.read_csv(out / "risk.csv").query("scenario == 'status_quo'")
    np.testing.assert_allclose(risks(status_quo), [0.00, 0.01, 0.07], atol=0.03)
    higher = baranov.project(fit, {"scenarios": {"high": {"catch": {"longline": 130_000, "purse_seine": 36_000}}}})
    np.testing.assert_allclose(risks(higher.risk_table()), [0.00, 0.08, 0.28], atol=0.03)
    papers_way = baranov.project(fit, {"randomise_history": True}).risk_table().query("scenario == 'status_quo'")
    np.testing.assert_allclose(risks(papers_way), [0.06, 0.09, 0.11], atol=0.03)


def fetch(study, source):
    return subprocess.run([sys.executable, study / "fetch_iotc.py", "--from", source], capture_output=True, text=True)


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(ROOT / "case_studies/bigeye", tmp_path / "study", ignore=shutil.ignore_patterns("iotc"))


@pytest.mark.long
@pytest.mark.parametrize("reweighted", [True, False])
def test_three_fleets_converge(public_data, study, reweighted):
    (study / "iotc").mkdir()
    for name in TABLES:
        shutil.copyfile(public_data / "bigeye" / name, study / "iotc" / name)
    file = study / "iotc_three_fleets.toml"
    if not reweighted:
        file.write_text(file.read_text().partition("[weighting]")[0])
    fit = baranov.fit(baranov.load(file), progress=False)
    assert not fit.convergence.problems
    assert ("reweighting" in fit.stock.tables()) == reweighted
    assert list(fit.idata["posterior"]["curve"][-3:]) == ["other", "other_1965", "other_1970"]


def test_the_script_rebuilds_the_tidy_tables(public_data, study):
    assert fetch(study, public_data / "bigeye/raw").returncode == 0
    for name in TABLES:
        ours, tidy = (pd.read_csv(folder / name) for folder in (study / "iotc", public_data / "bigeye"))
        ours, tidy = (table.sort_values(list(table.columns), ignore_index=True) for table in (ours, tidy))
        pd.testing.assert_frame_equal(ours, tidy, check_exact=True)
    base = baranov.load(study / "iotc.toml")
    assert len(base.data.settings.projection.scenarios) == 7

    variants = {name: named_variant(base, name) for name in variants_of(base)}
    vectors = pd.read_csv(public_data / "bigeye/published/natural_mortality_scenarios.csv").groupby("scenario")
    ours = {tuple(typical_biology(variant)[2]) for variant in variants.values()}
    assert ours == {tuple(rows["natural_mortality"]) for _, rows in vectors}
    tropical = pd.read_csv(public_data / "bigeye/index_tropical/index.csv").query("year <= 2004")["value"]
    for name in ("tropical_index", "both_indices"):
        assert list(variants[name].data.indices[-1].observed) == list(tropical)
    assert len(variants["artisanal"].data.fleets) == 3 and len(cells_of(base)) == 36


def test_the_script_refuses_a_file_that_is_not_the_pinned_one(study):
    (study / "caa.dat").write_text("altered")
    done = fetch(study, study)
    assert done.returncode == 2
    assert "SHA-256" in done.stderr
    assert not (study / "iotc").exists()

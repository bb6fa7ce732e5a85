"""The simulated stock of two sexes in two areas, whose script shares no code with the model."""

import runpy
import tomllib

import numpy as np
import pandas as pd
import pytest

import baranov
from stocks import ROOT

FOLDER = ROOT / "case_studies/two_areas"
SCRIPT = runpy.run_path(str(FOLDER / "make_data.py"))


def test_the_tables_are_those_that_the_script_makes():
    for name, table in SCRIPT["simulate"]().items():
        pd.testing.assert_frame_equal(pd.read_csv(FOLDER / f"{name}.csv"), table, check_dtype=False, rtol=1e-5)


def test_the_true_parameters_give_the_true_biomass_in_each_area():
    found = baranov.evaluate(baranov.load(FOLDER / "assessment.toml"), FOLDER / "true_parameters.csv")
    truth = pd.read_csv(FOLDER / "truth.csv", index_col="year")
    ours = found.trajectories.pivot(index="year", columns="quantity", values="value")[truth.columns]
    # The catches are rounded to whole tonnes, and the strength of the year class of 2025 is no parameter.
    np.testing.assert_allclose(ours[:-1], truth[:-1], rtol=5e-4)
    np.testing.assert_allclose(ours[-1:], truth[-1:], rtol=5e-3)


@pytest.mark.long
def test_the_intervals_of_ten_such_stocks_hold_the_truth():
    settings = tomllib.loads((FOLDER / "assessment.toml").read_text(encoding="utf-8"))
    observed, held, errors = settings.pop("data"), [], []
    for seed in range(1, 11):
        tables = SCRIPT["simulate"](seed)
        assessment = baranov.from_frames(settings, **{name: tables[name] for name in observed})
        draws = baranov.fit(assessment, seed=1, chains=2, draws=400, tune=300, progress=False).draws()
        pairs = [(draws[name], true) for name, true in SCRIPT["TRUTH"].items()]
        pairs.append((draws["ssb"][:, -1], tables["truth"]["ssb"].iloc[-1]))
        held.append([0.025 < np.mean(values < true) < 0.975 for values, true in pairs])
        errors.append([(values.mean() - true) / values.std() for values, true in pairs])
    print(f"{np.sum(held)} of {np.size(held)} intervals hold the truth. Mean errors in sds:", np.mean(errors, axis=0))
    assert np.mean(held) >= 0.88
    # The mean of ten standard normal errors has an sd of 0.32.
    assert np.abs(np.mean(errors, axis=0)).max() < 1

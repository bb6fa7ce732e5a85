import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from baranov import InputError, classic
from baranov.classic.doubleday import regress_on_effort
from baranov.classic.doubleday_model import Separable
from baranov.data.at_age import EFFORT
from baranov.tables.reader import read_table
from stocks import ROOT

STUDY = ROOT / "case_studies/greenland_cod"
COD = STUDY / "catch_at_age.csv"
YEAR_CLASS = pd.DataFrame({"age": range(5, 15), "number": [4996, 9362, 7501, 3881, 2743, 2333, 1709, 1156, 321, 34]})
TABLE_1 = {
    0.8: (
        [65712, 49280, 31876, 19311, 12299, 7587, 4101, 1811, 437, 67],
        [0.09, 0.24, 0.30, 0.25, 0.28, 0.42, 0.62, 1.22, 1.67],
    ),
    0.08: (
        [68253, 51360, 33579, 20705, 13440, 8522, 4866, 2438, 950, 487],
        [0.08, 0.22, 0.28, 0.23, 0.26, 0.36, 0.49, 0.74, 0.47],
    ),
    0.008: (
        [93783, 72262, 50692, 34716, 24912, 17914, 12556, 8733, 6104, 4707],
        [0.06, 0.15, 0.18, 0.13, 0.13, 0.16, 0.16, 0.16, 0.06],  # the scan has 0.16 at age 9; its own N give 0.13
    ),
}


def simulated(seed, sd=0.0):
    """Catches from the catch equation, one cell at a time, with the true F and N."""
    rng, rows, alive = np.random.default_rng(seed), [], {}
    for year, effort in enumerate([0.3, 0.5, 0.9, 0.6, 1.1, 0.4, 0.8, 1.0, 0.5, 0.7], start=2000):
        for age, selected in enumerate([0.2, 0.5, 0.9, 1.0, 0.8, 0.7], start=1):
            n, f = alive.get(year - age, 1e4 * (2 + np.sin(year - age))), effort * selected
            alive[year - age] = n * np.exp(-f - 0.2)
            rows.append((year, age, (n - alive[year - age]) * f / (f + 0.2) * rng.lognormal(0, sd), f, n))
    return pd.DataFrame(rows, columns=["year", "age", "number", "f", "n"])


@pytest.mark.parametrize("terminal_f", TABLE_1)
def test_table_1(terminal_f):
    matrix = classic.cohort(COD, m=0.2, terminal_f=terminal_f).table
    compared = classic.cohort(COD, m=0.2, terminal_f=0.5, year_class=1951, compare_f=[terminal_f])
    alone = classic.cohort(YEAR_CLASS, m=0.2, terminal_f=terminal_f).table
    for table in (alone, matrix[matrix["year_class"] == 1951], compared.tables["sensitivity"]):
        assert (table["n"].round().tolist(), table["f"].round(2).tolist()[:-1]) == TABLE_1[terminal_f]


def test_complete_fishing_applies_at_the_oldest_age_only():
    table = classic.cohort(COD, m=0.2, terminal_f=0.8, fishing_complete=True).table.set_index(["year", "age"])
    assert table["n"][1965, 14] == pytest.approx(34 / 0.8)
    assert table["n"][1966, 10] == pytest.approx(1166 / 0.8 / (1 - np.exp(-1)))


@pytest.mark.parametrize("complete", [False, True])
def test_elasticity_is_the_slope_in_terminal_f(complete):
    result = classic.cohort(YEAR_CLASS, m=0.2, terminal_f=0.8, fishing_complete=complete, compare_f=[0.8 * (1 + 1e-7)])
    slope = (result.tables["sensitivity"]["n_ratio"] - 1) / 1e-7
    np.testing.assert_allclose(result.table["elasticity"], slope, rtol=1e-4)


def test_true_terminal_f_by_age_recovers_the_living_year_classes():
    truth = simulated(0)
    last = truth[truth["year"] == 2009].set_index("age")["f"].to_dict()
    table = classic.cohort(truth, m=0.2, terminal_f=0.5, terminal_f_at_age=last).table
    living = table["year_class"] >= 2003
    np.testing.assert_allclose(table["n"][living], truth["n"][living], rtol=0.025)


def test_gaps_and_zeros_in_a_year_class_are_explained():
    catch = YEAR_CLASS.assign(number=[4996, None, 7501, 0, 2743, 2333, 1709, 1156, 321, 0])
    table = classic.cohort(catch, m=0.2, terminal_f=0.8).table.set_index("age")
    assert table.index[table["n"].isna()].tolist() == [5, 6, 14]
    assert "later catch" in table["note"][5] and "no catch" in table["note"][14]
    assert (table["f"][8], table["f"][13]) == (0, 0.8)


def test_doubledays_sums_of_squares():
    summary = classic.separable(COD, m=0.2, ages=(4, 12)).summary
    assert (round(summary["rss"], 4), summary["parameters"], summary["residual_df"]) == (3.6942, 38, 61)
    assert (round(summary["log_catch_variance"], 3), round(summary["catch_ratio_mean_square"], 4)) == (1.591, 0.1415)
    summary = classic.separable(COD, m=0.2, ages=(5, 13)).summary
    assert (round(summary["rss"], 4), round(summary["log_catch_variance"], 3)) == (4.7433, 1.854)


def test_the_papers_regression_on_effort():
    effects = pd.Series([-1.004, -0.847, -0.708, -0.874, -0.786, -0.363, -0.021, 0.006], range(1956, 1964))
    line, found = regress_on_effort(effects, read_table(STUDY / "fishing_intensity.csv", EFFORT), [])
    values = [found[f"effort_{name}"].value for name in ("intercept", "slope", "r_squared", "slope_se", "intercept_se")]
    assert [round(values[0], 3), round(values[1], 4), round(values[2], 3)] == [-1.576, 0.0821, 0.919]
    other = stats.linregress(line["effort"], effects)
    assert values[3:] == pytest.approx([other.stderr, other.intercept_stderr])


def test_exact_catches_give_back_the_truth_despite_gaps():
    truth = simulated(0)
    catch = truth.assign(number=truth["number"].mask(truth.index == 20, 0)).drop(index=33)
    result = classic.separable(catch, m=0.2, zeros="missing")
    np.testing.assert_allclose(result.table[["f", "n"]], truth[["f", "n"]], rtol=1e-6)
    assert result.summary["residual_df"] == 58 - 30 and (result.table["note"] != "").sum() == 2


def test_the_jacobian_matches_differences():
    model, x = Separable(np.zeros((5, 4)), 0.2), np.random.default_rng(1).normal(-0.5, 0.5, 17)
    slopes = [(model.predict(x + step) - model.predict(x - step)) / 2e-6 for step in 1e-6 * np.eye(17)]
    np.testing.assert_allclose(model.jacobian(x), np.stack(slopes, axis=-1), atol=1e-7)


@pytest.mark.long
def test_variances_of_log_f_match_the_scatter_of_repeated_fits():
    fits = [classic.separable(simulated(seed, 0.01), m=0.2).table for seed in range(400)]
    scatter = np.var([np.log(fit["f"]) for fit in fits], axis=0, ddof=1)
    # So many fits know a variance to about 7%.
    assert np.median(scatter / np.mean([fit["log_f_variance"] for fit in fits], axis=0)) == pytest.approx(1, abs=0.2)


def test_f_and_its_variance_do_not_depend_on_the_reference_age():
    first, second = (classic.separable(simulated(1, 0.05), m=0.2, reference_age=age) for age in (1, 6))
    np.testing.assert_allclose(first.table[["f", "log_f_variance"]], second.table[["f", "log_f_variance"]], rtol=1e-4)
    assert np.diag(first.tables["correlation"].set_index("parameter")) == pytest.approx(1)


def test_catches_that_cannot_tell_f_from_abundance_fail_visibly(command, tmp_path):
    flat = simulated(0).assign(number=lambda rows: 1000 * np.exp(-0.5 * rows["age"]))
    flat[["year", "age", "number"]].to_csv(tmp_path / "flat.csv", index=False)
    status, printed = command("separable", tmp_path / "flat.csv", "--m", 0.2)
    assert status == 3 and "cannot tell F from abundance" in printed


@pytest.mark.parametrize(
    ("catch", "options", "message"),
    [
        (COD, {"ages": (4, 15)}, "single ages 2 to 14"),
        (COD, {"ages": (4, 5)}, "too few"),
        (COD, {"m": -0.2}, "M is -0.2"),
        (COD, {"reference_age": 30}, "reference age is 30"),
        (YEAR_CLASS, {}, "no column 'year'"),
        (simulated(0).assign(number=lambda rows: rows["number"] * (rows.index != 7)), {}, "zero at age 2 in 2001"),
        (simulated(0).query("year != 2004"), {}, "no catch for year 2004"),
        (simulated(0).replace({"age": {3: "3+"}}), {}, r"3\+ is a plus group, but ages run to 6"),
        (simulated(0).replace({"age": {3: "2.5"}}), {}, "age '2.5' is not a whole number"),
    ],
)
def test_bad_input_is_refused(catch, options, message):
    with pytest.raises(InputError, match=message):
        classic.separable(catch, **{"m": 0.2} | options)


def test_the_commands(command, tmp_path):
    effort = ["--effort", STUDY / "fishing_intensity.csv"]
    status, printed = command("separable", COD, "--ages", "4-12", "--m", 0.2, *effort, "--out", tmp_path)
    assert status == 0 and "Residual sum of squares: 3.6942\n" in printed
    assert {"anova.csv", "covariance.csv", "effort.csv", "residuals.png"} <= {path.name for path in tmp_path.iterdir()}
    status, printed = command("cohort", COD, "--m", 0.2, "--terminal-f", 0.8, "--out", tmp_path / "cohort")
    assert status == 0 and "65712" in printed and "1962/2: the catch is missing" in printed
    assert command("separable", COD, "--ages", "4", "--m", 0.2)[0] == 2


def test_no_method_imports_pymc():
    code = "import sys; from baranov.classic import *; assert not {'pymc', 'pytensor', 'numba'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_result_never_replaces_an_input_of_the_same_name(command, tmp_path):
    effort = tmp_path / "effort.csv"
    effort.write_bytes(before := (STUDY / "fishing_intensity.csv").read_bytes())
    options = ["--ages", "4-12", "--m", 0.2, "--effort", effort, "--out", tmp_path, "--overwrite"]
    status, printed = command("separable", COD, *options)
    assert status == 2 and "is an input" in printed and effort.read_bytes() == before

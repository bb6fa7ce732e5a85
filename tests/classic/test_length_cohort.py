import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from baranov import InputError, classic
from stocks import ROOT

STUDY = ROOT / "case_studies/protothaca"
CLAMS = STUDY / "catch_at_length.csv"
BASE = {"linf": 61, "k": 0.346, "m": 0.47, "terminal_f": 0.1}


def lca(catch=CLAMS, **changes):
    return classic.lca(catch, **BASE | changes)


@pytest.mark.parametrize(
    ("printed", "options", "task", "name", "first"),
    [
        ("3", {}, 0, "basic", 4641.64),
        ("5-1", {"regroup": 3}, 1, "regrouped", 4726.02),
        ("9-1", {"wrong_m": 0.2}, 3, "wrong_mortality", 1418.64),
        ("9-3", {"wrong_terminal_f": 0.2}, 4, "wrong_mortality", 4450.35),
    ],
)
def test_the_guides_tables_to_their_printed_digits(printed, options, task, name, first):
    """The file holds the rows that are legible in the scan; a cell whose digits the scan garbled is empty."""
    rows = pd.read_csv(Path(__file__).with_name("lcan_printed.csv"), dtype=str).query("table == @printed")
    table = lca(**options).tables[name]
    pd.testing.assert_frame_equal(table, classic.lcan(STUDY / "CMDF", STUDY / "DATF")[task].tables[name])
    assert len(rows) >= 10 and round(table["n"][0], 2) == first
    for _, row in rows.iterrows():
        for column, text in row.drop(["table", "length"]).dropna().items():
            ours = table.set_index("length")[column][float(row["length"])]
            assert ours == pytest.approx(float(text), abs=0.501 * 10 ** -len(text.partition(".")[2]))


def test_sums_and_yearly_f():
    result = lca()
    assert round(result.summary["sum_n"], 2) == 97401.08 and round(result.summary["sum_mean_number"], 2) == 8389.41
    np.testing.assert_allclose(result.table["f"] * result.table["mean_number"], result.table["catch"])


def test_recovers_a_known_f_from_uneven_classes():
    lengths = np.cumsum([10, *[0.2, 0.5, 0.3] * 30])
    alive = 1e6 * ((61 - lengths) / 51) ** ((0.6 + 0.47) / 0.346)
    catch = pd.DataFrame({"length": lengths, "number": -np.diff(alive, append=0) * 0.6 / 1.07})
    result = lca(catch, terminal_f=0.6)
    np.testing.assert_allclose(result.table["f"], 0.6, rtol=1e-3)
    np.testing.assert_allclose(result.table["n"], alive, rtol=1e-3)
    assert "uneven" in result.notes[0]


def test_ratios_alone_give_the_same_numbers_and_no_yearly_rates():
    table = classic.lca(CLAMS, linf=61, m_over_k=0.47 / 0.346, terminal_fz=0.1 / 0.57).table
    assert "f" not in table
    pd.testing.assert_frame_equal(table, lca().table[table.columns])


@pytest.mark.parametrize(("linf", "terminal", "pooled"), [(55.5, 54, 34), (55, 53, 44), (59, 57, 8), (59.5, 58, 4)])
def test_classes_that_reach_linf_are_pooled(linf, terminal, pooled):
    result = lca(linf=linf)
    assert tuple(result.table[["length", "catch"]].iloc[-1]) == (terminal, pooled)
    assert "pooled into the terminal class" in result.notes[0]
    pd.testing.assert_frame_equal(result.table, lca(linf=linf, plus_group=terminal).table)


def test_empty_classes_at_the_top_are_not_terminal():
    padded = pd.concat([pd.read_csv(CLAMS), pd.DataFrame({"length": [60, 61], "number": 0})])
    pd.testing.assert_frame_equal(lca(padded).table, lca().table)


def test_error_ratios_are_exact():
    tables = lca(regroup=3, wrong_m=0.2).tables
    assert round(tables["mortality_errors"]["n_error"][0], 4) == -0.6944
    row = tables["regrouping_errors"].set_index("length").loc[56]  # of Table 5-2
    assert row["n_error"] == pytest.approx(42.149 / 40.101 - 1, abs=3e-5)
    assert row["f_dt_error"] == pytest.approx(0.65870 / 0.69299 - 1, abs=2e-5)


def test_derivatives_and_variances_match_differences_of_the_analysis():
    tables = lca(linf_variance=7.053, k_variance=0.0002).tables
    slopes = tables["derivatives"]
    assert (round(slopes["dn_dlinf"][0], 2), round(slopes["dn_dk"][0])) == (-821.67, -30926)
    assert round(tables["variances"]["n_cv"][0], 3) == 0.479

    def moved(linf, k):
        return lca(linf=61 + linf, k=0.346 + k).table[["n", "f_dt", "f"]]

    by_linf, by_k = (moved(1e-4, 0) - moved(-1e-4, 0)) / 2e-4, (moved(0, 1e-5) - moved(0, -1e-5)) / 2e-5
    mixed = (moved(1e-3, 1e-4) - moved(1e-3, -1e-4) - moved(-1e-3, 1e-4) + moved(-1e-3, -1e-4)) / 4e-7
    np.testing.assert_allclose(slopes["d2n_dlinf_dk"], mixed["n"], rtol=1e-4, atol=1e-6)
    variances = lca(linf_variance=7.053, k_variance=0.0002, covariance=-0.03).tables["variances"]
    expected = 7.053 * by_linf**2 + 0.0002 * by_k**2 - 0.06 * by_linf * by_k
    np.testing.assert_allclose(
        variances[["n_variance", "f_dt_variance", "f_variance"]], expected, rtol=1e-5, atol=1e-14
    )


def test_intervals_are_the_analysis_at_the_truncated_priors_quantiles():
    result = lca(priors={"linf": {"prior": "normal", "mean": 61, "sd": 2.656}})
    law = stats.truncnorm(-1 / 2.656, np.inf, 61, 2.656)
    # N falls as Linf rises.
    for column, share in {"n_lower": 0.975, "n_median": 0.5, "n_upper": 0.025}.items():
        assert result.tables["intervals"][column][0] == pytest.approx(lca(linf=law.ppf(share)).table["n"][0], rel=0.02)
    assert "truncated at 60" in result.notes[0]


def test_narrow_correlated_priors_agree_with_the_delta_method():
    priors = {
        "linf": {"prior": "normal", "mean": 61, "sd": 0.02},
        "k": {"prior": "lognormal", "mean": 0.346, "cv": 0.002},
        "linf_k_correlation": -0.8,
    }
    sd = 0.346 * 0.002
    tables = lca(priors=priors, linf_variance=0.02**2, k_variance=sd**2, covariance=-0.8 * 0.02 * sd).tables
    width = tables["intervals"]["n_upper"] - tables["intervals"]["n_lower"]
    np.testing.assert_allclose(width, 2 * 1.96 * np.sqrt(tables["variances"]["n_variance"]), rtol=0.03, atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"linf": 6.1}, "Linf, 6.1, is below the data"),
        ({"linf": float("nan")}, "Linf is nan"),
        ({"terminal_f": 0}, "terminal F is 0"),
        ({"k": None}, "need K"),
        ({"k": 1e-4}, "cannot be computed"),
        ({"m_over_k": 1.3}, "either M or M/K"),
        ({"regroup": 2.5}, "would split a class"),
        ({"regroup": 0.5}, "would split a class"),
        ({"plus_group": 50.5}, "cannot start at 50.5"),
        ({"linf_variance": 1, "k_variance": 1e-4, "covariance": 0.5}, "impossible"),
        ({"priors": {"m": {"prior": "normal", "mean": 0.4, "sd": 0.1}}}, "must be above 0"),
        ({"priors": {"linf": {"prior": "normal", "mean": 6.1, "sd": 0.3}}}, "100% of the prior lies below 60"),
        ({"catch": pd.DataFrame({"length": [1, 2, 3], "number": [4, None, 1]})}, "row 2: the catch at length 2"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        lca(**changes)


def test_lcan_without_k_and_its_growth_task(tmp_path):
    (tmp_path / "CMDF").write_text("1 RATIOS\n10 60 1\n61, 0., 1.35838150289D0\n2*0. .1754385964912\n")
    [result] = classic.lcan(tmp_path / "CMDF", STUDY / "DATF")
    assert round(result.summary["sum_n"], 2) == 97401.08
    assert round(classic.lcan(STUDY / "CMDF", STUDY / "DATF")[2].tables["variances"]["n_cv"][0], 3) == 0.479


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("CMDF", "0.2, 0.67, 0.\n", "", "ends before FL, ZL and EL"),
        ("CMDF", "2 INTERVAL", "7 INTERVAL", "line 5: a task starts with its code"),
        ("CMDF", "7.053, 0.0002, 0.0\n", "", "FL, ZL and EL, from line 17 on"),
        ("CMDF", "61.0, 0.346, 0.47", "61.0, 0.346", "has 5 numbers where 3 belong"),
        ("DATF", "58 3.\n59 1.\n", "", "may have been cut short"),
        ("DATF", "59 1.\n", "59", "line 50: needs a length and its catch"),
        ("DATF", "10 7.", "10 7,5", "commas inside the numbers"),
    ],
)
def test_damaged_lcan_files_are_refused(tmp_path, name, old, new, message):
    for file in ("CMDF", "DATF"):
        (tmp_path / file).write_text((STUDY / file).read_text().replace(old, new, int(file == name)))
    with pytest.raises(InputError, match=message):
        classic.lcan(tmp_path / "CMDF", tmp_path / "DATF")


def test_the_commands(command, tmp_path):
    arguments = ["lca", CLAMS, "--linf", 61, "--k", 0.346, "--m", 0.47, "--terminal-f", 0.1]
    status, printed = command(*arguments, "--format", "csv")
    table = pd.read_csv(io.StringIO(printed))[["length", "catch", "n", "f"]]
    assert status == 0 and len(table) == 50 and np.isfinite(table).all(axis=None)

    arguments += ["--regroup", 3, "--k-variance", 2e-4, "--priors", STUDY / "priors.toml", "--out", tmp_path]
    status, printed = command(*arguments)
    assert status == 0 and "4726.02" in printed and "length 12, 14: no catch" in printed and "nan" not in printed
    assert {"intervals.csv", "length_cohort.png"} <= {path.name for path in tmp_path.iterdir()}
    assert command(*arguments)[0] == 2

    status, printed = command("lcan", STUDY / "CMDF", STUDY / "DATF")
    assert status == 0 and all(value in printed for value in ("4641.64", "4726.02", "-821.67", "1418.64", "4450.35"))
    assert "\n5,10,11,7,4641.636," in command("lcan", STUDY / "CMDF", STUDY / "DATF", "--format", "csv")[1]

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit
from scipy.special import expit

import baranov
from baranov import InputError, classic
from baranov.classic.casa_model import population
from baranov.formats.casa.input_file import read_casa
from stocks import ROOT

INPUT = ROOT / "case_studies/pacific_cod/casa_input.dat"
# The guide's summary of estimates, in the input file's order.
PRINTED = [
    *(4.4200080e8, 1.3200031e8, 1.3900010e8, 8.6000168e7, 9.0000088e7),
    *(1.6500058e8, 1.0500062e8, 1.2800093e8, 9.7000968e7),
    *(0.1000003, 30.00010),
    *(0.4184504, 0.4383759, 0.4583019, 0.4782282, 0.4682650, 0.4782278, 0.4483381, 0.4782263, 0.3985212, 0.4284092),
    *(84.99994, 0.2400004, 1.000001, 32.89970, 0.5230054, 1.3628765e9),
]  # fmt: skip


@pytest.fixture(scope="module")
def result():
    return classic.casa(INPUT)


def edited(folder, *pairs):
    text = INPUT.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "input.dat").write_text(text)
    return folder / "input.dat"


def test_every_printed_estimate_from_the_printed_start(result):
    np.testing.assert_allclose(result.table["estimate"], PRINTED, rtol=1e-4)
    assert result.converged and result.summary["rss"] == pytest.approx(9.167e5, rel=1e-4)


def test_the_guides_tables(result):
    growth = result.tables["growth"].pivot(index="from_length", columns="to_length", values="share")
    np.testing.assert_allclose(growth.sum(axis=1), 1)
    assert [growth.loc[0, 16], growth.loc[84, 84]] == pytest.approx([0.1918908, 0.9859065], abs=1e-5)
    lengths = result.tables["lengths"]
    assert lengths["selectivity"][[0, 16, 44]].tolist() == pytest.approx([0.0392654, 0.5015520, 1], abs=1e-5)
    assert lengths["recruit_share"][[8, 16, 17]].tolist() == pytest.approx([0.2630760, 0.0000246, 0], abs=1e-5)
    assert result.tables["steps"]["population"][[2, 9]].tolist() == pytest.approx([9.8004013e8, 2.9628365e8], rel=1e-4)


def test_standard_errors_match_scipys_curve_fit(result):
    data, best = read_casa(INPUT), result.table["estimate"].to_numpy()
    _, spread = curve_fit(
        lambda _, *x: population(data, best * x).catch.ravel(), np.zeros(450), data.catch.ravel(), np.ones(len(best))
    )
    np.testing.assert_allclose(result.table["se"], best * np.sqrt(np.diag(spread)), rtol=0.01)


def test_a_fixed_parameter_keeps_its_value(tmp_path):
    table = classic.casa(edited(tmp_path, ("95.000 0.300 1.400\n1 1 1", "85 0.300 1.400\n0 1 1"))).table
    assert table.set_index("parameter").loc["linf", ["estimate", "note"]].tolist() == [85, "fixed"]
    np.testing.assert_allclose(table["estimate"], PRINTED, rtol=1e-4)


def test_several_matrices_are_one_series(tmp_path):
    head, body = INPUT.read_text().split("\n10\n")
    rows = [line.split() for line in body.splitlines()]
    first, second = ("\n".join(" ".join(row[part]) for row in rows) for part in (slice(6), slice(6, None)))
    text = f"{head.replace('1 10 32', '2 10 32')}\n6\n{first}\n\n1983\n------\n4\n{second}\n"
    (tmp_path / "two.dat").write_text(text)
    np.testing.assert_array_equal(read_casa(tmp_path / "two.dat").catch, read_casa(INPUT).catch)


def test_a_file_cut_short_at_any_line_is_refused(tmp_path):
    lines = INPUT.read_text().splitlines(keepends=True)
    for count in range(len(lines)):
        (tmp_path / "short.dat").write_text("".join(lines[:count]))
        with pytest.raises(InputError, match="cut short|is empty"):
            classic.casa(tmp_path / "short.dat")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2. 0. 90.", "2. 0. 88.", "goes on after the last of 44 classes"),
        ("2. 0. 90.", "2. 0. 89.", "number of classes.* is 44.5"),
        ("1 10 32", "1 9 32", "has 9 numbers where 8 belong"),
        ("95.000", "1.5", "VBLINF.* is below the data"),
        ("1 90 90", "2 90 90", "only 1, the logistic"),
        ("1 1 1\n\nALPHA", "1 2 1\n\nALPHA", "flag of k is 2"),
        ("44. 0. 0.", "44. 0.", "has 19 numbers where 10 belong"),
        ("44. 0.", "-44. 0.", "negative catch"),
        ("44. 0.", "4x. 0.", "'4x.' is not a number"),
        ("25.000 0.700", "2500 0.700", "no finite catch"),
    ],
)
def test_bad_input_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        classic.casa(edited(tmp_path, (old, new)))


def test_the_command(command, tmp_path):
    status, printed = command("casa", INPUT, "--out", tmp_path)
    assert status == 0 and "SIMULATED" in printed and "0.19189" in printed
    assert {"parameters.csv", "growth.csv", "catch.png"} <= {path.name for path in tmp_path.iterdir()}


def test_the_shipped_assessment_is_what_the_command_writes(command, tmp_path):
    status, printed = command("casa", INPUT, "--assessment", tmp_path)
    assert status == 0 and "placeholders" in printed
    for path in tmp_path.iterdir():
        assert path.read_text() == INPUT.with_name(path.name).read_text()
    assert command("casa", INPUT, "--assessment", tmp_path)[0] == 2


def test_the_assessment_keeps_the_catch_and_the_fixed_parameters(tmp_path):
    fixed = [("95.000 0.300 1.400\n1 1 1", "85 0.24 1\n0 0 0"), ("0.3000 20.0000 1 90 90\n1 1", "0.1 30\n0 0")]
    path = edited(tmp_path, *fixed)
    assessment = baranov.load(classic.casa_assessment(path, tmp_path, length_weight=(0.005, 3.2), first_year=1977))
    data, middle, stated = read_casa(path), np.arange(1, 90, 2), assessment.data.parameters
    np.testing.assert_allclose(assessment.data.catch[:, 0], data.catch @ (0.005e-6 * middle**3.2), rtol=1e-7)
    np.testing.assert_allclose(assessment.data.series[1].observed, data.catch / data.catch.sum(axis=1, keepdims=True))
    assert assessment.years[-1] == 1986

    original = population(data, data.start)
    curve = expit(stated["fishery_slope"] * middle - stated["fishery_intercept"])
    np.testing.assert_allclose(curve / curve.max(), original.selectivity)
    increments = (stated["growth_linf"] - middle) * (1 - np.exp(-stated["growth_k"]))
    np.testing.assert_allclose(increments[:30], (original.growth @ middle - middle)[:30], atol=0.01)


def test_an_assessment_that_the_length_model_would_refuse_is_not_written(tmp_path):
    with pytest.raises(InputError, match="would weigh"):
        classic.casa_assessment(INPUT, tmp_path / "out", length_weight=(1e-8, 3))
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_the_posterior_covers_the_f_that_the_data_were_simulated_with(command, tmp_path):
    assert command("run", INPUT.with_name("assessment.toml"), "--out", tmp_path)[0] == 0
    f = pd.read_csv(tmp_path / "trajectories.csv").query("quantity == 'h'")
    true = [0.42, 0.44, 0.46, 0.48, 0.47, 0.48, 0.45, 0.48, 0.40, 0.43]
    assert ((f["lower"] < true) & (f["upper"] > true)).all()

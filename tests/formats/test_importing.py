"""The commands `import` and `evaluate`."""

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy import stats

import baranov
from baranov import InputError
from formats.casal.small import worked_out, write_casal, write_casal2
from formats.ss3.small import write
from length_stocks import small_stock
from stocks import ROOT


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported")
    assessment = baranov.import_model(write_casal(folder), folder / "out", parameters=folder / "estimates.txt")
    return assessment, pd.read_csv(folder / "out/values.csv", index_col=0)["value"].to_dict()


def test_import_check_and_evaluate(tmp_path, command):
    out, found = tmp_path / "out", tmp_path / "found"
    status, said = command("import", write_casal2(tmp_path), "--out", out, "--parameters", tmp_path / "estimates.txt")
    assert (status, "import.md" in said) == (0, True)
    assert command("check", out / "assessment.toml")[0] == 0
    assert command("evaluate", out / "assessment.toml", "--values", out / "values.csv", "--out", found)[0] == 0
    tables = {path.stem: pd.read_csv(path) for path in found.iterdir()}
    assert list(tables["status"]) == ["quantity", "value"]
    assert list(tables["trajectories"]) == ["year", "quantity", "value"]
    assert tables["status"].set_index("quantity").loc["b0", "value"] == pytest.approx(9000)
    np.testing.assert_allclose(
        tables["trajectories"].query("quantity == 'ssb'")["value"][:6], worked_out()[0], rtol=1e-6
    )
    survey, sigma = tables["expected"].query("series == 'survey_index'"), np.sqrt(np.log1p([0.05, 0.1]))
    density = stats.lognorm(sigma, scale=survey["expected"] * np.exp(-(sigma**2) / 2)).logpdf(survey["observed"])
    assert tables["log_likelihood"].set_index("series").loc["survey_index"].item() == pytest.approx(density.sum())


def test_an_earlier_import_is_replaced_only_if_asked(tmp_path, command):
    starter, out = write(tmp_path), tmp_path / "out"
    assert command("import", starter, "--out", out)[0] == 0
    (out / "assessment.toml").write_text("edited")
    status, said = command("import", starter, "--out", out)
    assert (status, "--overwrite" in said, (out / "assessment.toml").read_text()) == (2, True, "edited")
    assert command("import", starter, "--out", out, "--overwrite")[0] == 0
    assert baranov.load(out / "assessment.toml").title == tmp_path.name


def test_casal2s_root_file_may_have_any_name(tmp_path):
    assert baranov.import_model(write_casal2(tmp_path).rename(tmp_path / "run.txt"), tmp_path / "out").years[0] == 2001


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("control.ss", "is not a starter.ss"),
        ("estimation.csl", "is not a population.csl"),
        ("estimates.txt", "is not a model that can be imported"),
        ("absent/starter.ss", "cannot be read"),
        ("starter.ss", "forecast.ss: cannot be read"),
        (".", "cannot be read"),
    ],
)
def test_a_wrong_file_is_bad_input_and_leaves_nothing(tmp_path, command, name, words):
    write(tmp_path), write_casal(tmp_path), (tmp_path / "forecast.ss").unlink()
    status, said = command("import", tmp_path / name, "--out", tmp_path / "out")
    assert (status, words in " ".join(said.split()), (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"b0": None, "B0": 9000}, "gives no value for b0"),
        ({"stepness": 0.7}, "'stepness' is no parameter.*steepness"),
        ({"b0": "large"}, "Give a number"),
        ({"b0": np.nan}, "Give a number"),
    ],
)
def test_values_that_cannot_be_used(imported, changes, words):
    assessment, values = imported
    with pytest.raises(InputError, match=words):
        baranov.evaluate(assessment, {name: value for name, value in (values | changes).items() if value is not None})


def test_a_fixed_parameter_may_be_given_another_value(imported):
    assessment, values = imported
    found = baranov.evaluate(assessment, values | {"steepness": 1}).values
    strengths = np.array([1, 1.4, 0.7, 1.2, 0.9, 1]) / [1, 1.1, 1.1, 1.1, 1, 1]
    np.testing.assert_allclose(found["recruits"][:6] / found["recruits"][0], strengths)


def small_length_model(folder):
    settings, tables = small_stock()
    tables["catch"].to_csv(folder / "catch.csv", index=False)
    (folder / "assessment.toml").write_text(tomli_w.dumps(settings | {"data": {"catch": "catch.csv"}}))
    return folder / "assessment.toml"


@pytest.mark.parametrize("kind", ["age", "length", "separable"])
def test_evaluate_at_the_mode_gives_the_modes_results(tmp_path, command, kind):
    file = small_length_model(tmp_path) if kind == "length" else ROOT / "tests/format_1" / kind / "assessment.toml"
    mode, found = tmp_path / "mode", tmp_path / "found"
    assert command("mode", file, "--out", mode)[0] == 0
    assert command("evaluate", file, "--values", mode / "mode.csv", "--out", found)[0] == 0
    status, stored = (pd.read_csv(path, index_col=0)["value"] for path in (found / "status.csv", mode / "mode.csv"))
    # Where a parameter and a result share a name, mode.csv has the parameter.
    status = status.drop(list(baranov.load(file).data.parameters), errors="ignore")
    assert len(status)
    np.testing.assert_allclose(status, stored[status.index], rtol=1e-5)
    history = pd.read_csv(found / "trajectories.csv")
    pd.testing.assert_frame_equal(history, pd.read_csv(mode / "mode_trajectories.csv"), rtol=1e-5)
    scores = pd.read_csv(found / "log_likelihood.csv")
    assert list(scores["series"]) == [series.variable for series in baranov.load(file).data.series]
    assert set(pd.read_csv(found / "expected.csv")["series"]) == set(scores["series"])


def test_a_value_taken_from_a_dataset_is_a_number(imported):
    assessment, values = imported
    assert baranov.evaluate(assessment, values | {"b0": np.array(9000.0)}).values["b0"] == 9000

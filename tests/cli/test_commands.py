import html
import json
import re
from importlib.metadata import version

import pandas as pd
import pytest

from stocks import ROOT


@pytest.fixture
def study(command, tmp_path):
    assert command("example", "bigeye", tmp_path / "study")[0] == 0
    return tmp_path / "study"


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"), count=1)
    assert count
    path.write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        ("catch.csv", r"1970,longline.*\n", "", "catch.csv: the catch of 'longline' is missing for 1970"),
        ("index.csv", r"(1970,\w+),[\d.]+", r"\1,0", "index.csv, row 12: the index 'longline_cpue' is zero in 1970"),
        ("index.csv", r"(1970,\w+),", r"\1,-", "is negative"),
        ("assessment.toml", "steepness", "stepness", "unknown key 'stepness'. Did you mean 'steepness'?"),
        ("assessment.toml", "catch.csv", "landings.csv", "landings.csv: cannot be read"),
        ("assessment.toml", r"\[data\]", "[data", "not valid TOML"),
        ("catch.csv", r"(1970,longline),\d+", r"\1,25000000", "5,000,000 t, cannot yield the catch of 1970"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, study, file, pattern, replacement, message):
    edit(study / file, pattern, replacement)
    for arguments in (["check"], ["run", "--out", study / "out"]):
        status, printed = command(*arguments, study / "assessment.toml")
        assert status == 2
        assert message in printed
    assert not (study / "out").exists()


def test_bad_options_exit_with_2(command, study):
    file = study / "assessment.toml"
    assert command("run", file, "--out", study / "out", "--chains", 0)[0] == 2
    assert "cannot write there" in command("run", file, "--out", file / "out")[1]
    assert "Did you mean 'bigeye'" in command("example", "bigey", study)[1]
    assert "--overwrite" in command("example", "bigeye", study)[1]
    assert "not a whole netCDF file" in command("report", file)[1]


def test_check_prints_totals(command):
    file = ROOT / "case_studies/bigeye/assessment.toml"
    status, printed = command("check", file)
    total = pd.read_csv(file.parent / "catch.csv").groupby("fleet")["catch_t"].sum()["longline"]
    assert status == 0 and f"{total:,.1f} t in all" in printed


def test_a_short_run_is_written_flagged_and_can_be_redone_from_the_fit_alone(command, study, tmp_path):
    edit(study / "assessment.toml", "title = .*", r"title = '<script>x</script> [red]'")
    edit(study / "assessment.toml", "status_quo =", r"'=$\\bad{$<b>' =")
    index = "a$^$<b>[red]\u6d77"
    edit(study / "assessment.toml", "indices.longline_cpue", f"indices.'{index}'")
    (study / "index.csv").write_bytes((study / "index.csv").read_bytes().replace(b"longline_cpue", index.encode()))
    out = tmp_path / "out"
    status, printed = command("run", study / "assessment.toml", "--out", out, "--chains", 2, "--draws", 50, "--seed", 3)
    assert status == 3
    assert "<script>x</script> [red]" in printed
    record, page = json.loads((out / "run.json").read_text()), (out / "report.html").read_text(encoding="utf-8")
    assert (record["seed"], record["converged"]) == (3, False)
    assert record["min_ess_bulk"] < 400
    [attempt] = record["attempts"]
    assert (attempt["draws"], attempt["treedepth_hits"]) == (50, record["treedepth_hits"])
    assert "leave draws unset" in record["problems"][-1]
    assert record["versions"]["pymc"] == version("pymc") and record["versions"]["baranov"] == version("baranov")
    assert page.index("checks failed") < page.index("The stock now")
    assert "<script>" not in page
    assert "<b>" not in page
    assert f"{html.escape(index)}_catchability" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert pd.read_csv(out / "risk.csv")["scenario"][0].startswith("'=")
    assert "--overwrite" in command("run", study / "assessment.toml", "--out", out)[1]

    study.rename(tmp_path / "moved")
    for step in ("project", "report"):
        assert command(step, out / "posterior.nc")[0] == 2
        assert command(step, out / "posterior.nc", "--out", tmp_path / "again")[0] == 3
    for name in ("status.csv", "risk.csv", "trajectories.csv", "report.html"):
        assert (tmp_path / "again" / name).read_bytes() == (out / name).read_bytes(), name
    command("project", out / "posterior.nc", "--overwrite", "--scenarios", tmp_path / "moved/paper_projection.toml")
    assert (tmp_path / "again/risk.csv").read_bytes() != (out / "risk.csv").read_bytes()


def test_mode_writes_what_it_prints(command, study):
    status, printed = command("mode", study / "assessment.toml", "--out", study / "mode")
    values = pd.read_csv(study / "mode/mode.csv", index_col="quantity")["value"]
    assert status == 0
    assert f"{values['b0']:.6g}" in printed
    assert values["depletion"] == pytest.approx(values["ssb"] / values["b0"])


def test_the_demo_data_are_what_simulate_makes_of_the_truth(command, study):
    assert command("simulate", study / "truth.toml", "--out", study / "simulated")[0] == 0
    for name in ("index.csv", "age_composition.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(study / "simulated" / name), pd.read_csv(study / name))
    status, printed = command("check", study / "simulated/assessment.toml")
    assert status == 0
    assert "simulated" in printed

    edit(study / "truth.toml", "1.86e6", "4e5")
    assert "cannot yield the catch" in command("simulate", study / "truth.toml", "--out", study / "small")[1]

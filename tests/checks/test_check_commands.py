"""Every check as a command, on each of the three models."""

import pandas as pd
import pytest
import tomli_w

import baranov
from baranov.checks.saved import saved_checks
from browser import assert_readable, find_chromium
from separable_stocks import simulate_stock
from stocks import ROOT

BRIEF = {"chains": 2, "draws": 30, "tune": 100}
HEADINGS = (
    "Residuals",
    "Sensitivity to the priors",
    "What the priors predict",
    "Other assumptions",
    "Retrospective analysis",
    "Profile of",
    "Grid of assumptions",
    "Calibration",
)


def small(kind):
    """Settings and tables, a parameter to profile with its values, and a variant."""
    if kind == "separable":
        settings, tables, _ = simulate_stock()
        return settings, tables, ("fbar[2014]", "0.2,0.3,0.4"), {"fishing": {"sigma": 0.4}}
    assessment = baranov.load(ROOT / f"case_studies/calibration/{kind}.toml")
    tables = {name: table.frame.dropna(axis=1, how="all") for name, table in assessment.data.context.tables.items()}
    if kind == "age":
        return assessment.data.document, tables, ("b0", "15000,20000,25000"), {"recruitment": {"steepness": 0.6}}
    return assessment.data.document, tables, ("growth.linf", "122,124,126"), {"natural_mortality": {"rate": 0.3}}


@pytest.mark.parametrize("kind", ["age", "length", "separable"])
def test_each_check_writes_its_table_and_page_and_joins_the_report(kind, command, tmp_path, request):
    settings, tables, (parameter, values), change = small(kind)
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    settings |= {"data": {name: f"{name}.csv" for name in tables}, "sampler": BRIEF, "variants": {"<other>": change}}
    settings["grid"] = {"axis": {"base": {}, "other": {"variant": "<other>"}}}
    file, out = tmp_path / "assessment.toml", tmp_path / "out"
    file.write_text(tomli_w.dumps(settings))

    def table(name, *arguments, status=3):
        # Such short chains fail the sampler's checks, which the exit status says.
        code, printed = command(name, file, "--out", out, *arguments)
        assert code == status and " failed" not in printed, printed
        [page] = out.glob(f"{name}*.html")
        assert "<img" in page.read_text() and "<other>" not in page.read_text()
        return pd.read_csv(out / "prior_predictive.csv" if name == "priors" else page.with_suffix(".csv"))

    here = ("--workers", 1)
    assert list(table("sensitivity", *here)["variant"]) == ["base", "<other>"]
    assert table("retro", "--peels", 1, *here).set_index("quantity")["rho"].abs()["ssb"] < 0.5
    hindcast = pd.read_csv(out / "retro_hindcast.csv")
    assert (hindcast["predicted"] / hindcast["observed"]).between(0.25, 4).all()
    assert len(table("profile", "--parameter", parameter, "--values", values, *here, status=0)) == 3
    assert table("grid", *here)["p_below_bmsy"].between(0, 1).all()
    truth = "posterior" if kind == "separable" else "prior"
    assert "depletion" in set(table("calibrate", "--simulations", 1, "--truth", truth, *here)["quantity"])
    assert table("priors", "--draws", 20, status=0)["p"].between(0, 1).all()

    assert command("run", file, "--out", out)[0] == 3
    report = (out / "report.html").read_text()
    assert all(f">{heading}" in report for heading in HEADINGS)
    if kind != "age":
        return

    assert command("retro", file, "--out", out)[0] == 2
    status, printed = command("retro", file, "--out", out, "--peels", 1, "--overwrite")
    assert status == 3 and printed.count("saved earlier") == 2
    assert command("residuals", out / "posterior.nc")[0] == 3 and (out / "residuals_cells.csv").exists()
    assert command("run", file, "--variant", "<other>", "--out", tmp_path / "variant")[0] == 3
    assert command("compare", out / "posterior.nc", tmp_path / "variant/posterior.nc", "--out", out)[0] == 3
    assert set(pd.read_csv(out / "compare.csv")["fit"]) == {"out", "variant"}

    changed = tmp_path / "changed.toml"
    changed.write_text(f"{file.read_text()}\n[projection.scenarios.more]\ncatch = {{ year = 2010, multiplier = 2 }}\n")
    before, after = ({check.name for check in saved_checks(out, baranov.load(one))} for one in (file, changed))
    assert before - after == {"grid", "sensitivity"}
    assert "other projection settings" not in report
    (tmp_path / "policies.toml").write_text("[projection.scenarios.doubled.catch]\nyear = 2010\nmultiplier = 2\n")
    command("report", out / "posterior.nc", "--scenarios", tmp_path / "policies.toml", "--overwrite")
    assert (out / "report.html").read_text().count("other projection settings") == 2

    (out / "retro.json").rename(tmp_path / "variant/retro.json")
    status, printed = command("report", tmp_path / "variant/posterior.nc", "--overwrite")
    assert status == 3 and "retro.json is of other settings or data" in printed
    assert "Retrospective" not in (tmp_path / "variant/report.html").read_text()

    if find_chromium():
        for page in out.glob("*.html"):
            assert_readable(request.getfixturevalue("browser"), page)

"""Simulated stocks on which right arithmetic can still give misleading advice."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov.checks.cautions import cautions
from baranov.models.variants import named_variant
from baranov.report import words

CASES = Path(__file__).parent / "cases"


@cache
def fitted(case, file="a.toml"):
    return baranov.fit(baranov.load(CASES / case / file), progress=False)


def risk(case, settings=None):
    return baranov.project(fitted(case), settings).risk_table().set_index(["scenario", "year"])


def said(case, settings=None, file="a.toml"):
    return cautions(fitted(case, file), baranov.project(fitted(case, file), settings))


def test_a_small_fleet_at_the_cap_shields_no_fish_from_another():
    below = risk("small_fleet_cap_shields_stock")["p_below_limit"]
    assert [below["trawl_alone", 2036], below["trawl_and_line", 2036]] == pytest.approx([0.43, 0.47], abs=0.04)
    assert (below["trawl_and_line"] >= below["trawl_alone"]).all()
    assert "trawl_and_line (" in " ".join(said("small_fleet_cap_shields_stock").all)
    # The limit alone allows 1,698 t. Counting the line's shortfalls too allows a little less.
    at_limit = risk("small_fleet_cap_shields_stock", {"scenarios": {"a": {"catch": {"total": 1698}}}})
    assert at_limit["p_below_limit"]["a", 2036] == pytest.approx(0.1, abs=0.02)
    assert 1600 < at_limit["mean_catch"]["largest_safe_catch", 2021] < 1698


def test_a_safe_catch_can_be_caught():
    projection = baranov.project(fitted("safe_catch_cannot_be_caught"))
    safe, table = projection.safe_catch_table().iloc[0], projection.risk_table()
    assert safe["binds"] == "shortfall"
    assert "whether it can be caught" in safe["finding"]
    rows = table[table["scenario"] == "largest_safe_catch"]
    assert 0.05 < rows["p_catch_shortfall"].max() <= 0.1
    assert rows["mean_catch"].min() > 0.97 * safe["catch"]


def test_fishing_down_the_young_is_overfishing_in_every_year():
    table = risk("overfishing_by_other_fleet_mix").loc["seine_only"]
    assert (table["p_overfishing"][:-1] == 1).all()
    assert table["p_below_limit"].iloc[-1] == 1


def test_the_last_row_follows_no_hidden_catch():
    projection = baranov.project(fitted("last_row_after_extra_catch"))
    table = projection.risk_table().set_index(["scenario", "year"])
    assert table["ssb_median"]["one_big_catch", 2022] == pytest.approx(12_087, rel=0.01)
    assert projection.safe_catch_table()["last_year"][0] == 2021
    assert list(words.short_risks(projection)["B_MSY"]) == [2021]


def test_a_rule_is_solved_with_the_ssb_that_it_leaves():
    catch = risk("rule_flips_open_and_shut")["mean_catch"]["rule40"]
    assert catch[2021] == pytest.approx(1095, rel=0.02)
    np.testing.assert_allclose(catch.loc[2045:2050], 2171, rtol=0.01)


def test_a_limit_on_change_that_traps_a_fishery_is_named_and_can_be_suspended():
    [trap] = [caution for caution in said("rule_stuck_after_reopening").all if "max_change holds" in caution]
    assert trap.startswith("Scenario held")
    rule = {"trigger": 0.5, "limit": 0.32, "max_change": 0.15, "suspend_below_trigger": True}
    settings = {"scenarios": {"suspended": {"control_rule": rule}}}
    assert risk("rule_stuck_after_reopening", settings)["mean_catch"]["suspended", 2035] == pytest.approx(
        1295, rel=0.02
    )
    assert "max_change holds" not in " ".join(said("rule_stuck_after_reopening", settings).all)


def test_shares_from_an_odd_year_are_named_before_and_after_the_fit(command):
    assert "shares of 2020" in command("check", CASES / "closed_fleet_sets_msy/a.toml")[1]
    assert "shares of 2020" in " ".join(said("closed_fleet_sets_msy").foremost)
    usual = baranov.fit(named_variant(fitted("closed_fleet_sets_msy").assessment, "usual_shares"), progress=False)
    assert "shares of 2020" not in " ".join(cautions(usual).all)
    assert float(usual.idata["posterior"]["msy"].median()) == pytest.approx(1660, rel=0.02)


def test_a_projected_sd_far_from_the_fitted_one_is_named_by_its_key():
    case = "recruitment_years_moves_fit"
    [wide] = [text for text in said(case, file="wide_sd.toml").all if text.startswith("Future recruitment")]
    assert "2.00, from recruitment.deviations.sd" in wide
    assert "Future recruitment" not in " ".join(said(case, {"sigma_r": 0.6}, "wide_sd.toml").all)


def test_year_classes_that_the_data_have_seen_are_not_drawn_again_in_silence():
    [caution] = said("status_and_risk_disagree").foremost
    assert "year classes of 2009-2020" in caution
    assert "recruitment.deviations.years" in caution


def test_constant_recruitment_is_said_first_by_every_command_and_allows_no_strong_verdict(command, tmp_path):
    file, fit = CASES / "no_deviations/a.toml", tmp_path / "posterior.nc"
    fitted("no_deviations").save(fit)
    expected = cautions(fitted("no_deviations")).all
    assert expected[0].startswith("Recruitment is taken as constant")
    for arguments in (["check", file], ["mode", file], ["project", fit], ["residuals", fit], ["report", fit]):
        printed = command(*arguments)[1]
        assert all(caution in printed for caution in expected), arguments
    assert printed.index("Recruitment is taken as constant") < printed.index("Median")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("Recruitment is taken as constant") < page.index("unlikely that the stock is overfished")
    assert "very unlikely" not in page + printed


def test_an_edited_copy_loses_its_deleted_keys_and_a_fragment_names_those_kept(command, tmp_path):
    fitted("edited_copy_keeps_deleted_keys").save(fit := tmp_path / "posterior.nc")
    (tmp_path / "part.toml").write_text("[projection]\nsigma_r = 0.6\n", encoding="utf-8")
    for file, expected in (
        (CASES / "edited_copy_keeps_deleted_keys/edited.toml", 0.04),
        (tmp_path / "part.toml", 0.24),
    ):
        printed = command("project", fit, "--scenarios", file, "--overwrite")[1]
        assert pd.read_csv(tmp_path / "risk.csv")["p_below_bmsy"].iloc[-1] == pytest.approx(expected, abs=0.03)
        assert ("stay in force" in printed) == (file.name == "part.toml")
    assert "autocorrelation = 0.8" in printed


def test_the_terminal_shows_the_limit_only_where_it_is_near(command, tmp_path):
    fitted("small_fleet_cap_shields_stock").save(fit := tmp_path / "posterior.nc")
    assert "P(SSB < 0.2 B0)" in command("project", fit)[1]
    (tmp_path / "shut.toml").write_text(
        'model = "age"\n[projection.scenarios.shut]\ncatch.total = 0\n', encoding="utf-8"
    )
    printed = command("project", fit, "--scenarios", tmp_path / "shut.toml", "--overwrite")[1]
    assert "P(SSB < B_MSY)" in printed and "0.2 B0" not in printed

"""The public Stock Synthesis models at their two par files, against that program's stored results."""

import numpy as np
import pandas as pd
import pytest

from formats.ss3.answers import Comparison

SLOWER = (
    "simple hake_2025 hake_2025_draft kelp_greenling_2015 petrale_2023 simple_options_a simple_options_b "
    "albacore_indian_ocean swordfish_indian_ocean"
)
CASES = ["sardine_iberian", *(pytest.param(name, marks=pytest.mark.long) for name in SLOWER.split())]


@pytest.fixture(scope="module", params=CASES)
def points(request, public_data, tmp_path_factory):
    case = public_data / "ss3" / request.param
    return [Comparison(case, point, tmp_path_factory.mktemp(point)) for point in ("best", "shifted")]


def test_spawning_output_recruits_and_indices_agree(points):
    for name, error in points[0].worst_errors().items():
        # SS3's equilibrium, unlike its years, leaves out the first move of each year class.
        assert error < (1.3e-3 if name.endswith("_SW_index") else 1e-3), name


def test_each_likelihood_changes_as_it_does_there(points):
    best, shifted = points
    change = shifted.scores() - best.scores()
    if "Catch" in change.index:
        # SS3's score adds a tenth of the catch to both sides. Its own form must agree, on our expected catches.
        assert change.loc["Catch", "ours"] == pytest.approx(change.loc["Catch", "theirs"], rel=0.011)
        change.loc["Catch", "ours"] = catch_score(shifted) - catch_score(best)
    assert change["ours"].to_dict() == pytest.approx(change["theirs"].to_dict(), rel=0.005, abs=0.1)


def catch_score(point, se=0.05):
    rows = point.found.expected[point.found.expected["series"].str.endswith("_catch")]
    return (np.log(1.1 * rows["observed"] / (rows["expected"] + 0.1 * rows["observed"])) ** 2).sum() / 2 / se**2


def test_msy_agrees_with_the_landed_msy(points):
    best, derived = points[0], points[0].derived
    if best.case.name == "sardine_iberian":
        # SS3 takes a biomass target for MSY here, and moves its stock-recruit curve, so its own recruits are used.
        landed = best.at_spr(derived["SPR_MSY"])[1] * 1000 * derived["Recr_MSY_bmarkbio"]
        assert landed == pytest.approx(derived["Ret_Catch_MSY"], rel=1e-6)
    else:
        assert best.status["msy"] == pytest.approx(derived["Ret_Catch_MSY"], rel=0.002)
        assert best.status["b_msy"] == pytest.approx(derived["SSB_MSY"], rel=0.006)


def test_the_spr_target_is_the_same_fishing(points):
    best, derived, settings = points[0], points[0].derived, points[0].assessment.data.settings
    f, landed, ssb = best.at_spr(settings.reference_points.spr_percent[0] / 100)
    # SS3 gives the dead catch, of which it lands about the same share as at MSY.
    theirs = derived["Dead_Catch_SPR"] * derived["Ret_Catch_MSY"] / derived["Dead_Catch_MSY"]
    assert landed / ssb == pytest.approx(theirs / derived["SSB_SPR"], rel=0.003)
    if best.case.name in ("simple", "sardine_iberian"):
        # These report the F that multiplies the one fleet's selectivity, and ours is that of its most selected age.
        curves = pd.read_csv(best.case / "expected/selectivity.csv").query("kind == 'age_times_length' and fleet == 1")
        peak = curves["value"].max() if best.case.name == "simple" else 1
        assert f / peak == pytest.approx(derived["annF_SPR"], rel=1e-5)

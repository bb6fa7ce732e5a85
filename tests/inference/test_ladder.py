"""A fit that fails its checks tries again by fixed rules, and says what to do if it still fails."""

import json

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from arviz_base import rc_context
from arviz_stats import summary
from arviz_stats.base import array_stats
from scipy.signal import lfilter

import baranov
from baranov.config.settings import SamplerSettings
from baranov.inference import ladder
from baranov.inference.convergence import diagnose
from baranov.inference.ladder import Attempt, first_rung, next_rung
from baranov.inference.remedy import remedy
from baranov.parallel.batch import Batch
from manual import text
from stocks import small_stock


def chains(memory=0.0, apart=0.0, diverge=None, steps=7, cut_short=False):
    """The checks on made-up chains: `m` is AR(1) and may differ between chains, and `b0` and `msy` mix well."""
    b0, msy, m = np.random.default_rng(0).normal(size=(3, 4, 2000))
    values = {"b0": b0, "msy": msy, "m": lfilter([1], [1, -memory], m) + apart * np.arange(4)[:, None]}
    statistics = {
        "diverging": diverge(values) if diverge else np.zeros(b0.shape, bool),
        "maxdepth_reached": np.full(b0.shape, cut_short),
        "n_steps": np.full(b0.shape, steps),
    }
    return diagnose(*(xr.Dataset({k: (("chain", "draw"), v) for k, v in d.items()}) for d in (values, statistics)))


def at_low_b0(values):
    return values["b0"] < -2.5


def anywhere(values):
    return np.random.default_rng(1).random(values["b0"].shape) < 0.01


def climb(found, **given):
    """The rungs tried if every attempt ends alike."""
    settings = SamplerSettings(**given)
    attempts = [Attempt(first_rung(settings), found)]
    while rung := next_rung(settings, attempts):
        attempts.append(Attempt(rung, found))
    assert {(one.rung.seed, one.rung.chains) for one in attempts} == {(settings.seed, settings.chains)}
    return [(one.rung.target_accept, one.rung.draws, one.rung.tune, one.rung.max_treedepth) for one in attempts]


def test_divergences_bring_smaller_steps_and_slow_chains_more_draws():
    first = (0.9, 2000, 1000, 10)
    assert climb(chains()) == climb(chains(cut_short=True)) == [first]
    assert climb(chains(diverge=anywhere)) == [first, *((accept, 2000, 2000, 10) for accept in (0.97, 0.995, 0.999))]
    assert climb(chains(0.98)) == [first, (0.9, 5000, 2000, 10), (0.9, 12000, 2000, 10)]
    both = climb(chains(0.98, diverge=anywhere, cut_short=True))
    assert (len(both), both[-1]) == (5, (0.995, 12000, 2000, 12))


@pytest.mark.parametrize(
    ("place", "given"),
    list(enumerate([{"target_accept": 0.9}, {"draws": 2000}, {"tune": 1000}, {"max_treedepth": 10}])),
)
def test_a_given_setting_is_kept_even_if_it_is_the_default(place, given):
    rungs = climb(chains(0.98, diverge=anywhere, cut_short=True), seed=7, **given)
    assert len(rungs) > 1
    assert {rung[place] for rung in rungs} == set(given.values())


def test_nothing_is_tried_that_could_not_pass_or_would_break_the_budget():
    assert len(climb(chains(diverge=anywhere), chains=1)) == len(climb(chains(diverge=anywhere), draws=50)) == 1
    # 12,000 and then 28,000 draws of 400 steps come to 16 million, and 56,000 more would not fit.
    assert len(climb(chains(0.98, steps=400))) == 2
    assert len(climb(chains(0.98, steps=1000))) == 1


def test_the_manual_gives_the_ladder_as_it_is():
    page = text("report.md").replace(",000", "000")
    for rungs in (ladder.TARGET_ACCEPT, ladder.DRAWS, ladder.TUNE, ladder.MAX_TREEDEPTH):
        assert ", then ".join(map(str, rungs)) in page
    assert f"{ladder.BUDGET // 10**6} million" in page


def test_a_failure_names_the_parameter_and_the_place():
    assert not chains().problems
    assert all(" for m, " in problem and "b0" not in problem for problem in chains(0.98).problems)
    [placed], [scattered] = chains(diverge=at_low_b0).problems, chains(diverge=anywhere).problems
    assert "They fall where b0 is low (a median of -2." in placed and "and where" not in placed
    assert "too scattered" in scattered


@pytest.mark.parametrize(
    ("fault", "given", "change"),
    [
        ({"memory": 0.98}, {"chains": 1}, "run 4 chains"),
        ({"memory": 0.98}, {"draws": 50}, "leave draws unset"),
        ({"diverge": anywhere}, {"tune": 20}, "leave tune unset"),
        ({"diverge": at_low_b0}, {}, "target_accept = 0.995 "),
        ({"diverge": at_low_b0}, {"target_accept": 0.995}, "give b0 a prior with less weight on low values"),
        ({"diverge": at_low_b0, "apart": 3, "cut_short": True}, {}, "fix m or give it a firmer prior"),
        ({"diverge": anywhere}, {"target_accept": 0.995}, "target_accept = 0.999 "),
        ({"memory": 0.98, "cut_short": True}, {}, "max_treedepth = 12"),
        ({"memory": 0.95}, {}, "set draws = "),
        ({"apart": 3}, {}, "fix m or give it a firmer prior"),
    ],
)
def test_the_remedy_suits_the_failure(fault, given, change):
    assert change in remedy(chains(**fault), first_rung(SamplerSettings(**given)), ["b0", "m"])


def test_the_summary_table_is_arvizs():
    found = chains(0.5)
    theirs = summary(found.draws, ci_prob=0.95, ci_kind="eti", round_to="none")
    assert list(found.table) == list(theirs)
    # ArviZ takes its tails from the interval.
    np.testing.assert_allclose(found.table.drop(columns="ess_tail"), theirs.drop(columns="ess_tail"))


def test_tail_ess_is_that_of_the_5_and_95_percent_quantiles():
    with rc_context({"stats.ci_prob": 0.5}):
        found = chains(0.9)
        shown = found.table["ess_tail"]["m"]
    m = found.draws["m"].to_numpy()
    expected = min(array_stats.ess(1.0 * (m <= np.quantile(m, p)), method="mean") for p in (0.05, 0.95))
    assert found.min_ess_tail == shown == pytest.approx(expected)


@pytest.fixture(scope="module")
def stock():
    settings, tables = small_stock()
    tables = baranov.simulate(baranov.from_frames(settings, **tables), seed=1).tables
    settings["recruitment"]["b0"] = {"prior": "lognormal", "mean": 10_000, "cv": 0.5}
    return settings, tables


def test_a_funnel_climbs_the_ladder_and_its_neck_is_named(stock, tmp_path):
    assessment = baranov.from_frames(stock[0], **stock[1])
    with baranov.build_model(assessment) as model:
        pm.Normal("effects", 0, pm.math.exp(pm.Normal("log_spread", 0, 3)), shape=3)
    fit, again = (baranov.fit(assessment, model=model, draws=500, max_treedepth=6, progress=False) for _ in range(2))
    assert [one["target_accept"] for one in fit.attempts] == [0.9, 0.97, 0.995, 0.999][: len(fit.attempts)]
    assert len(fit.attempts) > 1 and not fit.converged
    assert {(one["draws"], one["seed"]) for one in fit.attempts} == {(500, 1)}
    assert fit.attempts == again.attempts
    statistics = fit.idata["sample_stats"]
    assert statistics["depth"].max() == 6
    assert fit.attempts[-1]["treedepth_hits"] == statistics["maxdepth_reached"].sum() > 0
    assert "log_spread" in " ".join(fit.convergence.problems)

    # The last attempt is what its settings would give if they were asked for.
    settings = json.loads(fit.idata.attrs["sampler"])
    xr.testing.assert_equal(baranov.fit(assessment, model=model, progress=False, **settings).idata, fit.idata)

    fit.save(tmp_path / "fit.nc")
    baranov.write_report(baranov.project(baranov.load_fit(tmp_path / "fit.nc")), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count(">Failed<") == len(fit.attempts) and page.count("The change most likely to help") == 1


def test_what_is_unset_stays_so_in_each_of_many_fits(stock, monkeypatch):
    assessment = baranov.from_frames(stock[0] | {"sampler": {"tune": 300}}, **stock[1])
    given = Batch({"chains": 2}).sampler(assessment).model_dump(exclude_none=True)
    assert given == {"chains": 2, "tune": 300, "seed": 1}
    monkeypatch.setattr(ladder, "DRAWS", (400, 3000))
    check = baranov.retro(assessment, peels=1, chains=2, workers=1, progress=False)
    assert set(check.tables["fits"]["attempts"]) == {"400 draws at 0.9: failed; 3000 draws at 0.9: passed"}


def test_no_check_depends_on_the_global_settings_of_arviz(stock):
    first = baranov.fit(baranov.from_frames(stock[0], **stock[1]), chains=2, draws=300, tune=200, progress=False)

    def results():
        fit = type(first)(first.assessment, first.idata)
        checks = [baranov.power_scaling(fit), baranov.compare({"a": fit, "b": first}), baranov.residuals(fit)]
        tables = [fit.convergence.table, baranov.project(fit).risk_table(), *(check.table for check in checks)]
        return fit.convergence.problems, [table.to_csv() for table in tables]

    usual = results()
    odd = {
        "ci_prob": 0.5,
        "ci_kind": "hdi",
        "round_to": 1,
        "ic_compare_method": "bb-pseudo-bma",
        "ic_scale": "deviance",
    }
    odd |= {"ic_pointwise": False, "point_estimate": "mode", "envelope_prob": 0.5}
    with rc_context({f"stats.{key}": value for key, value in odd.items()} | {"data.sample_dims": ["sample"]}):
        assert results() == usual

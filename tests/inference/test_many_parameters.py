"""The pilot and the whitened coordinates of large models, and the warning of parameters that nothing informs."""

import logging
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytest
import tomli_w

import baranov
from baranov.config.settings import SamplerSettings
from baranov.engine.compiled import CompiledModel
from baranov.inference import chains, coordinates, ladder
from baranov.models.age import graph
from baranov.models.age.deviations import STRENGTH
from stocks import small_stock

SIZE = chains.MANY + 10


@pytest.fixture(scope="module")
def gaussian():
    """Scales from 0.001 to 1 along random axes, and a mean far from zero."""
    rng = np.random.default_rng(0)
    axes, mean = np.linalg.qr(rng.normal(size=(SIZE, SIZE)))[0], rng.normal(0, 5, SIZE)
    to_standard = (axes / np.geomspace(1e-3, 1, SIZE)).T
    with pm.Model() as model:
        x = pm.Flat("x", shape=SIZE)
        pm.Potential("density", -((to_standard * (x - mean)).sum(axis=1) ** 2).sum() / 2)
    return CompiledModel(model), mean, to_standard


def sample(gaussian, cores):
    sampler, rung = chains.Chains(gaussian[0], [gaussian[1]], False, cores, True), ladder.Rung(2, 1000, 400, 0.9, 10, 1)
    assert sampler.pilot(rung) == ladder.Pilot(0, False)
    return sampler.run(rung)


def test_whitened_chains_draw_from_the_density_itself_in_few_steps(gaussian):
    draws = sample(gaussian, 2)
    z = (draws.positions.reshape(-1, SIZE) - gaussian[1]) @ gaussian[2].T
    assert np.abs(z.mean(axis=0)).max() < 0.1
    assert np.abs(np.cov(z.T) - np.eye(SIZE)).max() < 0.2
    assert draws.statistics["n_steps"].mean() < 20
    np.testing.assert_array_equal(sample(gaussian, 1).positions, draws.positions)


def test_draws_put_right_coordinates_that_were_far_off(gaussian):
    compiled, mean, to_standard = gaussian
    exact = coordinates.at_mode(compiled, mean)
    wrong = replace(exact, root=exact.root * np.geomspace(0.5, 2, SIZE))
    draws = exact.original(np.random.default_rng(0).normal(size=(2, 200, SIZE)))
    for whitening, slack in ((exact, 1e-4), (coordinates.refined(compiled, wrong, draws), 0.15)):
        np.testing.assert_allclose(np.linalg.svd(to_standard @ whitening.root)[1], 1, atol=slack)


def test_a_pilot_that_diverges_skips_the_first_rung_unless_the_user_chose_it():
    for given, expected in ((SamplerSettings(), 0.97), (SamplerSettings(target_accept=0.9), 0.9)):
        rung = ladder.first_rung(given)
        assert ladder.after_pilot(given, rung, ladder.Pilot()) == rung
        assert ladder.after_pilot(given, rung, ladder.Pilot(1)).target_accept == expected


@pytest.mark.parametrize("size", [0, 10**5, 3 * 10**5, 10**6, 2 * 10**6])
def test_a_pilot_that_crawls_keeps_the_first_attempt_within_the_budget(size):
    given, crawled = SamplerSettings(), ladder.Pilot(crawled=True)
    rung = ladder.after_pilot(given, ladder.first_rung(given), crawled, size)
    budget = ladder.BUDGET * min(ladder.ORDINARY_SIZE / max(size, 1), 1)
    assert budget / 2 < replace(rung, draws=2000).steps(2**rung.max_treedepth) <= budget
    assert rung.draws == (2000 if rung.max_treedepth > 7 else 250)
    for chosen in (SamplerSettings(max_treedepth=10), SamplerSettings(draws=2000)):
        assert ladder.after_pilot(chosen, ladder.first_rung(chosen), crawled, size).max_treedepth == 10


@pytest.mark.parametrize(("steps_per_draw", "goes_on"), [(30, True), (127, False)])
def test_a_trial_leads_to_a_full_attempt_only_if_the_chains_no_longer_crawl(steps_per_draw, goes_on):
    given, size = SamplerSettings(), 10**6
    trial = ladder.after_pilot(given, ladder.first_rung(given), ladder.Pilot(crawled=True), size)
    found = SimpleNamespace(passed=False, slow=True, divergences=0, treedepth_share=0, steps_per_draw=steps_per_draw)
    rung = ladder.next_rung(given, [ladder.Attempt(trial, found)], size)
    assert rung == (replace(trial, draws=2000, tune=2000) if goes_on else None)


def test_a_pilot_says_when_its_draws_are_cut_short(gaussian):
    sampler = chains.Chains(gaussian[0], [gaussian[1]], False, 1, True)
    assert sampler.pilot(ladder.Rung(1, 100, 200, 0.9, 2, 1)).crawled


def test_a_flat_prior_that_nothing_informs_is_named_with_its_line_before_sampling(tmp_path, caplog):
    settings, tables = small_stock()
    settings["recruitment"]["b0"], settings["indices"]["survey"]["catchability"] = 100_000, 1e-5
    # So wide a limb is flat over all the ages, wherever it lies in this range.
    curve = {"form": "double_normal", "peak": {"prior": "uniform", "lower": 1, "upper": 8}, "left": 2.0}
    settings["fleets"]["trawl"]["selectivity"] = curve | {"right": {"prior": "uniform", "lower": 400, "upper": 500}}
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    text = tomli_w.dumps(settings | {"data": {name: f"{name}.csv" for name in tables}})
    (tmp_path / "stock.toml").write_text(text)
    with caplog.at_level(logging.INFO, "baranov"):
        baranov.fit(baranov.load(tmp_path / "stock.toml"), chains=1, tune=30, draws=20, progress=False)
    [warning] = [message for message in caplog.messages if "say almost nothing" in message]
    line = text.splitlines().index("[fleets.trawl.selectivity.right]") + 2
    assert warning.splitlines()[1:] == [
        f"  trawl_right: key fleets.trawl.selectivity.right, on line {line} of stock.toml"
    ]
    assert not any("Sampling" in message for message in caplog.messages[: caplog.messages.index(warning)])


def with_year_classes(**keys):
    settings, tables = small_stock()
    settings["recruitment"] |= {"b0": 100_000, "deviations": {"years": [2002, 2018], "sigma_r": 1.0, **keys}}
    settings["indices"]["survey"]["catchability"] = 1e-5
    return settings, tables


@pytest.mark.parametrize("lag", [0, 1])
def test_sampling_the_recruits_leaves_the_density_of_the_year_classes_as_it_was(lag, monkeypatch):
    settings, tables = with_year_classes(years=[1998, 2018])
    settings["recruitment"] |= {"lag": lag, "steepness": {"prior": "uniform", "lower": 0.3, "upper": 0.9}}
    settings["fleets"]["trawl"]["selectivity"]["a50"] = {
        "base": {"prior": "uniform", "lower": 1, "upper": 4},
        "deviations": {"years": [2010, 2014], "sd": 0.2},
    }
    assessment = baranov.from_frames(settings, **tables)
    compiled = CompiledModel(baranov.build_model(assessment))
    monkeypatch.setattr(graph, "sample_recruits", lambda *_: None)
    plain = CompiledModel(baranov.build_model(assessment))

    def plainly(u):
        x = np.empty_like(u)
        for name, place in plain.places.items():
            x[place] = u[compiled.places[name]]
        x[plain.places[STRENGTH]] = np.log(compiled.derive(u[None], [STRENGTH])[STRENGTH][0])
        return x

    u = compiled.start + np.random.default_rng(0).normal(0, 0.5, len(compiled.start))
    recruits = compiled.derive(u[None], ["recruits"])["recruits"][0, :18]
    assert np.ptp(np.log(recruits) - u[compiled.places[STRENGTH]][3:]) < 1e-10
    jacobian = np.array([plainly(u + step) - plainly(u - step) for step in 1e-6 * np.eye(len(u))]) / 2e-6
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(0, abs=1e-6)
    density, slopes = plain.log_density(plainly(u))
    assert compiled.log_density(u)[0] == pytest.approx(density, rel=1e-12)
    np.testing.assert_allclose(compiled.log_density(u)[1], jacobian @ slopes, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(plainly(compiled.start), plain.start, atol=1e-10)


@pytest.mark.parametrize(("scale", "log_mode"), [("natural", -1.5), ("log", -0.5)])
def test_the_mode_of_a_year_class_that_no_data_see_is_its_priors_on_the_scale_asked_for(scale, log_mode):
    settings, tables = with_year_classes(mode_scale=scale)
    tables |= {name: tables[name].query("year < 2015") for name in ("index", "age_composition")}
    last = baranov.mode(baranov.from_frames(settings, **tables)).values["year_class_strength"][-1]
    assert np.log(last) == pytest.approx(log_mode, abs=1e-3)


def test_the_gradient_is_right_where_several_ages_share_the_peak_of_a_curve():
    settings, tables = small_stock()
    step = {"prior": "uniform", "lower": 0.1, "upper": 2}
    # With catchability fixed, nothing absorbs the curve's scale.
    settings["fleets"]["trawl"]["selectivity"] = {"form": "random_walk", "from_age": 0, "steps": [step, step, 0, 0, -1]}
    compiled = CompiledModel(baranov.build_model(baranov.from_frames(settings, **tables)))
    x, steps = compiled.start, 1e-6 * np.eye(2)
    differences = [(compiled.log_density(x + e)[0] - compiled.log_density(x - e)[0]) / 2e-6 for e in steps]
    np.testing.assert_allclose(compiled.log_density(x)[1], differences, rtol=1e-5)

"""The age model's options, each against a plain calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baranov
from baranov.likelihoods.series import fitted_names
from baranov.models.stock import Harvest
from stocks import YEARS, log_densities, small_stock, true_stock, truth_of, typical_biology, uniform

ONE = np.ones(1)
GROWTH = {"linf": 700, "k": 0.3, "t0": -0.5, "unit": "mm", "cv": 0.12, "cv_oldest": 0.08}


def rich_stock():
    """Every option that the year loop sees, at once."""
    settings, tables = small_stock(first_age=1)
    settings["timing"] = {"m_before_fishing": 0.2, "m_after_fishing": 0.3, "spawning": {"step": "fishing"}}
    settings["biology"] = {"mortality_multiplier": 0.9}
    settings["recruitment"] |= {
        "initial_depletion": 0.8,
        "lag": 2,
        "deviations": {"years": [2003, 2017], "sigma_r": 0.3},
    }
    settings["fleets"]["trawl"]["periods"] = {"2010": {"form": "logistic", "a50": 2, "ato95": 1}}
    line = tables["catch"]["fleet"] == "line"
    tables["catch"]["catch_n"] = np.where(line, 100_000, np.nan)
    tables["catch"]["catch_t"] = np.where(line, np.nan, tables["catch"]["catch_t"] / 2)
    return settings, tables


@pytest.mark.parametrize("step", ["before_fishing", "fishing", "after_fishing"])
def test_a_year_in_three_steps_with_periods_counted_catch_and_a_depleted_start(step):
    settings, tables = rich_stock()
    moment = {"step": step, "proportion": 0.25}
    settings["timing"]["spawning"] = moment
    settings["indices"]["survey"] |= {"timing": moment, "unit": "numbers"}
    truth = truth_of(settings, tables)
    biology, curve = (
        tables["biology"],
        {name: truth["selectivity"].sel(curve=name).to_numpy() for name in truth["curve"].values},
    )
    m, weight = 0.9 * biology["natural_mortality"].to_numpy(), biology["weight_kg"].to_numpy() / 1000
    spawning = weight * biology["maturity"].to_numpy()

    def year(n, trawl, tonnes, fish):
        opening = n * np.exp(-0.2 * m)
        middle = opening * np.exp(-0.25 * m)
        taken = tonnes / (middle * trawl @ weight) * trawl + fish / (middle @ curve["line"]) * curve["line"]
        closing = opening * np.exp(-0.5 * m) * (1 - taken)
        end = closing * np.exp(-0.3 * m)
        first, last = {"before_fishing": (n, opening), "fishing": (opening, closing), "after_fishing": (closing, end)}[
            step
        ]
        return np.array([0, *end[:-2], end[-2:].sum()]), 0.75 * first + 0.25 * last

    n = np.zeros(8)
    for _ in range(300):
        n, seen = year(n + np.eye(8)[0], curve["trawl"], 0, 0)
    r0 = 10_000 / (seen @ spawning)
    n, ssb, index = 0.8 * r0 * n, [8000, 8000], []
    for y, tonnes, strength in zip(
        YEARS, tables["catch"]["catch_t"], truth["recruitment_multiplier"].values, strict=False
    ):
        x, trawl = ssb[-2] / 10_000, curve["trawl" if y < 2010 else "trawl_2010"]
        n[0] = strength * r0 * 3 * x / (0.25 + 2.75 * x)
        n, seen = year(n, trawl, tonnes, 100_000)
        ssb.append(seen @ spawning)
        index.append(0.01 * seen @ trawl)
    np.testing.assert_allclose(truth["ssb"][:-1], ssb[2:], rtol=1e-10)
    np.testing.assert_allclose(truth["survey_index_expected"], index, rtol=1e-10)
    assert (truth["recruitment_multiplier"] != 1).sum() == 15


def test_replay_and_msy_hold_with_every_option():
    stock = true_stock(*rich_stock())
    state = stock.state_at(2001)
    for place in range(20):
        step = stock.advance(state, stock.recruitment.in_year(2001 + place, 1), Harvest("catch", stock.catch[place]))
        np.testing.assert_allclose([step.ssb, step.fishing], [stock.ssb[:, place], stock.fishing[:, place]], rtol=1e-12)
        state = step.state
    np.testing.assert_allclose(stock.advance(state, ONE, Harvest("rate", stock.rates[:, -1])).ssb, stock.ssb[:, -1])
    for _ in range(500):
        step = stock.advance(state, ONE, Harvest("h_msy", ONE))
        state = step.state
    points = stock.reference_points
    np.testing.assert_allclose([step.ssb[0], step.catch.sum()], [points.b_msy[0], points.msy[0]], rtol=1e-7)


def test_the_whole_graphs_gradient_matches_finite_differences():
    settings, tables = rich_stock()
    settings["indices"]["survey"] |= {"timing": {"step": "after_fishing"}, "process_cv": uniform(0, 1)}
    settings["fleets"]["trawl"]["composition"] |= {"likelihood": "dirichlet_multinomial"}
    tables = baranov.simulate(baranov.from_frames(settings, **tables)).tables
    settings["biology"]["mortality_multiplier"] = uniform(0.5, 1.5)
    settings["recruitment"] |= {"steepness": uniform(0.3, 1), "initial_depletion": uniform(0.6, 1)}
    settings["recruitment"]["deviations"] |= {
        "sigma_r": uniform(0.1, 0.5),
        "standardise": [2003, 2015],
        "mean_penalty": {"weight": 5},
        "smoothing_penalty": {"weight": 2, "order": 2},
    }
    settings["fleets"]["trawl"]["periods"]["2010"]["a50"] = uniform(1, 3)
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    evaluate = model.compile_fn(
        [model.logp(), model.dlogp(model.free_RVs)], inputs=model.value_vars, mode="FAST_COMPILE"
    )
    rng = np.random.default_rng(0)
    point = {name: value + rng.normal(0, 0.3, value.shape) for name, value in model.initial_point().items()}
    differences = []
    for name, value in point.items():
        for step in 1e-6 * np.eye(np.size(value)).reshape(-1, *np.shape(value)):
            up, down = (evaluate(point | {name: value + sign * step})[0] for sign in (1, -1))
            differences.append((up - down) / 2e-6)
    np.testing.assert_allclose(evaluate(point)[1], differences, rtol=1e-5, atol=1e-5)


def test_strengths_with_an_estimated_sd_are_sampled_as_standard_normals():
    settings, tables = small_stock()
    settings["recruitment"]["deviations"] = {"years": [2005, 2008], "sigma_r": uniform(0.1, 2)}
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    strengths, z = model["year_class_strength"], np.array([-1.0, 0, 0.5, 2])
    outputs = [model.logp(strengths), *model.replace_rvs_by_values([strengths, model["sigma_r"]])]
    evaluate = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    logp, values, sigma = evaluate({"sigma_r_free__": np.array(0.7), "year_class_strength_z__": z})
    assert logp == pytest.approx(stats.norm.logpdf(z).sum())
    np.testing.assert_allclose(values, np.exp(sigma * z - sigma**2 / 2))


def test_biology_from_parameters():
    settings, tables = small_stock()
    del tables["biology"]
    tables["catch"]["catch_t"] /= 10
    settings["biology"] = {
        "ages": [0, 7],
        "growth": GROWTH | {"age_offset": 0.5},
        "length_weight": {"a": 0.01, "b": 3, "length_unit": "cm", "weight_unit": "g"},
        "maturity": {"l50": 400, "lto95": 50},
        "natural_mortality": 0.3,
    }
    assessment = baranov.from_frames(settings, **tables)
    length = 70 * (1 - np.exp(-0.3 * np.arange(1, 9)))
    laws = [
        stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))
        for mean, cv in zip(length, np.linspace(0.12, 0.08, 8), strict=True)
    ]
    weight, maturity, _ = typical_biology(assessment)
    np.testing.assert_allclose(weight, [1e-8 * law.moment(3) for law in laws])
    np.testing.assert_allclose(maturity[1:], stats.logistic(40, 5 / np.log(19)).cdf(length[1:]))
    numbers = baranov.simulate(assessment).truth["numbers"][0]
    assert numbers[1] / numbers[0] == pytest.approx(np.exp(-0.3))


def with_lengths(unit="cm", **options):
    settings, tables = small_stock()
    settings["biology"] = {"growth": GROWTH}
    settings["indices"]["survey"]["length_composition"] = {"sample_size": 50, "unit": unit, **options}
    rows = [(2001, "survey", length, 1.0) for length in range(20, 70, 10)]
    tables["length_composition"] = pd.DataFrame(rows, columns=["year", "source", "length", "number"])
    return settings, tables


@pytest.mark.parametrize("plus_group", [True, False])
def test_lengths_and_misread_ages_match_a_sample_of_fish(plus_group):
    settings, tables = with_lengths(plus_group=plus_group)
    settings["ageing_error"] = {"cv": 0.2}
    truth, rng = truth_of(settings, tables), np.random.default_rng(0)
    caught = (truth["numbers"][0] * truth["selectivity"][0]).to_numpy() * np.exp(
        -tables["biology"]["natural_mortality"] / 2
    )
    ages = rng.choice(8, 1_000_000, p=caught / caught.sum())
    mean = 70 * (1 - np.exp(-0.3 * (ages + 0.5)))
    lengths = rng.normal(mean, mean * np.linspace(0.12, 0.08, 8)[ages])
    counts = np.histogram(lengths, [20, 30, 40, 50, 60, np.inf if plus_group else 70])[0]
    np.testing.assert_allclose(truth["survey_length_composition_expected"][0], counts / counts.sum(), atol=0.0015)
    counts = np.histogram(rng.normal(ages, 0.2 * ages), [0.5, 1.5, 2.5, 3.5, 4.5, np.inf])[0]
    np.testing.assert_allclose(truth["trawl_age_composition_expected"][0], counts / counts.sum(), atol=0.0015)


def test_lengths_in_the_wrong_unit_are_refused():
    for unit in ("mm", "m"):
        settings, tables = with_lengths(unit)
        with pytest.raises(baranov.InputError, match="do not suit fish that grow to"):
            baranov.from_frames(settings, **tables)


def test_the_dirichlet_multinomial_has_scipys_density_and_its_stated_effective_size():
    settings, tables = small_stock()
    settings["fleets"]["trawl"]["composition"] = {
        "sample_size": 40,
        "likelihood": "dirichlet_multinomial",
        "theta": 0.25,
    }
    counts = [0, 16, 12, 4, 8]
    tables["age_composition"]["number"] = np.tile(counts, 20)
    assessment = baranov.from_frames(settings, **tables)
    model, truth = baranov.build_model(assessment), baranov.simulate(assessment).truth
    expected = truth["trawl_age_composition_expected"].to_numpy()
    [ours] = log_densities(model, [model["trawl_age_composition"]])
    np.testing.assert_allclose(ours, stats.dirichlet_multinomial.logpmf(counts, 10 * expected, 40))

    series = assessment.data.series[1]
    spread = truth[fitted_names(series)[1]].to_numpy()
    drawn = series.draw(
        np.random.default_rng(0), np.tile(expected, (500, 1, 1)), series.sample_size, np.tile(spread, (500, 1))
    )
    assert (expected * (1 - expected)).sum() / drawn.var(axis=0).sum() == pytest.approx(11 / 1.25, rel=0.03)


def test_each_index_has_its_own_curve_years_and_catchability():
    settings, tables = small_stock()
    settings["indices"]["cpue"] = {"selectivity": "line", "cv": 0.3, "catchability": 2, "years": [2011, 2020]}
    tables["index"] = pd.concat([tables["index"], tables["index"].assign(index="cpue")])
    truth = truth_of(settings, tables)
    biomass = truth["exploitable_biomass"][:-1]
    np.testing.assert_allclose(truth["survey_index_expected"], 0.01 * biomass.sel(fleet="trawl"))
    np.testing.assert_allclose(truth["cpue_index_expected"], 2 * biomass.sel(fleet="line")[10:])


def test_process_error_adds_to_the_cv_whether_fixed_or_estimated():
    densities = []
    for process_cv in (0.2, uniform(0.1, 0.3)):
        settings, tables = small_stock()
        settings["indices"]["survey"]["process_cv"] = process_cv
        settings["fleets"]["trawl"]["composition"] = {"sample_size": 60, "process_sample_size": 30}
        assessment = baranov.from_frames(settings, **tables)
        model = baranov.build_model(assessment)
        densities += log_densities(model, [model["survey_index"]])
    sigma = np.sqrt(np.log(1 + 0.1**2 + 0.2**2))
    mean = baranov.simulate(assessment).truth["survey_index_expected"]
    for ours in densities:
        np.testing.assert_allclose(ours, stats.lognorm.logpdf(1, sigma, scale=mean * np.exp(-(sigma**2) / 2)))
    np.testing.assert_allclose(assessment.data.series[1].sample_size, 20)

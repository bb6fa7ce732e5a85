"""Each kind of observation, against sums over fish by sex, age and length, and against SciPy's densities."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baranov
from baranov.checks.prior_predictive import _statistics
from baranov.likelihoods.series import log_likelihood
from plain_age import alive
from stocks import small_stock
from structured_stocks import YEARS, both_ways, logistic, point_of, structured_stock

AGES, EDGES, SEXES = np.arange(1, 7), np.arange(10, 90, 5), ["female", "male"]
MIDDLES, SEEN = EDGES + 2.5, [2002, 2003]
KILOGRAMS = 1e-5 * MIDDLES**3
BINS = [20, 30, 40, 50, 60]
INDICES = {
    "discards": {"selectivity": "trawl", "measures": "discards", "likelihood": "normal", "degrees_of_freedom": 5},
    "share": {"selectivity": "trawl", "measures": "discard_share", "unit": "numbers", "likelihood": "normal"},
    "weight": {"selectivity": "trawl", "measures": "mean_weight", "part": "all", "likelihood": "normal_log"},
    "length": {"selectivity": "trawl", "measures": "mean_length", "likelihood": "normal_log", "degrees_of_freedom": 4},
    "effort": {"selectivity": "trawl", "measures": "fishing_rate", "catchability": 50},
    "larvae": {"measures": "recruits", "catchability": 1, "per": 1000, "weight": 0.5},
    "strength": {"measures": "year_class_strength", "catchability": 2},
    "eggs": {"measures": "spawning_output", "catchability": 3, "power": 0.8, "extra_sd": 0.1},
    "survey": {
        "selectivity": [logistic(2, 1), {"form": "logistic", "l50": 30, "lto95": 10}],
        "timing": {"step": "fishing", "proportion": 0.75, "between": "exponential", "growth": 0.75},
        "catchability": {"base": 0.2, "blocks": [{"years": [2003, 2003], "value": 0.3}]},
    },
}


def by_length(l50, lto95):
    return 1 / (1 + 19 ** ((l50 - MIDDLES) / lto95))


def age_length_key(offset):
    """By (sex, age, length)."""
    mean = np.array([[70], [60]]) * (1 - np.exp(-0.4 * (AGES + offset + 0.5)))
    return np.diff(stats.norm.cdf([-np.inf, *EDGES[1:], np.inf], mean[..., None], 0.1 * mean[..., None]))


def frame(columns, rows):
    return pd.DataFrame(rows, columns=columns.split())


def sized_stock():
    growth = {"k": 0.4, "t0": -0.5, "unit": "cm", "cv": 0.1}
    lengths = {"unit": "cm", "sample_size": 50}
    settings = {
        "model": "age",
        "years": [2001, 2003],
        "categories": {"sex": SEXES},
        "biology": {
            "ages": [1, 6],
            "length_bins": EDGES.tolist(),
            "natural_mortality": 0.3,
            "length_weight": {"a": 0.01, "b": 3, "length_unit": "cm", "weight_unit": "g"},
            "maturity": {"l50": 45, "lto95": 8},
            "first_mature_age": 3,
            "fecundity": {"of": "length", "a": 0.002, "b": 3.5},
            "categories": {sex: {"growth": growth | {"linf": x}} for sex, x in zip(SEXES, (70, 60), strict=True)},
        },
        "recruitment": {
            "r0": 1e6,
            "steepness": 0.8,
            "spawners": "female",
            "deviations": {"years": [2002, 2003], "sigma_r": 0.5, "by_year": {"2002": 1.5, "2003": 0.6}},
        },
        "harvest": {"equation": "baranov"},
        "fleets": {
            "trawl": {
                "selectivity": {"form": "logistic", "l50": 35, "lto95": 8},
                "retention": {"form": "logistic", "l50": 42, "lto95": 5},
                "discard_mortality": {"form": "flat", "height": 0.5},
                "length_composition": lengths | {"part": "discarded"},
                "composition": {"sample_size": 30, "bins": [1, 2, 4]},
            }
        },
        "indices": {name: stated | {"cv": 0.2} for name, stated in INDICES.items()},
        "samples": {
            "port": {
                "fleets": ["trawl"],
                "length_composition": lengths | {"minus_group": True, "pooled_tails": 0.05, "added_constant": 0.01},
            }
        },
        "at_age": {
            "size": {"selectivity": "trawl", "measures": "mean_length"},
            "mass": {"selectivity": "trawl", "measures": "mean_weight", "categories": "male"},
        },
    }
    lengths = [(y, "trawl", sex, x, 1) for y in SEEN for sex in SEXES for x in BINS]
    lengths += [(y, "port", "all", x, n) for y in SEEN for x, n in zip(BINS, (1, 2, 50, 30, 17), strict=True)]
    aged = [(2002, "trawl", "female", low, low + 5, "ring", age, 1) for low in (40, 50) for age in (1, 2, 4)]
    sizes = [(2002, "size", "female", age, 50, 25, np.nan) for age in (2, 3)]
    sizes += [(2002, "mass", "all", age, 1, np.nan, 0.1) for age in (2, 3)]
    return settings, {
        "catch": frame("year fleet catch_t", [(year, "trawl", 700) for year in (2001, *SEEN)]),
        "index": frame("year index value", [(year, name, 0.7) for year in SEEN for name in INDICES]),
        "length_composition": frame("year source sex length number", lengths),
        "age_composition": frame("year source sex from_length to_length ageing_error age number", aged),
        "ageing_precision": frame("name age mean sd", [("ring", age, 0.9 * age, 0.6) for age in AGES]),
        "at_age": frame("year series sex age value sample_size cv", sizes),
    }


@cache
def fish():
    """The model's values, and from its numbers and F the fish by (year, sex, age, length), for 2002 and 2003."""
    point = point_of(*sized_stock())
    numbers = point.values["numbers"].sel(year=SEEN).to_numpy()
    f = point.values["harvest_rate"].sel(catch_year=SEEN).to_numpy()[:, :, None]
    met, kept = age_length_key(0) * by_length(35, 8), by_length(42, 5)
    z = 0.3 + f * (met * (kept + 0.5 * (1 - kept))).sum(axis=-1)
    caught = (f * numbers * (1 - np.exp(-z)) / z)[..., None] * met
    series = {one.variable: one for one in point.fit.assessment.data.series}
    values = {name: array.to_numpy() for name, array in point.values.items()}
    found = {"numbers": numbers, "f": f.ravel(), "z": z, "landed": caught * kept, "discarded": caught * (1 - kept)}
    return SimpleNamespace(values=values, series=series, caught=caught, **found)


def total(by_fish):
    return by_fish.sum(axis=(1, 2, 3))


def test_the_landings_are_the_catch_and_dead_discards_leave_the_stock_too():
    x = fish()
    np.testing.assert_allclose(total(x.landed * KILOGRAMS) / 1000, 700, rtol=1e-8)
    np.testing.assert_allclose(x.numbers[1, :, 1:-1], (x.numbers * np.exp(-x.z))[0, :, :-2], rtol=1e-8)


def test_every_kind_of_index_has_its_expected_value():
    x = fish()
    eggs = (age_length_key(0)[0] * by_length(45, 8) * 0.002 * MIDDLES**3.5).sum(axis=-1) * (AGES >= 3) / 1000
    surveyed = (x.numbers * np.exp(-0.75 * x.z) / (1 + 19.0 ** (2 - AGES)))[..., None] * age_length_key(0.75)
    expected = {
        "discards": total(x.discarded * KILOGRAMS) / 1000,
        "share": total(x.discarded) / total(x.caught),
        "weight": total(x.caught * KILOGRAMS) / total(x.caught),
        "length": total(x.landed * MIDDLES) / total(x.landed),
        "effort": 50 * x.f,
        "larvae": x.numbers[:, :, 0].sum(axis=1) / 1000,
        "strength": [3, 1.2],
        "eggs": 3 * (x.numbers[:, 0] @ eggs) ** 0.8,
        "survey": [0.2, 0.3] * total(surveyed * by_length(30, 10) * KILOGRAMS) / 1000,
    }
    for name in INDICES:
        np.testing.assert_allclose(x.values[f"{name}_index_expected"], expected[name], rtol=1e-8, err_msg=name)


def test_every_likelihood_of_an_index_is_scipys():
    x, sigma = fish(), np.sqrt(np.log(1.04))
    mean = {name: x.values[f"{name}_index_expected"] for name in INDICES}
    expected = {
        "discards": stats.t.logpdf(0.7, 5, mean["discards"], 0.2 * 0.7),
        "share": stats.norm.logpdf(0.7, mean["share"], 0.2 * 0.7),
        "weight": stats.lognorm.logpdf(0.7, sigma, scale=mean["weight"]),
        "length": stats.t.logpdf(np.log(0.7), 4, np.log(mean["length"]), sigma) - np.log(0.7),
        "larvae": 0.5 * stats.lognorm.logpdf(0.7, sigma, scale=mean["larvae"] * np.exp(-(sigma**2) / 2)),
        "eggs": stats.lognorm.logpdf(0.7, sigma + 0.1, scale=mean["eggs"] * np.exp(-((sigma + 0.1) ** 2) / 2)),
    }
    for name, density in expected.items():
        np.testing.assert_allclose(log_likelihood(x.series[f"{name}_index"], x.values), density, err_msg=name)


def in_bins(by_fish, first):
    """By (year, sex, bin), from a first length on."""
    return np.add.reduceat(by_fish.sum(axis=2), np.searchsorted(EDGES, [first, *BINS[1:]]), axis=-1)


def test_lengths_by_sex_share_one_total_and_so_inform_the_sex_ratio():
    found = in_bins(fish().discarded, 20).reshape(2, -1)
    expected = found / found.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(fish().values["trawl_length_composition_expected"], expected, rtol=1e-7)


def test_thin_tails_are_pooled_and_a_constant_is_added_to_both_sides():
    found = in_bins(fish().landed, 10).sum(axis=1)
    pooled = np.column_stack([found[:, :3].sum(axis=1), found[:, 3:]]) / found.sum(axis=1, keepdims=True)
    expected, observed = (
        fish().values["port_length_composition_expected"],
        fish().series["port_length_composition"].observed,
    )
    np.testing.assert_allclose(expected[:, 2:], (pooled + 0.01) / 1.03, rtol=1e-7)
    np.testing.assert_allclose(observed[0], np.array([0, 0, 0.54, 0.31, 0.18]) / 1.03)


def test_small_fish_may_be_joined_across_the_sexes_and_the_top_bins_pooled():
    settings, tables = sized_stock()
    settings["fleets"]["trawl"]["length_composition"] |= {"joined_bins": 2, "pooled_top_bins": 1}
    female, male = fish().values["trawl_length_composition_expected"][0].reshape(2, -1)
    expected = [*(female + male)[:2], female[2], female[3:].sum(), 0, 0, 0, male[2], male[3:].sum(), 0]
    found = point_of(settings, tables).values["trawl_length_composition_expected"][0]
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_ages_at_length_are_those_of_the_fish_in_each_window_as_they_are_misread():
    reading = np.diff(stats.norm.cdf([-np.inf, 1.5, 3.5, np.inf], 0.9 * AGES[:, None], 0.6))
    for row, low in enumerate((40, 50)):
        found = fish().landed[0, 0][:, np.isin(EDGES, [low, low + 5])].sum(axis=1) @ reading
        np.testing.assert_allclose(fish().values["trawl_age_composition_expected"][row], found / found.sum(), 1e-7)


def test_mean_size_at_age_is_that_of_the_landed_fish_with_the_sd_of_a_mean():
    x = fish()
    # The oldest age that is listed holds all older fish.
    female, male = ([landed[1], landed[2:].sum(axis=0)] for landed in x.landed[0])
    mean = np.array([np.average(MIDDLES, weights=own) for own in female])
    sd = np.sqrt([np.average((MIDDLES - m) ** 2, weights=own) / 25 for m, own in zip(mean, female, strict=True)])
    np.testing.assert_allclose(x.values["size_at_age_expected"], mean)
    np.testing.assert_allclose(log_likelihood(x.series["size_at_age"], x.values), stats.norm.logpdf(50, mean, sd))
    np.testing.assert_allclose(x.values["mass_at_age_expected"], [np.average(KILOGRAMS, weights=own) for own in male])


def test_simulated_data_of_every_kind_can_be_read_again_in_the_same_layout():
    settings, tables = sized_stock()
    simulation = baranov.simulate(baranov.from_frames(settings, **tables))
    assert [one.variable for one in simulation.assessment.data.series] == list(fish().series)
    for one in simulation.assessment.data.series:
        assert one.observed.shape == fish().series[one.variable].observed.shape
        assert not np.allclose(one.observed, fish().series[one.variable].observed)


def test_observations_of_any_season_and_categories_follow_the_plain_equations():
    settings, tables = structured_stock("baranov")
    _, plain, _, years = both_ways("baranov")
    timing, ages = {"step": "autumn", "proportion": 0.3}, {"sample_size": 10}
    survey = {"selectivity": logistic(2, 2), "categories": ["female.north", "south"], "timing": timing}
    settings["indices"] = {"survey": survey | {"cv": 0.1, "catchability": 1, "unit": "numbers"}}
    settings["fleets"]["trawl"]["composition"] = ages
    settings["samples"] = {
        "port": {"fleets": ["net", "line"], "composition": ages},
        "cruise": survey | {"composition": ages},
    }
    settings["at_age"] = {"leaving": {"measures": "share_moving", "movement": "out", "plus_group": False}}
    groups = {"trawl": ["all"], "port": ["all"], "cruise": ["north", "male.south"]}
    rows = [(2006, name, group, age, 1) for name in groups for group in groups[name] for age in plain.ages]
    tables["age_composition"] = frame("year source category age number", rows)
    tables["index"] = frame("year index value", [(2006, "survey", 1)])
    tables["at_age"] = frame("year series age value cv", [(2006, "leaving", age, 0.2, 0.3) for age in (2, 3)])
    values, year = point_of(settings, tables).values, years[5]

    def landed(*fleets):
        return sum(x * year.exposed[s] * plain.kept[f] for (f, s), x in year.rates.items() if f in fleets).sum(axis=0)

    seen = alive(year, timing) * plain.curve(logistic(2, 2)) * ~plain.having("male.north")[:, None]
    np.testing.assert_allclose(values["survey_index_expected"], seen.sum())
    cruise = np.concatenate([plain.having(group) @ seen for group in groups["cruise"]])
    for name, numbers in {"trawl": landed("trawl"), "port": landed("net", "line"), "cruise": cruise}.items():
        np.testing.assert_allclose(values[f"{name}_age_composition_expected"][0], numbers / numbers.sum(), rtol=1e-7)
    np.testing.assert_allclose(values["leaving_at_age_expected"], 0.4 * plain.curve(logistic(3, 2))[1:3])


def test_weights_by_year_season_and_fleet_set_the_catch_and_the_spawning_biomass():
    settings, tables = structured_stock()
    _, plain, *_ = both_ways("harvest_rate")
    weights = {2001: 0.3 * plain.ages, 2005: 0.5 * plain.ages}
    sources = {("spawning", "spring"): 0.8, ("net", "autumn"): 1.5, ("net", "summer"): 99}
    rows = [
        (year, source, season, age, factor * kilograms)
        for year in weights
        for (source, season), factor in sources.items()
        for age, kilograms in zip(plain.ages, weights[year], strict=True)
    ]
    tables["weights"] = frame("year source season age weight_kg", rows)
    settings["indices"] = {"fish": {"selectivity": "net", "unit": "numbers", "cv": 0.1, "catchability": 1}}
    settings["fleets"]["net"]["composition"] = {"sample_size": 10}
    tables["index"] = frame("year index value", [(year, "fish", 1) for year in YEARS])
    tables["age_composition"] = frame("year source age number", [(y, "net", a, 1) for y in YEARS for a in plain.ages])
    values = point_of(settings, tables).values
    tonnes = np.array([weights[2001 if year < 2005 else 2005] for year in YEARS]) / 1000
    females = values["numbers"].sel(category=["female.north", "female.south"]).sum("category")[:-1]
    np.testing.assert_allclose(values["ssb"][:-1], (females * 0.8 * tonnes).sum("age"))
    fish = values["harvest_rate"].sel(fleet="net").to_numpy() * values["fish_index_expected"].to_numpy()
    each = (values["net_age_composition_expected"].to_numpy() * 1.5 * tonnes).sum(axis=1)
    np.testing.assert_allclose(fish * each, tables["catch"].query("fleet == 'net'")["catch_t"])


@pytest.mark.parametrize("equation", ["harvest_rate", "baranov"])
def test_a_catch_with_error_has_its_rates_as_parameters(equation):
    settings, tables = small_stock()
    settings["harvest"] = {"equation": equation}
    exact = point_of(settings, tables)
    settings["fleets"]["line"]["catch_cv"] = 0.1
    rates = exact.values["harvest_rate"].sel(fleet="line")
    point = point_of(settings, tables, {f"line_rate[{2001 + row}]": float(x) for row, x in enumerate(rates)})
    np.testing.assert_allclose(point.values["line_catch_expected"], np.linspace(400, 300, 20))
    np.testing.assert_allclose([point.values["ssb"], point.fit.stock.ssb[0]], [exact.values["ssb"]] * 2)


def test_a_sample_of_the_catch_is_of_the_fleet_even_if_a_curve_has_its_name():
    settings, tables = sized_stock()
    settings["curves"] = {"trawl": settings["fleets"]["trawl"]["selectivity"]}
    settings["fleets"]["trawl"]["selectivity"] = "trawl"
    del settings["at_age"], settings["indices"], tables["at_age"], tables["index"]
    name = "port_length_composition_expected"
    np.testing.assert_allclose(point_of(settings, tables).values[name], fish().values[name])


def test_a_process_cv_that_would_do_nothing_is_refused():
    settings, tables = sized_stock()
    settings["at_age"]["size"]["process_cv"] = 0.1
    with pytest.raises(baranov.InputError, match=r"size\.process_cv: would have no effect"):
        baranov.from_frames(settings, **tables)


def test_the_prior_predictive_mean_length_is_of_the_bins_middles():
    series = fish().series["trawl_length_composition"]
    [means] = _statistics([series], [series.observed[None]]).values()
    assert means == pytest.approx(45)

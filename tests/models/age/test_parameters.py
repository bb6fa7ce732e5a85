"""Links, blocks, deviations and covariates on a parameter, and biology that is stated in other ways."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import baranov
from baranov.models.age.dynamics import Dynamics
from stocks import log_densities, small_stock, uniform
from structured_stocks import both_ways, point_of, structured_stock

BLOCKS = [{"years": [2002, 2002], "value": 0.5}, {"years": [2004, 2004], "value": 2}]
DEVIATIONS, Z = {"years": [2002, 2004], "sd": 0.5}, np.array([[1.0, -2, 3]])


def dynamics_of(settings, tables, **draws):
    data = baranov.from_frames(settings, **tables).data
    return Dynamics(data, data.catalogue.drawn(draws))


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("line_peak", 4),
        ({"log": 1}, np.e),
        ({"logit": "line_left"}, 1 / (1 + np.exp(-2))),
        ({"base": "line_peak", "times": {"log": 0}, "plus": -1.5}, 2.5),
        ({"base": 3, "blocks": BLOCKS}, [3, 0.5, 3, 2, 3]),
        ({"base": 3, "blocks": BLOCKS, "block_effect": "add"}, [3, 3.5, 3, 5, 3]),
        ({"base": 3, "blocks": BLOCKS, "block_effect": "multiply"}, [3, 1.5, 3, 6, 3]),
        ({"base": 3, "blocks": BLOCKS, "block_effect": "accumulate"}, [3, 3.5, 3, 5.5, 3]),
        ({"base": 3, "deviations": DEVIATIONS}, [3, 3.5, 2, 4.5, 3]),
        ({"base": 3, "deviations": DEVIATIONS | {"effect": "multiply"}}, 3 * np.exp([0, 0.5, -1, 1.5, 0])),
        ({"base": 3, "deviations": DEVIATIONS | {"random_walk": True}}, [3, 3.5, 2.5, 4, 3]),
        ({"base": 3, "deviations": DEVIATIONS | {"random_walk": True, "holds": True}}, [3, 3.5, 2.5, 4, 4]),
        ({"base": 3, "blocks": BLOCKS, "deviations": DEVIATIONS}, [3, 1, 2, 3.5, 3]),
        ({"base": 3, "covariate": {"slope": 0.1, "values": {"2002": 10, "2003": 14}}}, [3, 2.8, 3.2, 3, 3]),
    ],
)
def test_a_parameters_value_in_each_year(stated, expected):
    settings, tables = small_stock()
    settings["fleets"]["trawl"]["selectivity"]["a50"] = stated
    dynamics, years = dynamics_of(settings, tables, trawl_a50_deviation=Z), np.arange(2001, 2006)
    np.testing.assert_allclose(dynamics.values.of("trawl_a50", years).ravel(), expected)


def test_a_block_does_what_a_period_does_and_lasts_into_the_advice():
    settings, tables = small_stock()
    trawl = settings["fleets"]["trawl"]
    trawl["periods"] = {"2010": trawl["selectivity"] | {"a50": 1.5}}
    expected = point_of(settings, tables)
    del trawl["periods"]
    trawl["selectivity"]["a50"] = {"base": 2.5, "blocks": [{"years": [2010, 2020], "value": 1.5}]}
    point = point_of(settings, tables)
    for name in ("ssb", "survey_index_expected", "trawl_age_composition_expected"):
        np.testing.assert_allclose(point.values[name], expected.values[name], rtol=1e-12)
    np.testing.assert_allclose(point.fit.stock.reference_points.msy, expected.fit.stock.reference_points.msy)

    settings["reference_points"] = {"selectivity_years": [2001, 2009]}
    early = point_of(settings, tables).fit.stock.reference_points
    np.testing.assert_allclose(early.b_msy, point_of(*small_stock()).fit.stock.reference_points.b_msy)


def test_deviations_are_standard_normal_and_a_prior_on_a_log_is_that_of_the_log():
    settings, tables = small_stock()
    settings["fleets"]["trawl"]["selectivity"]["a50"] = {"base": 2.5, "deviations": DEVIATIONS}
    settings["recruitment"]["b0"] = {"log": {"prior": "normal", "mean": 9.5, "sd": 0.2}}
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    found = [
        pm.logp(model[name], x).eval(mode="FAST_COMPILE")
        for name, x in (("trawl_a50_deviation", Z[0]), ("log_b0", 9.3))
    ]
    np.testing.assert_allclose(np.hstack(found), [*stats.norm.logpdf(Z[0]), stats.norm.logpdf(9.3, 9.5, 0.2)])


def test_a_regime_scales_recruitment_and_is_named_if_the_future_keeps_it():
    settings, tables = small_stock(first_age=1)
    settings["recruitment"]["steepness"] = 1
    usual = point_of(settings, tables).values["recruits"]
    settings["recruitment"]["regime"] = {"base": 0, "blocks": [{"years": [2015, 2030], "value": np.log(1.5)}]}
    point = point_of(settings, tables)
    np.testing.assert_allclose(point.values["recruits"] / usual, [1] * 14 + [1.5] * 7)
    assert any("1.50 times the unfished" in caution for caution in point.fit.stock.reference_points.cautions)


def test_year_classes_before_the_first_year_set_the_ages_at_the_start():
    settings, tables = small_stock(first_age=1)
    usual = point_of(settings, tables).values["numbers"][0]
    settings["recruitment"]["deviations"] = {"years": [1998, 1999], "sigma_r": 0.5, "by_year": {"1998": 2, "1999": 0.5}}
    np.testing.assert_allclose(point_of(settings, tables).values["numbers"][0] / usual, [1, 1, 0.5, 2, 1, 1, 1, 1])


def test_a_penalty_on_a_difference_is_its_weight_times_the_square():
    settings, tables = small_stock()
    settings["fleets"]["line"]["selectivity"]["peak"] = uniform(3, 5)
    settings["penalties"] = {"alike": {"first": "line_peak", "second": "line[6]", "weight": 7}}
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    [found] = log_densities(model, [model["alike_penalty"]], {"line_peak_free__": np.array(0.0)})
    assert found == pytest.approx(-7 * (4 - 2 ** -((2 / 3) ** 2)) ** 2)


def test_tables_by_sex_and_season_give_what_parameters_do():
    settings, tables = structured_stock()
    point, plain, *_ = both_ways("harvest_rate")
    rows = [(sex, age, m) for sex, m in (("Female", 0.3), ("Male", 0.4)) for age in plain.ages]
    mortality = pd.DataFrame(rows, columns=["sex", "age", "natural_mortality"])
    for life in settings["biology"]["categories"].values():
        del life["natural_mortality"]
    found = point_of(settings, tables | {"biology": mortality})
    np.testing.assert_allclose(found.values["numbers"], point.values["numbers"], rtol=1e-12)

    # The table's rates are per year, and each season takes its share of its own.
    shares = {name: season["mortality"] for name, season in settings["seasons"].items()}
    seasonal = [mortality.assign(season=name) for name in shares]
    for part, share in zip(seasonal, shares.values(), strict=True):
        part["natural_mortality"] *= 3 * share
    for season in settings["seasons"].values():
        season["mortality"] = 1 / 3
    found = point_of(settings, tables | {"natural_mortality": pd.concat(seasonal)})
    np.testing.assert_allclose(found.values["numbers"], point.values["numbers"], rtol=1e-12)


def test_natural_mortality_may_be_a_curve_by_age_with_priors():
    settings, tables = structured_stock()
    curve = {"form": "piecewise", "knots": [2, 6], "values": [uniform(0.4, 1), 0.2]}
    settings["biology"]["categories"]["male"]["natural_mortality"] = curve
    dynamics = dynamics_of(settings, tables, male_natural_mortality_value_1=np.array([0.6]))
    male = dynamics.data.categories.names.index("male.south")
    np.testing.assert_allclose(dynamics.dying(0, male)[0], 0.25 * np.array([0.6, 0.6, 0.5, 0.4, 0.3, 0.2, 0.2]))


def test_a_curve_by_length_may_be_averaged_over_quantiles_of_length_at_age():
    settings, tables = small_stock(first_age=1)
    settings["biology"] = {"growth": {"linf": 70, "k": 0.3, "t0": -0.5, "unit": "cm", "cv": 0.1}}
    settings["fleets"]["line"]["selectivity"] = {"form": "logistic", "l50": 45, "lto95": 4, "quantiles": 101}
    dynamics, mean = dynamics_of(settings, tables), 70 * (1 - np.exp(-0.3 * np.arange(1.5, 9)))
    found = dynamics.selected(dynamics.data.fishing.removals[1], 0, np.array([2001]), "lethal")
    curve = stats.logistic(45, 4 / np.log(19)).cdf
    np.testing.assert_allclose(found[0], [stats.norm(x, 0.1 * x).expect(curve) for x in mean], atol=0.002)


@pytest.mark.parametrize(("counted", "mortality"), [(0.5, 0.5 * 0.6), (-0.25, -0.25 * 0.6)])
def test_recruits_may_be_counted_at_another_time_and_only_some_fish_may_spawn(counted, mortality):
    settings, tables = small_stock()
    usual = point_of(settings, tables).values
    settings["timing"] = {"recruits_counted": counted}
    settings["recruitment"] |= {"b0": 5000, "spawning_share": 0.5}
    found = point_of(settings, tables).values
    np.testing.assert_allclose(found["numbers"], usual["numbers"])
    np.testing.assert_allclose(
        [found["ssb"], found["recruits"]], [usual["ssb"] / 2, usual["recruits"] / np.exp(mortality)]
    )


def test_a_fished_start_may_keep_the_unfished_recruitment():
    settings, tables = small_stock(first_age=1)
    unfished = point_of(settings, tables).values["numbers"][0]
    settings["fleets"]["trawl"] |= {"selectivity": {"form": "flat"}, "initial_harvest_rate": 0.1}
    settings["recruitment"]["steepness_at_start"] = False
    np.testing.assert_allclose(
        (point_of(settings, tables).values["numbers"][0] / unfished)[1:-1], 0.9 ** np.arange(1, 7)
    )


def test_curves_by_sex_are_rescaled_by_their_joint_peak():
    settings, tables = structured_stock()
    by_sex = {"female": {"form": "flat", "height": 1}, "male": {"form": "flat", "height": 4}}
    settings["fleets"]["line"] |= {"selectivity": by_sex, "rescale": "age"}
    dynamics = dynamics_of(settings, tables)
    [line] = [one for one in dynamics.data.fishing.removals if one.name == "line"]
    found = [dynamics.selected(line, c, np.array([2001]), "lethal")[0] for c in line.gear.categories]
    np.testing.assert_allclose(found, [[0.25] * 7, [1] * 7])

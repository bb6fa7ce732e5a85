"""A season, retention, catch in numbers and known removals, against a year lived through in short steps."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

import baranov
from baranov import InputError
from baranov.components.transforms import AboveWall
from baranov.engine.compiled import CompiledModel
from baranov.inference.optimise import check_gradient
from baranov.models.stock import Harvest
from length_stocks import (
    CATCH,
    LOWER,
    MIDDLE,
    WEIGHT,
    YEARS,
    draw_stock,
    lengths_table,
    logistic,
    peaked,
    plain_growth,
    plain_recruit_sizes,
    small_stock,
)
from stocks import put

STEPS, SPAWNING, M = 20, 0.5, 0.2
CAUGHT, TRAWLED, MATURE, EGGS = peaked(logistic(70, 0.15)), peaked(logistic(50, 0.1)), logistic(70, 0.1), MIDDLE**4
LANDINGS = np.where(YEARS < 2003, 1e5 * CATCH, CATCH)
TRAWL, POTS = np.where(YEARS > 2001, 20.0, 0.0), 3e5
FISHED = CATCH > 0


def sorted_stock():
    """Its fishery has a season until 2006, and then a pulse. Two other fleets take tonnes and numbers."""
    settings, tables = small_stock()
    settings["spawning"] |= {"time": SPAWNING, "fecundity": {"a": 1, "b": 4}}
    settings["fleets"]["boats"] |= {
        "selectivity": {"form": "logistic", "l50": 70, "slope": 0.15},
        "season": [0.25, 0.75],
        "season_from": {"2007": [0.4, 0.4]},
        "retention": {"l50": 90, "slope": 0.3, "maximum": 0.9},
        "retention_from": {"2009": {"l50": 100, "slope": 0.3}},
        "landings_source": "early",
        "discard_mortality": 0.3,
        "discard_cv": 0.2,
        "total_catch": {"source": "aboard", "cv": 0.1},
        "incidental_mortality": 0.05,
        "length_weight": {"a": 1.2e-5, "b": 3, "length_unit": "mm", "weight_unit": "g"},
        **{key: {"sample_size": 30} for key in ("composition", "discard_composition", "total_composition")},
    }
    settings["removals"] = {
        "trawl": {"selectivity": {"form": "logistic", "l50": 50, "slope": 0.1}, "years": [2002, 2010]},
        "pots": {"selectivity": {"form": "flat"}, "source": "pots"},
    }
    survey = {"selectivity": "boats", "cv": 0.2, "catchability": 1e-6}
    settings["indices"] = {
        "spring": survey | {"measures": "numbers", "day": 73},
        "autumn": survey | {"measures": "biomass", "day": 219},
        "shells": survey | {"measures": "dead", "day": 292, "duration": 255.5},
        "cpue": survey | {"measures": "numbers", "follows": "landings"},
    }
    boats = pd.DataFrame({"year": YEARS, "fleet": "boats", "catch_t": CATCH, "discard_t": 0.5 * CATCH})
    boats.loc[1, ["catch_t", "catch_n"]] = np.nan, LANDINGS[1]
    tables["catch"] = pd.concat([boats[1:], pd.DataFrame({"year": YEARS[1:], "fleet": "trawl", "catch_t": 20.0})])
    other = [
        {"year": [2001], "series": "early", "value": LANDINGS[0] / 1e6, "unit": "millions"},
        {"year": YEARS[5:], "series": "aboard", "value": 2e5, "unit": "kg"},
        {"year": YEARS, "series": "pots", "value": 2 * POTS / 1e3, "unit": "thousands", "discard_mortality": 0.5},
    ]
    tables["other_catch"] = pd.concat(map(pd.DataFrame, other))
    tables["index"] = pd.concat(
        pd.DataFrame({"year": YEARS, "index": name, "value": 1}) for name in settings["indices"]
    )
    sources = ("boats", "boats_discards", "boats_total")
    tables["length_composition"] = pd.concat(lengths_table(source, LOWER) for source in sources)
    return settings, tables


def live_a_year(numbers, year, f, others):
    """The numbers after each step, and where the animals went. Rates are constant within a step."""
    opens, closes = (5, 15) if year < 2007 else (8, 8)
    kept = 0.9 * logistic(90, 0.3) if year < 2009 else logistic(100, 0.3)
    deaths = CAUGHT * (kept + 0.3 * (1 - kept)) + 0.05
    alive, dead, exposed, removed, mean = [numbers], [], 0, [], 0
    for step in range(STEPS):
        if step == opens:
            for rate, curve in zip(others, (TRAWLED, 1), strict=True):
                removed.append(numbers * (1 - np.exp(-rate * curve)))
                numbers = numbers - removed[-1]
            if opens == closes:
                exposed, numbers = numbers * (1 - np.exp(-f * deaths)) / (f * deaths), numbers * np.exp(-f * deaths)
        share = (opens <= step < closes) / max(closes - opens, 1)
        z = M / STEPS + f * share * deaths
        average = numbers * (1 - np.exp(-z)) / z
        exposed, mean, numbers = exposed + share * average, mean + average / STEPS, numbers * np.exp(-z)
        alive.append(numbers)
        dead.append(M / STEPS * average)
    landed, discarded = CAUGHT * kept * exposed, CAUGHT * (1 - kept) * exposed
    return {
        "alive": alive,
        "mean": mean,
        "shells": CAUGHT * sum(dead[2:16]),
        "landed": landed,
        "discarded": discarded,
        "removed": removed,
        "landings": f * landed @ (1.2 * WEIGHT),
        "catch": f * (landed + 0.3 * discarded) @ (1.2 * WEIGHT),
        "incidental": 0.05 * f * exposed @ WEIGHT,
        "ssb": alive[10] @ (MATURE * WEIGHT),
        "eggs": alive[10] @ (MATURE * EGGS),
    }


def cohort(f, others):
    """The sums over the life of one recruit, fished as in 2010."""
    numbers, growth, totals = plain_recruit_sizes(), plain_growth(), np.zeros(4)
    for _ in range(100):
        year = live_a_year(numbers, 2010, max(f, 1e-9), others)
        totals += [year[name] for name in ("catch", "landings", "ssb", "eggs")]
        numbers = year["alive"][-1] @ growth
    return totals


@pytest.fixture(scope="module")
def drawn():
    assessment, values, stock = draw_stock(*sorted_stock())
    one = {name: value[0] for name, value in values.items()}
    numbers, years = one["initial_numbers"], []
    for y, year in enumerate(YEARS):
        years.append(live_a_year(numbers, year, one["fishing_mortality"][y], one["removal_mortality"][y]))
        recruits = one["recruits"][y] if y < 9 else one["recruits"].mean()
        numbers = years[-1]["alive"][-1] @ plain_growth() + recruits * plain_recruit_sizes()
    lived = {name: np.array([year[name] for year in years]) for name in years[0]}
    return assessment, values, stock, one, lived | {"next": numbers}


def test_the_population_and_every_catch(drawn):
    _, _, _, one, lived = drawn
    f = one["fishing_mortality"]
    np.testing.assert_allclose(one["numbers"], [*lived["alive"][:, 0], lived["next"]], rtol=1e-7)
    np.testing.assert_allclose(one["ssb"][:-1], lived["ssb"], rtol=1e-7)
    np.testing.assert_allclose(lived["removed"][:, 0] @ WEIGHT, TRAWL, rtol=1e-6)
    np.testing.assert_allclose(lived["removed"][:, 1].sum(axis=1), POTS, rtol=1e-6)
    np.testing.assert_allclose(one["boats_numbers_catch_expected"], (f * lived["landed"].sum(axis=1))[:2], rtol=1e-7)
    np.testing.assert_allclose(one["boats_catch_expected"], lived["landings"][FISHED][2:], rtol=1e-7)
    reported = np.append(one["boats_numbers_catch_expected"], one["boats_catch_expected"])
    np.testing.assert_allclose(reported, LANDINGS[FISHED] * np.exp(0.05 * one["latent_catch"]), rtol=0.01)


def test_what_each_series_sees(drawn):
    _, _, _, one, lived = drawn
    f, total = one["fishing_mortality"], lived["landed"] + lived["discarded"]
    wanted = {
        "spring_index": 1e-6 * lived["alive"][:, 4] @ CAUGHT,
        "autumn_index": 1e-6 * lived["alive"][:, 12] @ (CAUGHT * WEIGHT),
        "shells_index": 1e-6 * lived["shells"].sum(axis=1),
        "cpue_index": 1e-6 * lived["landed"].sum(axis=1),
        "boats_discards_weight": (f * (lived["discarded"] @ (1.2 * WEIGHT)))[FISHED][1:],
        "boats_total_weight": (f * (total @ (1.2 * WEIGHT)))[5:],
    }
    for name, numbers in {"boats": lived["landed"], "boats_discards": lived["discarded"], "boats_total": total}.items():
        wanted[f"{name}_length_composition"] = numbers / numbers.sum(axis=1, keepdims=True)
    for name, expected in wanted.items():
        np.testing.assert_allclose(one[f"{name}_expected"], expected, rtol=1e-6, err_msg=name)


def test_discards_are_lognormal_about_their_expected_weight(drawn):
    series, sigma = drawn[0].data.fishery.weighed["discards"], np.sqrt(np.log(1.04))
    wanted = stats.lognorm(sigma, scale=50 / np.sqrt(1.04)).logpdf(0.5 * CATCH[FISHED][1:])
    np.testing.assert_allclose(series.log_density(series.observed, np.log(50), series.sigma), wanted)
    assert list(drawn[0].data.fishery.weighed["total"].observed) == [200] * 5


def test_the_yearly_summaries_and_the_catch_of_the_advice(drawn):
    _, _, stock, one, lived = drawn
    table = stock.tables()["population"].pivot(index="year", columns="quantity", values="median")
    removed = lived["removed"].sum(axis=1) @ WEIGHT
    wanted = {
        "abundance_total_mean": lived["mean"].sum(axis=1),
        "biomass_total_july": lived["alive"][:, 10] @ WEIGHT,
        "landings": lived["landings"],
        "dead_discards": lived["catch"] - lived["landings"],
        "all_discards": (lived["catch"] - lived["landings"]) / 0.3,
        "incidental_deaths": lived["incidental"],
        "other_removals": removed,
        "egg_production": lived["eggs"],
        "surplus_production": np.diff(one["numbers"] @ WEIGHT) + lived["catch"] + removed,
    }
    for name, values in wanted.items():
        np.testing.assert_allclose(table[name], values, rtol=1e-6, err_msg=name)
    fitted = np.append(one["boats_numbers_catch_expected"], one["boats_catch_expected"])
    np.testing.assert_allclose(stock.catch[FISHED, 0], lived["catch"][FISHED] * LANDINGS[FISHED] / fitted, rtol=1e-6)


@pytest.mark.parametrize(("output", "place"), [("biomass", 2), ("eggs", 3)])
def test_reference_points_count_the_other_fleets_and_b0_does_not(drawn, output, place):
    _, values, _, one, _ = drawn
    settings, tables = sorted_stock()
    settings["reference_points"]["spawning_output"] = output
    stock = baranov.from_frames(settings, **tables).stock(values)
    others, unfished, recruits = one["removal_mortality"][-5:].mean(axis=0), cohort(0, [0, 0]), one["recruits"].mean()
    f_40 = brentq(lambda f: cohort(f, others)[place] / unfished[place] - 0.4, 0.01, 3, xtol=1e-7)
    points, (catch, landings, ssb, _) = stock.reference_points, recruits * cohort(f_40, others)
    found = [points.h_msy, points.msy, points.others["msy_landings"].draws, points.b_msy, stock.b0]
    assert np.ravel(found) == pytest.approx([f_40, catch, landings, ssb, recruits * unfished[2]], rel=1e-5)
    last = cohort(one["fishing_mortality"][-1], one["removal_mortality"][-1])
    assert stock.spr[0, -1] == pytest.approx(last[place] / unfished[place], rel=1e-5)
    row = stock.tables()["per_recruit"].iloc[8]
    assert row["eggs_percent"] == pytest.approx(100 * cohort(row["f"], others)[3] / unfished[3], rel=1e-5)


def test_a_projection_takes_the_dead_catch_and_settles_at_b_msy(drawn):
    _, _, stock, one, lived = drawn
    state, ones = stock.state_at(2011), np.ones(1)
    step = stock.advance(state, ones, Harvest("catch", np.array([90.0])))
    year = live_a_year(lived["next"], 2011, step.fishing[0], one["removal_mortality"][-5:].mean(axis=0))
    assert (year["catch"], year["ssb"]) == pytest.approx((90, step.ssb[0]), rel=1e-6)
    for _ in range(150):
        step = stock.advance(state, ones, Harvest("h_msy", ones))
        state = step.state
    assert (step.ssb[0], step.intensity[0]) == pytest.approx((stock.reference_points.b_msy[0], 1), rel=1e-7)
    np.testing.assert_allclose(stock.dynamic_b0[0, 0], one["numbers"][0] @ (MATURE * WEIGHT) * np.exp(-M * SPAWNING))


def test_other_fleets_that_leave_the_fishery_no_f_are_named(drawn):
    assessment, values, *_ = drawn
    stock = assessment.stock(values | {"removal_mortality": values["removal_mortality"] + 0.2})
    with pytest.raises(InputError, match="other fleets alone fish harder than F40%"):
        _ = stock.reference_points


def test_simulated_tables_and_peels_hold_every_series(drawn):
    assessment = drawn[0]
    data = assessment.data
    observations = {
        series.variable: series.observed * (1.1 if series.observed.ndim == 1 else 1) for series in data.series
    }
    again = baranov.from_frames(data.document, **assessment.kind.tables_with(data, observations)).data
    for series in again.series:
        np.testing.assert_allclose(series.observed, observations.pop(series.variable), err_msg=series.variable)
    assert not observations
    np.testing.assert_allclose([one.amount for one in again.removals], [TRAWL, np.full(10, POTS)])
    peeled, ahead = assessment.kind.peel(data, 5)
    assert list(peeled.fishery.weighed) == ["discards"] and not peeled.fishery.changes and ahead.years[-1] == 2006


def test_landings_all_in_numbers_are_weighed_by_the_fit():
    settings, tables = small_stock()
    settings["fleets"]["boats"] |= {"discard_ratio": 0.5, "discard_mortality": 0.2}
    tables["catch"] = pd.DataFrame({"year": YEARS, "fleet": "boats", "catch_n": 1e5 * CATCH})
    assessment, values, stock = draw_stock(settings, tables)
    f, s = values["fishing_mortality"][0, FISHED, None], peaked(logistic(80, 0.15))
    caught = values["numbers"][0, :-1][FISHED] * f * s / (M + f * s) * (1 - np.exp(-M - f * s))
    np.testing.assert_allclose(values["boats_numbers_catch_expected"][0], caught.sum(axis=1))
    np.testing.assert_allclose(stock.catch[FISHED, 0], 1.1e5 * CATCH[FISHED] * (caught @ WEIGHT) / caught.sum(axis=1))
    assert assessment.data.catch_units == ["animals"]


def test_the_gradient_holds_where_the_median_follows_the_least_stock():
    settings, tables = sorted_stock()
    del settings["recruitment"]["median"]
    settings["natural_mortality"]["rate"] = {"prior": "lognormal", "mean": 0.2, "cv": 0.2}
    settings["fleets"]["boats"]["retention"]["l50"] = {"prior": "normal", "mean": 90, "sd": 5}
    settings["removals"]["trawl"]["selectivity"]["l50"] = {"prior": "normal", "mean": 50, "sd": 5}
    tables["length_composition"] = tables["length_composition"].query("year > 2004")
    assessment = baranov.from_frames(settings, **tables)
    model = baranov.build_model(assessment)
    assert isinstance(model.rvs_to_transforms[model["recruitment_median"]], AboveWall)
    compiled = CompiledModel(model)
    assert np.isfinite(compiled.log_density(compiled.start)[0])
    check_gradient(compiled, compiled.start)


@pytest.mark.long
def test_a_simulated_stock_is_recovered_and_goes_through_the_checks(command, tmp_path):
    settings, tables = sorted_stock()
    warmth = {"effect": 0.3}
    settings["natural_mortality"]["covariates"] = {"warmth": warmth}
    tables["covariates"] = pd.DataFrame({"year": YEARS, "covariate": "warmth", "value": np.sin(YEARS)})
    tables["length_composition"] = tables["length_composition"].assign(
        first_length=lambda rows: np.where(rows["year"] < 2004, 60, 40),
        last_length=lambda rows: np.where(rows["year"] < 2006, 100, 120),
    )
    settings["fleets"]["boats"]["total_composition"] |= {"likelihood": "dirichlet_multinomial", "theta": 5}
    simulation = baranov.simulate(baranov.from_frames(settings, **tables), seed=1)

    boats, around = settings["fleets"]["boats"], {"prior": "normal", "mean": 80, "sd": 20}
    boats["selectivity"]["l50"] = boats["retention"]["l50"] = around
    warmth["effect"] = {"prior": "normal", "mean": 0, "sd": 0.5}
    del settings["recruitment"]["median"], boats["total_composition"]["theta"]
    for index in settings["indices"].values():
        del index["catchability"]
    settings["sampler"] = {"chains": 2, "draws": 300, "tune": 400}
    assessment = baranov.from_frames(settings, **simulation.tables)
    fit = baranov.fit(assessment, progress=False)
    truth = {"boats_l50": 70, "boats_retention_l50": 90, "natural_mortality_warmth_effect": 0.3}
    truth |= {name: simulation.truth[name].to_numpy() for name in ("ssb", "removal_mortality")}
    for name, value in truth.items():
        draws = fit.draws()[name]
        assert (np.abs(draws.mean(axis=0) - value) <= 4 * draws.std(axis=0)).all(), name
    assert fit.draws()["boats_retention_l50"].std() < 2 and fit.draws()["natural_mortality_warmth_effect"].std() < 0.25
    fit.save(tmp_path / "posterior.nc")
    assert command("report", tmp_path / "posterior.nc", "--figures", "png")[0] in (0, 3)
    assert "lower a quota on landings" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert np.isfinite(baranov.retro(assessment, peels=2).tables["hindcast"]["predicted"]).all()
    assert baranov.prior_predictive(assessment, draws=100).passed is not None


def test_the_events_of_the_year_are_in_order(drawn):
    assert drawn[0].data.events[2:-1] == [
        "'spring' is taken on day 73, before any of the fishing",
        "'trawl' takes its known removals, at 0.4 of the year",
        "'pots' takes its known removals, at 0.4 of the year",
        "'boats' fishes in one pulse, at 0.4 of the year (in 2007-2010)",
        "'cpue' is a mean over the fishing season",
        "Spawning, at 0.5 of the year, after all of the fishing",
        "'autumn' is taken on day 219, after all of the fishing",
        "'shells' counts the dead of the 255.5 days to day 292, after all of the fishing",
    ]


def test_a_default_time_of_spawning_is_a_warning():
    settings, tables = small_stock()
    del settings["spawning"]["time"]
    data = baranov.from_frames(settings, **tables).data
    assert any(note.level == "warning" and "before any fishing" in note.text for note in data.context.notes)
    assert data.events[2:4] == [
        "Spawning, at the start of the year, before any of the fishing",
        "'boats' fishes all year",
    ]


def cell(table, row, **values):
    def edit(settings, tables):
        frame = tables[table] = tables[table].reset_index(drop=True)
        frame.loc[row, list(values)] = list(values.values())

    return edit


def key(*path, value):
    return lambda settings, _: put(settings, path, value)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (key("fleets", "boats", "season", value=[0.8, 0.2]), "closes before it opens"),
        (key("fleets", "boats", "season", value=[120, 240]), "Divide a day by 365"),
        (key("fleets", "boats", "retention", value=None), "needs a retention curve"),
        (key("fleets", "boats", "discard_ratio", value=0.2), "discard_ratio must go"),
        (key("fleets", "boats", "discard_cv", value=None), "no positive discard_cv for 2002"),
        (key("fleets", "boats", "landings_source", value=None), "'boats' is missing for 2001"),
        (key("removals", "trawl", "years", value=None), "'trawl' is missing for 2001"),
        (key("indices", "cpue", "day", value=10), "at most one of: day, follows"),
        (key("indices", "cpue", "selectivity", value={"form": "flat"}), "needs selectivity = 'boats'"),
        (cell("catch", 0, catch_t=5), "both catch_t and catch_n"),
        (cell("catch", 2, discard_t=5), "2004 had no landings"),
        (cell("catch", 1, discard_t=0), "cannot fit the zero for the discards of 'boats' in 2003"),
        (cell("other_catch", 0, unit="lb"), "the unit 'lb' is not known"),
        (cell("other_catch", 0, year=2003), "rows for 2003, as has its landings_source"),
        (cell("other_catch", 1, unit="thousands"), "fitted by weight"),
        (cell("other_catch", 7, discard_mortality=50), "from 0 to 1"),
        (cell("other_catch", 7, discard_mortality=np.nan), "no discard_mortality for 2002"),
    ],
)
def test_bad_input_is_refused(edit, message):
    settings, tables = sorted_stock()
    edit(settings, tables)
    with pytest.raises(InputError, match=message):
        baranov.from_frames(settings, **tables)

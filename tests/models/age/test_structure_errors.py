"""What is refused or noted in a model with categories, seasons, movement or several stocks."""

import numpy as np
import pandas as pd
import pytest

import baranov
from stocks import put, small_stock, uniform
from structured_stocks import logistic, structured_stock

BLOCK = {"blocks": [{"years": [2005, 2010], "value": 0.2}]}
SURVEY = {"selectivity": {"form": "flat"}, "cv": 0.1}


def changed(path, value, *options):
    """A value of None removes the key."""
    settings, tables = structured_stock(*options)
    tables["index"] = pd.DataFrame({"year": [2005], "index": "survey", "value": 1.0})
    put(settings, path.split("/"), value)
    return baranov.from_frames(settings, **tables)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("tagging", {}, "tagging is not part of the age model"),
        ("categories/area", ["north", "Male"], "the label 'Male' is taken"),
        ("categories/only", ["north", "male.south"], "would take fish to female.south, which does not exist"),
        ("seasons/spring/mortality", 0.5, "shares of M sum to 1.25"),
        ("timing/m_before_fishing", 0.5, r"\[seasons\] does so too"),
        ("timing/ageing", "sprung", r"timing\.ageing: there is no season 'sprung'\. Did you mean 'spring'"),
        ("recruitment/shares", None, "does not say how recruits are shared among north, south"),
        ("recruitment/shares", {"north": 0.6}, "so female.south, male.south would get no recruits"),
        ("recruitment/shares/female", 0.5, r"shares\.female: is the only share of its kind"),
        ("recruitment/shares", {"north": 0, "south": 0}, r"recruitment\.shares: are all zero"),
        ("recruitment/spawners", "femal", "Did you mean 'female'"),
        ("recruitment/spawners", "female.male", "no category is 'female.male'"),
        ("recruitment/r0", 1e6, "one of: b0, r0"),
        ("recruitment/steepness", 1.2, "at most 1"),
        ("recruitment/steepness", {"log": uniform(-1, 1)}, r"steepness: must be above 0\.2 and at most 1, but"),
        ("recruitment/steepness", "steepnes", "there is no parameter 'steepnes'"),
        ("recruitment/steepness", "steepness", "rests on itself"),
        ("biology/categories/male/natural_mortality", None, "for male.north needs a natural_mortality column"),
        ("biology/categories/male/natural_mortality", {"base": 0.3} | BLOCK, "cannot change over the years"),
        ("biology/maturity/a50", {"base": 3} | BLOCK, r"biology\.maturity: cannot change over the years"),
        ("biology/maturity/height", 2, r"biology\.maturity: could be a share that is not from 0 to 1"),
        ("fleets/net/selectivity", {"form": "piecewise", "knots": [1, 5], "values": [-1, 1]}, "could be below zero"),
        ("biology/length_bins", [10, 20, 30], "needs growth with a cv or an sd"),
        ("movements/out/season", None, r"movements\.out: 'season' is missing"),
        ("movements/out/target", "north", "moves no fish"),
        ("movements/out/share", 1.5, "at most 1"),
        ("movements/out/share", {"base": 0.4, "times": uniform(0, 3)}, "not from 0 to 1"),
        ("movements/out/by_age", {"form": "free", "ages": [1, 3], "values": uniform(0, 4)}, "not from 0 to 1"),
        ("fleets/net/categories", "nort", "Did you mean 'north'"),
        ("fleets/net/season", "spring", "differs from the seasons in"),
        ("fleets/net/selectivity", "trawl", r"put it under \[curves\]"),
        ("fleets/net/selectivity", {"female": logistic(2, 1), "north": logistic(2, 1)}, "female.north two curves"),
        ("fleets/net/selectivity", {"south": logistic(2, 1)}, "a curve for none of its `categories`"),
        ("fleets/net/selectivity", {"form": "logistic", "l50": 30, "lto95": 5}, "length_bins or its own quantiles"),
        ("fleets/net/discard_mortality", {"form": "flat"}, "discard_mortality needs retention"),
        ("fleets/trawl/retention/height", uniform(0.5, 2), r"trawl\.retention: could be a share that is not from 0"),
        ("fleets/trawl/discard_mortality/height", 40, "could be a share that is not from 0 to 1"),
        ("fleets/net/initial_f", 0.1, "Give initial_harvest_rate instead"),
        ("fleets/net/weights", "landed", "the table of weights has no 'landed'"),
        ("fleets/trawl/initial_harvest_rate", 0.1, "go under initial_seasons"),
        ("indices/survey", SURVEY, "needs a timing"),
        ("indices/survey", SURVEY | {"selectivity": "trawl"}, "needs a timing, as 'trawl' fishes in several"),
        ("indices/survey", SURVEY | {"selectivity": "net", "measures": "discards"}, "Give it a retention curve"),
        ("indices/survey", SURVEY | {"selectivity": "net", "degrees_of_freedom": 4}, "needs likelihood"),
        ("samples/port", {"fleets": ["nets"], "composition": {}}, "'nets' is not a fleet. Did you mean 'net'"),
        ("reference_points/rate_years", [2004, 2004], "years in which every stock was fished"),
        ("reference_points/relative_rates", {"net": 1}, "gives nothing for trawl, line"),
        ("penalties/p", {"first": "b0", "second": "net[40]", "weight": 1}, "is no parameter, and no curve"),
    ],
)
def test_bad_settings(path, value, message):
    with pytest.raises(baranov.InputError, match=message):
        changed(path, value)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("stocks/west", None, "every category must belong to exactly one stock"),
        ("stocks/west/lag", 3, "unlike between stocks"),
        ("movements/out/target", "south.west", "takes fish from one stock to another"),
        ("reference_points/catch_shares", {"trawl": 1, "net": 0, "line": 0}, "cannot hold across several stocks"),
    ],
)
def test_bad_settings_of_two_stocks(path, value, message):
    with pytest.raises(baranov.InputError, match=message):
        changed(path, value, "two_stocks")


def test_immature_fish_among_the_spawners_are_noted():
    assert any("Immature categories" in note for note in changed("recruitment/spawners", "female", "maturing").notes)
    assert not any("Immature" in note for note in changed("title", "As it was", "maturing").notes)


def test_the_quarters_of_a_table_can_be_the_seasons():
    settings, tables = small_stock()
    settings["seasons"] = {str(quarter): {"mortality": 0.25} for quarter in range(1, 5)}
    settings["indices"]["survey"]["timing"] = {"step": "3"}
    tables["catch"] = pd.concat([tables["catch"].assign(quarter=quarter) for quarter in (2, 4)])
    assert [one.season for one in baranov.from_frames(settings, **tables).data.fishing.removals] == [1, 1, 3, 3]


def test_stated_rates_must_fish_every_stock():
    settings, tables = structured_stock("two_stocks")
    settings["fleets"]["line"]["categories"] = "east.south"
    settings["reference_points"] = {"relative_rates": {"trawl": 0, "net": 0, "line": 1}}
    with pytest.raises(baranov.InputError, match="leave the stock west unfished"):
        baranov.from_frames(settings, **tables)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("season", "sprint", "no season 'sprint'. Did you mean 'spring'"),
        ("season", "autumn", "row 2"),
        ("season", np.nan, "season"),
        ("catch_t", np.nan, "the catch of 'trawl' in spring is missing for 2001"),
    ],
)
def test_a_bad_row_of_seasonal_catch(column, value, message):
    settings, tables = structured_stock()
    tables["catch"].loc[0, column] = value
    with pytest.raises(baranov.InputError, match=message):
        baranov.from_frames(settings, **tables)


def weights(source, ages=range(1, 8), **others):
    return pd.DataFrame({"year": 2001, "source": source, "age": ages, "weight_kg": 1.0, **others})


def sample(*groups):
    rows = [(year, "net", group, age, 1) for year, group in groups for age in (2, 3)]
    return pd.DataFrame(rows, columns=["year", "fleet", "category", "age", "number"])


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("weights", weights("net", range(1, 7)), "no weight at age 7 in 2001"),
        ("weights", weights("net", sex="female"), "needs one weight of 'net' for male.north in autumn"),
        ("age_composition", sample((2001, "F")), "there is no category 'F'"),
        ("age_composition", sample((2001, "south")), "one that it cannot catch"),
        ("age_composition", sample((2001, "female"), (2001, "north")), "overlap"),
        ("age_composition", sample((2001, "female"), (2002, "male")), "need a source of their own"),
    ],
)
def test_bad_tables(name, table, message):
    settings, tables = structured_stock()
    settings["fleets"]["net"] |= {"composition": {"sample_size": 10}} if name == "age_composition" else {}
    with pytest.raises(baranov.InputError, match=message):
        baranov.from_frames(settings, **tables, **{name: table})


def test_eggs_are_never_called_tonnes_nor_set_aside_for_a_table():
    settings, tables = structured_stock()
    settings["biology"]["fecundity"] = {"of": "weight", "a": 1e5, "b": 1.2}
    assert baranov.from_frames(settings, **tables).data.ssb_unit == "units of spawning output"
    with pytest.raises(baranov.InputError, match=r"biology\.fecundity: cannot be used"):
        baranov.from_frames(settings, **tables, weights=weights("stock"))


@pytest.mark.parametrize(
    ("path", "value", "note"),
    [
        ("movements/back", {"source": "south", "target": "north", "season": "summer", "share": 0.1}, "just arrived"),
        ("recruitment/shares/female", 1, "No fish recruit or move to male.north"),
        ("fleets/net/selectivity/a50", {"base": 2, "blocks": [{"years": [1980, 1990], "value": 3}]}, "has no effect"),
        ("fleets/net/selectivity/a50", {"base": 2, "deviations": {"years": [2012, 2015], "sd": 1}}, "have no effect"),
    ],
)
def test_what_may_not_be_meant_is_noted(path, value, note, caplog):
    assert note in "\n".join([*changed(path, value).notes, caplog.text])

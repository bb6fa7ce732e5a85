"""Numbers in the wrong unit are warned of or refused. All data are invented."""

import numpy as np
import pandas as pd
import pytest

import baranov
import length_stocks
from stocks import YEARS, small_stock

GROWTH = {"linf": 70, "k": 0.3, "t0": -1, "unit": "cm", "cv": 0.1}


def warnings_of(settings, tables):
    notes = baranov.from_frames(settings, **tables).data.context.notes
    return " ".join(note.text for note in notes if note.level == "warning")


@pytest.mark.parametrize(
    ("table", "column", "factor", "warning"),
    [
        ("catch", "catch_t", 1, ""),
        ("catch", "catch_t", 1e5, "more than any stock has yielded"),
        ("catch", "catch_t", np.tile(np.where(YEARS < 2010, 1, 1000), 2), "in 2009 to 726316 in 2010"),
        ("index", "value", np.where(YEARS == 2004, 999, 1), "is 999 in 2004.*stands for a missing value"),
        ("biology", "weight_kg", 1000, "weighs 3500 kg"),
        ("biology", "weight_kg", 1e-3, "a fish of 63.6 cm weighs 0.0035 kg"),
        ("biology", "natural_mortality", 30, "not a percentage"),
    ],
)
def test_the_age_model_warns(table, column, factor, warning):
    settings, tables = small_stock()
    settings["biology"], settings["recruitment"]["b0"] = {"growth": GROWTH}, 1e15
    tables[table][column] *= factor
    found = warnings_of(settings, tables)
    assert pd.Series(found).str.contains(warning).all() if warning else not found


def separable(number="number", count=100.0, catch_weight=1.0, unit="thousands"):
    catch = pd.DataFrame([(year, age) for year in (2001, 2002, 2003) for age in (1, 2, 3)], columns=["year", "age"])
    settings = {"model": "separable", "years": [2001, 2003], "unit": unit, "natural_mortality": 0.2}
    biology = pd.DataFrame({"age": [1, 2, 3], "weight_kg": 1.0, "maturity": 1.0})
    return settings, {"catch_at_age": catch.assign(**{number: count, "weight_kg": catch_weight}), "biology": biology}


def test_the_separable_model_warns():
    assert "kilograms" not in warnings_of(*separable())
    assert "weights are 1e+03 times the stock's" in warnings_of(*separable(catch_weight=1000))
    assert "30,000,000 t, more than any stock has yielded" in warnings_of(*separable(count=1e7))


@pytest.mark.parametrize("heading", ["catch_thousands", "Number ('000)"])
def test_a_count_in_the_header_must_be_that_of_the_settings(heading):
    settings, tables = separable(heading)
    assert baranov.from_frames(settings, **tables).data.catch[0, 0] == 300
    with pytest.raises(baranov.InputError, match="key unit: is 'fish', but the header .* says thousands"):
        baranov.from_frames(settings | {"unit": "fish"}, **tables)


def test_a_weight_is_not_taken_for_a_count():
    settings, tables = separable("Catch (t)")
    with pytest.raises(baranov.InputError, match="has no column 'number'"):
        baranov.from_frames(settings, **tables)


def test_a_length_unit_in_the_header_must_be_that_of_the_settings():
    settings, tables = length_stocks.small_stock()
    settings["fleets"]["boats"]["composition"] = {"sample_size": 50}
    long = length_stocks.lengths_table("boats", length_stocks.LOWER).rename(columns={"length": "Length (cm)"})
    with pytest.raises(baranov.InputError, match=r"gives length in cm, but bins\.unit is mm"):
        baranov.from_frames(settings, **tables, length_composition=long)

    settings, tables = small_stock()
    settings["biology"] = {"growth": GROWTH}
    settings["indices"]["survey"]["length_composition"] = {"sample_size": 50, "unit": "cm"}
    wide = pd.DataFrame({"year": [2001], "30 mm": 3, "40 mm": 4})
    with pytest.raises(baranov.InputError, match=r"gives length in mm, but .*length_composition\.unit is cm"):
        baranov.from_frames(settings, **tables, length_composition=wide)

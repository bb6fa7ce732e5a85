"""A model that differs from an earlier one only in its data takes that one's gradient. No other model does."""

import numpy as np
import pytest

import baranov
from baranov.engine.compiled import CompiledModel
from baranov.engine.gradients import CHECKED
from stocks import small_stock, uniform


def compiled(change=None):
    settings, tables = small_stock()
    settings["recruitment"]["b0"] = uniform(5e3, 5e4)
    del settings["indices"]["survey"]["catchability"]
    if change == "data":
        settings["recruitment"]["steepness"] = 0.6
        tables["index"]["value"] = np.linspace(2, 1, 20)
        tables["age_composition"]["number"] += tables["age_composition"]["age"]
    elif change == "a bound":
        settings["recruitment"]["b0"]["upper"] = 6e4
    elif change == "a penalty that is zero here":
        settings["harvest"] = {"penalty": 999.0}
    return CompiledModel(baranov.from_frames(settings, **tables).build_model())


def test_new_data_give_exactly_what_a_fresh_model_does_and_leave_the_first_as_it_was():
    CHECKED.clear()
    first = compiled()
    before = first.log_density(first.start)[0]
    swapped = compiled("data")
    assert len(CHECKED) == 1
    CHECKED.clear()
    fresh = compiled("data")
    np.testing.assert_equal(swapped.start, fresh.start)
    np.testing.assert_equal(swapped.log_density(first.start), fresh.log_density(first.start))
    assert first.log_density(first.start)[0] == before != swapped.log_density(first.start)[0]


@pytest.mark.parametrize("change", ["a bound", "a penalty that is zero here"])
def test_any_other_change_is_derived_afresh(change):
    CHECKED.clear()
    compiled()
    compiled(change)
    assert len(CHECKED) == 2

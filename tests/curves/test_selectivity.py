"""The double exponential in each model, and the curves that are refused."""

import numpy as np
import pytest
from pydantic import TypeAdapter

import baranov
import length_stocks
from baranov.curves.selectivity import Selectivity
from stocks import small_stock

DOUBLE_EXPONENTIAL = {"form": "double_exponential", "x0": 3.0, "x1": 0.0, "x2": 7.0, "y0": 0.2, "y1": 0.8, "y2": 0.5}


def test_a_double_exponential_passes_through_its_three_points_and_is_straight_in_the_logs():
    form = TypeAdapter(Selectivity).validate_python(DOUBLE_EXPONENTIAL)
    ages = np.arange(8.0)
    expected = np.exp(np.interp(ages, [0, 3, 7], np.log([0.8, 0.2, 0.5])))
    np.testing.assert_allclose(form.at(ages, form.stated, rescale=False), expected)


def test_one_curve_serves_the_age_and_the_length_model():
    settings, tables = small_stock()
    settings["fleets"]["line"]["selectivity"] = DOUBLE_EXPONENTIAL | {
        "y0": {"prior": "uniform", "lower": 0.1, "upper": 0.3}
    }
    tables["catch"]["catch_t"] /= 2
    truth = baranov.simulate(baranov.from_frames(settings, **tables)).truth
    np.testing.assert_allclose(
        truth["selectivity"].sel(curve="line", age=[0, 3, 7]), [1, truth["line_y0"] / 0.8, 0.625]
    )

    settings, tables = length_stocks.small_stock()
    settings["fleets"]["boats"]["selectivity"] = DOUBLE_EXPONENTIAL | {"x0": 85.0, "x1": 45.0, "x2": 125.0}
    curve = length_stocks.draw_stock(settings, tables)[1]["selectivity"][0, 0]
    np.testing.assert_allclose(curve[[0, 4, 8]], [1, 0.25, 0.625])


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        ({"form": "logistics", "a50": 3, "ato95": 1}, "Did you mean 'logistic'"),
        ({"form": "logistic", "a50": 3}, "give a50 and ato95"),
    ],
)
def test_an_unknown_or_unfinished_curve_is_refused(curve, words):
    settings, tables = small_stock()
    settings["fleets"]["line"]["selectivity"] = curve
    with pytest.raises(baranov.InputError, match=words):
        baranov.from_frames(settings, **tables)


def test_a_double_exponential_may_level_off():
    form = TypeAdapter(Selectivity).validate_python(DOUBLE_EXPONENTIAL | {"levels_off": True})
    np.testing.assert_allclose(form.at(np.array([7.0, 9, 20]), form.stated, rescale=False), 0.5)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("selectivity", {"form": "logistic", "l50": {"base": 80, "plus": 1}, "slope": 0.15}),
        ("selectivity", {"form": "flat", "height": 0.5}),
        ("composition", {"likelihood": "dirichlet_multinomial", "theta": {"log": 0}}),
    ],
)
def test_the_length_model_refuses_what_only_the_age_model_honours(key, value):
    settings, tables = length_stocks.small_stock()
    settings["fleets"]["boats"][key] = value
    with pytest.raises(baranov.InputError, match="for the age model"):
        baranov.from_frames(settings, **tables)

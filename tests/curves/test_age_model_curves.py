"""The curves of growth, fecundity, recruitment and selectivity that only the age model takes, against closed forms."""

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import special
from scipy.integrate import solve_ivp

from baranov.curves.fecundity import Fecundity
from baranov.curves.growth.schnute import Schnute
from baranov.curves.growth.two_lengths import TwoLengths
from baranov.curves.selectivity import Selectivity
from baranov.curves.stock_recruit import ricker

AGES = np.arange(11.0)


def curve(x, **keys):
    form = TypeAdapter(Selectivity).validate_python(keys)
    values = {key: np.full((1, 1), value) for key, value in form.flexible.items()}
    return form.at(x, values, rescale=False).ravel()


@pytest.mark.parametrize(("a", "b"), [(0.3, 1), (0.3, 0), (0, 2), (0, 0), (-0.1, 0.5), (0.4, -1)])
def test_schnutes_curve_solves_his_equations_through_both_points(a, b):
    """dY/dt = Y Z and dZ/dt = -Z (a + b Z), from Schnute (1981)."""
    growth = Schnute(form="schnute", unit="cm", y1=20, y2=80, tau1=1, tau2=10, a=a, b=b)
    lengths = growth.mean(AGES[1:], growth.flexible)
    rate = np.diff(np.log(growth.mean(np.array([1 - 1e-6, 1 + 1e-6]), growth.flexible)))[0] / 2e-6
    solved = solve_ivp(
        lambda _, y: [y[0] * y[1], -y[1] * (a + b * y[1])], (1, 10), [20, rate], t_eval=AGES[1:], rtol=1e-9, atol=1e-11
    )
    np.testing.assert_allclose(lengths, solved.y[0], rtol=1e-6)
    np.testing.assert_allclose(lengths[[0, -1]], [20, 80])


def two_lengths(**keys):
    young, old = 90 * (1 - np.exp(-0.25 * np.array([2.5, 8.5])))
    stated = {"young": young, "old": old, "k": 0.25, "young_age": 2, "old_age": 8, "at_birth": 5}
    return TwoLengths(form="two_lengths", unit="cm", **stated | keys)


def test_two_lengths_is_von_bertalanffy_after_a_straight_start():
    plain, growth = 90 * (1 - np.exp(-0.25 * (np.arange(31) + 0.5))), two_lengths()
    np.testing.assert_allclose(growth.mean(AGES, growth.flexible), [5, (5 + plain[2]) / 2, *plain[2:11]])
    growth = two_lengths(plus_group_decay=0.2)
    assert growth.mean(AGES, growth.flexible)[-1] == pytest.approx(
        np.average(plain[10:], weights=np.exp(-0.2 * np.arange(21)))
    )
    growth = two_lengths(plus_group_gap=0.25)
    assert growth.mean(AGES, growth.flexible)[-1] == pytest.approx(90 - 0.25 * (90 - plain[10]))


@pytest.mark.parametrize("first_age", [0, 2])
def test_the_spread_of_two_lengths_runs_from_the_young_age_to_the_oldest(first_age):
    growth, ages = two_lengths(old=90, old_age=None, sd=2, sd_oldest=10, added_sd=0.1), AGES[first_age:]
    found = growth.spread(ages, growth.mean(ages, growth.flexible), growth.flexible, 10)
    np.testing.assert_allclose(found, np.interp(ages, [2, 10], [2.1, 10.1]))


@pytest.mark.parametrize(
    ("form", "of", "a", "eggs"),
    [
        ("power", "length", 2, 250_000),
        ("linear", "weight", -4, 2),
        ("linear", "weight", -9, 0),
        ("quadratic", "weight", 1, 14),
    ],
)
def test_the_eggs_of_a_fish_of_50_cm_and_2_kg(form, of, a, eggs):
    assert Fecundity(form=form, of=of, a=a, b=3).eggs(np.array(50.0), np.array(2.0)) == pytest.approx(eggs)


@pytest.mark.parametrize("steepness", [0.3, 0.9, 2.5])
def test_rickers_curve_has_its_steepness_its_equilibrium_and_its_slopes(steepness):
    np.testing.assert_allclose(ricker.relative_recruits(np.array([0.2, 1]), steepness), [steepness, 1])
    x = ricker.equilibrium_depletion(0.7, steepness)
    assert 0.7 * ricker.relative_recruits(x, steepness) == pytest.approx(x)
    slopes = [ricker.relative_recruits(x + 1e-20j, steepness), ricker.relative_recruits(x, steepness + 1e-20j)]
    np.testing.assert_allclose(ricker.recruit_slopes(x, steepness), np.imag(slopes) * 1e20)


def test_maturing_at_these_rates_gives_logistic_maturity():
    mature = 1 - np.cumprod(1 - curve(AGES, form="maturing", ages=[2, 8], a50=4, ato95=2))
    np.testing.assert_allclose(mature, [0, 0, *(1 / (1 + 19 ** ((4 - AGES[2:8]) / 2))), 1, 1, 1])


def test_a_piecewise_curve_and_a_flat_one_between_ages():
    keys = {"form": "piecewise", "knots": [2, 4, 7.5], "values": [0.1, 0.9, 0.3]}
    expected = np.interp(AGES, keys["knots"], keys["values"])
    np.testing.assert_allclose([curve(AGES, **keys), curve(AGES, **keys, log=True)], [expected, np.exp(expected)])
    np.testing.assert_array_equal(curve(AGES[:5], form="flat", between=[1, 3]), [0, 1, 1, 1, 0])


def test_a_random_walk_takes_its_steps_in_the_log():
    keys = {"form": "random_walk", "from_age": 1, "steps": np.log([4, 2, 0.5]).tolist()}
    np.testing.assert_allclose(curve(AGES[:6], **keys), [0, 1 / 8, 1 / 2, 1, 1 / 2, 1 / 2])
    np.testing.assert_allclose(curve(AGES[:4], **keys, youngest=2), [0, 0, 1 / 2, 1])


def test_a_spline_is_exact_for_a_cubic_and_flat_from_the_first_age_beyond_it():
    cubic, knots = np.polynomial.Polynomial([-3, 1.5, -0.25, 0.01]), [1, 3, 4.5, 7.5]
    slopes = dict(zip(("first_slope", "last_slope"), cubic.deriv()([1, 7.5]).tolist(), strict=True))
    found = curve(AGES, form="spline", knots=knots, values=cubic(np.array(knots)).tolist(), **slopes)
    logs = cubic(np.minimum(AGES, 8))
    np.testing.assert_allclose(found, np.exp(logs - logs.max()))


def test_a_plateau_has_normal_limbs_a_flat_top_and_its_stated_ends():
    x, shoulder = np.arange(101.0), 41 + (99 - 41) / 2
    keys = {"form": "plateau", "peak": 40, "top": 0, "rising": np.log(200), "falling": np.log(300), "end": 100}
    expected = np.exp(-(np.minimum(x - 40, 0) ** 2) / 200 - np.maximum(x - shoulder, 0) ** 2 / 300)
    # The limbs are joined smoothly, which rounds the corners by less than this.
    np.testing.assert_allclose(curve(x, **keys), expected, atol=1e-5)
    ends = curve(x, **keys, start=10, first=special.logit(0.2), last=special.logit(0.6))
    np.testing.assert_allclose(ends[[5, 10, 50, 100]], [0.05, 0.2, 1, 0.6], atol=1e-5)

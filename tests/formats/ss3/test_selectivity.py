"""Imported selectivity against Stock Synthesis's formulas."""

import numpy as np
import pytest
from scipy.special import expit

import baranov
from formats.ss3.plain import AGES, MIDDLES, TRAWL
from formats.ss3.small import line, lines, write

TWO_SEXES = {"sexes": "2", "male": lines(0, 0, 0, 0, 0, 0, 1e-5, 3)}


def by_sex(folder, x, **changes):
    """The trawl's curves along one axis."""
    data = baranov.import_model(write(folder, **TWO_SEXES, **changes), folder / "out").data
    [curves], values = data.fishing.removals[0].gear.periods.values(), data.catalogue.typical()
    return [
        np.prod([np.ravel(data.curves.at(name, 1.0 * x, values, data.years[:1])) for name in names], axis=0)
        for names in curves.values()
    ]


def double_normal(x, peak, top, rising, falling, first, last, height=1):
    width, level = x[1] - x[0], expit(last) * (height if x is MIDDLES else 1)
    end = peak + width + (0.99 * x[-1] - peak - width) * expit(top)
    u, v = np.exp(-((x - peak) ** 2) / np.exp(rising)), np.exp(-((x - end) ** 2) / np.exp(falling))
    up = height * u if first <= -999 else expit(first) + (height - expit(first)) * (u - u[0]) / (1 - u[0])
    down = height * v if last <= -999 else height + (level - height) * (v - 1) / (v[-1] - 1)
    one, two = (expit(20 * (x - at) / (1 + abs(x - at))) for at in (peak, end))
    return up * (1 - one) + one * (height * (1 - two) + down * two)


@pytest.mark.parametrize("option", [3, 4])
@pytest.mark.parametrize(
    ("x", "stated"),
    [(MIDDLES, [35, -2, 4, 5, -3, -999]), (MIDDLES, [35, -2, 4, 5, -999, 0.5]), (AGES, [2.2, -1, 0, 1, -2, -1])],
)
def test_a_double_normal_with_one_sex_offset(tmp_path, option, x, stated):
    own, none = f"{24 if x is MIDDLES else 20} 0 {option} 0\n0 0 0 0", "0 0 0 0\n0 0 0 0"
    patterns = {"by_length": own, "by_age": none} if x is MIDDLES else {"by_length": none, "by_age": own}
    selectivity = line(stated[0], 2, 1, 50) + lines(*stated[1:], 0.5, 0.2, -0.3, -0.4, 0.8)
    offset = double_normal(x, *np.add(stated, [0.5, 0, 0.2, -0.3, 0, -0.4]), height=0.8)
    expected = [double_normal(x, *stated), offset][:: 1 if option == 3 else -1]
    np.testing.assert_allclose(by_sex(tmp_path, x, selectivity=selectivity, **patterns), expected, atol=1e-6)


def test_a_logistic_with_male_offsets(tmp_path):
    found = by_sex(tmp_path, MIDDLES, by_length="1 0 3 0\n0 0 0 0", selectivity=lines(30, 8, 4, -2, 0.7))
    np.testing.assert_allclose(found, [TRAWL, 0.7 * expit(np.log(19) * (MIDDLES - 34) / 6)])


@pytest.mark.parametrize(("special", "oldest"), [(4, 1), (-4, 0)])
def test_a_random_walk_with_its_codes(tmp_path, special, oldest):
    selectivity = lines(-1000) + line(0.5, 2, -3, 3) + lines(-999, 0.2, -0.6)
    changes = {"by_length": "0 0 0 0\n0 0 0 0", "by_age": f"17 0 0 {special}\n0 0 0 0", "selectivity": selectivity}
    expected = np.exp(np.array([0, 0.5, 1, 1.2, 0.6, 0.6, 0.6]) - 1.2) * [0, 1, 1, 1, 1, oldest, oldest]
    np.testing.assert_allclose(by_sex(tmp_path, AGES, **changes)[0], expected)

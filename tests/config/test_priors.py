import numpy as np
import pytest
from scipy.integrate import quad

import baranov
from baranov.common.errors import InputError
from baranov.config.prior_sets import apply_prior_set
from baranov.config.priors import Prior
from baranov.config.schema import validate
from stocks import small_stock


@pytest.mark.parametrize("law", ["lognormal", "beta", "gamma"])
def test_mean_and_cv_are_those_of_the_law(law):
    prior = Prior(prior=law, mean=0.4, cv=0.3)
    mean, square = (quad(lambda x, k=k: x**k * np.exp(prior.log_density(x)), *prior.support)[0] for k in (1, 2))
    assert mean == pytest.approx(0.4)
    assert np.sqrt(square - mean**2) / mean == pytest.approx(0.3)


def test_a_beta_between_other_ends_has_its_mean_and_sd():
    prior = Prior(prior="beta", mean=0.777, sd=0.113, ends=(0.2, 1))
    mean, square = (quad(lambda x, k=k: x**k * np.exp(prior.log_density(x)), 0.2, 1)[0] for k in (1, 2))
    assert (mean, np.sqrt(square - mean**2)) == pytest.approx((0.777, 0.113))


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"prior": "uniform", "lower": 1}, "takes lower and upper"),
        ({"prior": "lognormal", "mean": 1, "sd": 1}, "takes mean and cv"),
        ({"prior": "uniform", "lower": 2, "upper": 1}, "not below its upper"),
        ({"prior": "log_uniform", "lower": 0, "upper": 1}, "above zero"),
        ({"prior": "beta", "mean": 0.8, "cv": 0.6}, "cv below 0.5"),
        ({"prior": "normal", "mean": 0, "sd": 1, "lower": 10}, "nearly all"),
        ({"prior": "gamma", "mean": 1, "cv": 1e-300}, "fix the parameter"),
        ({"prior": "beta", "mean": 0.1, "sd": 0.1, "ends": [0.2, 1]}, "no beta law within its ends"),
        ({"prior": "beta", "mean": 0.7, "cv": 0.1, "ends": [0.2, 1]}, "a mean and an sd"),
        ({"prior": "uniform", "lower": 0, "upper": 1, "start": 5}, "its start, 5, is outside its bounds"),
    ],
)
def test_improper_priors_are_refused(stated, message):
    with pytest.raises(InputError, match=message):
        validate(Prior, stated, "test")


def test_a_prior_set_fills_only_what_the_file_leaves_out(tmp_path):
    mine = {"prior": "lognormal", "mean": 1e6, "cv": 1}
    document = {
        "priors": "bigeye_2006",
        "recruitment": {"b0": mine},
        "fleets": {"a": {"selectivity": {"form": "double_normal", "left": 2}}},
        "indices": {"i": {"selectivity": "a"}},
    }
    filled = apply_prior_set(document, tmp_path, "test")
    assert filled["recruitment"]["b0"] == mine
    assert filled["fleets"]["a"]["selectivity"] == {
        "form": "double_normal",
        "left": 2,
        "peak": {"prior": "uniform", "lower": 0.05, "upper": 50},
        "right": {"prior": "uniform", "lower": 0.05, "upper": 500},
    }
    assert list(filled["indices"]) == ["i"]
    assert filled["indices"]["i"]["catchability"]["prior"] == "log_uniform"


def test_a_prior_set_may_be_a_path(tmp_path):
    (tmp_path / "mine.toml").write_text("[recruitment]\nsteepness = 0.7\n")
    assert apply_prior_set({"priors": "mine.toml"}, tmp_path, "test") == {"recruitment": {"steepness": 0.7}}


def test_a_fault_in_a_prior_set_names_the_set(tmp_path):
    (tmp_path / "mine.toml").write_text('[harvest]\ncap = "0.8"\n')
    settings, tables = small_stock()
    settings |= {"priors": str(tmp_path / "mine.toml"), "title": 5}
    with pytest.raises(InputError) as error:
        baranov.from_frames(settings, **tables)
    title, cap = str(error.value).split("\n")
    assert "prior set" not in title and "key harvest.cap" in cap and "mine.toml" in cap

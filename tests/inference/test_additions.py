"""What a user adds to the PyMC model counts in each result, or is refused by name."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import baranov
from baranov.checks.cautions import cautions
from baranov.engine import compiled as compiling
from baranov.engine.compiled import CompiledModel
from baranov.report.check_sections import with_own_checks
from stocks import small_stock

QUICK = {"chains": 2, "draws": 350, "tune": 300, "progress": False}


@pytest.fixture(scope="module")
def assessment():
    settings, tables = small_stock()
    tables = baranov.simulate(baranov.from_frames(settings, **tables), seed=1).tables
    settings["recruitment"]["b0"] = {"prior": "log_uniform", "lower": 1e3, "upper": 1e6}
    return baranov.from_frames(settings, **tables)


@pytest.fixture(scope="module")
def plain(assessment):
    return baranov.fit(assessment, **QUICK)


def with_survey(assessment, seen=(10_100.0, 9_900.0), sd=300):
    with baranov.build_model(assessment) as model:
        pm.Normal("egg_survey", model["ssb"][:2], sd, observed=np.array(seen))
    return baranov.fit(assessment, model=model, **QUICK)


def test_an_added_prior_counts_in_power_scaling_and_survives_saving(assessment, plain, tmp_path):
    b0 = plain.idata["posterior"]["b0"]
    with baranov.build_model(assessment) as model:
        pm.Potential("expert", pm.logp(pm.Normal.dist(float(b0.mean()), float(b0.std()) / 20), model["b0"]))
    baranov.fit(assessment, model=model, **QUICK).save(tmp_path / "fit.nc")
    fit = baranov.load_fit(tmp_path / "fit.nc")
    row = baranov.power_scaling(fit).table.set_index("quantity").loc["b0"]
    assert (row["diagnosis"], row["chief_prior"]) == ("prior dominates", "expert")
    assert baranov.power_scaling(plain).passed
    assert "adds expert" in " ".join(cautions(fit).all)
    with pytest.raises(baranov.InputError, match="Only some.*add expert"):
        baranov.compare({"plain": plain, "expert": fit})


def test_added_data_are_scored_and_must_be_shared(assessment, plain):
    fit, vague = with_survey(assessment), with_survey(assessment, sd=30_000)
    expected = stats.norm.logpdf([10_100, 9_900], fit.idata["posterior"]["ssb"][..., :2], 300)
    np.testing.assert_allclose(fit.added_log_density("egg_survey"), expected.reshape(-1, 2))
    check = baranov.compare({"sharp": fit, "vague": vague})
    scores = check.tables["pointwise"].query("series == 'egg_survey' and fit == 'vague'")["elpd"]
    assert list(scores) == pytest.approx([stats.norm.logpdf(0, 0, 30_000)] * 2, abs=0.01)
    assert check.table["fit"][0] == "sharp"
    with pytest.raises(baranov.InputError, match="Only some.*add egg_survey"):
        baranov.compare({"plain": plain, "survey": fit})
    with pytest.raises(baranov.InputError, match="do not share their observations"):
        baranov.compare({"one": fit, "other": with_survey(assessment, seen=(10_100.0, 9_000.0))})


def test_added_data_count_in_power_scaling(assessment):
    check = baranov.power_scaling(with_survey(assessment, sd=5))
    # The other data move B0 far too little to reach the threshold by themselves.
    assert check.table.set_index("quantity")["likelihood"]["b0"] > 0.05
    assert check.notes[0] == "Additions counted as data: egg_survey."


@pytest.mark.parametrize("name", ["pull", "pull_jacobian", "pull_penalty"])
def test_a_potential_counts_in_the_mode_whatever_its_name(assessment, name):
    with baranov.build_model(assessment) as model:
        pm.Potential(name, -((model["b0"] - 12_000) ** 2))
    assert baranov.mode(assessment, model=model).values["b0"] == pytest.approx(12_000, abs=1)


@pytest.mark.parametrize("call", [baranov.fit, baranov.mode])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: pm.Bernoulli("regime", 0.5), "regime is discrete"),
        (lambda model: pm.Poisson("tags", 5, shape=2), "tags is discrete"),
        (lambda model: pm.Normal("msy"), "name msy is that of a result"),
        (lambda model: pm.set_data({"steepness": 0.5}), "steepness is not as in the assessment"),
        (lambda model: pm.HalfNormal("eggs", model["b0"], observed=-1.0), "eggs has no finite density"),
    ],
)
def test_what_cannot_count_is_refused_by_name(assessment, call, change, message):
    with baranov.build_model(assessment) as model:
        change(model)
    with pytest.raises(baranov.InputError, match=message):
        call(assessment, model=model)


def test_checks_refuse_a_model_that_has_lost_a_likelihood(assessment, plain):
    model = baranov.build_model(assessment)
    model.observed_RVs.remove(model["survey_index"])
    fit = baranov.fit(assessment, model=model, **QUICK)
    for check in (lambda: baranov.power_scaling(fit), lambda: baranov.compare({"all": plain, "fewer": fit})):
        with pytest.raises(baranov.InputError, match="survey_index was removed"):
            check()
    assert [check.name for check in with_own_checks(fit, [])] == ["residuals"]


def test_an_observed_truncated_normal_has_scipys_density_and_slope():
    seen, scale = np.array([1.0, 2.5, 0.3]), np.array([1.0, 2.0, 3.0])
    with pm.Model() as model:
        level = pm.Flat("level")
        pm.TruncatedNormal("seen", level * scale, pm.math.exp(level), lower=0, observed=seen)

    def expected(x):
        return stats.truncnorm.logpdf(seen, -x * scale / np.exp(x), np.inf, x * scale, np.exp(x)).sum()

    logp, [slope] = CompiledModel(model, ["seen"]).log_density(np.array([0.4]))
    assert (logp, slope) == pytest.approx((expected(0.4), (expected(0.40001) - expected(0.39999)) / 2e-5))


@pytest.mark.parametrize(
    "fault",
    [lambda x: 0.1, lambda x: np.nan, lambda x: pm.math.sqrt(pm.math.maximum(x - 9, 0) * x)],
    ids=["value", "nan", "nan_slope"],
)
def test_a_graph_that_differs_from_pymcs_is_refused_even_by_a_nan(fault, monkeypatch):
    density = compiling._logprob_helper
    monkeypatch.setattr(compiling, "_logprob_helper", lambda rv, value: density(rv, value) + fault(value))
    with pm.Model() as model:
        pm.Normal("x", 1, 2)
    with pytest.raises(ArithmeticError, match="does not match PyMC's own"):
        CompiledModel(model)

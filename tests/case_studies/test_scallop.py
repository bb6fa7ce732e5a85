"""The length model from files to report: on simulated scallops, and on three real stocks."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import OptimizeResult
from scipy.special import rel_entr

import baranov
from baranov.advice.status import trajectory_table
from baranov.engine.compiled import CompiledModel
from baranov.inference import optimise
from baranov.inference.centring import recentre
from baranov.inference.optimise import check_gradient, compile_and_search
from baranov.models.length.population import Population
from baranov.models.loading import read_assessment
from baranov.models.stock import Harvest
from stocks import ROOT

STUDY = ROOT / "case_studies/scallop"
TRUTH = {
    "growth_k": 0.42,
    "growth_cv": 0.3,
    "growth_cv_slope": 0.008,
    "natural_mortality_rate": 0.15,
    "recruit_size_alpha": 2.5,
    "recruit_size_beta": 4,
    "initial_abundance": 7e8,
    "dredgers_l50": 85,
    "dredgers_from_2009_l50": 105,
    "dredge_efficiency": 0.4,
    "video_floor": 0.2,
    "video_length_cv": 0.06,
    "clappers_sd": 0.25,
    "lpue_saturation": 3e8,
}


@pytest.fixture(scope="module")
def simulated():
    return baranov.load(STUDY / "assessment.toml")


@pytest.fixture(scope="module")
def short_fit(simulated):
    return baranov.fit(simulated, chains=2, draws=200, tune=300, progress=False)


@pytest.fixture
def real(public_data, monkeypatch):
    monkeypatch.setenv("BARANOV_PUBLIC_DATA", str(public_data))
    return lambda name: baranov.load(STUDY / f"{name}.toml")


def test_the_data_are_what_simulate_makes_of_the_truth(command, tmp_path):
    assert command("simulate", STUDY / "truth.toml", "--out", tmp_path)[0] == 0
    for name in ("catch", "index", "length_composition", "growth_increments", "truth"):
        pd.testing.assert_frame_equal(*(pd.read_csv(folder / f"{name}.csv") for folder in (tmp_path, STUDY)))
    assert "simulated" in baranov.load(tmp_path / "assessment.toml").title


def test_the_truth_is_recovered(short_fit):
    draws = short_fit.draws()
    for name, truth in TRUTH.items():
        assert abs(draws[name].mean() - truth) < 3 * draws[name].std(), name
    # The priors centre on 0.576 and 0.25 with CVs of 0.4, so only the data can do this.
    assert draws["growth_k"].std() < 0.05 * 0.42 and draws["natural_mortality_rate"].std() < 0.2 * 0.15
    truth = pd.read_csv(STUDY / "truth.csv")
    for name in ("ssb", "recruits", "fishing_mortality"):
        wanted = truth["value"][truth["quantity"].str.startswith(f"{name}[")].to_numpy()
        assert (np.abs(draws[name].mean(axis=0) - wanted) <= 4 * draws[name].std(axis=0)).all(), name
    assert (draws["fishing_mortality"][:, 2008 - 1996] == 0).all()


def test_the_compiled_density_is_that_of_pymc_however_it_is_centred(simulated):
    model = baranov.build_model(simulated)
    compiled, optima = compile_and_search(simulated, model)
    x, name = optima[0], "recruitment_deviate"
    [moved, *_] = recentre(compiled, optima)
    [centring] = [values for leaf, values in compiled._data.items() if leaf.name == f"{name}_centring"]
    assert centring.min() > 0.5 and centring.max() < 1
    check_gradient(compiled, moved)
    natural, sd = compiled.log_density(moved, jacobian=False)[0], compiled.derive(moved[None], ["recruitment_sd"])
    centred = compiled.log_density(moved)[0]
    compiled.set_data(f"{name}_centring", 0 * centring)
    assert natural == pytest.approx(compiled.log_density(x, jacobian=False)[0], abs=1e-7)
    assert centred == pytest.approx(compiled.log_density(x)[0] - centring.sum() * np.log(sd["recruitment_sd"][0]))

    shapes = [(value, array.shape) for value, array in model.initial_point().items()]
    point = {value: x[at].reshape(shape) for (value, shape), at in zip(shapes, compiled.places.values(), strict=True)}
    terms = model.compile_logp(sum=False, mode="FAST_COMPILE")(point)
    assert compiled.log_density(x)[0] == pytest.approx(sum(term.sum() for term in terms), abs=1e-7)


def test_a_wrong_gradient_stops_the_fit(simulated, monkeypatch):
    right = CompiledModel.log_density

    def wrong(compiled, x):
        density, gradient = right(compiled, x)
        return density, gradient * (np.arange(len(x)) != compiled.places["growth_k"].start)

    monkeypatch.setattr(optimise, "_climb", lambda compiled, *_, **__: OptimizeResult(x=compiled.start, fun=0))
    monkeypatch.setattr(CompiledModel, "log_density", wrong)
    with pytest.raises(ArithmeticError, match="gradient for growth_k does"):
        baranov.fit(simulated, progress=False)


def test_a_saved_fit_gives_the_same_tables_and_a_report(short_fit, command, tmp_path):
    short_fit.save(tmp_path / "posterior.nc")
    assert command("project", tmp_path / "posterior.nc")[0] in (0, 3)
    assert command("report", tmp_path / "posterior.nc")[0] in (0, 3)
    risk = pd.read_csv(tmp_path / "risk.csv")
    np.testing.assert_allclose(risk["ssb_median"], baranov.project(short_fit).risk_table()["ssb_median"], rtol=1e-7)
    assert set(risk["msy_definition"]) == {"Fmax proxy at mean recruitment"}
    assert (risk.query("scenario == 'f_msy'")["p_overfishing"].dropna() == 0).all()
    assert risk.query("scenario == 'catch_3000'")["mean_catch"].iloc[0] == pytest.approx(3000)
    sizes = pd.read_csv(tmp_path / "tables/composition_sample_sizes.csv")
    assert 1 / (sizes["assumed"] / sizes["effective"]).mean() == pytest.approx(1, abs=0.2)
    page = (tmp_path / "report.html").read_text()
    assert "Per recruit" in page and "Implied gear efficiency, video" in page and "greatest lasting" not in page


@pytest.mark.parametrize("name", ["mid_atlantic", "kamishak", "king_crab"])
def test_the_real_stocks_are_read_without_warnings(real, name):
    assert [note.text for note in real(name).data.context.notes if note.level == "warning"] == []


@pytest.mark.long
def test_catch_and_fishery_lengths_are_enough(command, tmp_path):
    """With no survey, and with Linf estimated, as for the inputs of CASA 1.0."""
    text = (STUDY / "assessment.toml").read_text()
    text = text[: text.index("[indices.dredge]")] + "[sampler]\nchains = 2\ndraws = 300\ntune = 500\n"
    text = text.replace('index = "index.csv"\n', "").replace("width = 5", "width = 5\nplus_group = 150")
    text = text.replace("linf = 150", 'linf = { prior = "normal", mean = 145, sd = 10, lower = 100 }')
    shutil.copytree(STUDY, tmp_path, dirs_exist_ok=True)
    (tmp_path / "lengths.toml").write_text(text + "[natural_mortality]\nrate = 0.15\n")
    assert command("run", tmp_path / "lengths.toml", "--out", tmp_path / "out")[0] in (0, 3)
    assert "per_recruit.csv" in json.loads((tmp_path / "out/run.json").read_text())["tables"]
    draws = baranov.load_fit(tmp_path / "out/posterior.nc").draws()
    ssb = pd.read_csv(STUDY / "truth.csv").set_index("quantity")["value"]["ssb[2010]"]
    for found, truth in ((draws["growth_linf"], 150), (draws["ssb"][:, 14], ssb)):
        assert abs(found.mean() - truth) < 3 * found.std() < 0.6 * truth


def agreement(ours, theirs):
    """The correlation of logs and the median ratio, as in the manual."""
    theirs = theirs.loc[ours.index]
    correlation, ratio = np.corrcoef(np.log(ours), np.log(theirs))[0, 1], np.median(ours / theirs)
    print(f"{ours.name}: log correlation {correlation:.3f}, ratio {ratio:.2f}")
    return correlation, ratio


def medians(fit):
    tables = [trajectory_table(fit.stock), fit.model_tables["population"]]
    wide = [table.pivot(index="year", columns="quantity", values="median") for table in tables]
    return wide[0].combine_first(wide[1]).loc[fit.assessment.years]


@pytest.mark.long
def test_the_mid_atlantic_is_near_its_agencys_assessment(real, public_data):
    fit = baranov.fit(real("mid_atlantic"), progress=False)
    assert fit.convergence.problems == []
    ours, theirs = medians(fit), pd.read_csv(public_data / "scallop_mid_atlantic/reference_casa.csv", index_col="year")
    correlation, ratio = agreement(ours["biomass_total_july"], theirs["biomass_t"])
    assert correlation > 0.9 and ratio == pytest.approx(1, abs=0.12)
    assert agreement(ours["h"], theirs["f"])[0] > 0.5


@pytest.mark.long
def test_king_crab_is_near_its_agencys_assessment(real, public_data):
    fit = baranov.fit(real("king_crab"), progress=False)
    assert fit.convergence.problems == []
    theirs = pd.read_csv(public_data / "king_crab_aleutian_east/reference_gmacs.csv", index_col="year")
    ours, points = medians(fit), fit.stock.reference_points
    for mine, other in (("biomass", "biomass_t"), ("ssb", "mature_male_biomass_t"), ("h", "f")):
        correlation, ratio = agreement(ours[mine], theirs[other])
        assert correlation > 0.85 and ratio == pytest.approx(1, abs=0.2)
    assert np.median([points.h_msy, points.b_msy], axis=1) == pytest.approx([0.515, 6730], rel=0.2)


def test_the_video_lengths_are_the_rare_sample_that_the_readme_says(simulated):
    """If the data are ever simulated again, the README's account of the concern must go."""
    truth = baranov.simulate(read_assessment(STUDY / "truth.toml", to_simulate=True)).truth
    [series] = [one for one in simulated.data.series if one.variable == "video_length_composition"]
    expected = truth["video_length_composition_expected"].to_numpy()
    samples = np.random.default_rng(1).multinomial(150, expected, (20_000, len(expected))) / 150
    ours, theirs = (rel_entr(shares, expected).sum(axis=(-2, -1)) for shares in (series.observed, samples))
    assert np.mean(theirs >= ours) < 1 / 500


def test_gmacss_own_estimates_give_its_history_and_its_reference_points(real, public_data):
    """No fit: its first year, recruits, curves and F go through our dynamics."""
    assessment, folder = real("king_crab"), public_data / "king_crab_aleutian_east"
    data, theirs = assessment.data, pd.read_csv(folder / "reference_gmacs.csv", index_col="year").loc[1981:]
    numbers = pd.read_csv(folder / "reference_numbers_at_length.csv")
    numbers = 1e3 * numbers.pivot(index="year", columns="length", values="number_thousands")
    curves = pd.read_csv(folder / "reference_selectivity.csv", index_col="from_year")
    # With no catch in 1960, what 1961 has beyond the grown survivors is its recruits.
    entered = numbers.loc[1961].to_numpy() - np.exp(-0.22) * numbers.loc[1960].to_numpy() @ data.growth.matrix
    recruits = 1e3 * theirs["recruits_thousands"].to_numpy()
    draws = {
        "selectivity": [
            *curves["capture"][[1960, 2005]].to_numpy().reshape(2, -1),
            curves["retention"][1960],
            np.ones(17),
        ],
        "recruit_sizes": entered / entered.sum(),
        "initial_numbers": numbers.loc[1981],
        "recruits": recruits[:-1],
        "mean_recruitment": recruits.mean(),
        "recruitment_sd": 0.5,
        "natural_mortality": np.full(44, 0.22),
        "fishing_mortality": theirs["f"],
        "removal_mortality": (data.removals[0].amount / theirs["biomass_t"].to_numpy() / np.exp(-0.1))[:, None],
        "ssb": np.ones(45),
    }
    draws = {name: np.array(value, dtype=float)[None] for name, value in draws.items()}
    stock, ssb = assessment.stock(draws), [year.ssb[0] for year in Population(data, draws).history()]
    np.testing.assert_allclose(ssb, theirs["mature_male_biomass_t"], rtol=0.01)
    step = stock.advance(stock.state_at(2025), recruits[-1:] / recruits.mean(), Harvest("h_msy", np.ones(1)))
    # F35%, the directed fishery's overfishing limit (t), and SSB over its B_MSY of 6,730 t.
    found = stock.reference_points.h_msy[0], step.catch[0, 0], step.ssb[0] / 6730
    assert found == pytest.approx((0.515, 2362, 1.02), rel=0.02)


def test_a_mode_at_a_bound_counts_as_settled():
    """The density is the first release's."""
    found = baranov.mode(baranov.load(ROOT / "tests/format_1/length/assessment.toml"))
    assert found.converged and found.values["video_floor"] < 1e-4
    assert found.log_posterior == pytest.approx(-952.1878, abs=1e-3)

"""The age model against Casal2 v22.09's own output for its Chatham Rise hake test model."""

import shutil

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import gammaln

import baranov
from stocks import ROOT

SURVEY = "chatTANbiomass"
SOURCES = {"chatTANage": SURVEY, "chatOBSwst": "FishingWest", "chatOBSest": "FishingEest"}


@pytest.fixture(scope="module")
def table(public_data):
    return lambda name: pd.read_csv(public_data / "chatham_hake" / f"{name}.csv")


@pytest.fixture(scope="module")
def hake(public_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hake")
    (folder / "data").mkdir()
    for file in (public_data / "chatham_hake").glob("*.csv"):
        shutil.copyfile(file, folder / "data" / file.name)
    return baranov.load(shutil.copy(ROOT / "case_studies/chatham_hake/assessment.toml", folder))


@pytest.fixture(scope="module")
def at_casal2(hake, table):
    """Every deterministic, and every log density by year, at Casal2's stored parameters."""
    stored, strengths = table("parameters").set_index("name")["value"], table("ycs").set_index("year")["ycs_raw"]
    point = {"b0": stored["B0"], f"{SURVEY}_catchability": stored[f"q_{SURVEY}"]}
    for ours, theirs in ((SURVEY, "survey"), ("FishingWest",) * 2, ("FishingEest",) * 2):
        for key, name in (("peak", "mu"), ("left", "sigma_l"), ("right", "sigma_r")):
            point[f"{ours}_{key}"] = stored[f"sel_{theirs}_{name}"]
    point["year_class_strength"] = strengths.loc[1976:2010].to_numpy()
    point |= {f"year_class_strength_{year}": strengths[year] for year in (2011, 2012)}

    model = pm.model.transform.conditioning.remove_value_transforms(baranov.build_model(hake))
    terms = model.basic_RVs + model.potentials
    outputs = [*model.replace_rvs_by_values(model.deterministics), *model.logp(terms, sum=False)]
    evaluate = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    results = evaluate({name: np.asarray(value) for name, value in point.items()})
    return dict(zip([variable.name for variable in model.deterministics + terms], results, strict=True))


def test_ssb_recruits_and_fishing_pressure(at_casal2, table):
    np.testing.assert_allclose(at_casal2["ssb"][:-1], table("reference_ssb")["ssb_t"], rtol=1e-4)
    np.testing.assert_allclose(at_casal2["recruits"][:-1], table("reference_ssb")["recruits"], rtol=1e-4)
    pressure = table("reference_fishing").pivot(index="year", columns="fleet", values="fishing_pressure")
    for fleet in pressure:
        np.testing.assert_allclose(at_casal2["uncapped_harvest_rate"], pressure[fleet], rtol=1e-4)


def test_fitted_values(at_casal2, table):
    np.testing.assert_allclose(at_casal2[f"{SURVEY}_index_expected"], table("reference_index_fit")["expected"], 1e-4)
    for source, rows in table("reference_composition_fit").groupby("source"):
        expected = rows.pivot(index="year", columns="age", values="expected")
        np.testing.assert_allclose(at_casal2[f"{SOURCES[source]}_age_composition_expected"], expected, rtol=1e-4)


def test_each_likelihood_term(at_casal2, table):
    scores = dict(list(table("reference_objective").groupby("component")["value"]))
    # Casal2 leaves out ln(I sqrt(2 pi)).
    constant = np.log(table("index")["value"] * np.sqrt(2 * np.pi))
    ours = {SURVEY: -at_casal2[f"{SURVEY}_index"] - constant}
    for source, rows in table("age_composition").groupby("source"):
        # Casal2 fits rows as typed, which sum to one only within rounding. Its data-only term differs by that.
        typed, size = rows.groupby("year")["proportion"].sum(), rows.groupby("year")["sample_size"].first()
        constant = gammaln(size * typed + 1) - gammaln(size + 1)
        ours[source] = -at_casal2[f"{SOURCES[source]}_age_composition"] + constant
    ours |= {"YCS_average_1": -at_casal2["mean_penalty"], "smooth_YCS": -at_casal2["smoothing_penalty"]}
    ours["CatchMustBeTaken1"] = -at_casal2["catch_penalty"]
    for name, terms in ours.items():
        np.testing.assert_allclose(terms, scores[name], atol=0.01, err_msg=name)
        assert np.sum(terms) == pytest.approx(scores[name].sum(), abs=0.01), name


def test_each_prior_term(hake, at_casal2, table):
    scores = dict(list(table("reference_objective").groupby("component")["value"]))
    names = {"B0": ["b0"], "chatTANq": [f"{SURVEY}_catchability"], "TANSel_mu": [f"{SURVEY}_peak"]}
    names["YCS"] = ["year_class_strength", "year_class_strength_2011", "year_class_strength_2012"]
    for theirs, ours in names.items():
        terms = []
        for name in ours:
            # Casal2 leaves out each law's normalising constant.
            prior = hake.data.priors[name]
            width = np.log(prior.upper / prior.lower)
            scale = width if prior.prior == "log_uniform" else prior.arguments[1] * np.sqrt(2 * np.pi) * prior.mass
            terms.extend(np.ravel(-at_casal2[name] - np.log(scale)))
        np.testing.assert_allclose(terms, scores[theirs], atol=0.01, err_msg=theirs)


def test_the_mode_from_a_neutral_start_finds_casal2s_b0(hake):
    found = baranov.mode(hake)
    assert found.converged
    assert found.values["b0"] == pytest.approx(52_583, rel=0.005)


def test_nuts_converges(hake):
    fit = baranov.fit(hake, progress=False)
    assert not fit.convergence.problems
    # Every chain visits both the domed curves about the mode and the flat ones that hold most of the posterior.
    domed = (fit.idata["posterior"]["FishingEest_right"] < 12).mean("draw")
    assert ((domed > 0.05) & (domed < 0.5)).all()

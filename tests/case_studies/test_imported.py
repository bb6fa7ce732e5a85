"""The public CASAL and Stock Synthesis assessments, imported and then fitted with default settings."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode

import baranov
from formats.casal.answers import imported

pytestmark = pytest.mark.long


def from_ss3(public_data, name, out):
    return baranov.import_model(public_data / "ss3" / name / "starter.ss", out, overwrite=True)


def test_pacific_hake_has_the_published_posterior(public_data, tmp_path):
    fit = baranov.fit(from_ss3(public_data, "hake_2025", tmp_path), progress=False)
    assert fit.converged
    published = pd.read_csv(public_data / "ss3/hake_2025/published/posterior.csv")
    published = published[published["quantity"] == "spawning_biomass"].set_index("year")
    ssb = fit.idata["posterior"]["ssb"].sel(year=published.index.to_numpy())
    lower, median, upper = ssb.quantile([0.025, 0.5, 0.975], ("chain", "draw")).to_numpy()
    np.testing.assert_allclose(median, published["median"], rtol=0.05)
    np.testing.assert_allclose([lower[-1], upper[-1]], published.loc[2025, ["q025", "q975"]].astype(float), rtol=0.12)


@pytest.mark.parametrize("name", ["simple", "sardine_iberian"])
def test_stock_synthesis_models_pass_the_samplers_checks(public_data, tmp_path, name):
    assert baranov.fit(from_ss3(public_data, name, tmp_path), progress=False).converged


@pytest.mark.parametrize("name", ["chatham_hake", "ling_subantarctic"])
def test_casal2_models_pass_the_samplers_checks(public_data, tmp_path, name):
    assert baranov.fit(imported(public_data / "casal" / name, tmp_path)[0], progress=False).converged


def log_posterior(assessment, values):
    """At values on the natural scale, by PyMC's own graph."""
    found, model = baranov.evaluate(assessment, values), remove_value_transforms(baranov.build_model(assessment))
    point = {rv.name: found.values[rv.name].to_numpy() for rv in model.free_RVs}
    terms = model.compile_logp(sum=False, mode=Mode(linker="py", optimizer="merge"))(point)
    return float(sum(map(np.sum, terms))), found.values


@pytest.mark.parametrize(
    ("name", "syntax"),
    [("chatham_hake", "casal2"), *product(("ling_subantarctic", "hoki", "blue_cod"), ("casal2", "casal"))],
)
def test_the_mode_is_at_least_as_good_as_the_stored_estimates(public_data, tmp_path, name, syntax):
    assessment, values = imported(public_data / "casal" / name, tmp_path, syntax)
    ours, (density, theirs) = baranov.mode(assessment), log_posterior(assessment, values)
    names = [name for name in ours.values if name.endswith("b0")]
    sizes = {name: (round(float(ours.values[name])), round(float(theirs[name]))) for name in names}
    print(f"\n{name}, {syntax}: higher by {ours.log_posterior - density:.3f}; B0, ours and theirs: {sizes}")
    assert ours.log_posterior > density - 1e-3

"""An imported CASAL or Casal2 case beside those programs' own answers."""

import re

import numpy as np
import pandas as pd

import baranov

ROOTS = {
    "chatham_hake": "casal2/config.csl2",
    "ling_subantarctic": "casal2/run/config.csl2",
    "hoki": "casal2/run/config.csl2",
    "blue_cod": "casal2/config.csl2",
}


def imported(case, out, syntax="casal2"):
    """The assessment, and the program's estimates under our names."""
    file = ROOTS[case.name] if syntax == "casal2" else "casal/population.csl"
    estimates = case / "expected" / ("casal2_parameters.csv" if syntax == "casal2" else "casal_parameters.txt")
    assessment = baranov.import_model(case / file, out, parameters=estimates, overwrite=True)
    return assessment, pd.read_csv(out / "values.csv", index_col=0)["value"].to_dict()


def with_casal2s_faults(case, out):
    """The model that Casal2's printed results belong to."""
    assessment, values = imported(case, out)
    if case.name == "blue_cod":
        # It is estimated to no effect.
        values["male_growth_cv_oldest"] = 0.1
    if case.name == "hoki":
        # The last year's shift was added to the base of this peak, which makes 11.367 of 11.255.
        file, base = out / "assessment.toml", '[curves.Wspsl.peak]\nbase = "shared_Espsl_mu"'
        assert base in file.read_text()
        file.write_text(file.read_text().replace(base, "[curves.Wspsl.peak]\nbase = 11.367"))
        assessment = baranov.load(file)
    return assessment, values


def expected_of(found, label):
    return found.expected[
        found.expected["series"].str.match(rf"{label.replace('.', '_')}_(index|\w+_composition|at_age)$")
    ]


def worst_errors(case, assessment, found):
    """The greatest relative differences from Casal2, in SSB and in each series. Proportions count as 0.001 or more."""
    ssb = pd.read_csv(case / "expected/casal2_ssb.csv").groupby("year")["ssb_t"].sum()[assessment.years]
    errors = {"ssb": np.abs(found.values["ssb"].sel(year=assessment.years).to_numpy() / ssb - 1).max()}
    for label, theirs in pd.read_csv(case / "expected/casal2_fits.csv").groupby("observation"):
        ours, theirs = expected_of(found, label), theirs.sort_values("year", kind="stable")
        np.testing.assert_allclose(ours["observed"], theirs["observed"], rtol=0.02, atol=1e-6)
        misses = np.abs(ours["expected"].to_numpy() - theirs["expected"])
        errors[label] = (misses / np.maximum(theirs["expected"], 1e-3)).max()
    return errors


def report_errors(case, found):
    """The same from CASAL's report on hoki, for each stock's SSB and for every fitted value."""
    text, errors = (case / "expected/casal_mpd_report.txt").read_text(), {}
    history = found.trajectories.set_index(["quantity", "year"])["value"]
    for stock, *ssb in map(str.split, text.partition("* SSBs\n")[2].splitlines()[:2]):
        errors[f"ssb_{stock}"] = np.abs(history[f"ssb_{stock}"][: len(ssb)].to_numpy() / np.array(ssb, float) - 1).max()
    fits = re.split(r"\n(\w+) :\s*\n", text.partition("Fits follow:")[2].partition("\n* ")[0])
    for label, part in zip(fits[1::2], fits[2::2], strict=True):
        is_index = re.search(r"year\s+obs\s+fits", part)
        table = re.search(r"(?:^\d{4} .*\n)+", part if is_index else part.partition("\nfits")[2], re.MULTILINE)[0]
        rows = np.array([row.split() for row in table.splitlines()], float)
        theirs = rows[:, 2] if is_index else rows[:, 1:].ravel()
        errors[label] = (np.abs(expected_of(found, label)["expected"] - theirs) / np.maximum(theirs, 1e-3)).max()
    return errors


def objective(assessment, found):
    """CASAL's: without the constants of the lognormal, and with only the priors of the stored cases."""
    total = -found.log_likelihood["log_likelihood"].sum()
    indices = found.expected[found.expected["series"].str.endswith(("_index", "_at_age"))]
    total -= (np.log(indices["observed"]) + np.log(2 * np.pi) / 2).sum()
    for name, prior in assessment.data.priors.items():
        x = found.values[name].to_numpy()
        if prior.prior in ("log_uniform", "lognormal"):
            total += np.log(x).sum()
        if prior.prior == "lognormal":
            total += (((np.log(x) - prior.arguments[0]) / prior.arguments[1]) ** 2 / 2).sum()
    penalty = assessment.data.settings.recruitment.deviations.mean_penalty
    strengths = found.values["year_class_strength"].to_numpy()
    return total + penalty.weight * ((strengths - 1).sum() / len(assessment.years)) ** 2

"""An imported CASAL or Casal2 case beside Casal2's own answers."""

import numpy as np
import pandas as pd

import baranov

ROOTS = {
    "chatham_hake": "casal2/config.csl2",
    "ling_subantarctic": "casal2/run/config.csl2",
    "hoki": "casal2/run/config.csl2",
    "blue_cod": "casal2/config.csl2",
}


def stored_values(case, out, syntax="casal2"):
    file, estimates = (
        (ROOTS[case.name], "casal2_parameters.csv")
        if syntax == "casal2"
        else ("casal/population.csl", "casal_parameters.txt")
    )
    assessment = baranov.import_model(case / file, out, parameters=case / "expected" / estimates, overwrite=True)
    values = pd.read_csv(out / "values.csv", index_col=0)["value"].to_dict()
    if (case.name, syntax) == ("blue_cod", "casal2"):
        # Casal2 estimates it to no effect.
        values["male_growth_cv_oldest"] = 0.1
    return assessment, values


def worst_errors(case, assessment, found):
    """The greatest relative differences in SSB, and in each series. Proportions under 0.001 are held to that scale."""
    ssb = pd.read_csv(case / "expected/casal2_ssb.csv").groupby("year")["ssb_t"].sum()
    errors = {
        "ssb": np.abs(found.values["ssb"].sel(year=assessment.years) / ssb[assessment.years].to_numpy() - 1)
        .max()
        .item()
    }
    for label, theirs in pd.read_csv(case / "expected/casal2_fits.csv").groupby("observation"):
        [series] = [one for one in assessment.data.series if one.name == label.replace(".", "_")]
        ours = found.expected[found.expected["series"] == series.variable]
        theirs = theirs.sort_values("year", kind="stable")
        np.testing.assert_allclose(ours["observed"], theirs["observed"], rtol=0.02, atol=1e-6)
        errors[label] = (
            np.abs(ours["expected"].to_numpy() - theirs["expected"]) / np.maximum(theirs["expected"], 1e-3)
        ).max()
    return errors

"""An imported Stock Synthesis case beside that program's own answers."""

import re

import numpy as np
import pandas as pd

import baranov

# SS3's names for the kinds of data, by what the names of our series hold.
KINDS = {
    "Discard": r"_discards.*_index",
    "Mean_body_wt": r"_size.*_index",
    "Survey": r"_index",
    "Length_comp": r"_length_composition",
    "Age_comp": r"_age_composition",
    "Size_at_age": r"_at_age",
    "Catch": r"_catch",
}


def evaluated(case, point, out):
    assessment = baranov.import_model(
        case / "starter.ss", out, parameters=case / f"expected/{point}.par", overwrite=True
    )
    return assessment, baranov.evaluate(assessment, out / "values.csv")


def scores(found):
    """Minus the log likelihood of each kind of data."""
    kinds = found.log_likelihood["series"].map(
        lambda name: next(k for k, v in KINDS.items() if re.search(f"{v}$", name))
    )
    return -found.log_likelihood.groupby(kinds)["log_likelihood"].sum()


def worst_errors(case, assessment, found):
    """The greatest relative differences at best.par."""
    derived = pd.read_csv(case / "expected/derived.csv", index_col=0).iloc[:, 0]
    years, values = assessment.years, found.values.sel(year=assessment.years)
    errors = {
        "ssb": values["ssb"].to_numpy() / derived[[f"SSB_{year}" for year in years]].to_numpy(),
        "recruits": values["recruits"].to_numpy() / 1000 / derived[[f"Recr_{year}" for year in years]].to_numpy(),
    }
    theirs = pd.read_csv(case / "expected/index.csv")
    ours = found.expected[
        found.expected["series"].str.endswith("_index") & ~found.expected["series"].str.contains("_discards|_size")
    ]
    for series, rows in ours.groupby("series"):
        pairs = rows.merge(theirs, on="year", suffixes=("", "_ss3"))
        pairs = pairs[np.isclose(pairs["observed"], pairs["observed_ss3"], rtol=1e-7)]
        misses = (pairs["expected"] / pairs["expected_ss3"] - 1).abs().groupby(pairs["year"]).min()
        assert len(misses) == len(rows), series
        errors[series] = 1 + misses.to_numpy()
    return {name: np.abs(ratios - 1).max() for name, ratios in errors.items()}, derived

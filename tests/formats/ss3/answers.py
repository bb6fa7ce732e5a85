"""An imported Stock Synthesis case beside that program's own answers."""

import re

import numpy as np
import pandas as pd
from scipy.optimize import brentq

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


class Comparison:
    """The case at one of its two par files."""

    def __init__(self, case, point, out):
        self.case, self.point, parameters = case, point, case / f"expected/{point}.par"
        self.assessment = baranov.import_model(case / "starter.ss", out, parameters=parameters, overwrite=True)
        self.found = baranov.evaluate(self.assessment, out / "values.csv")
        self.derived = pd.read_csv(case / "expected/derived.csv", index_col=0)["value"]
        self.status = self.found.status.set_index("quantity")["value"]

    def scores(self):
        """Minus the log likelihood of each kind of data: ours, and SS3's."""
        table, stored = self.found.log_likelihood, pd.read_csv(self.case / "expected/likelihood.csv")
        kinds = table["series"].map(lambda name: next(k for k, v in KINDS.items() if re.search(f"{v}$", name)))
        ours = -table.groupby(kinds)["log_likelihood"].sum()
        stored = stored[stored["fleet"].isna() & (stored["point"] == self.point)].set_index("component")["value"]
        return pd.DataFrame({"ours": ours, "theirs": stored[ours.index]})

    def worst_errors(self):
        """The greatest relative differences in spawning output, recruits and each index, at best.par."""
        years = self.assessment.years
        values, theirs = self.found.values.sel(year=years), pd.read_csv(self.case / "expected/index.csv")
        ratios = {
            "ssb": values["ssb"].to_numpy() / self.derived[[f"SSB_{year}" for year in years]].to_numpy(),
            "recruits": values["recruits"].to_numpy() / 1000 / self.derived[[f"Recr_{y}" for y in years]].to_numpy(),
        }
        for series, rows in self.found.expected.groupby("series"):
            if series.endswith("_index") and not re.search("_discards|_size", series):
                pairs = rows.merge(theirs, on="year", suffixes=("", "_ss3"))
                pairs = pairs[np.isclose(pairs["observed"], pairs["observed_ss3"], rtol=1e-7)]
                misses = (pairs["expected"] / pairs["expected_ss3"] - 1).abs().groupby(pairs["year"]).min()
                assert len(misses) == len(rows), series
                ratios[series] = 1 + misses.to_numpy()
        return {name: np.abs(values - 1).max() for name, values in ratios.items()}

    def at_spr(self, target):
        """The sum of the fleets' F, and the landings and spawning output of a recruit, at this spawning potential."""
        draw = {str(name): array.to_numpy()[None] for name, array in self.found.values.items()}
        [equilibrium] = self.assessment.stock(draw).equilibria

        def per_recruit(rate):
            return [float(values[0]) for values in equilibrium.per_recruit(np.array([rate]))]

        rate = brentq(lambda rate: per_recruit(rate)[1] / per_recruit(1e-12)[1] - target, 1e-6, equilibrium.cap)
        return equilibrium.per_recruit(np.array([rate]), None, "rates")[0].sum(), *per_recruit(rate)

"""Whether the sampler's output can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from arviz_base import rcParams
from arviz_stats import summary
from arviz_stats.base import array_stats

from baranov.arrays import INTERVAL, varies

MAX_RHAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True)
class Convergence:
    """The draws that are watched, their worst values (NaN if they cannot be computed), and each failure in words."""

    draws: xr.Dataset
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int
    problems: list[str]

    @cached_property
    def table(self) -> pd.DataFrame:
        """ArviZ's summary, which only a report needs."""
        return summary(self.draws, ci_prob=INTERVAL, ci_kind="eti", round_to="none")


def diagnose(draws: xr.Dataset, statistics: xr.Dataset) -> Convergence:
    # A quantity that the settings fix, such as MSY when only catchability is estimated, has nothing to converge.
    varying = [name for name, values in draws.items() if varies(values.to_numpy())]
    draws = draws[names := varying or list(draws)]
    chains = draws.to_dataarray().transpose(..., "chain", "draw").to_numpy()
    rhat, bulk = array_stats.rhat(chains), array_stats.ess(chains, method="bulk")
    tail = array_stats.ess(chains, method="tail", prob=rcParams["stats.ci_prob"])  # as in the summary
    divergences = int(statistics["diverging"].sum())
    problems = []
    if np.isnan(rhat).any() or not varying:
        problems.append("R-hat cannot be computed. It needs at least two chains, each of which moves.")
    elif rhat.max() > MAX_RHAT:
        problems.append(
            f"The chains disagree: R-hat is {rhat.max():.3f} for {names[rhat.argmax()]}, above {MAX_RHAT}. "
            "Use more draws, or tighten the prior of a parameter that the data do not inform."
        )
    for kind, ess in (("bulk", bulk), ("tail", tail)):
        if not ess.min() >= MIN_ESS:
            problems.append(
                f"Too few independent draws: the {kind} effective sample size is {ess.min():.0f} "
                f"for {names[ess.argmin()]}, under {MIN_ESS}. Use more draws."
            )
    if divergences:
        problems.append(
            f"{divergences} transitions diverged, so part of the posterior may have been missed. "
            "Raise target_accept under [sampler], or tighten the priors."
        )
    return Convergence(draws, float(rhat.max()), float(bulk.min()), float(tail.min()), divergences, problems)

"""Whether the sampler's output can be trusted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats import summary

from baranov.arrays import INTERVAL

MAX_RHAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True)
class Convergence:
    """ArviZ's summary, its worst values (NaN where they cannot be computed), and each failed check in words."""

    table: pd.DataFrame
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int
    problems: list[str]


def diagnose(draws: xr.Dataset, statistics: xr.Dataset) -> Convergence:
    # A quantity that the settings fix, such as MSY when only catchability is estimated, has nothing to converge.
    varying = [name for name, values in draws.items() if np.ptp(values.to_numpy()) > 1e-5 * np.abs(values).max()]
    table = summary(draws[varying or list(draws)], ci_prob=INTERVAL, ci_kind="eti", round_to="none")
    rhat, bulk, tail = (table[column].to_numpy(dtype=float) for column in ("r_hat", "ess_bulk", "ess_tail"))
    divergences = int(statistics["diverging"].sum())
    problems = []
    if np.isnan(rhat).any() or not varying:
        problems.append("R-hat cannot be computed. It needs at least two chains, each of which moves.")
    elif rhat.max() > MAX_RHAT:
        problems.append(
            f"The chains disagree: R-hat is {rhat.max():.3f} for {table.index[rhat.argmax()]}, above {MAX_RHAT}. "
            "Use more draws, or tighten the prior of a parameter that the data do not inform."
        )
    for kind, ess in (("bulk", bulk), ("tail", tail)):
        if not ess.min() >= MIN_ESS:
            problems.append(
                f"Too few independent draws: the {kind} effective sample size is {ess.min():.0f} "
                f"for {table.index[ess.argmin()]}, under {MIN_ESS}. Use more draws."
            )
    if divergences:
        problems.append(
            f"{divergences} transitions diverged, so part of the posterior may have been missed. "
            "Raise target_accept under [sampler], or tighten the priors."
        )
    return Convergence(table, float(rhat.max()), float(bulk.min()), float(tail.min()), divergences, problems)

"""Whether the sampler's output can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from scipy import stats

from baranov.common.arrays import median_and_interval, varies

MAX_RHAT = 1.01
MIN_ESS = 400
TAILS = (0.05, 0.95)
_NAMED = 3
# The chance of naming a place when the divergences fall at random, and the least shift, in sd, worth naming.
_FALSE_ALARM, _SHIFT = 0.01, 0.3


@dataclass(frozen=True)
class Convergence:
    """The draws that are watched, each one's R-hat and ESS (NaN if they cannot be computed), and NUTS's statistics."""

    draws: xr.Dataset
    statistics: xr.Dataset
    rhat: pd.Series
    ess_bulk: pd.Series
    ess_tail: pd.Series
    remedy: str = ""

    @property
    def max_rhat(self) -> float:
        return float(self.rhat.max(skipna=False))

    @property
    def min_ess_bulk(self) -> float:
        return float(self.ess_bulk.min(skipna=False))

    @property
    def min_ess_tail(self) -> float:
        return float(self.ess_tail.min(skipna=False))

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())

    @property
    def treedepth_hits(self) -> int:
        """Draws whose path was cut short. They slow the chains but do not bias them, so they fail no check."""
        return int(self.statistics["maxdepth_reached"].sum())

    @property
    def treedepth_share(self) -> float:
        return float(self.statistics["maxdepth_reached"].mean())

    @property
    def steps_per_draw(self) -> float:
        return float(self.statistics["n_steps"].mean())

    @property
    def worst(self) -> dict[str, float]:
        names = ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "treedepth_hits")
        return {name: getattr(self, name) for name in names}

    @property
    def slow(self) -> bool:
        """Whether R-hat or an ESS fails."""
        return not (self.max_rhat <= MAX_RHAT and self.min_ess_bulk >= MIN_ESS and self.min_ess_tail >= MIN_ESS)

    @property
    def passed(self) -> bool:
        return not self.slow and not self.divergences

    @cached_property
    def problems(self) -> list[str]:
        """Each failure in words, with the quantities at fault, and then the remedy."""
        found = []
        if np.isnan(self.max_rhat):
            found.append("R-hat cannot be computed. It needs at least two chains, each of which moves.")
        elif len(high := self.rhat[self.rhat > MAX_RHAT].sort_values(ascending=False)):
            found.append(f"The chains disagree: R-hat is {_listed(high, '.3f')}, above {MAX_RHAT}.")
        for kind, ess in (("bulk", self.ess_bulk), ("tail", self.ess_tail)):
            if len(low := ess[~(ess >= MIN_ESS)].fillna(0).sort_values()):
                found.append(
                    f"Too few independent draws: the {kind} effective sample size is {_listed(np.floor(low), '.0f')}, "
                    f"under {MIN_ESS}."
                )
        if self.divergences:
            found.append(
                f"{self.divergences} transitions diverged, so part of the posterior may have been missed. "
                + self._where_they_fall()
            )
        return [*found, self.remedy] if found and self.remedy else found

    @cached_property
    def divergent_shifts(self) -> pd.Series:
        """The mean normal score of the divergent draws, for each quantity that sets them apart, largest first."""
        diverged = self.statistics["diverging"].transpose("chain", "draw").to_numpy().ravel().astype(bool)
        if not diverged.any():
            return pd.Series(dtype=float)
        shifts = {}
        for name, values in self.draws.items():
            ranks = stats.rankdata(values.transpose("chain", "draw").to_numpy().ravel())
            shifts[name] = stats.norm.ppf((ranks[diverged] - 0.5) / len(ranks)).mean()
        # A chain that sticks diverges many times at one place, which counts once.
        visits = np.count_nonzero(np.diff(diverged.astype(int), prepend=0) == 1)
        least = max(stats.norm.isf(_FALSE_ALARM / 2 / len(shifts)) / np.sqrt(visits), _SHIFT)
        found = pd.Series(shifts)
        return found[found.abs() > least].sort_values(key=abs, ascending=False)

    def _where_they_fall(self) -> str:
        places = []
        for name, shift in self.divergent_shifts.head(_NAMED).items():
            values = self.draws[name]
            there = values.where(self.statistics["diverging"].astype(bool).variable).median()
            places.append(
                f"{name} is {'high' if shift > 0 else 'low'} "
                f"(a median of {_figures(float(there))}, against {_figures(float(values.median()))} in all draws)"
            )
        if not places:
            return "They are too few or too scattered to point to any one parameter."
        return f"They fall where {', and where '.join(places)}."

    @cached_property
    def table(self) -> pd.DataFrame:
        """The columns of ArviZ's summary, which only a report needs. Its own would work out R-hat and ESS again."""
        chains = self.draws.to_dataarray().transpose(..., "chain", "draw").to_numpy()
        pooled = chains.reshape(len(chains), -1).T
        interval = median_and_interval(pooled)
        columns = {"mean": pooled.mean(axis=0), "sd": pooled.std(axis=0, ddof=1)}
        columns |= {"eti95_lb": interval["lower"], "eti95_ub": interval["upper"]}
        table = pd.DataFrame(columns, self.rhat.index)
        errors = {f"mcse_{method}": array_stats.mcse(chains, method=method) for method in ("mean", "sd")}
        return table.assign(ess_bulk=self.ess_bulk, ess_tail=self.ess_tail, r_hat=self.rhat, **errors)


def diagnose(draws: xr.Dataset, statistics: xr.Dataset) -> Convergence:
    # A quantity that the settings fix, such as MSY when only catchability is estimated, has nothing to converge.
    varying = [name for name, values in draws.items() if varies(values.to_numpy())]
    draws = draws[names := varying or list(draws)]
    chains = draws.to_dataarray().transpose(..., "chain", "draw").to_numpy()
    rhat = array_stats.rhat(chains) if varying else np.nan
    bulk, tail = array_stats.ess(chains, method="bulk"), array_stats.ess(chains, method="tail", prob=TAILS)
    return Convergence(draws, statistics, *(pd.Series(values, names) for values in (rhat, bulk, tail)))


def _listed(values: pd.Series, style: str) -> str:
    named = ", ".join(f"{value:{style}} for {name}" for name, value in values.head(_NAMED).items())
    return named if len(values) <= _NAMED else f"{named} and likewise for {len(values) - _NAMED} more"


def _figures(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"

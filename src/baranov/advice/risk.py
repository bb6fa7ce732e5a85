"""The risk table: the share of projected draws in each state, by scenario and year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from baranov.advice.status import overfished, overfishing, too_low
from baranov.common.arrays import Floats, Integers, median_and_interval
from baranov.models.stock import Step, Stock


@dataclass(frozen=True)
class Outcome:
    """One scenario by (draw, year). SSB runs one year past the rest, to show what the last catch leaves."""

    policy: str
    ssb: Floats
    catch: Floats
    fishing: Floats
    intensity: Floats
    shortfall: np.ndarray
    # SSB and intensity by (draw, year, stock), if there are several stocks.
    by_stock: tuple[Floats, ...] = ()

    @classmethod
    def of(cls, policy: str, steps: Sequence[Step]) -> "Outcome":
        outcome = cls(
            policy,
            _by_year([step.ssb for step in steps]),
            _by_year([np.einsum("df->d", step.catch) for step in steps[:-1]]),
            _by_year([step.fishing for step in steps[:-1]]),
            _by_year([step.intensity for step in steps[:-1]]),
            _by_year([step.shortfall for step in steps[:-1]]),
            tuple(np.stack(part, axis=1) for part in zip(*(step.by_stock or () for step in steps), strict=True)),
        )
        # NaN compares as false, so a lost draw would count as safe.
        if np.isnan(outcome.ssb).any() or np.isnan(outcome.intensity).any():
            raise ArithmeticError(f"The projection '{policy}' gave NaN. Please report this, with the assessment.")
        return outcome

    def events(self, stock: Stock, limit: float) -> dict[str, np.ndarray]:
        """Whether each draw is in each bad state, by year."""
        low, below_limit = too_low(stock, self.ssb, next(iter(self.by_stock), None), limit)
        # Where the cap stands for F_MSY, a policy that asks for more than the cap asks for overfishing.
        high = overfishing(self.intensity) | (self.shortfall & np.reshape(stock.reference_points.at_cap, (-1, 1)))
        return {"below_bmsy": low, "overfishing": high, "not_green": low[:, :-1] | high, "below_limit": below_limit}


def _by_year(columns: list[np.ndarray]) -> np.ndarray:
    """(draw, year), with each year's draws together in memory, as every summary runs along them."""
    return np.array(columns).T


def risk_table(
    stock: Stock, outcomes: Mapping[str, Outcome], years: Integers, limit: float, shape: tuple[int, int]
) -> pd.DataFrame:
    parts = []
    for name, outcome in outcomes.items():
        events = outcome.events(stock, limit)
        columns = {
            "p_below_bmsy": events["below_bmsy"].mean(axis=0),
            "p_overfishing": events["overfishing"].mean(axis=0),
            "p_green": (~events["not_green"]).mean(axis=0),
            "p_below_limit": events["below_limit"].mean(axis=0),
            "p_catch_shortfall": outcome.shortfall.mean(axis=0),
            **{f"ssb_{key}": values for key, values in median_and_interval(outcome.ssb).items()},
            "mean_catch": outcome.catch.mean(axis=0),
            "mc_error": _monte_carlo_error(events["below_bmsy"], shape),
        }
        by_year = {key: pd.Series(values) for key, values in columns.items()}
        parts.append(pd.DataFrame({"scenario": name, "year": years, **by_year}))
    return pd.concat(parts, ignore_index=True)


def risk_by_stock(stock: Stock, outcomes: Mapping[str, Outcome], years: Integers, limit: float) -> pd.DataFrame:
    parts = []
    for name, outcome in outcomes.items():
        for s, one in enumerate(stock.members):
            ssb, intensity = (values[:, :, s] for values in outcome.by_stock)
            low = overfished(ssb / one.points.b_msy[:, None])
            high = overfishing(intensity[:, :-1]) | (outcome.shortfall & np.reshape(one.points.at_cap, (-1, 1)))
            columns = {
                "p_below_bmsy": low.mean(axis=0),
                "p_overfishing": np.append(high.mean(axis=0), np.nan),
                "p_green": np.append((~low[:, :-1] & ~high).mean(axis=0), np.nan),
                "p_below_limit": (ssb < limit * one.b0[:, None]).mean(axis=0),
                **{f"ssb_{key}": values for key, values in median_and_interval(ssb).items()},
            }
            parts.append(pd.DataFrame({"scenario": name, "stock": one.name, "year": years, **columns}))
    return pd.concat(parts, ignore_index=True)


def _monte_carlo_error(events: np.ndarray, shape: tuple[int, int]) -> Floats:
    """The standard error of each year's probability, allowing for autocorrelation in the chains."""
    by_year = events.T.reshape(-1, *shape).astype(float)
    return np.array([array_stats.mcse(year, method="mean") if np.ptp(year) else 0.0 for year in by_year])

"""Risk as a function of a constant catch: the Kobe II strategy matrix, and the largest catch within a chosen risk."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import bisect

from baranov.advice.risk import Outcome
from baranov.arrays import Integers
from baranov.errors import spans
from baranov.inputs.projection import CatchRule, KobeMatrix, ProjectionSettings, Scenario
from baranov.models.stock import Stock

type Projector = Callable[[Scenario], Outcome]

_EVENTS = {
    "below_bmsy": "being below B_MSY",
    "below_limit": "being below the limit",
    "overfishing": "overfishing",
    "not_green": "overfishing or being below B_MSY",
}


@dataclass(frozen=True)
class SafeCatch:
    table: pd.DataFrame
    words: str
    outcome: Outcome | None


def _total(tonnes: float) -> Scenario:
    return Scenario(catch=CatchRule(total=float(tonnes)))


def kobe_matrix(stock: Stock, stated: KobeMatrix, project: Projector, years: Integers, limit: float) -> pd.DataFrame:
    """By total catch and year, the chance of no overfishing, of not being overfished, and of both in one draw."""
    totals = stated.catches or [multiplier * stock.catch[-1].sum() for multiplier in stated.multipliers or ()]
    parts = []
    for total in sorted(set(totals)):
        outcome = project(_total(total))
        events = outcome.events(stock, limit)
        shares = {
            "p_not_overfishing": ~events["overfishing"],
            "p_not_overfished": ~events["below_bmsy"],
            "p_green": ~events["not_green"],
            "p_catch_shortfall": outcome.shortfall,
        }
        by_year = {name: pd.Series(state.mean(axis=0)) for name, state in shares.items()}
        parts.append(pd.DataFrame({"catch": total, "year": years, **by_year}))
    return pd.concat(parts, ignore_index=True)


def safe_catch(
    stock: Stock, settings: ProjectionSettings, project: Projector, years: Integers, limit: float
) -> SafeCatch:
    """Solved by bisection, as shared random numbers make the risk a fixed, rising step function of the catch."""
    stated = settings.safe_catch
    assert stated is not None
    first, last = stated.years or (years[settings.last_event_year - 1],) * 2
    risks: dict[float, float] = {}

    def excess(total: float) -> float:
        if total not in risks:
            event = project(_total(total)).events(stock, limit)[stated.event]
            risks[total] = float(event[:, first - years[0] : last - years[0] + 1].mean(axis=0).max())
        # Never zero, or the search would stop at the first catch that meets the level exactly, not the largest.
        return 1.0 if risks[total] > stated.risk else -1.0

    def answer(catch: float, risk: float, words: str, outcome: Outcome | None = None) -> SafeCatch:
        row = {"event": stated.event, "first_year": first, "last_year": last, "risk_allowed": stated.risk}
        return SafeCatch(pd.DataFrame([row | {"catch": catch, "risk": risk, "finding": words}]), words, outcome)

    chance = f"the chance of {_EVENTS[stated.event]} in {spans(range(first, last + 1))}"
    if excess(0.0) > 0:
        words = f"No catch is safe: with no fishing, {chance} is {risks[0]:.1%}, above {100 * stated.risk:g}%."
        return answer(np.nan, risks[0], words)
    lower, upper = 0.0, float(np.median(stock.reference_points.msy))
    while excess(upper) < 0:
        if upper > 100 * stock.b0.max():
            words = f"No catch takes {chance} above {100 * stated.risk:g}%, so that sets no limit. Choose later years."
            return answer(np.nan, risks[upper], words)
        lower, upper = upper, 2 * upper
    bisect(excess, lower, upper, xtol=1e-4 * upper)
    catch = max(total for total, risk in risks.items() if risk <= stated.risk)
    words = f"Catch of {catch:,.0f} t a year, the most that keeps {chance} within {100 * stated.risk:g}%"
    return answer(catch, risks[catch], words, replace(project(_total(catch)), policy=words))

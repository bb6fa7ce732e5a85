"""Risk as a function of a constant catch: the Kobe II strategy matrix, and the largest catch within a chosen risk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import bisect

from baranov.advice.risk import Outcome
from baranov.common.arrays import Integers
from baranov.common.errors import spans
from baranov.config.projection import CatchRule, KobeMatrix, ProjectionSettings, Scenario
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


class _Risks(NamedTuple):
    """The share of draws in the worst year judged: with either fault, with the event, and with a shortfall by then."""

    failure: float
    event: float
    shortfall: float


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
    """The largest constant catch that fails in few enough draws. A draw fails by the event, or by a shortfall.

    Solved by bisection, as shared random numbers make the risk a fixed, rising step function of the catch.
    """
    stated = settings.safe_catch
    assert stated is not None
    # Where spawning follows fishing, the last row is of a year with no catch, and would flatter any policy.
    final = settings.years if stock.spawns_after_fishing else settings.last_event_year
    first, last = stated.years or (years[final - 1],) * 2
    judged = np.arange(first, last + 1) - years[0]
    lag = stated.event.startswith("below") and not stock.spawns_after_fishing
    fixed = len(settings.fixed_catch or ())
    tried: dict[float, _Risks] = {}

    def excess(total: float) -> float:
        if total not in tried:
            outcome = project(_total(total))
            event = outcome.events(stock, limit)[stated.event][:, judged]
            short = np.column_stack([outcome.shortfall[:, fixed : place + 1 - lag].any(axis=1) for place in judged])
            tried[total] = _Risks(*(float(state.mean(axis=0).max()) for state in (event | short, event, short)))
        # Never zero, or the search would stop at the first catch that meets the level exactly, not the largest.
        return 1.0 if tried[total].failure > stated.risk else -1.0

    def answer(catch: float, risks: _Risks, words: str, outcome: Outcome | None = None) -> SafeCatch:
        row = {"event": stated.event, "first_year": first, "last_year": last, "risk_allowed": stated.risk}
        row |= {"catch": catch, "risk": risks.failure, "finding": words}
        row |= {"p_event": risks.event, "p_shortfall": risks.shortfall}
        row["binds"] = "" if outcome is None else "shortfall" if risks.shortfall > risks.event else stated.event
        return SafeCatch(pd.DataFrame([row]), words, outcome)

    chance, level = (
        f"the chance of {_EVENTS[stated.event]} in {spans(range(first, last + 1))}",
        f"{100 * stated.risk:g}%",
    )
    if excess(0.0) > 0:
        words = f"No catch is safe: with no fishing, {chance} is {tried[0].failure:.1%}, above {level}."
        return answer(np.nan, tried[0], words)
    msy = float(np.median(stock.reference_points.msy))
    lower, upper = 0.0, msy
    while excess(upper) < 0:
        if upper > 100 * max(stock.b0.max(), 100 * msy):
            words = f"No catch takes {chance} above {level}, so that sets no limit. Choose later years."
            return answer(np.nan, tried[upper], words)
        lower, upper = upper, 2 * upper
    bisect(excess, lower, upper, xtol=1e-4 * upper)
    catch = max(total for total, risks in tried.items() if risks.failure <= stated.risk)
    words = f"Catch of {catch:,.0f} t a year, the most that keeps {chance}, or of a shortfall by then, within {level}"
    if tried[catch].shortfall > tried[catch].event:
        words += "; what binds is whether it can be caught"
    else:
        words += f"; what binds is {_EVENTS[stated.event]}"
    if catch > msy:
        words += f". It is above MSY, {msy:,.0f} t, and so cannot last"
    return answer(catch, tried[catch], words, replace(project(_total(catch)), policy=words))

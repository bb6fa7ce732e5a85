"""Each scenario of the assessment file as the harvest that it asks of every draw, year by year."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import of_draws, spans
from baranov.config.projection import CatchRule, RateRule, Schedule, by_year
from baranov.models.stock import Harvest, Stock


class Policy(Protocol):
    @property
    def words(self) -> str: ...

    @property
    def cautions(self) -> list[str]: ...

    def harvest(self, place: int, state: Any, recruitment: Floats) -> Harvest:
        """What it asks in the year at this place among its own, which come in order."""


@dataclass
class Plan:
    """A policy that is settled in advance."""

    harvests: list[Harvest]
    words: str
    cautions: list[str] = field(default_factory=list)

    def harvest(self, place: int, state: Any, recruitment: Floats) -> Harvest:
        return self.harvests[place]


def tonnes_by_fleet(stock: Stock, catch: float | Mapping[str, float]) -> Floats:
    """A total is split by the shares at MSY."""
    return np.array([catch[fleet] for fleet in stock.fleets]) if isinstance(catch, Mapping) else catch * stock.shares


def catch_plan(stock: Stock, rule: CatchRule | Mapping[str, Schedule], years: Integers) -> Plan:
    origin = ""
    if isinstance(rule, Mapping):
        catch = _by_year_and_fleet(stock, rule, years)
    elif rule.year is not None:
        multiplier = by_year(rule.multiplier, years)
        catch = np.outer(multiplier, stock.catch[rule.year - stock.years[0]])
        origin = f", {times(multiplier)}that of {rule.year}"
    else:
        assert rule.total is not None
        shares = stock.shares if rule.shares is None else tonnes_by_fleet(stock, rule.shares)
        catch = np.outer(by_year(rule.multiplier, years) * by_year(rule.total, years), shares / shares.sum())
    words = f"Catch of {_course(catch.sum(axis=1), ',.0f')} t a year{origin}"
    return Plan([Harvest("catch", tonnes) for tonnes in catch], words)


def rate_plan(stock: Stock, rule: RateRule | Mapping[str, Schedule], years: Integers) -> Plan:
    draws = len(stock.b0)
    if isinstance(rule, Mapping):
        stated = _by_year_and_fleet(stock, rule, years)
        words = ", ".join(f"{fleet} {_course(rates)}" for fleet, rates in zip(stock.fleets, stated.T, strict=True))
        heading = "Rate by year" if np.ptp(stated, axis=0).any() else "Constant rate"
        return Plan([Harvest("rate", np.broadcast_to(row, (draws, len(row)))) for row in stated], f"{heading}: {words}")
    multiplier, cautions = by_year(rule.multiplier, years), list[str]()
    if rule.h_msy is not None:
        multiplier = multiplier * by_year(rule.h_msy, years)
        harvests = [Harvest("h_msy", np.broadcast_to(multiple, draws)) for multiple in multiplier]
        return Plan(harvests, f"Fishing at {times(multiplier)}{stock.fishing_symbol}_MSY")
    if rule.reference is not None:
        (rates, cautions), words = (
            reference_rates(stock, rule.reference),
            f"Fishing at {times(multiplier)}{rule.reference}",
        )
    elif rule.span is None:
        rates, words = stock.rates.max(axis=1), f"Each fleet at {times(multiplier)}its highest past rate"
    else:
        chosen = (stock.years >= rule.span[0]) & (stock.years <= rule.span[1])
        rates, mean = stock.rates[:, chosen].mean(axis=1), "mean " if chosen.sum() > 1 else ""
        words = f"Each fleet at {times(multiplier)}its {mean}rate of {spans(stock.years[chosen])}"
    scaled = {multiple: Harvest("rate", multiple * rates) for multiple in set(multiplier)}
    return Plan([scaled[multiple] for multiple in multiplier], words, cautions)


def reference_rates(stock: Stock, name: str) -> tuple[Floats, list[str]]:
    """The rates at a reference point by (draw, fleet), and a caution if the cap has to stand in for it."""
    rates, at_cap = stock.reference_rates(name)
    caution = f"{name} lies beyond the cap on fishing in {of_draws(at_cap.mean())}, and the cap stands for it there."
    return rates, [caution] if at_cap.any() else []


def times(multiplier: float | Floats) -> str:
    return "" if np.all(multiplier == 1) else f"{_course(np.atleast_1d(multiplier))} times "


def _by_year_and_fleet(stock: Stock, stated: Mapping[str, Schedule], years: Integers) -> Floats:
    return np.column_stack([by_year(stated[fleet], years) for fleet in stock.fleets])


def _course(values: Floats, style: str = "g") -> str:
    """The values in turn, as in '900, 1,000, then 1,200'."""
    *early, last = (f"{value:{style}}" for value in values[: np.flatnonzero(np.diff(values, prepend=-1))[-1] + 1])
    return ", ".join([*(early if len(early) < 5 else [*early[:3], "..."]), f"then {last}" if early else last])

"""Each scenario of the assessment file as the harvest that it asks of every draw."""

from typing import Any

import numpy as np

from baranov.arrays import Floats
from baranov.errors import spans
from baranov.inputs.projection import CatchRule, ControlRule, RateRule, Scenario
from baranov.models.stock import Harvest, Stock

type Policy = Harvest | HockeyStick


class HockeyStick:
    """Sets each year's catch from that year's SSB, which it knows without error. It remembers the last catch set."""

    def __init__(self, stock: Stock, rule: ControlRule) -> None:
        self._stock, self._rule = stock, rule
        self._reference = stock.b0 if rule.relative_to == "b0" else stock.reference_points.b_msy
        self._last_catch = np.tile(stock.catch[-1], (len(stock.b0), 1))

    def __call__(self, state: Any, recruitment: Floats) -> Harvest:
        stock, rule, last = self._stock, self._rule, self._last_catch.sum(axis=1)
        # Where spawning follows some of the fishing, the SSB to act on is the one that last year's catch would leave.
        status = stock.advance(state, recruitment, Harvest("catch", self._last_catch)).ssb / self._reference
        multiple = rule.target * np.clip((status - rule.limit) / (rule.trigger - rule.limit), 0, 1)
        catch = stock.advance(state, recruitment, Harvest("h_msy", multiple)).catch.sum(axis=1)
        if rule.max_change is not None:
            # A closure is not held back, and neither is reopening: any share of nothing is nothing.
            held = np.clip(catch, last * (1 - rule.max_change), last * (1 + rule.max_change))
            catch = np.where((status > rule.limit) & (last > 0), held, catch)
        self._last_catch = np.outer(catch, stock.shares)
        return Harvest("catch", self._last_catch)

    def __str__(self) -> str:
        rule, reference = self._rule, {"b0": "B0", "b_msy": "B_MSY"}[self._rule.relative_to]
        return (
            f"{_times(rule.target)}{self._stock.fishing_symbol}_MSY above {rule.trigger:g} {reference}, "
            f"falling to none at {rule.limit:g}"
        ) + (f"; catch changes by at most {rule.max_change:.0%} a year" if rule.max_change else "")


def policy(stock: Stock, scenario: Scenario) -> tuple[Policy, str]:
    """The yearly harvest, or the rule that sets it, and the policy in words."""
    if scenario.control_rule is not None:
        stick = HockeyStick(stock, scenario.control_rule)
        return stick, str(stick)
    if isinstance(scenario.harvest_rate, dict):
        rates = [scenario.harvest_rate[fleet] for fleet in stock.fleets]
        words = ", ".join(f"{fleet} {rate:g}" for fleet, rate in zip(stock.fleets, rates, strict=True))
        return Harvest("rate", np.tile(rates, (len(stock.b0), 1))), f"Constant rate: {words}"
    if scenario.harvest_rate is not None:
        return _constant_rate(stock, scenario.harvest_rate)
    rule, origin = scenario.catch, ""
    if isinstance(rule, dict):
        catch = np.array([rule[fleet] for fleet in stock.fleets])
    elif isinstance(rule, CatchRule) and rule.year is not None:
        catch = rule.multiplier * stock.catch[rule.year - stock.years[0]]
        origin = f", {_times(rule.multiplier)}that of {rule.year}"
    else:
        assert rule is not None and rule.total is not None
        shares = stock.shares if rule.shares is None else np.array([rule.shares[fleet] for fleet in stock.fleets])
        catch = rule.multiplier * rule.total * shares / shares.sum()
    return Harvest("catch", catch), f"Catch of {catch.sum():,.0f} t a year{origin}"


def _constant_rate(stock: Stock, rule: RateRule) -> tuple[Harvest, str]:
    if rule.h_msy is not None:
        multiple = rule.h_msy * rule.multiplier
        return Harvest(
            "h_msy", np.full(len(stock.b0), multiple)
        ), f"Fishing at {_times(multiple)}{stock.fishing_symbol}_MSY"
    if rule.span is None:
        rates, words = stock.rates.max(axis=1), "highest past rate"
    else:
        chosen = (stock.years >= rule.span[0]) & (stock.years <= rule.span[1])
        rates = stock.rates[:, chosen].mean(axis=1)
        words = f"{'mean ' if chosen.sum() > 1 else ''}rate of {spans(stock.years[chosen])}"
    return Harvest("rate", rule.multiplier * rates), f"Each fleet at {_times(rule.multiplier)}its {words}"


def _times(multiplier: float) -> str:
    return "" if multiplier == 1 else f"{multiplier:g} times "

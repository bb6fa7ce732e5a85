"""Each scenario of the assessment file as the harvest that it asks of every draw."""

import numpy as np

from baranov.errors import spans
from baranov.inputs.projection import CatchRule, RateRule, Scenario
from baranov.models.stock import Harvest, Stock


def policy(stock: Stock, scenario: Scenario) -> tuple[Harvest, str]:
    """The yearly harvest, and the policy in words."""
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

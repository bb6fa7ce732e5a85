"""The hockey-stick harvest control rule."""

from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

from baranov.advice.policies import reference_rates, times
from baranov.common.arrays import Floats
from baranov.config.projection import ControlRule
from baranov.models.stock import Harvest, Step, Stock


class HockeyStick:
    """Sets each year's fishing from that year's SSB, which it knows without error. It remembers the last catch."""

    def __init__(self, stock: Stock, rule: ControlRule, last_catch: float) -> None:
        self._stock, self._rule = stock, rule
        self._reference = stock.b0 if rule.relative_to == "b0" else stock.reference_points.b_msy
        self._rates: Floats | None = None
        self._cautions: list[str] = []
        if rule.reference is not None:
            self._rates, self._cautions = reference_rates(stock, rule.reference)
        if stock.members:
            self._cautions.append(
                "The rule reads the sum of the stocks' SSB, so it goes on fishing a weak stock while another is strong."
            )
        self._last_catch = np.full(len(stock.b0), last_catch)
        self._trapped = np.zeros(len(stock.b0), dtype=bool)

    @property
    def words(self) -> str:
        rule, reference = self._rule, {"b0": "B0", "b_msy": "B_MSY"}[self._rule.relative_to]
        words = (
            f"{times(rule.target)}{rule.reference or f'{self._stock.fishing_symbol}_MSY'} above {rule.trigger:g} "
            f"{reference}, falling to none at {rule.limit:g}"
        )
        if rule.max_change is None:
            return words
        when = " while above the trigger" if rule.suspend_below_trigger else ""
        return f"{words}; catch changes by at most {rule.max_change:.0%} a year{when}"

    @property
    def cautions(self) -> list[str]:
        if self._trapped.mean() < 0.1:
            return self._cautions
        remedy = "Widen it" if self._rule.suspend_below_trigger else "Set suspend_below_trigger = true, or widen it"
        trap = (
            f"In {self._trapped.mean():.0%} of draws, max_change holds the catch under half of what the rule allows, "
            f"with SSB above the trigger: a share of a small catch is small. {remedy}."
        )
        return [*self._cautions, trap]

    def harvest(self, place: int, state: Any, recruitment: Floats) -> Harvest:
        stock, rule, last = self._stock, self._rule, self._last_catch

        def fished(multiple: Floats) -> Step:
            return stock.advance(state, recruitment, self._at(multiple))

        multiple = self._multiple(fished(np.zeros(len(last))).ssb)
        if stock.spawns_after_fishing:
            # The catch lowers the SSB that sets it, so the two are solved together.
            def excess(tried: Floats, draw: Floats) -> Floats:
                everyone, chosen = np.zeros(len(last)), draw.astype(int)
                everyone[chosen] = tried
                return tried - self._multiple(fished(everyone).ssb)[chosen]

            draws = np.arange(len(last), dtype=float)
            multiple = find_root(excess, (0.0, rule.target), args=(draws,), tolerances={"xatol": 1e-10}).x
        if rule.max_change is None:
            return self._at(multiple)

        free = fished(multiple)
        allowed = free.catch.sum(axis=1)
        bounded = np.clip(allowed, last * (1 - rule.max_change), last * (1 + rule.max_change))
        shares = np.where(allowed[:, None] > 0, free.catch, stock.shares)
        held = stock.advance(state, recruitment, Harvest("catch", shares * (bounded / shares.sum(axis=1))[:, None]))
        # A closure is not held back, and neither is reopening: any share of nothing is nothing.
        floor = rule.trigger if rule.suspend_below_trigger else rule.limit
        holds = (np.minimum(free.ssb, held.ssb) / self._reference > floor) & (last > 0) & (bounded != allowed)
        self._trapped |= holds & (bounded < allowed / 2) & (held.ssb / self._reference > rule.trigger)
        self._last_catch = np.where(holds, bounded, allowed)
        return Harvest("rate", np.where(holds[:, None], held.demand, free.demand))

    def _multiple(self, ssb: Floats) -> Floats:
        rule = self._rule
        return rule.target * np.clip((ssb / self._reference - rule.limit) / (rule.trigger - rule.limit), 0, 1)

    def _at(self, multiple: Floats) -> Harvest:
        return Harvest("h_msy", multiple) if self._rates is None else Harvest("rate", multiple[:, None] * self._rates)

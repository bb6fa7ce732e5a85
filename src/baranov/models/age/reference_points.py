"""MSY and the per-recruit reference points of the age model, with the fleets' shares of the catch held fixed."""

from dataclasses import dataclass, field

import numpy as np

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit.beverton_holt import equilibrium_depletion
from baranov.models.age import forecast
from baranov.models.stock import Quantity, ReferencePoints
from baranov.models.yields import F_MSY, maximise_yield, per_recruit_reference


@dataclass(frozen=True)
class Equilibrium:
    """Each draw's long run. A `rate` is the share of the most fished age that is caught, and F is -ln(1 - rate)."""

    b0: Floats
    r0: Floats
    steepness: Floats
    life: Floats
    selectivity: Floats  # (draw, fleet, age)
    weight: Floats  # t, (fleet, age)
    shares: Floats
    cap: float
    _solved: dict[str, Floats] = field(default_factory=dict)

    def per_recruit(self, rate: Floats, draw: Floats | None = None) -> forecast.PerRecruit:
        """For pairs of a rate and a draw's number; by default, for every draw in turn."""
        pairs = np.broadcast_arrays(rate, np.arange(len(self.b0)) if draw is None else draw)
        rates, numbers = (np.array(array, dtype=float).ravel() for array in pairs)
        found = forecast.equilibrium(rates, numbers, self.life, self.selectivity, self.weight, self.shares)
        return forecast.PerRecruit(*(values.reshape(pairs[0].shape + values.shape[1:]) for values in found))

    def yield_and_ssb(self, rate: Floats, draw: Floats) -> tuple[Floats, Floats]:
        """In tonnes, with SSB / B0 = (4 h SPR - (1 - h)) / (5 h - 1). Past the rate of collapse, both are negative."""
        each, number = self.per_recruit(rate, draw), draw.astype(int)
        b0, h = self.b0[number], self.steepness[number]
        ssb = b0 * equilibrium_depletion(each.ssb * self.r0[number] / b0, h)
        return each.catch * ssb / each.ssb, ssb

    def rate_at(self, name: str) -> Floats:
        """The rate at Fmsy, Fmax, F0.1 or an F%SPR. NaN in a draw that does not reach it under the cap."""
        if name not in self._solved:
            self._solved[name] = self._msy_rate() if name == F_MSY else self._per_recruit_rate(name)
        return self._solved[name]

    def _msy_rate(self) -> Floats:
        rate = maximise_yield(lambda rate, draw: self.yield_and_ssb(rate, draw)[0], len(self.b0), self.cap)
        return np.where(rate < self.cap, rate, np.nan)

    def _per_recruit_rate(self, name: str) -> Floats:
        def per_recruit(f: Floats, draw: Floats) -> tuple[Floats, Floats]:
            return self.per_recruit(-np.expm1(-f), draw)[:2]

        return -np.expm1(-per_recruit_reference(name, per_recruit, len(self.b0), -np.log1p(-self.cap)))


def reference_rate(equilibrium: Equilibrium, proxy: str | None) -> tuple[Floats, list[str]]:
    """The rate that stands for F_MSY in each draw, and what a reader must know of it."""
    cap, cautions = equilibrium.cap, []
    rate = np.nan_to_num(equilibrium.rate_at(proxy or F_MSY), nan=cap)
    if proxy and (fatal := equilibrium.yield_and_ssb(rate, np.arange(len(rate), dtype=float))[1] <= 0).any():
        rate = np.where(fatal, np.nan_to_num(equilibrium.rate_at(F_MSY), nan=cap), rate)
        cautions.append(
            f"In {fatal.mean():.1%} of draws, fishing at {proxy} would collapse a stock of this steepness, so the "
            "true MSY is used there. Choose a lighter reference_points.proxy, or remove it."
        )
    if at_cap := np.mean(rate == cap):
        cause = f"{proxy} is not reached" if proxy else "yield is still rising"
        cautions.append(
            f"In {at_cap:.1%} of draws, {cause} at the harvest rate's cap of {cap:g}, so MSY and B_MSY are those at "
            'the cap, which is no safe target. Consider reference_points.proxy = "F40%".'
        )
    return rate, cautions


def reference_points(equilibrium: Equilibrium, fleets: list[str], proxy: str | None) -> ReferencePoints:
    rate, cautions = reference_rate(equilibrium, proxy)
    msy, b_msy = equilibrium.yield_and_ssb(rate, np.arange(len(rate), dtype=float))
    shares = ", ".join(f"{fleet} {share:.0%}" for fleet, share in zip(fleets, equilibrium.shares, strict=True))
    basis = f"MSY is the {f'equilibrium yield at {proxy}' if proxy else 'greatest equilibrium yield'}"
    return ReferencePoints(
        msy,
        b_msy,
        msy / b_msy,
        f"{basis} with Beverton-Holt recruitment and catch shares of {shares}.",
        {"harvest_rate_msy": Quantity("Share of the most fished age caught at MSY", "per year", rate)},
        cautions,
        definition=proxy and f"{proxy} proxy with Beverton-Holt recruitment",
        is_proxy=proxy is not None,
        at_cap=rate == equilibrium.cap,
    )


def per_recruit_quantities(equilibrium: Equilibrium, percentages: list[int]) -> dict[str, Quantity]:
    """F0.1 and each F%SPR, as F and as a harvest rate. One that most draws lack has only the share that do."""
    rows = {}
    for key, name in {"0.1": "F0.1", **{f"{percent}_spr": f"F{percent}%" for percent in percentages}}.items():
        rate = equilibrium.rate_at(name)
        where, lacking = "", np.isnan(rate).mean()
        if lacking:
            where = " (the cap where there is none)"
            rows[f"p_no_f_{key}"] = Quantity(f"Share of draws with no {name}", "", np.full(len(rate), lacking))
        if lacking < 0.5:
            rate = np.nan_to_num(rate, nan=equilibrium.cap)
            rows[f"f_{key}"] = Quantity(f"{name}, at the most fished age{where}", "per year", -np.log1p(-rate))
            rows[f"harvest_rate_{key}"] = Quantity(f"Share of that age caught at {name}{where}", "per year", rate)
    return rows

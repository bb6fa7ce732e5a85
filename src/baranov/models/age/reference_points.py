"""MSY and the per-recruit reference points of the age model, with the mix of fleets held fixed."""

from dataclasses import dataclass, field

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import of_draws
from baranov.models.age.drawn import Drawn
from baranov.models.age.initial import equilibrium_depletion
from baranov.models.stock import Quantity, ReferencePoints
from baranov.models.yields import F_MSY, maximise_yield, per_recruit_reference


@dataclass(frozen=True)
class Equilibrium:
    """One stock's long run in each draw.

    A `rate` is the share of the most fished age that is caught in the most fished season, and F is -ln(1 - rate).
    """

    drawn: Drawn
    stock: int
    # By removal: its share of the catch; or else by (draw, removal), the rates that are scaled together.
    shares: Floats | None
    pattern: Floats
    _solved: dict[str, Floats] = field(default_factory=dict)

    @property
    def cap(self) -> float:
        return self.drawn.data.fishing.greatest_share

    def per_recruit(self, rate: Floats, draw: Floats | None = None, *wanted: str) -> list[Floats]:
        """For pairs of a rate and a draw's number, by default every draw in turn: the stock's catch and SSB (t) for
        each recruit, or other fields of `equilibrium.PerRecruit`.
        """
        rates, numbers = np.broadcast_arrays(rate, np.arange(self.drawn.count) if draw is None else draw)
        fishing = self.drawn.data.fishing
        pressure = (-np.log1p(-rates) if fishing.baranov else rates).ravel() / fishing.caps.max()
        found = self.drawn.per_recruit(
            wanted or ("catch", "ssb"), self.pattern, pressure=pressure, shares=self.shares, draws=numbers.ravel()
        )
        by_pair = [values.reshape(*rates.shape, values.shape[-1]) for values in found.values()]
        return by_pair if wanted else [values[..., self.stock] for values in by_pair]

    def recruits(self, ssb_per_recruit: Floats, draw: Floats) -> Floats:
        """Those that replace themselves. Past the rate of collapse they are negative."""
        b0, r0, steepness = (self.drawn[name][draw.astype(int), self.stock] for name in ("b0", "r0", "steepness"))
        each = ssb_per_recruit + 1e-300
        return b0 * equilibrium_depletion(self.drawn.data.stocks[self.stock], each * r0 / b0, steepness) / each

    def yield_and_ssb(self, rate: Floats, draw: Floats) -> tuple[Floats, Floats]:
        """In tonnes."""
        catch, ssb = self.per_recruit(rate, draw)
        recruits = self.recruits(ssb, draw)
        return catch * recruits, ssb * recruits

    def yearly(self, rate: Floats) -> Floats:
        """The share of the stock's most fished age that is caught over all seasons."""
        data = self.drawn.data
        if len(data.fishing.fisheries) == len(data.stocks) == 1:
            return rate
        return 1 - self.per_recruit(rate, None, "escaped")[0][:, self.stock]

    def alone(self) -> "Equilibrium":
        """Without the fleets that never meet the stock, whose caps would otherwise stop its own fleets short."""
        fishes = self.drawn.data.fishes_stock[:, self.stock]
        return self if fishes.all() else Equilibrium(self.drawn, self.stock, self.shares, self.pattern * fishes)

    def rate_at(self, name: str) -> Floats:
        """The rate at Fmsy, Fmax, F0.1 or an F%SPR. NaN in a draw that does not reach it under the cap."""
        if name not in self._solved:
            self._solved[name] = self._msy_rate() if name == F_MSY else self._per_recruit_rate(name)
        return self._solved[name]

    def _msy_rate(self) -> Floats:
        rate = maximise_yield(lambda rate, draw: self.yield_and_ssb(rate, draw)[0], self.drawn.count, self.cap)
        return np.where(rate < self.cap, rate, np.nan)

    def _per_recruit_rate(self, name: str) -> Floats:
        def per_recruit(f: Floats, draw: Floats) -> tuple[Floats, Floats]:
            catch, ssb = self.per_recruit(-np.expm1(-f), draw)
            return catch, ssb

        return -np.expm1(-per_recruit_reference(name, per_recruit, self.drawn.count, -np.log1p(-self.cap)))


def reference_rate(equilibrium: Equilibrium, proxy: str | None) -> tuple[Floats, list[str]]:
    """The rate that stands for F_MSY in each draw, and what a reader must know of it."""
    cap, cautions = equilibrium.cap, []
    rate = np.nan_to_num(equilibrium.rate_at(proxy or F_MSY), nan=cap)
    if proxy and (fatal := equilibrium.yield_and_ssb(rate, np.arange(len(rate), dtype=float))[1] <= 0).any():
        rate = np.where(fatal, np.nan_to_num(equilibrium.rate_at(F_MSY), nan=cap), rate)
        cautions.append(
            f"In {of_draws(fatal.mean())}, fishing at {proxy} would collapse a stock of this steepness, so the "
            "true MSY is used there. Choose a lighter reference_points.proxy, or remove it."
        )
    if at_cap := np.mean(rate == cap):
        cause = f"{proxy} is not reached" if proxy else "yield is still rising"
        cautions.append(
            f"In {of_draws(at_cap)}, {cause} at the harvest rate's cap of {cap:g}, so MSY and B_MSY are those at "
            'the cap, which is no safe target. Consider reference_points.proxy = "F40%".'
        )
    return rate, cautions


def reference_points(equilibrium: Equilibrium, mix: str, proxy: str | None) -> tuple[ReferencePoints, Floats]:
    """The points, and the rate that gives them."""
    rate, cautions = reference_rate(equilibrium, proxy)
    msy, b_msy = equilibrium.yield_and_ssb(rate, np.arange(len(rate), dtype=float))
    curve = "Ricker" if equilibrium.drawn.data.stocks[equilibrium.stock].stated.curve == "ricker" else "Beverton-Holt"
    basis = f"MSY is the {f'equilibrium yield at {proxy}' if proxy else 'greatest equilibrium yield'}"
    basis += f" with {curve} recruitment and {mix}."
    if any(one.gear.retention for one in equilibrium.drawn.data.fishing.removals):
        basis += " Yield and catches are landings, without the discards."
    points = ReferencePoints(
        msy,
        b_msy,
        msy / b_msy,
        basis,
        {
            "harvest_rate_msy": Quantity(
                "Share of the most fished age caught at MSY", "per year", equilibrium.yearly(rate)
            )
        },
        cautions,
        definition=proxy and f"{proxy} proxy with {curve} recruitment",
        is_proxy=proxy is not None,
        at_cap=rate == equilibrium.cap,
    )
    return points, rate


def summed(points: list[ReferencePoints], names: list[str]) -> ReferencePoints:
    """For several stocks: the sums of their own."""
    msy, b_msy = (np.sum([getattr(one, name) for one in points], axis=0) for name in ("msy", "b_msy"))
    return ReferencePoints(
        msy,
        b_msy,
        msy / b_msy,
        f"{points[0].basis} It is found for each stock apart, and MSY and B_MSY are the sums of the stocks' own.",
        {
            f"{key}_{name}": Quantity(f"{q.label}, {name}", q.unit, q.draws)
            for name, one in zip(names, points, strict=True)
            for key, q in one.others.items()
        },
        [f"Stock {name}: {caution}" for name, one in zip(names, points, strict=True) for caution in one.cautions],
        points[0].definition,
        points[0].is_proxy,
        np.array([one.at_cap for one in points]).any(axis=0),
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
            rate = equilibrium.yearly(np.nan_to_num(rate, nan=equilibrium.cap))
            rows[f"f_{key}"] = Quantity(f"{name}, at the most fished age{where}", "per year", -np.log1p(-rate))
            rows[f"harvest_rate_{key}"] = Quantity(f"Share of that age caught at {name}{where}", "per year", rate)
    return rows

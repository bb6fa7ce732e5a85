"""The general age model's equations, plainly and slowly, from the same settings. It uses none of Baranov's code.

Arrays are by (category, age). It knows fixed parameters, von Bertalanffy growth, and logistic and flat curves by age.
Every equilibrium is found by running the years until they settle.
"""

from dataclasses import dataclass, field
from itertools import product

import numpy as np


@dataclass
class Year:
    """What happened, by season or by (fleet, season)."""

    ssb: np.ndarray = None  # by category
    numbers: dict = field(default_factory=dict)  # once they have aged, moved and recruited
    survivors: dict = field(default_factory=dict)
    exposed: dict = field(default_factory=dict)  # the numbers that are open to fishing
    rates: dict = field(default_factory=dict)
    tonnes: dict = field(default_factory=dict)  # landed, by category
    demand: float = 0.0  # the greatest summed rate that was asked for

    @property
    def catch(self):
        return sum(self.tonnes.values())


class Plain:
    def __init__(self, settings):
        self.settings, biology, timing = settings, settings["biology"], settings["timing"]
        self.ages = np.arange(biology["ages"][0], biology["ages"][1] + 1)
        self.categories = [set(labels) for labels in product(*settings["categories"].values())]
        self.names = [".".join(labels) for labels in product(*settings["categories"].values())]
        self.seasons, self.fleets = settings["seasons"], settings["fleets"]
        self.baranov = settings["harvest"]["equation"] == "baranov"
        self.cap = -np.log(1 - settings["harvest"]["cap"]) if self.baranov else settings["harvest"]["cap"]
        self.stocks = settings.get("stocks") or {"": settings["recruitment"]}
        self.members = np.array([self.having(name) for name in self.stocks])
        lives = [
            biology | next((own for label, own in biology["categories"].items() if label in labels), {})
            for labels in self.categories
        ]
        self.m = np.array([[life["natural_mortality"]] for life in lives]) * np.ones(len(self.ages))
        self.length = {
            name: np.array([von_bertalanffy(self.ages + season["growth"], life["growth"]) for life in lives])
            for name, season in self.seasons.items()
        }
        self.weight = {name: 1e-8 * length**3 for name, length in self.length.items()}
        spawners = sum(own * self.having(stock.get("spawners", "")) for own, stock in self.each_stock())
        maturity = np.array([self.curve(life["maturity"]) for life in lives])
        self.fecundity = spawners[:, None] * maturity * self.weight[timing["spawning"]["step"]]
        self.selected, self.kept, self.killed = {}, {}, {}
        for name, fleet in self.fleets.items():
            self.selected[name] = self.selectivity(fleet)
            retention = self.curve(fleet.get("retention"))
            self.kept[name] = self.selected[name] * retention
            dying = retention + (1 - retention) * self.curve(fleet.get("discard_mortality"))
            self.killed[name] = self.selected[name] * dying
        self.unfished, self.ssb_per_recruit = self.per_recruit({})
        self.b0 = np.array([stock["b0"] for stock in self.stocks.values()])
        self.r0 = self.b0 / self.ssb_per_recruit

    def each_stock(self):
        return zip(self.members, self.stocks.values(), strict=True)

    def having(self, selector):
        return np.array([set(filter(None, selector.split("."))) <= labels for labels in self.categories])

    def curve(self, stated):
        if stated is None or stated.get("form") == "flat":
            return np.full(len(self.ages), (stated or {}).get("height", 1.0))
        return stated.get("height", 1.0) / (1 + 19 ** ((stated["a50"] - self.ages) / stated["ato95"]))

    def selectivity(self, gear):
        stated = gear["selectivity"]
        curves = {"": stated} if "form" in stated else stated
        found = sum(np.outer(self.having(label), self.curve(curve)) for label, curve in curves.items())
        return found * self.having(gear.get("categories", ""))[:, None] / (found.max() if "form" in stated else 1)

    def lag(self):
        """Count the birthdays from spawning on, until fish of the youngest age meet the season of recruitment."""
        names, timing, age = list(self.seasons), self.settings["timing"], 0
        spawning = names.index(timing["spawning"]["step"])
        for step in range(spawning, 100):
            age += step > spawning and names[step % len(names)] == timing["ageing"]
            if age == self.ages[0] and names[step % len(names)] == timing["recruitment"]:
                return step // len(names)

    def recruits(self, ssb):
        """Expected, by stock."""
        found = []
        for x, stock in zip(ssb / self.b0, self.stocks.values(), strict=True):
            h = stock["steepness"]
            ricker = x * np.exp(np.log(5 * h) / 0.8 * (1 - x))
            found.append(ricker if stock.get("curve") == "ricker" else x / (1 - (5 * h - 1) / (4 * h) * (1 - x)))
        return self.r0 * found

    def entering(self, recruits):
        """By category. Every label of a trait has the same share unless it has one of its own."""
        total = 0
        for count, (own, stock) in zip(recruits, self.each_stock(), strict=True):
            shares = 1.0 * own
            for labels in self.settings["categories"].values():
                if stock.get("shares", {}).keys() & labels:
                    shares *= sum(stock["shares"].get(label, 0) * self.having(label) for label in labels)
            total = total + count * shares / shares.sum()
        return total

    def move(self, numbers, season):
        for move in self.settings.get("movements", {}).values():
            if move["season"] != season:
                continue
            first, last = move.get("ages", self.ages[[0, -1]])
            share = move.get("share", 1) * self.curve(move.get("by_age")) * (self.ages >= first) * (self.ages <= last)
            for c in np.flatnonzero(self.having(move["source"]) & self.having(move.get("categories", ""))):
                moved = share * numbers[c]
                numbers[c] -= moved
                numbers[self.categories.index(self.categories[c] - {move["source"]} | {move["target"]})] += moved

    def fish(self, numbers, season, catch, rates, year, in_projection):
        """The survivors of a season. `catch` and `rates` are by (fleet, season), and a catch is in (tonnes, fish)."""
        m = self.m * self.seasons[season]["mortality"]
        fleets = [fleet for fleet, when in [*catch, *rates] if when == season]
        found = dict.fromkeys(fleets, 0.0)

        def summed(rates):
            return sum((rate * self.killed[fleet] for fleet, rate in rates.items()), 0 * m)

        for _ in range(5000):
            z = m + np.minimum(summed(found), self.cap)
            exposed = numbers * ((1 - np.exp(-z)) / z if self.baranov else np.exp(-m / 2))
            wanted, before = {fleet: rates.get((fleet, season), 0.0) for fleet in fleets}, found
            for fleet in (fleet for fleet in fleets if (fleet, season) in catch):
                tonnes, fish = catch[fleet, season]
                fishable = exposed * self.kept[fleet]
                wanted[fleet] = tonnes / (fishable * self.weight[season]).sum() + fish / fishable.sum()
            found = {}
            for fleet in fleets:
                # The fleets of one area share its fish.
                worst = summed(wanted)[self.selected[fleet].any(axis=1)].max()
                together = wanted[fleet] * min(1, self.cap / max(worst, 1e-99))
                found[fleet] = min(wanted[fleet], self.cap / self.killed[fleet].max()) if in_projection else together
            if all(abs(found[fleet] - before[fleet]) < 1e-14 for fleet in fleets):
                break
        taken = summed(found)
        year.exposed[season], year.demand = exposed, max(year.demand, summed(wanted).max())
        for fleet, rate in found.items():
            shared = exposed * self.cap / np.maximum(taken, self.cap)
            year.rates[fleet, season] = rate
            year.tonnes[fleet, season] = rate * (shared * self.kept[fleet] * self.weight[season]).sum(axis=1)
        taken = np.minimum(taken, self.cap)
        return numbers * np.exp(-m) * (np.exp(-taken) if self.baranov else 1 - taken)

    def year(self, numbers, recruits, catch=None, rates=None, in_projection=False):
        """From the survivors of last year. `recruits` gives each stock's, from the year so far."""
        timing, year, numbers = self.settings["timing"], Year(), numbers.copy()
        for season in self.seasons:
            if season == timing["ageing"]:
                numbers = np.column_stack([0 * numbers[:, 0], numbers[:, :-2], numbers[:, -2:].sum(axis=1)])
            if season == timing["recruitment"]:
                numbers[:, 0] = self.entering(recruits(year))
            self.move(numbers, season)
            year.numbers[season] = numbers.copy()
            numbers = self.fish(numbers, season, catch or {}, rates or {}, year, in_projection)
            year.survivors[season] = numbers.copy()
            if season == timing["spawning"]["step"]:
                year.ssb = (alive(year, timing["spawning"]) * self.fecundity).sum(axis=1)
        return numbers, year

    def per_recruit(self, rates):
        """The survivors of a year, and each stock's SSB."""
        numbers = np.zeros(self.m.shape)
        for _ in range(120):
            numbers, year = self.year(numbers, lambda _: np.ones(len(self.stocks)), rates=rates)
        return numbers, self.members @ year.ssb

    def start(self):
        """The survivors of the year before the first, and the SSB of earlier years."""
        rates = {
            (name, season): next(iter(start.values()))
            for name, fleet in self.fleets.items()
            for season, start in fleet.get("initial_seasons", {}).items()
        }
        state = self.unfished * (self.r0 @ self.members)[:, None], [self.b0] * 5
        return self.run(state, [{"rates": rates}] * 400)[0] if rates else state

    def run(self, state, harvests, strengths=None):
        """The state after some years, and those years."""
        (numbers, ssb), years, lag = state, [], self.lag()
        for harvest, strength in zip(harvests, [1] * len(harvests) if strengths is None else strengths, strict=True):

            def recruits(year, ssb=ssb, strength=strength):
                return strength * self.recruits(ssb[-lag] if lag else self.members @ year.ssb)

            numbers, year = self.year(numbers, recruits, **harvest)
            ssb = [*ssb[1:], self.members @ year.ssb]
            years.append(year)
        return (numbers, ssb), years


def von_bertalanffy(ages, growth):
    return growth["linf"] * (1 - np.exp(-growth["k"] * (ages - growth["t0"])))


def alive(year, moment):
    first, last, p = year.numbers[moment["step"]], year.survivors[moment["step"]], moment["proportion"]
    return first ** (1 - p) * last**p if moment.get("between") == "exponential" else (1 - p) * first + p * last

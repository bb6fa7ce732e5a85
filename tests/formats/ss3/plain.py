"""The small model worked out year by year from Stock Synthesis's own formulas. Fish are in thousands."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtr

from formats.ss3.small import CATCH, DEVIATIONS, EDGES, OLDEST, YEARS

AGES, MIDDLES = np.arange(OLDEST + 1), np.array(EDGES) + 5.0
WEIGHT, TRAWL = 1e-5 * MIDDLES**3, expit(np.log(19) * (MIDDLES - 30) / 8)
R0, STEEPNESS, SIGMA = np.exp(7), 0.7, 0.5


@dataclass
class Plain:
    seasons: tuple = (1.0,)
    spawning: float = 1
    settlement: float = 1
    mortality: tuple = (0.3,)  # by sex
    retention: np.ndarray | float = 1.0
    discard_mortality: float = 1.0
    # By age: the fishery's selectivity, its weights, and spawning output.
    empirical: tuple | None = None
    catch: dict = field(default_factory=lambda: {(year, 0): catch for year, catch in CATCH.items()})

    def __post_init__(self):
        self.starts, self.m = np.cumsum(self.seasons) - self.seasons, np.array(self.mortality)[:, None]
        self.numbers, self.z, self.f, self.ssb, self.recruits = {}, {}, {}, {}, {}
        alive = np.zeros((len(self.m), len(AGES)))
        for _ in range(200):
            alive = self._year(0, alive)
        for year in YEARS:
            alive = self._year(year, alive)

    def season_of(self, month):
        season = np.searchsorted(self.starts, (month - 1) / 12 + 1e-9) - 1
        return season, (month - 1) / 12 - self.starts[season]

    def key(self, season, middle):
        """By (age, length), at the start or the middle of a season."""
        age = np.maximum(AGES + self.starts[season] + middle * self.seasons[season] / 2 - (self.settlement - 1) / 12, 0)
        length = np.where(age < 1, 10 + 12 * age, 55 - 33 * np.exp(-0.4 * (age - 1)))[:, None]
        return np.diff(ndtr((np.array([-np.inf, *EDGES[1:], np.inf]) - length) / (0.1 * length)))

    def key_in(self, month):
        season, gone = self.season_of(month)
        return self.key(season, gone + 1e-9 > self.seasons[season] / 2)

    def alive(self, year, month):
        season, gone = self.season_of(month)
        return self.numbers[year, season] * np.exp(-self.z[year, season] * gone)

    def exposed(self, year, season):
        z = self.z[year, season]
        return self.numbers[year, season] * -np.expm1(-z * self.seasons[season]) / z

    def _spawn(self, year):
        mature = self.key_in(self.spawning) @ (expit(0.3 * (MIDDLES - 35)) * WEIGHT)
        output = (AGES > 0) * (self.empirical[2] if self.empirical else mature)
        self.ssb[year] = self.alive(year, self.spawning)[0] @ output
        s, s0 = self.ssb[year] + 0.1, self.ssb[0]
        curve = 4 * STEEPNESS * R0 * s / ((1 - STEEPNESS) * s0 + (5 * STEEPNESS - 1) * s)
        ramp = np.interp(year, [2001, 2004, 2005, 2008], [0, 0.8, 0.8, 0])
        self.recruits[year] = curve * np.exp(DEVIATIONS.get(year, 0) - ramp * SIGMA**2 / 2) if year else R0

    def _year(self, year, alive):
        (spawns, before), (settles, early) = self.season_of(self.spawning), self.season_of(self.settlement)
        lag = self.settlement < self.spawning
        for season, length in enumerate(self.seasons):
            self.numbers[year, season], self.z[year, season] = alive, self.m + 0 * alive
            if season == spawns and not before:
                self._spawn(year)
            entering = np.exp(self.m[:, 0] * early) / len(self.m)
            too_late = season == settles == spawns and before and not lag
            if season == settles and not too_late:
                alive[:, 0] = self.recruits.get(year - lag, R0) * entering
            self._fish(year, season)
            if season == spawns and before:
                self._spawn(year)
            alive = alive * np.exp(-self.z[year, season] * length)
            if too_late:
                alive[:, 0] = self.recruits[year] * entering * np.exp(-self.m[:, 0] * length)
        return np.column_stack([0 * self.m, alive[:, :-2], alive[:, -2:].sum(axis=1)])

    def _fish(self, year, season):
        key, kept = self.key(season, True), self.retention
        dead, landed = key @ (TRAWL * (kept + (1 - kept) * self.discard_mortality)), key @ (TRAWL * kept * WEIGHT)
        if self.empirical:
            dead, landed = self.empirical[0], self.empirical[0] * self.empirical[1]

        def excess(f):
            self.f[year, season], self.z[year, season] = f, self.m + f * dead
            return f * (self.exposed(year, season) @ landed).sum() - self.catch.get((year, season), 0)

        excess(brentq(excess, 0, 5, xtol=1e-14))

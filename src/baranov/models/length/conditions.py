"""A year's mortality, selectivity and weights for every draw, and what they do to the stock at a given F."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from baranov.common.arrays import Floats
from baranov.models.length.catch_equation import TINY
from baranov.models.length.data import LengthData
from baranov.models.length.exposure import Exposure, exposure, killed
from baranov.models.length.season import Season, Window


@dataclass(frozen=True)
class Conditions:
    """By (draw, bin). F is by draw, and `numbers` are those at the start of the year."""

    data: LengthData
    m: Floats
    selectivity: Floats
    retention: Floats | None
    catch_weight: Floats  # t, by bin
    landed_share: float  # of the dead catch, where there is no retention curve
    season: Season
    removals: Floats  # (draw, other fleet, bin): the mortality that each causes

    @cached_property
    def dead_catch(self) -> Floats:
        return killed(self.data, self.selectivity, self.retention)

    @cached_property
    def landed(self) -> Floats:
        return self.selectivity * (self.landed_share if self.retention is None else self.retention)

    @cached_property
    def _left(self) -> Floats:
        return np.exp(-self.removals.sum(axis=1))

    @cached_property
    def exposure(self) -> Exposure:
        """The fishery's, for the dead catch in tonnes, with the other fleets' removals allowed for."""
        year = exposure(self.data, self.season, self.m, self.dead_catch, self.dead_catch * self.catch_weight)
        removed_first = self.season.at(self.data.settings.spawning.time).after_removals[:, None]
        return year._replace(
            yields=year.yields * self._left,
            off_season=year.off_season * self._left,
            spawning=year.spawning * self._left**removed_first,
        )

    def alive(self, window: Window, f: Floats) -> Floats:
        """The mean share alive in a window."""
        removed, off_before, season_before, off_within, season_within, _ = (part[:, None] for part in window)
        z = self.exposure.m + f[:, None] * self.exposure.deaths
        within = self.m * off_within + z * season_within + TINY
        return self._left**removed * np.exp(-self.m * off_before - z * season_before) * (-np.expm1(-within) / within)

    def alive_at(self, time: float, f: Floats) -> Floats:
        return self.alive(self.season.at(time), f)

    def alive_on_average(self, f: Floats) -> Floats:
        """Over the whole year."""
        return np.sum([part.length[:, None] * self.alive(part, f) for part in self.season.between(0, 1)], axis=0)

    def exposed(self, numbers: Floats, f: Floats) -> Floats:
        """The mean numbers in the fishing season. Times F and a curve, they give the animals that it takes."""
        return numbers * self.alive(self.season.whole, f)

    def removed(self, numbers: Floats) -> Floats:
        """(draw, other fleet, bin): the animals that each kills."""
        earlier = np.cumsum(self.removals, axis=1) - self.removals
        present = numbers * np.exp(-self.m * self.season.opens[:, None])
        return present[:, None] * np.exp(-earlier) * -np.expm1(-self.removals)

"""The fishing season, and the parts of the year that a sample sees. Times are shares of the year."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from baranov.common.arrays import Floats, Integers


class Window(NamedTuple):
    """A moment or a stretch that lies wholly inside or outside the season, for each of several years.

    With Z the mortality of the whole season, the share alive at its start is exp(-M off_before - Z season_before),
    and the mortality within it is M off_within + Z season_within.
    """

    after_removals: Floats  # 1 once the other fleets have had their catch
    off_before: Floats  # the time outside the season that has passed
    season_before: Floats  # the share of the season that has passed
    off_within: Floats
    season_within: Floats
    length: Floats


@dataclass(frozen=True)
class Season:
    """By year. A season of no length is a pulse, and whatever else happens at that very time comes before it."""

    opens: Floats
    closes: Floats

    @property
    def length(self) -> Floats:
        return self.closes - self.opens

    def of(self, rows: Integers) -> "Season":
        return Season(self.opens[rows], self.closes[rows])

    def passed(self, time: Floats | float) -> Floats:
        """The share of the year's F that comes before a time."""
        pulse = (time > self.opens).astype(float)
        return np.divide(time - self.opens, self.length, out=pulse, where=self.length > 0).clip(0, 1)

    def at(self, time: Floats | float) -> Window:
        passed, none = self.passed(time), 0 * self.opens
        return Window((time > self.opens).astype(float), time - passed * self.length, passed, none, none, none)

    @property
    def whole(self) -> Window:
        none = 0 * self.opens
        return Window(none + 1, self.opens, none, none, none + 1, self.length)

    def between(self, start: Floats | float, end: Floats | float) -> list[Window]:
        """A stretch as its parts before, in and after the season, leaving out any that it has in no year."""
        opens, closes, none = self.opens, self.closes, 0 * self.opens
        early, late = np.minimum(start, opens), np.maximum(start, closes)
        before, after = np.minimum(end, opens) - early, np.maximum(end, closes) - late
        inside, passed = np.clip(end, opens, closes) - np.clip(start, opens, closes), self.passed(start)
        parts = [
            Window(none, early, none, before, none, before),
            Window(none + 1, opens, passed, none, (self.passed(end) - passed) * (inside > 0), inside),
            Window(none + 1, late - self.length, none + 1, after, none, after),
        ]
        return [part for part in parts if part.length.any()]

"""What a gear takes of each age of a category, in a graph or over posterior draws. Results are by (..., year, age)."""

from functools import reduce

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Integers, Tensor
from baranov.models.age.gear import Gear
from baranov.models.age.schedules import Schedules, remembered
from baranov.models.age.timing import Instant

# A factor by age, and one by length bin if there is one.
type Factors = tuple[Tensor, Tensor | None]


class Selection:
    def __init__(self, schedules: Schedules) -> None:
        self.schedules, self._biology = schedules, schedules.biology

    def factors(self, gear: Gear, category: int, years: Integers, offset: float | None, part: str) -> Factors:
        """For `all` that it meets, for the `retained` or the `discarded`, or for the discards `killed`."""
        found = self._selectivity(gear, category, years, offset)
        if gear.rescale is not None:
            axis, every = gear.rescale == "length", [self._selectivity(gear, c, years, offset) for c in gear.categories]
            if peaks := [maths.peak(curve) for one in every if (curve := one[axis]) is not None]:
                peak = reduce(maths.maximum, peaks)
                found = (
                    (found[0], (1.0 if found[1] is None else found[1]) / peak) if axis else (found[0] / peak, found[1])
                )
        if part != "all" and gear.retention:
            found = self._times(found, gear.retention[category], category, years, offset, complement=part != "retained")
        if part == "killed":
            found = self._times(found, gear.discard_mortality[category], category, years, offset)
        return found

    def _selectivity(self, gear: Gear, category: int, years: Integers, offset: float | None) -> Factors:
        period = gear.period_in(years)
        parts = {
            start: self._product(gear.periods[start][category], category, years, offset) for start in np.unique(period)
        }
        if len(parts) == 1:
            return parts[period[0]]

        def mixed(values: dict[int, Tensor]) -> Tensor:
            return sum(
                (1.0 if value is None else value) * (period == start)[:, None] for start, value in values.items()
            )

        by_age, by_bin = ({start: part[axis] for start, part in parts.items()} for axis in (0, 1))
        return mixed(by_age), None if all(value is None for value in by_bin.values()) else mixed(by_bin)

    def _product(self, names: tuple[str, ...], category: int, years: Integers, offset: float | None) -> Factors:
        found: Factors = np.ones((1, len(self._biology.ages))), None
        for name in names:
            found = self._times(found, name, category, years, offset)
        return found

    def _times(
        self, found: Factors, name: str, category: int, years: Integers, offset: float | None, complement: bool = False
    ) -> Factors:
        (by_age, by_bin), schedules = found, self.schedules
        if schedules.is_by_bin(name):
            curve = schedules.curve_by_bin(name, years)
            curve = 1 - curve if complement else curve
            return by_age, curve if by_bin is None else by_bin * curve
        curve = schedules.curve_at_age(name, self._biology.lives[category], offset, years)
        return by_age * (1 - curve if complement else curve), by_bin

    @remembered
    def at_age(
        self, gear: Gear, category: int, years: Integers, instant: Instant, part: str, measure: str,
        power: int = 1, windows: Floats | None = None, weights: Floats | None = None,
    ) -> Tensor:  # fmt: skip
        """The share selected, times the `measure` of a selected fish to some power: numbers, biomass (t) or length.

        `windows` keeps each year's row to some length bins. `weights` takes the place of the table's for the years.
        """
        schedules, life, offset = self.schedules, self._biology.lives[category], instant.growth
        if part == "dead":
            parts = ("retained", "killed") if gear.discard_mortality else ("all",)
            return sum(self.at_age(gear, category, years, instant, one, measure) for one in parts)
        by_age, by_bin = self.factors(gear, category, years, offset, part)
        if windows is not None:
            by_bin = windows if by_bin is None else by_bin * windows
        if measure == "biomass" and gear.weights is not None:
            table = (
                self._biology.weights.tonnes(gear.weights, instant.season, category, years)
                if weights is None
                else weights
            )
            by_age = by_age * table**power
        elif measure == "biomass" and schedules.is_binned(life) and (by_bin is not None or power > 1):
            by_bin = (schedules.kilograms(life, self._biology.middles)[None] / 1000) ** power * (
                1.0 if by_bin is None else by_bin
            )
        elif measure == "biomass":
            by_age = by_age * schedules.weight(life, offset)[..., None, :] ** power
        elif measure == "length" and self._biology.edges is not None:
            by_bin = self._biology.middles[None] ** power * (1.0 if by_bin is None else by_bin)
        elif measure == "length":
            mean, sd = schedules.length(life, offset)
            by_age = by_age * (mean if power == 1 else mean**2 + sd**2)[..., None, :]
        by_age = by_age if by_bin is None else by_age * schedules.over_lengths(life, offset, by_bin, len(years))
        return by_age * np.ones((len(years), 1))

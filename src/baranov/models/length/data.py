"""The length model's settings and data, checked against each other."""

from dataclasses import dataclass

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.curves.selectivity.curve import Curve
from baranov.models.data import ModelData
from baranov.models.length.bins import Bins
from baranov.models.length.biology import Biology
from baranov.models.length.compositions import LengthSample
from baranov.models.length.covariates import CovariateSeries
from baranov.models.length.events import events
from baranov.models.length.fishery import Fishery
from baranov.models.length.growth_data import GrowthData
from baranov.models.length.other_catch import Removal
from baranov.models.length.schema import LengthSettings, Part
from baranov.models.length.season import Window

# The R / R0 at which a start is held when its F would leave nothing.
COLLAPSED = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class LengthData(ModelData):
    settings: LengthSettings
    bins: Bins
    biology: Biology
    growth: GrowthData
    fishery: Fishery
    removals: list[Removal]
    covariates: list[CovariateSeries]
    # By owner: the fishery's periods of selectivity, each index with a curve of its own, the periods of retention,
    # and the other fleets.
    curves: dict[str, Curve]
    samples: list[LengthSample]
    windows: dict[str, list[Window]]  # by the series' variable; what it sees is the sum over them
    parts: dict[str, Part]  # by the series' name, for those that see a part of the fishery's catch
    survey_times: dict[str, Floats]  # by index with a date: its share of the year, in each of its years
    ranges: dict[str, Floats]  # ones over the bins of each size range
    shares: Floats
    proxy: str | None
    # By year: the weights of the means on which B_MSY and the projections rest.
    recruitment_weights: Floats
    mortality_weights: Floats
    removal_weights: Floats
    # A hindcast adds a year that was not fitted, and which must not move the start or the stock-recruit curve.
    fitted_years: int

    def curve_rows(self, name: str, years: Integers) -> Integers:
        """For each year, the place in `curves` of the selectivity with which a series sees the stock."""
        index = self.settings.indices.get(name)
        owner = index.selectivity if index and isinstance(index.selectivity, str) else name
        if owner in self.fleets or name in self.parts:
            return self.fishery.period[years - self.years[0]]
        return np.full(len(years), list(self.curves).index(owner))

    @property
    def retention_rows(self) -> Integers | None:
        """For each year, the place of its retention in `curves`."""
        if self.settings.fleet.retention is None:
            return None
        return list(self.curves).index(f"{self.fleets[0]}_retention") + self.fishery.retention_period

    @property
    def removal_rows(self) -> list[int]:
        return [list(self.curves).index(removal.curve) for removal in self.removals]

    @property
    def catch_units(self) -> list[str]:
        return ["animals" if self.fishery.counted[self.fishery.fished].all() else "t"]

    @property
    def catch_is_weighed(self) -> bool:
        return not self.fishery.counted[self.fishery.fished].any()

    @property
    def events(self) -> list[str]:
        return events(self.settings, self.years, self.fishery.season, self.survey_times)

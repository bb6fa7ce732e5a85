"""The length model's settings and data, checked against each other."""

from dataclasses import dataclass

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.curves.selectivity import LengthSelectivity
from baranov.models.data import ModelData
from baranov.models.length.bins import Bins
from baranov.models.length.biology import Biology
from baranov.models.length.compositions import LengthSample
from baranov.models.length.fishery import Fishery
from baranov.models.length.growth_data import GrowthData
from baranov.models.length.schema import LengthSettings
from baranov.models.length.surveys import Window

# The R / R0 at which a start is held when its F would leave nothing.
COLLAPSED = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class LengthData(ModelData):
    settings: LengthSettings
    bins: Bins
    biology: Biology
    growth: GrowthData
    fishery: Fishery
    # Selectivity by owner: the fishery's periods in order, then each index that has a curve of its own.
    curves: dict[str, LengthSelectivity]
    samples: list[LengthSample]
    windows: dict[str, Window]  # by the series' variable
    ranges: dict[str, Floats]  # ones over the bins of each size range
    shares: Floats
    proxy: str | None
    # By year: the weights of the means on which B_MSY and the projections rest.
    recruitment_weights: Floats
    mortality_weights: Floats
    # A hindcast adds a year that was not fitted, and which must not move the start or the stock-recruit curve.
    fitted_years: int

    def curve_rows(self, name: str, years: Integers) -> Integers:
        """For each year, the place in `_curves` of the selectivity of the fleet or an index."""
        index = self.settings.indices.get(name)
        owner = index.selectivity if index and isinstance(index.selectivity, str) else name
        if owner in self.fleets:
            return self.fishery.period[years - self.years[0]]
        return np.full(len(years), list(self.curves).index(owner))

"""The age model's settings and data, checked against each other."""

from dataclasses import dataclass

import numpy as np

from baranov.common.arrays import Floats
from baranov.curves.selectivity import Selectivity
from baranov.data.weighting import Weighting
from baranov.likelihoods.series import CompositionSeries
from baranov.models.age.biology import Biology
from baranov.models.age.compositions import Sample
from baranov.models.age.deviations import STRENGTH
from baranov.models.age.schema import AgeSettings
from baranov.models.age.timing import life_rows
from baranov.models.data import ModelData
from baranov.models.policies import catch_shares

INITIAL_CATCH_CV = 0.05
# The SSB / B0 at which a start is held when its rates would leave nothing.
COLLAPSED = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class AgeData(ModelData):
    settings: AgeSettings
    biology: Biology
    counted: np.ndarray  # by fleet: whether its catch is in fish, and not tonnes
    curves: dict[str, Selectivity]
    # For each fleet and index, by its key: the name of its curve in each year, to the year after the last.
    curve_in_year: dict[str, list[str]]
    samples: list[Sample]

    @property
    def process_errors(self) -> list[str]:
        return [name for name in self.parameters if name.startswith(STRENGTH)]

    @property
    def starts_fished(self) -> bool:
        return any(f"{fleet}_initial_harvest_rate" in self.parameters for fleet in self.fleets)

    def curves_of(self, sample: Sample) -> list[str]:
        """The name of the curve in each year of a composition."""
        in_year = self.curve_in_year[sample.owner]
        return [in_year[row] for row in sample.series.years - self.years[0]]

    def shares_of(self, tonnes: Floats) -> Floats:
        return catch_shares(self.context, self.settings.reference_points.catch_shares, self.fleets, tonnes)

    @property
    def catch_units(self) -> list[str]:
        return ["fish" if counted else "t" for counted in self.counted]

    @property
    def units(self) -> Floats:
        """What a fish of each age counts for in each fleet's catch."""
        return np.where(self.counted[:, None], 1.0, self.biology.weight)

    def life(self, mortality_scale: float | Floats) -> Floats:
        """The dynamics' (..., row, age) schedule, for one value or for each draw of the scale of M."""
        biology = self.biology
        mortality = np.multiply.outer(mortality_scale, biology.mortality)
        return np.stack(life_rows(self.settings.timing, mortality, biology.maturity * biology.weight), axis=-2)

    @property
    def reweighted(self) -> list[CompositionSeries]:
        return [s.series for s in self.samples if s.stated.likelihood == "multinomial" and len(s.series.years) > 1]

    @property
    def pending_weighting(self) -> Weighting | None:
        return None if "reweighting" in self.context.tables else self.settings.weighting

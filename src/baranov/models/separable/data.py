"""The separable model's settings and data, checked against each other."""

from dataclasses import dataclass

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import InputError
from baranov.likelihoods.series import Series
from baranov.models.data import ModelData
from baranov.models.separable.biology import Biology
from baranov.models.separable.schema import SeparableSettings
from baranov.models.separable.series import AgeSeries, Source


@dataclass(frozen=True, kw_only=True, eq=False)
class SeparableData(ModelData):
    settings: SeparableSettings
    ages: Integers
    biology: Biology
    caught: Source
    surveys: list[Source]
    effort: Source | None
    sources: list[Source]  # all of those
    by_source: dict[str, list[AgeSeries]]
    fbar_ages: tuple[int, int]
    selected_as: Integers  # for each age, the age whose selectivity it has
    selected_ages: Integers  # those whose selectivity is a parameter

    @property
    def fbar_weights(self) -> Floats:
        first, last = self.fbar_ages
        return ((self.ages >= first) & (self.ages <= last)) / (last - first + 1)

    @property
    def components(self) -> dict[str, list[Series]]:
        return {name: [*parts] for name, parts in self.by_source.items()}

    def needs_biomass(self) -> InputError:
        return self.context.error(
            "data.biology",
            "gives no stock_weight_kg and maturity, which biomass, reference points and projections need. Add them; "
            "without them, `baranov run` gives F and numbers only.",
        )

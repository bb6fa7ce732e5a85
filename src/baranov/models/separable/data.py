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

    @property
    def events(self) -> list[str]:
        timed = [
            (s.timing, f"'{s.name}' is taken at {s.timing:g} of the year") for s in self.surveys if s.measures != "ssb"
        ]
        if self.biology.has_biomass:
            f, m = (self.biology.columns[f"{rate}_before_spawning"][len(self.years) - 1] for rate in "fm")
            when = f"after {_share(f)} of F and {_share(m)} of M" if f.any() or m.any() else "before any mortality"
            timed.insert(0, (m.mean(), f"Spawning, {when}"))
            timed[1:1] = [(m.mean(), f"'{s.name}' measures that SSB") for s in self.surveys if s.measures == "ssb"]
        return [
            f"Recruits enter at age {self.ages[0]}, at the start of the year",
            "Fishing and natural mortality act together all year",
            *(words for _, words in sorted(timed, key=lambda event: event[0])),
            "The survivors become a year older, at the end of the year",
        ]

    def needs_biomass(self) -> InputError:
        return self.context.error(
            "data.biology",
            "gives no stock_weight_kg and maturity, which biomass, reference points and projections need. Add them; "
            "without them, `baranov run` gives F and numbers only.",
        )


def _share(by_age: Floats) -> str:
    return f"{by_age.min():.0%}" + f" to {by_age.max():.0%}" * (f"{by_age.min():.0%}" != f"{by_age.max():.0%}")

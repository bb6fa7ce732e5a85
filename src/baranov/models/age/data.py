"""The age model's settings and data, checked against each other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.data.weighting import Weighting
from baranov.likelihoods.series import CompositionSeries
from baranov.models.age.at_age import AtAgeData
from baranov.models.age.biology import Biology
from baranov.models.age.categories import Categories
from baranov.models.age.compositions import Sample
from baranov.models.age.curves import CurveBook
from baranov.models.age.fleets import Fishing
from baranov.models.age.gear import Gear
from baranov.models.age.indices import IndexData
from baranov.models.age.movement import Move
from baranov.models.age.parameters import Catalogue
from baranov.models.age.schema import AgeSettings
from baranov.models.age.stocks import Cycle, Population
from baranov.models.age.timing import Year
from baranov.models.age.weights import SPAWNING, STOCK
from baranov.models.data import ModelData
from baranov.models.policies import catch_shares

INITIAL_CATCH_CV = 0.05
# The SSB / B0 at which a start is held when its rates would leave nothing.
COLLAPSED = 1e-4
# Beyond this many values a draw, a variable by year and fleet is kept for a sample of the draws only.
_BULKY = 400


@dataclass(frozen=True, kw_only=True, eq=False)
class AgeData(ModelData):
    settings: AgeSettings
    categories: Categories
    year: Year
    curves: CurveBook
    biology: Biology
    fishing: Fishing
    moves: list[Move]
    stocks: list[Population]
    cycle: Cycle
    surveys: list[IndexData]
    samples: list[Sample]
    at_age: list[AtAgeData]

    @property
    def catalogue(self) -> Catalogue:
        return self.curves.catalogue

    @property
    def process_errors(self) -> list[str]:
        return [name for name in self.catalogue.process_errors if name in self.parameters]

    @property
    def keys(self) -> dict[str, str]:
        return self.catalogue.keys

    @property
    def bulky(self) -> tuple[str, ...]:
        large = len(self.years) * len(self.fleets) > _BULKY
        return "numbers", *("harvest_rate",) * large, *("exploitable_biomass",) * (large and self.one_season_a_fleet)

    @property
    def one_season_a_fleet(self) -> bool:
        return len(self.fishing.removals) == len(self.fleets)

    @property
    def ssb_years(self) -> Integers:
        return np.append(self.years, self.years[-1] + 1)

    @property
    def starts_fished(self) -> bool:
        return any(removal.start is not None for removal in self.fishing.removals)

    @cached_property
    def stock_of(self) -> Integers:
        """By category."""
        return np.array(
            [next(s for s, one in enumerate(self.stocks) if c in one.categories) for c in range(len(self.categories))]
        )

    @property
    def ssb_unit(self) -> str:
        in_eggs = any(life.stated.fecundity for life in self.biology.lives)
        return self.settings.biology.spawning_unit or ("units of spawning output" if in_eggs else "t")

    @cached_property
    def fishes_stock(self) -> np.ndarray:
        """By (removal, stock): whether it can catch any of its fish."""
        stocks = np.arange(len(self.stocks))
        return np.array([np.isin(stocks, self.stock_of[one.gear.categories]) for one in self.fishing.removals])

    @property
    def gears(self) -> list[Gear]:
        """Those of the fleets and the indices."""
        surveyed = [haul.gear for one in self.surveys for haul in one.hauls]
        return [*(one.gear for one in self.fishing.removals), *surveyed]

    @cached_property
    def spawning_source(self) -> str | None:
        return self.biology.weights.first_of(SPAWNING, STOCK)

    def shares_of(self, tonnes: Floats) -> Floats:
        stated = self.settings.reference_points
        if stated.relative_rates is not None and not tonnes.any():
            tonnes = np.ones(tonnes.shape)
        return catch_shares(self.context, stated.catch_shares, self.fleets, tonnes)

    @property
    def keeps_catch_shares(self) -> bool:
        """Whether MSY holds the fleets' shares of the catch fixed. Otherwise it holds the ratios of their rates."""
        stated = self.settings.reference_points
        apart = len(self.stocks) > 1 or len({tuple(one.gear.categories) for one in self.fishing.removals}) > 1
        return stated.catch_shares is not None or not (apart or stated.rate_years or stated.relative_rates)

    @property
    def states_fleet_mix(self) -> bool:
        stated = self.settings.reference_points
        return bool(stated.catch_shares or stated.rate_years or stated.relative_rates)

    @property
    def catch_units(self) -> list[str]:
        return [
            "fish" if self.fishing.removals[self.fishing.of_fleet(f)[0]].counted else "t"
            for f in range(len(self.fleets))
        ]

    @property
    def reweighted(self) -> list[CompositionSeries]:
        return [s.series for s in self.samples if s.stated.likelihood == "multinomial" and len(s.series.years) > 1]

    @property
    def pending_weighting(self) -> Weighting | None:
        return None if "reweighting" in self.context.tables else self.settings.weighting

    @property
    def events(self) -> list[str]:
        cycle, events = self.cycle, list[str]()
        for s, (name, share) in enumerate(zip(self.year.names, self.year.mortality, strict=True)):
            fleets = ", ".join(self.fleets[one.fleet] for one in self.fishing.removals if one.season == s)
            dying = f"{share:.0%} of natural mortality acts"
            if fleets:
                when = "together with" if self.fishing.baranov else "and halfway through it comes"
                dying += f", {when} the catch of {fleets}"
            spawning = (
                f"Fish spawn, {cycle.spawning.proportion:.0%} of the way through that"
                if cycle.spawning.proportion
                else "Fish spawn"
            )
            early = s == cycle.spawning.season and not cycle.spawning.proportion
            own = [
                *["Fish grow a year older"] * (s == cycle.ageing),
                *[spawning] * (early and cycle.spawns_first),
                *[f"Recruits enter, of the spawning {cycle.lag} year{'s' * (cycle.lag != 1)} before"]
                * (s == cycle.recruitment),
                *(
                    f"Fish move from {one.stated.source} to {one.stated.target}"
                    for one in self.moves
                    if one.season == s
                ),
                *[spawning] * (early and not cycle.spawns_first),
                dying,
                *[spawning] * (s == cycle.spawning.season and not early),
            ]
            events += [f"{name}: {event[0].lower()}{event[1:]}" for event in own] if self.year.is_stated else own
        return events

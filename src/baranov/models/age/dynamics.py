"""The arrays that the year loop takes, made from the user's choices, in a graph or over posterior draws."""

from functools import cached_property

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Integers, Tensor
from baranov.models.age import movement
from baranov.models.age.data import AgeData
from baranov.models.age.fleets import Removal
from baranov.models.age.parameters import Values, distinct
from baranov.models.age.schedules import Schedules, remembered
from baranov.models.age.selection import Selection
from baranov.models.age.stocks import Population
from baranov.models.age.weights import SPAWNING


class Dynamics:
    def __init__(self, data: AgeData, values: Values) -> None:
        self.data, self.values, self.ages = data, values, len(data.biology.ages)
        self.schedules = Schedules(data.biology, data.curves, values)
        self.selection = Selection(self.schedules)
        self.categories = range(len(data.categories))

    @remembered
    def dying(self, season: int, category: int) -> Tensor:
        """M over the season, by (..., age)."""
        return np.float64(self.data.year.mortality[season]) * self.schedules.mortality(
            self.data.biology.lives[category], season
        )

    @remembered
    def survival(self, season: int, category: int, share: float = 1.0) -> Tensor:
        """Through a share of the season's M."""
        return maths.exp(np.float64(-share) * self.dying(season, category))

    @cached_property
    def mortality(self) -> Tensor:
        """By (..., season, cell)."""
        return maths.stacked(
            [maths.joined([self.dying(s, c) for c in self.categories]) for s in range(len(self.data.year))], -2
        )

    @remembered
    def movement(self, season: int) -> tuple[movement.Whereabouts, movement.Encounters]:
        data, moves = self.data, [move for move in self.data.moves if move.season == season]
        return movement.follow(
            moves, len(self.categories), lambda move, c: movement.rate(move, c, self.schedules, data.year)
        )

    @cached_property
    def moves(self) -> dict[tuple[int, int, int], Tensor]:
        """By (season, source, target): the share of each age that the season's moves take from one to the other."""
        seasons = range(len(self.data.year))
        return {(s, *pair): share for s in seasons for pair, share in self.movement(s)[0].items() if pair[0] != pair[1]}

    @property
    def moving(self) -> Tensor:
        return maths.stacked(list(self.moves.values()), -2) if self.moves else np.zeros((0, self.ages))

    @remembered
    def recruit_shares(self, years: Integers) -> list[Tensor]:
        """By category and (..., year): the fish that enter for each recruit of their stock, once they have moved."""
        data, born = self.data, dict[int, Tensor]()
        for stock in data.stocks:
            own = {c: np.ones(len(years)) for c in stock.shares}
            for c, names in stock.shares.items():
                for name in names:
                    own[c] = own[c] * self.values.of(name, years)
            total = sum(own.values())
            born |= (
                {c: share / total for c, share in own.items()}
                if len(own) > 1
                else {c: np.ones(len(years)) for c in own}
            )
        shares: list[Tensor] = [np.zeros(len(years)) for _ in self.categories]
        for (origin, now), share in self.movement(data.cycle.recruitment)[0].items():
            if origin in born:
                shares[now] = shares[now] + born[origin] * (share if isinstance(share, float) else share[..., :1])
        return [share / self.counted_share(c) for c, share in enumerate(shares)]

    def counted_share(self, category: int) -> Tensor:
        """The share of the entering fish that lives to be counted as recruits."""
        counted = self.data.settings.timing.recruits_counted
        if counted and counted < 0:
            return self.survival((self.data.cycle.recruitment - 1) % len(self.data.year), category, counted)[..., :1]
        return self.survival(self.data.cycle.recruitment, category, counted)[..., :1] if counted else 1.0

    def multipliers(self, stock: Population, years: Integers) -> Tensor:
        return np.ones(len(years)) if stock.year_classes is None else stock.year_classes.multipliers(self.values, years)

    def regime(self, stock: Population, years: Integers) -> Tensor:
        return np.ones(1) if stock.stated.regime is None else maths.exp(self.values.of(f"{stock.prefix}regime", years))

    def spawning_output(self, category: int, years: Integers) -> Tensor:
        """By (..., year, age), for a fish that is alive at spawning."""
        data, life, instant = self.data, self.data.biology.lives[category], self.data.cycle.spawning
        stock, source = data.stocks[data.stock_of[category]], data.spawning_source
        if category not in stock.spawners:
            return np.zeros((len(years), self.ages))
        if source is None:
            output = self.schedules.spawning_output(life, instant.growth)[..., None, :] * np.ones((len(years), 1))
        else:
            output = data.biology.weights.tonnes(source, instant.season, category, years)
            output = (
                output if source == SPAWNING else output * self.schedules.maturity(life, instant.growth)[..., None, :]
            )
        return output if stock.stated.spawning_share is None else output * stock.stated.spawning_share

    @remembered
    def spawning_weights(self, category: int, years: Integers) -> tuple[Tensor, Tensor]:
        """What a fish at the start of the season adds to SSB: the part that fishing does not reduce, and the rest."""
        cycle, output = self.data.cycle, self.spawning_output(category, years)
        season, p = cycle.spawning.season, cycle.spawning.proportion
        if cycle.spawning.between == "exponential":
            before, after = (0.0, self.survival(season, category, p)[..., None, :]) if p else (1.0, 0.0)
        else:
            before, after = 1 - p, p * self.survival(season, category)[..., None, :] if p else 0.0
        if not cycle.spawns_first:
            return output * before, output * after
        alive = (before + after) * (np.arange(self.ages) > 0)
        for earlier in range(cycle.recruitment, season):
            alive = alive * self.survival(earlier, category)[..., None, :]
        return output * alive, np.zeros((len(years), self.ages))

    def spawning(self, years: Integers) -> Tensor:
        """By (..., year, 2, cell)."""
        by_category = [self.spawning_weights(c, years) for c in self.categories]
        return maths.stacked([maths.joined([weights[part] for weights in by_category]) for part in (0, 1)], -2)

    def spawning_variants(self, years: Integers) -> tuple[Integers, Integers]:
        """A year for each state that spawning output is in, and each year's place among those."""
        data, source = self.data, self.data.spawning_source
        spawners = [c for stock in data.stocks for c in stock.spawners if source]
        columns = [data.biology.weights.tonnes(str(source), data.cycle.spawning.season, c, years) for c in spawners]
        firsts, variants = distinct(np.column_stack([np.zeros(len(years)), *columns]))
        return years[firsts], variants

    def selected(
        self, removal: Removal, category: int, years: Integers, what: str, weights: Floats | None = None
    ) -> Tensor:
        """The `exposure`, `landed` or `lethal` of `equations.Inputs` for a category, by (..., year, age)."""
        if category not in removal.gear.categories:
            return np.zeros((len(years), self.ages))
        instant = self.data.year.fished(removal.season)
        if what == "lethal":
            return self.selection.at_age(removal.gear, category, years, instant, "dead", "numbers")
        measure = "numbers" if what == "exposure" and removal.counted else "biomass"
        found = self.selection.at_age(removal.gear, category, years, instant, "retained", measure, 1, None, weights)
        return (
            found if self.data.fishing.baranov else found * self.survival(removal.season, category, 0.5)[..., None, :]
        )

    def over_fishery(self, removal: Removal, by_category: list[Tensor], rows: int) -> Tensor:
        spare = self.data.fishing.width - len(removal.categories) * self.ages
        return maths.joined([*by_category, *[np.zeros((rows, spare))] * (spare > 0)])

    @remembered
    def table(self, what: str) -> Tensor:
        """For every variant of every removal."""
        parts = [
            self.over_fishery(
                one, [self.selected(one, c, one.variant_years, what) for c in one.categories], len(one.variant_years)
            )
            for one in self.data.fishing.removals
        ]
        return maths.joined(parts, -2)

    def mean_table(self, what: str, selectivity_years: Integers, weight_years: Integers) -> Tensor:
        """By (..., removal, cell), with the mean selectivity of some years and the mean weights of others."""
        data, parts = self.data, []
        for one in data.fishing.removals:
            by_category = []
            for c in one.categories:
                source = one.gear.weights if c in one.gear.categories else None
                weights = data.biology.weights.tonnes(source, one.season, c, weight_years).mean(0) if source else None
                by_category.append(self.selected(one, c, selectivity_years, what, weights).mean(axis=-2, keepdims=True))
            parts.append(self.over_fishery(one, by_category, 1))
        return maths.joined(parts, -2)

    @property
    def given_rates(self) -> Tensor:
        """By (..., year, removal): those that are parameters."""
        years, columns = self.data.years, []
        for one in self.data.fishing.removals:
            if one.series is None:
                columns.append(np.zeros(len(years)))
            else:
                places = np.minimum(np.searchsorted(one.series.years, years), len(one.series.years) - 1)
                columns.append(self.values[one.rate_name][..., places] * np.isin(years, one.series.years))
        return maths.stacked(columns)

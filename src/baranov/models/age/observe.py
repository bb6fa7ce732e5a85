"""The expected value of every observation, as part of the age model's graph."""

import numpy as np
import pytensor.tensor as pt

from baranov.common import maths
from baranov.common.arrays import Floats, Integers, Tensor
from baranov.components.observe import observe_composition, observe_index, observed_data
from baranov.components.parameters import named_data
from baranov.likelihoods.lognormal import Lognormal
from baranov.likelihoods.series import TINY
from baranov.models.age.at_age import AtAgeData
from baranov.models.age.compositions import Sample
from baranov.models.age.declaring import Declared
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.equations import History
from baranov.models.age.gear import pattern
from baranov.models.age.indices import IndexData
from baranov.models.age.parameters import distinct
from baranov.models.age.sampling import binned, seen
from baranov.models.age.sources import Haul
from baranov.models.age.timing import Instant


class Observer:
    """`rows` are years, counted from the first."""

    def __init__(self, dynamics: Dynamics, values: Declared, history: History) -> None:
        self._dynamics, self._values, self._history, self._data = dynamics, values, history, dynamics.data

    def observe(self) -> None:
        data, history = self._data, self._history
        for survey in data.surveys:
            self._observe_index(survey)
        for sample in data.samples:
            own = {
                key: pt.as_tensor(self._values[f"{sample.series.variable}_{key}"][0]) for key in sample.series.stated
            }
            observe_composition(sample.series, self._composition(sample), own)
        for one in data.at_age:
            self._observe_at_age(one)
        for r, removal in enumerate(data.fishing.removals):
            if removal.series is not None:
                rows = removal.series.years - data.years[0]
                observe_index(removal.series, pt.log(history.rates[rows, r] * history.exploitable[rows, r]))

    def recruits(self, rows: Integers, categories: list[int]) -> Tensor:
        dynamics, steps = self._dynamics, rows * len(self._data.year) + self._data.cycle.recruitment
        entered = self._history.numbers[steps[:, None], np.array(categories) * dynamics.ages]
        return (entered * maths.joined([dynamics.counted_share(c) * np.ones(1) for c in categories])).sum(axis=1)

    def exploitable(self, removal: int) -> Tensor:
        """In tonnes, by year."""
        one, rows = self._data.fishing.removals[removal], np.arange(len(self._data.ssb_years))
        if not one.counted:
            return self._history.exploitable[:, removal]
        haul = Haul(one.gear, [self._data.year.fished(one.season)] * len(rows))
        return self._total([haul], rows, one.gear.categories, "retained", "biomass")

    def _cells(self, array: Tensor, rows: Integers, season: int, category: int) -> Tensor:
        ages = self._dynamics.ages
        found = array[rows * len(self._data.year) + season, category * ages : (category + 1) * ages]
        return pt.specify_shape(found, (len(rows), ages))

    def _alive(self, rows: Integers, instant: Instant, category: int) -> tuple[Tensor, Tensor]:
        """Numbers by (row, age), and a factor by age that is quicker to put on the selectivity."""
        history, (season, p) = self._history, (instant.season, np.float64(instant.proportion))
        if instant.between == "fished" and self._data.fishing.baranov:
            return self._cells(history.exposed, rows, season, category), 1.0
        numbers = self._cells(history.numbers, rows, season, category)
        if instant.between == "fished" or not p:
            return numbers, self._dynamics.survival(season, category, 0.5) if instant.between == "fished" else 1.0
        left = self._cells(history.left, rows, season, category)
        if instant.between == "exponential":
            return numbers * (pt.sqrt(left) if p == 0.5 else left**p), self._dynamics.survival(
                season, category, float(p)
            )
        return numbers * (1 - p + p * self._dynamics.survival(season, category) * left), 1.0

    def _variants(
        self, haul: Haul, rows: Integers, weighed: bool, windows: Floats | None
    ) -> list[tuple[Instant, Integers, Integers, Integers]]:
        """For each instant: its rows' places, the first of each state that the gear is in, and each row's state."""
        data, found = self._data, []
        for instant in dict.fromkeys(haul.instants):
            own = np.flatnonzero([one == instant for one in haul.instants])
            states = pattern(
                haul.gear, data.curves, data.biology, instant.season, data.years[0] + rows[own], weighed=weighed
            )
            firsts, kinds = distinct(states if windows is None else np.column_stack([states, windows[own]]))
            found.append((instant, own, own[firsts], kinds))
        return found

    def _at_age(
        self, haul: Haul, rows: Integers, category: int, part: str, measure: str,
        power: int = 1, windows: Floats | None = None, by_rate: bool = False,
    ) -> Tensor:  # fmt: skip
        """By (age, row). The `measure` "by_age" leaves out all that selects by length."""
        selection, places = self._dynamics.selection, np.zeros((len(rows), 2), int)
        numbers, selected = list[tuple[Tensor, int]](), list[tuple[Tensor, int]]()
        for instant, own, firsts, kinds in self._variants(haul, rows, measure == "biomass", windows):
            (times, first_row, when), years = (
                np.unique(rows[own], return_index=True, return_inverse=True),
                self._data.years[0] + rows[firsts],
            )
            alive, factor = self._alive(times, instant, category)
            if by_rate:
                assert haul.removals is not None
                # A year without catch still has proportions.
                alive = alive * (self._history.rates[times, np.array(haul.removals)[own[first_row]]][:, None] + 1e-50)
            if measure == "by_age":
                each = selection.factors(haul.gear, category, years, instant.growth, part)[0] * np.ones((len(years), 1))
            else:
                each = selection.at_age(
                    haul.gear,
                    category,
                    years,
                    instant,
                    part,
                    measure,
                    power,
                    None if windows is None else windows[firsts],
                )
            places[own] = np.column_stack(
                [when + sum(count for _, count in numbers), kinds + sum(count for _, count in selected)]
            )
            numbers.append((alive, len(times)))
            selected.append((each * factor, len(years)))
        shape = sum(count for _, count in numbers), self._dynamics.ages
        alive, each = (maths.joined([values for values, _ in parts], -2) for parts in (numbers, selected))
        return seen(pt.specify_shape(alive, shape), each, places)

    def _summed(
        self, hauls: list[Haul], rows: Integers, categories: list[int], part: str, measure: str, **options: object
    ) -> Tensor:
        options.setdefault("by_rate", len(hauls) > 1)
        return sum(
            self._at_age(haul, rows, c, part, measure, **options)  # type: ignore[arg-type]
            for haul in hauls
            for c in categories
            if c in haul.gear.categories
        )

    def _total(
        self, hauls: list[Haul], rows: Integers, categories: list[int], part: str, measure: str, **options: object
    ) -> Tensor:
        return self._summed(hauls, rows, categories, part, measure, **options).sum(axis=0)

    def _quantity(self, survey: IndexData) -> Tensor:
        data, stated, hauls = self._data, survey.stated, survey.hauls
        rows, measures = survey.series.years - data.years[0], stated.measures or "abundance"

        def total(measure: str = stated.unit, part: str = survey.part, **options: object) -> Tensor:
            return self._total(hauls, rows, survey.categories, part, measure, **options)

        if measures == "spawning_output":
            return self._spawning_output(rows, survey.categories)
        if measures == "recruits":
            return self.recruits(rows, survey.categories)
        if measures == "year_class_strength":
            return pt.as_tensor(
                self._dynamics.multipliers(data.stocks[data.stock_of[survey.categories[0]]], survey.series.years)
            )
        if measures == "fishing_rate":
            return sum(self._history.rates[rows, haul.removals] for haul in hauls)
        if measures == "discards":
            return total(by_rate=True)
        if measures == "discard_share":
            return total() / (total(part="all") + TINY)
        if measures != "abundance":
            return (total("length") if measures == "mean_length" else 1000 * total("biomass")) / (
                total("numbers") + TINY
            )
        if hauls[0].removals and stated.timing is None and survey.part == hauls[0].gear.default_part(None):
            # The year loop has this already.
            one, gear = data.fishing.removals[hauls[0].removals[0]], hauls[0].gear
            if one.counted == (stated.unit == "numbers") and all(
                getattr(gear, k) == getattr(one.gear, k) for k in ("periods", "retention", "weights")
            ):
                return self._history.exploitable[rows, hauls[0].removals[0]]
        return total()

    def _spawning_output(self, rows: Integers, categories: list[int]) -> Tensor:
        data, cycle, history = self._data, self._data.cycle, self._history
        stocks = [s for s, stock in enumerate(data.stocks) if set(stock.spawners) <= set(categories)]
        total = sum(history.ssb[rows, s] for s in stocks)
        for c in (
            c for s, stock in enumerate(data.stocks) for c in stock.spawners if s not in stocks and c in categories
        ):
            before, after = self._dynamics.spawning_weights(c, data.years[rows])
            left = self._cells(history.left, rows, cycle.spawning_season, c) ** cycle.spawning_power
            total = total + (
                self._cells(history.numbers, rows, cycle.spawning_season, c) * (before + after * left)
            ).sum(axis=1)
        return total

    def _observe_index(self, survey: IndexData) -> None:
        series, names, values = survey.series, survey.names, self._values
        logs = pt.log(self._quantity(survey) / np.float64(survey.stated.per or 1) + TINY)
        logs = logs * values[names["power"]] if "power" in names else logs
        sigma = named_data(f"{series.variable}_sigma", series.sigma)
        if not isinstance(survey.stated.process_cv, float):
            sigma = pt.sqrt(pt.log(pt.exp(sigma**2) + values[names["process_cv"]] ** 2))
        sigma = sigma + values[names["extra_sd"]] if "extra_sd" in names else sigma
        if "catchability" in names:
            # Given the abundance, this is the maximum-likelihood catchability, which the posterior follows closely.
            precision = (sigma if series.relative else sigma / observed_data(series)) ** -2
            log_q = (
                (pt.log(observed_data(series)) - logs) * precision + 0.5 * isinstance(series, Lognormal)
            ).sum() / precision.sum()
            base, logged = self._data.catalogue.base(names["catchability"])
            values.anchors[base] = log_q if logged else pt.exp(log_q)
            logs = logs + pt.log(values.of(names["catchability"], series.years))
        observe_index(series, pt.specify_shape(logs, series.years.shape), sigma)

    def _composition(self, sample: Sample) -> Tensor:
        """Expected numbers by (row, bin)."""
        rows, groups = sample.series.years - self._data.years[0], []
        for group in sample.groups:
            if sample.matrices is None:
                groups.append(
                    sum(
                        self._lengths(sample, haul, rows, c)
                        for haul in sample.hauls
                        for c in group
                        if c in haul.gear.categories
                    )
                )
            else:
                at_age = self._summed(sample.hauls, rows, group, sample.part, "numbers", windows=sample.windows)
                groups.append(_read(at_age, sample.matrices, sample.readings))
        numbers = maths.joined(groups)
        if sample.pooling is not None:
            numbers = pt.zeros(sample.pooling.shape)[np.arange(len(rows))[:, None], sample.pooling].inc(numbers)
        return pt.specify_shape(numbers, sample.series.observed.shape)

    def _lengths(self, sample: Sample, haul: Haul, rows: Integers, category: int) -> Tensor:
        dynamics, biology, life = self._dynamics, self._data.biology, self._data.biology.lives[category]
        assert sample.edges is not None
        at_age = self._at_age(haul, rows, category, sample.part, "by_age", by_rate=len(sample.hauls) > 1)
        offsets = list(dict.fromkeys(instant.growth for instant in haul.instants))
        which = np.array([offsets.index(instant.growth) for instant in haul.instants])
        if biology.edges is None:
            keys = [dynamics.schedules.in_bins(life, offset, sample.edges) for offset in offsets]
            return binned(at_age, maths.stacked(keys, -3), which, sample.bins)
        keys = [dynamics.schedules.key(life, one) for one in offsets]
        # No factor by bin rests on growth, so the first instant serves for every row.
        alike = Haul(haul.gear, haul.instants[:1] * len(rows))
        [(instant, _, firsts, kinds)] = self._variants(alike, rows, False, None)
        years = self._data.years[rows[firsts]]
        by_bin = dynamics.selection.factors(haul.gear, category, years, instant.growth, sample.part)[1]
        by_bin = np.ones((len(firsts), len(biology.edges))) * (1.0 if by_bin is None else by_bin)
        lower, upper = biology.edges[:, None], (2 * biology.middles - biology.edges)[:, None]
        overlap = (np.minimum(upper, sample.edges[1:]) - np.maximum(lower, sample.edges[:-1])) / (upper - lower)
        overlap = np.round(np.maximum(overlap, 0), 9)
        pairs, pair = np.unique(np.column_stack([which, kinds]), axis=0, return_inverse=True)
        # Selectivity goes on the keys or on the rows, whichever are fewer numbers.
        if len(pairs) * dynamics.ages < len(rows):
            selected = [_pooled((keys[k] * by_bin[kind]).T, overlap, dynamics.ages) for k, kind in pairs]
            return binned(at_age, maths.stacked(selected, -3), pair, sample.bins)
        numbers = binned(at_age, maths.stacked(keys, -3), which, len(biology.edges))
        return _pooled((numbers * by_bin[kinds]).T, overlap, len(rows))

    def _observe_at_age(self, one: AtAgeData) -> None:
        rows, ages = one.years - self._data.years[0], self._dynamics.ages

        def counted(by_category: dict[int, Tensor]) -> Tensor:
            within = (values * np.array([c in own for own in one.categories]) for c, values in by_category.items())
            return _read(pt.specify_shape(sum(within), (ages, len(rows))), one.matrices, one.readings)[one.cells] + TINY

        categories = sorted({c for own in one.categories for c in own})
        if one.move is not None:
            where, shares = self._dynamics.movement(one.move.season)[1][one.move.name]
            unmoved = {
                c: self._cells(self._history.unmoved, rows, one.move.season, c) for c in self._dynamics.categories
            }
            before: dict[int, Tensor] = {
                c: sum(unmoved[origin] * share for (origin, now), share in where.items() if now == c)
                for c in categories
            }
            moved = counted({c: (numbers * shares[c]).T for c, numbers in before.items()})
            observe_index(one.series, pt.log(moved / counted({c: numbers.T for c, numbers in before.items()})))
            return
        measure, unit = ("length", 1.0) if one.stated.measures == "mean_length" else ("biomass", 1000.0)
        fish, first, *second = (
            counted(
                {
                    c: self._summed(one.hauls, rows, [c], one.part, measure if power else "numbers", power=power or 1)
                    for c in categories
                }
            )
            for power in range(2 if one.fish is None else 3)
        )
        mean = first / fish
        sigma = (
            None
            if one.fish is None
            else unit * pt.sqrt((pt.maximum(second[0] / fish - mean**2, 0) + 1e-12 * mean**2) / one.fish)
        )
        observe_index(one.series, pt.log(unit * mean), sigma)


def _read(at_age: Tensor, matrices: Floats, readings: Integers | None) -> Tensor:
    """Numbers by (age, row) as they are read and binned, by (row, bin)."""
    assert readings is not None
    if len(matrices) == 1 and np.count_nonzero(matrices) <= matrices.shape[1]:
        return _pooled(at_age, matrices[0], len(readings))
    return binned(at_age, matrices, readings, matrices.shape[2])


def _pooled(numbers: Tensor, matrix: Floats, rows: int) -> Tensor:
    """Numbers by (class, row) times a (class, bin) matrix that is nearly all zeros, by (row, bin)."""
    classes, bins = np.nonzero(matrix)
    return pt.zeros((matrix.shape[1], rows))[bins].inc(numbers[classes] * matrix[classes, bins][:, None]).T

"""What each fleet and survey catches: its categories, with the names of their curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans, suggest
from baranov.curves.selectivity.curve import Curve
from baranov.models.age import fleet_schema
from baranov.models.age.biology import Biology, missing
from baranov.models.age.biology_schema import CurvesByCategory
from baranov.models.age.categories import Categories
from baranov.models.age.curves import CurveBook
from baranov.models.age.weights import STOCK


@dataclass(frozen=True, eq=False)
class Gear:
    # By the first year of each period, and by category: the curves whose product is its selectivity.
    periods: dict[int, dict[int, tuple[str, ...]]]
    retention: dict[int, str] = field(default_factory=dict)
    discard_mortality: dict[int, str] = field(default_factory=dict)
    weights: str | None = None  # a source in the table of weights
    rescale: str | None = None
    fleet: str | None = None  # whose it is

    @property
    def categories(self) -> list[int]:
        return list(next(iter(self.periods.values())))

    def period_in(self, years: Integers) -> Integers:
        """The first year of each year's period. The last goes on for ever."""
        starts = np.array(list(self.periods))
        return starts[np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)]

    def curves_in(self, years: Integers) -> list[str]:
        selecting = [
            name
            for start in np.unique(self.period_in(years))
            for names in self.periods[start].values()
            for name in names
        ]
        return list(dict.fromkeys([*selecting, *self.retention.values(), *self.discard_mortality.values()]))

    def default_part(self, stated: str | None) -> str:
        return stated or ("retained" if self.retention else "all")


@dataclass(frozen=True)
class GearReader:
    categories: Categories
    biology: Biology
    curves: CurveBook
    of_fleets: dict[str, Gear] = field(default_factory=dict)

    def read(self, key: str, name: str, stated: fleet_schema.Gear) -> Gear:
        context, is_fleet = self.categories.context, isinstance(stated, fleet_schema.Fleet)
        within = self.categories.select(f"{key}.categories", stated.categories)
        # A sample of the catch names its fleet here, and a curve may have the same name.
        chosen, of_catch = stated.selectivity, isinstance(stated, fleet_schema.Sampler) and stated.fleets
        if isinstance(chosen, str) and not is_fleet and (of_catch or chosen not in self.curves.shared):
            gear = self._borrowed(key, chosen, stated, within)
        else:
            if isinstance(chosen, str) and chosen in self.of_fleets and chosen not in self.curves.shared:
                raise context.error(
                    f"{key}.selectivity", "names a fleet. To share a curve, put it under [curves] and name that."
                )
            # A survey's own formula is left as it is, which is what a prior on its catchability refers to.
            rescale = isinstance(chosen, Curve) and (is_fleet or not chosen.has_scale)
            periods = {int(context.years[0]): self._curves(f"{key}.selectivity", name, chosen, within, rescale)}
            gear = Gear(periods, rescale=stated.rescale, fleet=name if is_fleet else None)
        for year, form in sorted(stated.periods.items()) if isinstance(stated, fleet_schema.Fleet) else ():
            if year not in context.years[1:]:
                raise context.error(
                    f"{key}.periods", f"a period cannot start in {year}. Use {spans(context.years[1:])}."
                )
            gear.periods[year] = self._curves(f"{key}.periods.{year}", f"{name}_{year}", form, gear.categories, True)
        singles = {}
        for setting in ("retention", "discard_mortality"):
            if (given := getattr(stated, setting, None)) is not None:
                found = self._curves(f"{key}.{setting}", f"{name}_{setting}", given, gear.categories, False)
                if len(found) < len(gear.categories) or any(len(names) > 1 for names in found.values()):
                    raise context.error(
                        f"{key}.{setting}", "needs one curve for each category that is caught. Correct it."
                    )
                singles[setting] = {c: names[0] for c, names in found.items()}
        table = self.biology.weights
        if stated.weights is not None and table.first_of(stated.weights) is None:
            raise context.error(
                f"{key}.weights",
                f"the table of weights has no '{stated.weights}'. {suggest(stated.weights, table.sources.values())}",
            )
        gear = replace(gear, weights=table.first_of(stated.weights, name, gear.weights, STOCK), **singles)  # type: ignore[arg-type]
        if is_fleet:
            self.of_fleets[name] = gear
        return gear

    def need_weights(self, gear: Gear) -> None:
        if gear.weights is None and not all(self.biology.lives[c].has_weight for c in gear.categories):
            raise missing(self.categories.context, "the model", "length_weight")

    def _borrowed(self, key: str, fleet: str, stated: fleet_schema.Gear, within: list[int]) -> Gear:
        context = self.categories.context
        if fleet not in self.of_fleets:
            remedy = suggest(fleet, [*self.of_fleets, *self.curves.shared])
            raise context.error(
                f"{key}.selectivity", f"'{fleet}' is not a fleet{' or a curve' * bool(self.curves.shared)}. {remedy}"
            )
        gear = self.of_fleets[fleet]
        periods = {year: {c: names for c, names in own.items() if c in within} for year, own in gear.periods.items()}
        if stated.rescale or not set(within) & set(gear.categories):
            raise context.error(key, f"takes the curves of '{fleet}', so it must keep to its categories and its scale.")
        return replace(gear, periods=periods)

    def _curves(
        self, key: str, name: str, stated: CurvesByCategory, within: list[int], rescale: bool
    ) -> dict[int, tuple[str, ...]]:
        found: dict[int, tuple[str, ...]] = {}
        for selector, given in (stated if isinstance(stated, Mapping) else {"": stated}).items():
            place, own = (f"{key}.{selector}", f"{name}_{selector.replace('.', '_')}") if selector else (key, name)
            if isinstance(given, list):
                names = tuple(self.curves.add(f"{own}_{n + 1}", f"{place}.{n}", one) for n, one in enumerate(given))
            else:
                names = (self.curves.add(own, place, given, rescale=rescale),)
            for c in (c for c in self.categories.select(place, selector) if c in within):
                if found.setdefault(c, names) is not names:
                    raise self.categories.context.error(
                        key, f"gives {self.categories.names[c]} two curves. Remove one."
                    )
                self._check_lengths(names, c)
        if not found:
            raise self.categories.context.error(
                key, "has a curve for none of its `categories`. Correct one or the other."
            )
        return dict(sorted(found.items()))

    def _check_lengths(self, names: tuple[str, ...], category: int) -> None:
        for name in names:
            form = self.curves.forms[name]
            if form.by_length and not (
                self.biology.lives[category].has_length and (form.quantiles or self.biology.edges is not None)
            ):
                raise self.categories.context.error(
                    self.curves.keys[name],
                    "these keys give a curve by length, which needs growth, and biology.length_bins or its own "
                    "quantiles. Add those, or give a curve by age.",
                )


def pattern(gear: Gear, curves: CurveBook, biology: Biology, season: int, years: Integers, *, weighed: bool) -> Floats:
    """A row for each year, the same for two years only if the gear is."""
    columns = [gear.period_in(years), curves.pattern(gear.curves_in(years), years)]
    if weighed and gear.weights is not None:
        columns += [biology.weights.tonnes(gear.weights, season, c, years) for c in gear.categories]
    return np.column_stack(columns)

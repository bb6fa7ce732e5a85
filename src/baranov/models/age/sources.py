"""Where and when an observation is made, and how its ages are read."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans, suggest
from baranov.config.context import InputContext
from baranov.models.age.fleet_schema import Moment
from baranov.models.age.fleets import Fishing
from baranov.models.age.gear import Gear, GearReader
from baranov.models.age.schema import AgeingError
from baranov.models.age.timing import Instant, Year
from baranov.tables.layout import fold


@dataclass(frozen=True)
class Haul:
    """A gear at an instant for each row of a series. If it is part of a catch, `removals` names that for each row."""

    gear: Gear
    instants: list[Instant]
    removals: list[int] | None = None


@dataclass(frozen=True)
class Sources:
    """What the readers of observations share."""

    context: InputContext
    year: Year
    gears: GearReader
    fishing: Fishing
    # The chance of each read age (columns) for each true age (rows), by the name of the reading. The usual has none.
    misreading: dict[str, Floats]

    def hauls(self, key: str, gears: list[Gear], timing: Moment | None, seasons: Integers) -> list[Haul]:
        """Those whose sum is observed. `seasons` has one for each row, or -1 where the table gives none."""
        year, rows = self.year, len(seasons)
        if timing is not None:
            instant = year.instant(f"{key}.timing", timing)
            if not np.isin(seasons, [-1, instant.season]).all():
                raise self.context.error(f"{key}.timing", "differs from the seasons in its table. Remove it, or them.")
            caught = self._removals(gears[0]).get(instant.season)
            return [Haul(gears[0], [instant] * rows, None if caught is None else [caught] * rows)]
        if (seasons < 0).any() and (seasons >= 0).any():
            raise self.context.error(
                key, "has a season in some rows of its table and not in others. Give one in all or none."
            )
        hauls = []
        for gear in gears:
            own = self._removals(gear)
            usual = list(own) or ([] if year.only_fishing_season is None else [year.only_fishing_season])
            if not usual and (seasons < 0).any():
                raise self.context.error(
                    key, "needs a timing, or a season column in its table, as the year has several seasons."
                )
            for chosen in [seasons] if (seasons >= 0).all() else [np.full(rows, season) for season in usual]:
                if len(gears) > 1 and not set(chosen) <= own.keys():
                    raise self.context.error(
                        key, f"has rows for a season in which '{gear.fleet}' does not fish. Remove them."
                    )
                removals = [own[season] for season in chosen] if set(chosen) <= own.keys() else None
                hauls.append(Haul(gear, [year.fished(int(season)) for season in chosen], removals))
        return hauls

    def _removals(self, gear: Gear) -> dict[int, int]:
        return {
            one.season: r for r, one in enumerate(self.fishing.removals) if gear.fleet and one.gear.fleet == gear.fleet
        }

    def part(self, key: str, gear: Gear, stated: str | None) -> str:
        if stated == "discarded" and not gear.retention:
            raise self.context.error(key, "is of discards, but its fleet keeps every fish. Give it a retention curve.")
        return gear.default_part(stated)

    def age_matrices(self, key: str, names: list[str], misread: bool, binning: Floats) -> tuple[Floats, Integers]:
        """The (age, bin) matrix of each reading that some rows name, and which of them each row has."""
        used = list(dict.fromkeys(map(fold, names)))
        for name in set(used) - self.misreading.keys():
            raise self.context.error(
                key,
                f"its table names the ageing error '{name}', which data.ageing_precision lacks. "
                f"{suggest(name, filter(None, self.misreading))}",
            )
        matrices = [self.misreading[name] @ binning if misread or name else binning for name in used]
        return np.array(matrices), np.array([used.index(fold(name)) for name in names])


def age_binning(ages: Integers, bins: Integers, plus_group: bool, minus_group: bool | None) -> Floats:
    """By (age, bin), for bins that are named by their lowest ages."""
    edges = np.array([-1 if minus_group else bins[0], *bins[1:], ages[-1] + 1 if plus_group else bins[-1] + 1])
    return 1.0 * (ages[:, None] >= edges[:-1]) * (ages[:, None] < edges[1:])


def _normal_reading(ages: Integers, mean: Floats, sd: Floats) -> Floats:
    """Read age is normal, cut at the half years. The end columns take the tails."""
    edges = np.array([-np.inf, *(ages[1:] - 0.5), np.inf])
    return np.diff(ndtr((edges - mean[:, None]) / np.maximum(sd[:, None], 1e-9)))


def read_misreading(context: InputContext, stated: AgeingError | None, ages: Integers) -> dict[str, Floats]:
    found, table = {"": _usual_reading(context, stated, ages)}, context.tables.get("ageing_precision")
    for name in table.other_names("name", []) if table else ():
        assert table is not None
        rows = table.rows_for("name", name).set_index("age").reindex(ages)
        if len(table.rows_for("name", name)) != len(ages) or rows["sd"].isna().any():
            raise table.error(
                f"'{name}' needs an sd for each of the model's ages, {spans(ages)}, and no other. Correct it."
            )
        found[fold(name)] = _normal_reading(
            ages, np.where(rows["mean"].isna(), ages, rows["mean"]), rows["sd"].to_numpy()
        )
    return found


def _usual_reading(context: InputContext, stated: AgeingError | None, ages: Integers) -> Floats:
    table = context.tables.get("ageing_error")
    if stated is not None and table is not None:
        raise context.error("ageing_error", "is given both here and under [data]. Remove one.")
    if stated is not None:
        return _normal_reading(ages, ages.astype(float), stated.cv * ages.astype(float))
    if table is None:
        return np.eye(len(ages))
    frame = table.frame
    for row in frame.index[~frame[["true_age", "read_age"]].isin(ages).all(axis=1) | frame["probability"].isna()]:
        raise table.error(f"needs a probability, and ages among the model's, {spans(ages)}. Correct it.", row)
    cells = frame.pivot(index="true_age", columns="read_age", values="probability")
    matrix = cells.reindex(index=ages, columns=ages).fillna(0).to_numpy()
    if (off := np.abs(matrix.sum(axis=1) - 1) > 0.02).any():
        raise table.error(
            f"the probabilities for true age {spans(ages[off])} do not sum to 1. "
            "Correct them, and check that true and read ages are not swapped."
        )
    return matrix

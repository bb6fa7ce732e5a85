"""Which rows of a Stock Synthesis data file are fitted, and the series into which they fall."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from baranov.formats.ss3.biology import moment
from baranov.formats.ss3.parameters import Translator
from baranov.formats.ss3.selectivity import Gears
from baranov.formats.ss3.stream import Row
from baranov.formats.translation import Document

PARTS = {0: "all", 1: "discarded", 2: "retained"}


@dataclass
class Observations:
    t: Translator
    gears: Gears
    # The month of the first row that a fleet has in each year and subseason, which SS3 uses for all of them.
    _months: dict[tuple[float, float, float], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        data = self.t.model.data
        for row in (
            *data.indices,
            *data.discards,
            *data.body_sizes,
            *data.lengths.rows,
            *data.ages.rows,
            *data.sizes_at_age,
        ):
            self._months.setdefault((abs(row[2]), row[0], self.t.model.place_of(row[1] % 1000)[2]), row[1] % 1000)

    def fitted(self, rows: list[Row], kind: int, what: str) -> dict[int, list[Row]]:
        """By fleet. `kind` is the number of their lambda."""
        model, found, left = self.t.model, dict[int, list[Row]](), Counter[str]()
        for row in rows:
            fleet = abs(int(row[2]))
            if (
                row[2] > 0
                and self.weight(kind, fleet) != 0
                and model.years[0] <= row[0] <= model.years[-1] - model.starter.peeled
            ):
                if not 1 <= abs(row[1]) % 1000 < 13 or row[0] % 1:
                    raise row.place.error("has a year or a month that does not exist. Correct it.")
                found.setdefault(fleet, []).append(row)
            else:
                left[model.fleet_names[fleet]] += 1
        if left:
            counts = ", ".join(f"{count} of {name}" for name, count in left.items())
            self.t.result.passes_over(
                f"Rows of {what} that SS3 does not fit, for a negative fleet, a lambda of zero or their year: {counts}."
            )
        return dict(sorted(found.items()))

    def weight(self, kind: int, fleet: int) -> float | None:
        """A lambda, or None if it is one."""
        weight = self.t.model.control.weight(kind, fleet)
        return None if weight == 1 else weight

    def season(self, row: Row) -> int:
        return self.t.model.place_of(row[1] % 1000)[0]

    def month(self, row: Row) -> float | None:
        """None for a row that is of the whole season."""
        if self.t.model.data.fleets[int(row[2]) - 1].whole_season and row[1] < 1000:
            return None
        return self._months[row[2], row[0], self.t.model.place_of(row[1] % 1000)[2]]

    def source(self, row: Row, *, by_season: bool = False) -> Document:
        """The keys that say where and when a row is observed. With `by_season`, its table will give the season."""
        model, number = self.t.model, int(row[2])
        keys = (
            {"selectivity": model.fleet_names[number]} if self.gears.observes_catch(number) else self.gears.of(number)
        )
        if (month := self.month(row)) is not None:
            return keys | {"timing": moment(self.t, month)}
        if len(model.every_season) == 1 or by_season:
            return keys
        return keys | {"timing": {"step": model.season_names[self.season(row)], "between": "fished"}}

    def part(self, row: Row, partition: float) -> str | None:
        """None where it is the default."""
        discards = self.gears.discards(int(row[2]))
        if partition not in PARTS or (partition == 1 and not discards):
            self.t.model.refusals.add(row.place, "a partition that does not exist, or discards without retention")
        return PARTS.get(int(partition)) if discards and partition != 2 else None

    def usable(self, rows: list[Row], keeps: Callable[[Row], object], others: str) -> list[Row]:
        """Those that SS3 scores. `others` describes the rest."""
        if left := [row for row in rows if not keeps(row)]:
            self.t.result.passes_over(f"{len(left)} {others}, the first at {left[0].place.short}.")
        return [row for row in rows if keeps(row)]

    def when(self, row: Row) -> str:
        month = self.month(row)
        return self.t.model.season_names[self.season(row)] if month is None else f"month{month:g}".replace(".", "_")


def in_series(name: str, rows: list[Row], *labels: Callable[[Row], Hashable]) -> dict[str, list[Row]]:
    """The rows by series, whose names end in the labels that differ among them."""
    telling, found = [label for label in labels if len(set(map(label, rows))) > 1], dict[str, list[Row]]()
    for row in rows:
        found.setdefault("_".join([name, *(str(label(row)) for label in telling if label(row))]), []).append(row)
    return found


def repeats(rows: list[Row], identity: Callable[[Row], Hashable]) -> Callable[[Row], int]:
    """For each row, how many before it have the same identity."""
    seen, counts = Counter[Hashable](), {}
    for row in rows:
        counts[id(row)] = seen[identity(row)]
        seen[identity(row)] += 1
    return lambda row: counts[id(row)]

"""A whole Stock Synthesis model as read, with any par file's values, and its calendar."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.formats.ss3.control_file import ControlFile, read_control
from baranov.formats.ss3.data_file import DataFile, read_data, read_weights
from baranov.formats.ss3.parameter_lines import Line
from baranov.formats.ss3.run_files import Forecast, Starter, read_forecast, read_starter
from baranov.formats.ss3.stream import Row, Stream
from baranov.formats.translation import Refusals, find_file, usable_names

SEXES = ("female", "male")


@dataclass
class Model:
    starter: Starter
    data: DataFile
    control: ControlFile
    forecast: Forecast
    refusals: Refusals
    weights: Floats | None
    has_estimates: bool
    rates: dict[tuple[int, int, int], float]  # F by fleet, year and season, where it is a parameter

    @property
    def horizon(self) -> int:
        return self.data.years[1] + self.forecast.years

    @property
    def years(self) -> range:
        return range(self.data.years[0], self.data.years[1] + 1)

    @cached_property
    def fleet_names(self) -> dict[int, str]:
        return dict(enumerate(usable_names(fleet.name for fleet in self.data.fleets), 1))

    @cached_property
    def catch(self) -> dict[tuple[int, int, int], tuple[float, float]]:
        """With its standard error, by fleet, year and season. The year -999 is the initial equilibrium."""
        found: dict[tuple[int, int, int], tuple[float, float]] = {}
        for row in self.data.catch:
            year, season, fleet = map(int, row[:3])
            seasons = [season] if season else range(1, len(self.lengths) + 1)
            for one in seasons if self.data.fleets[fleet - 1].fishes and (year in self.years or year == -999) else ():
                earlier = found.get((fleet, year, one), (0.0, 0.0))[0]
                found[fleet, year, one] = earlier + row[3] / len(seasons), row[4] if season else 0.01
        return found

    def fished_seasons(self, fleet: int) -> list[int]:
        """Counted from one. A fleet that never fishes is put in the first."""
        return sorted({season for (one, _, season), (catch, _) in self.catch.items() if one == fleet and catch}) or [1]

    @property
    def lengths(self) -> Floats:
        """Of the seasons, in years."""
        return self.data.months / 12

    @property
    def starts(self) -> Floats:
        return np.cumsum(self.lengths) - self.lengths

    @property
    def season_names(self) -> list[str]:
        return ["year"] if len(self.lengths) == 1 else [f"s{number + 1}" for number in range(len(self.lengths))]

    def place_of(self, month: float) -> tuple[int, float, float]:
        """A month's season, the share of that season which has gone, and the start of its subseason in the year."""
        x, parts = (month - 1) / 12, self.data.subseasons
        season = int(np.clip(np.searchsorted(self.starts, x + 1e-9) - 1, 0, len(self.starts) - 1))
        gone = float(np.clip((x - self.starts[season]) / self.lengths[season], 0, 1))
        return (
            season,
            gone,
            self.starts[season] + self.lengths[season] * min(int(gone * parts + 1e-7), parts - 1) / parts,
        )

    @property
    def settlement_month(self) -> float:
        return self.control.settlements[0][1] if self.control.settlements else self.data.spawning_month

    @property
    def birthday(self) -> float:
        """The share of the year that has gone when recruits settle, at age 0."""
        return (self.settlement_month - 1) / 12

    @property
    def lag(self) -> int:
        """Years from spawning to settlement."""
        return int(self.settlement_month < self.data.spawning_month)

    @property
    def recruits_wait(self) -> bool:
        """Whether they come of spawning part-way through their own season. They then enter at its end."""
        season, gone, _ = self.place_of(self.data.spawning_month)
        return not self.lag and gone * self.lengths[season] > 1e-4 and season == self.place_of(self.settlement_month)[0]

    @property
    def every_season(self) -> list[str]:
        """Ours, which may end in one of no length for recruits that wait."""
        in_last = self.place_of(self.settlement_month)[0] == len(self.lengths) - 1
        return self.season_names + (["year_end"] if self.recruits_wait and in_last else [])

    def window(self, row: Row) -> tuple[float, float] | None:
        """The lower bounds of the first and last length bins whose ages a row holds, unless it holds all."""
        data, ends = self.data, []
        named = data.edges if data.range_method == 1 else data.lengths.bins
        for value, length in zip(row[6:8], data.edges[[0, -1]], strict=True):
            if value > 0:
                length = value if data.range_method == 3 else named[min(max(int(value), 1), len(named)) - 1]
            ends.append(data.edges[max(np.searchsorted(data.edges, length + 1e-9) - 1, 0)])
        return None if ends == list(data.edges[[0, -1]]) else (ends[0], ends[1])

    @property
    def eras(self) -> dict[str, range]:
        """The years of the early, main and late recruitment deviations. The last runs through the forecast."""
        stated, (first, last) = self.control.deviations, self.data.years
        if not stated.kind:
            return {"early": range(0), "main": range(0), "late": range(0)}
        start, end = max(stated.main[0], first - self.data.oldest), min(stated.main[1], last - self.starter.peeled)
        early = max(stated.early + start * (stated.early < 0), first - self.data.oldest) if stated.early else start
        late = range(end + 1, self.horizon + 1) if self.forecast.kind >= 0 else range(0)
        return {"early": range(early, start), "main": range(start, end + 1), "late": late}

    def deviation_years(self, line: Line) -> range:
        return range(max(line.deviation_years[0], self.data.years[0]), min(line.deviation_years[1], self.horizon) + 1)


def read_model(path: Path, parameters: Path | None, refusals: Refusals) -> Model:
    folder = path.parent
    starter = read_starter(Stream(path, refusals))
    forecast = read_forecast(Stream(find_file(folder, "forecast.ss"), refusals))
    data = read_data(Stream(find_file(folder, starter.data_file), refusals))
    horizon = data.years[1] + forecast.years
    control = read_control(Stream(find_file(folder, starter.control_file), refusals), data, starter.phases, horizon)
    weights = (
        read_weights(Stream(find_file(folder, "wtatage.ss"), refusals), data, horizon + 1)
        if control.empirical_weights
        else None
    )
    model = Model(starter, data, control, forecast, refusals, weights, parameters is not None, {})
    if refusals.found:
        # The par file holds the parameters of what is refused, too.
        return replace(model, has_estimates=False)
    if starter.starts_from_par:
        own = [file for name in ("ss3.par", "ss.par") if (file := find_file(folder, name)).exists()]
        if not (own or parameters):
            raise InputError(
                f"{path}: starts from ss3.par, which is not beside it. Put it there, or name it with --parameters."
            )
        _read_par(model, own[0] if own else parameters or path, starting=True)
    if parameters is not None:
        _read_par(model, parameters, starting=False)
    return model


def _read_par(model: Model, path: Path, *, starting: bool) -> None:
    stream, control = Stream(path, Refusals()), model.control
    groups, eras = control.groups, model.eras
    numbers = list(stream.row(stream.left, "a parameter"))
    rates = sorted(
        key for key, (catch, _) in model.catch.items() if key[0] in control.f_fleets and key[1] > 0 and catch
    )
    varying = [line for group in groups.values() for line in group if line.deviation_link]
    count = sum(map(len, (*groups.values(), *eras.values(), rates, *map(model.deviation_years, varying))))
    closing = int(numbers[-1:] == [999])
    mismatch = "Give the par file of a run of these files."
    # Some releases write errors of implementation, or late deviations, that are not in use. They are zeros.
    spare, place = len(numbers) - 1 - count - closing, 1 + sum(map(len, (groups["biology"], groups["stock_recruit"])))
    place += sum(map(len, eras.values()))
    in_use = model.forecast.years if model.forecast.implementation_sd > 0 else 0
    if spare < in_use or any(numbers[place : place + spare - in_use]):
        raise InputError(
            f"{path}: has {len(numbers)} values, where this model has {count + 1 + closing + in_use}. {mismatch}"
        )
    values, outputs = iter(numbers[1:]), control.computed

    def fill(*names: str) -> None:
        for line in (line for name in names for line in groups[name]):
            line.value = next(values)
            margin = 1e-3 * (line.upper - line.lower)
            if line.estimated and line not in outputs and not line.lower - margin <= line.value <= line.upper + margin:
                raise InputError(
                    f"{path}: has {line.value:g} for {line.place}, which is outside its bounds. {mismatch}"
                )
            line.initial = line.value if starting else line.initial

    fill("biology", "stock_recruit")
    control.deviations.estimates = {year: next(values) for era in eras.values() for year in era}
    control.deviations.values = control.deviations.estimates if starting else control.deviations.values
    for _ in range(spare):
        next(values)
    fill("initial_f")
    model.rates = {key: next(values) for key in rates}
    fill("catchability", "selectivity")
    for line in varying:
        line.deviations = [next(values) for _ in model.deviation_years(line)]

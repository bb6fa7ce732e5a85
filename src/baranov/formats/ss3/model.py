"""A whole Stock Synthesis model as read, with any par file's values, and its calendar."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.formats.ss3.control_file import ControlFile, read_control
from baranov.formats.ss3.data_file import DataFile, read_data, read_weights
from baranov.formats.ss3.parameter_lines import Line
from baranov.formats.ss3.run_files import Forecast, Starter, read_forecast, read_starter
from baranov.formats.ss3.stream import Stream, find_file
from baranov.formats.translation import Refusals, usable_names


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
            if season not in range(len(self.lengths) + 1) or fleet < 0 or row[3] < 0:
                raise row.place.error("has a season or a fleet that does not exist, or a catch below zero. Correct it.")
            seasons = [season] if season else range(1, len(self.lengths) + 1)
            for one in seasons if self.data.fleets[fleet - 1].fishes and (year in self.years or year == -999) else ():
                earlier = found.get((fleet, year, one), (0.0, 0.0))[0]
                found[fleet, year, one] = earlier + row[3] / len(seasons), row[4] if season else 0.01
        return found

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


def read_model(path: Path, parameters: Path | None) -> Model:
    refusals, folder = Refusals(), path.parent
    starter = read_starter(Stream(path, refusals))
    forecast = read_forecast(Stream(find_file(folder, "forecast.ss"), refusals))
    data = read_data(Stream(find_file(folder, starter.data_file), refusals))
    horizon, last_phase = data.years[1] + forecast.years, starter.last_phase if starter.last_phase > 0 else 1000
    control = read_control(Stream(find_file(folder, starter.control_file), refusals), data, last_phase, horizon)
    weights = (
        read_weights(Stream(find_file(folder, "wtatage.ss"), refusals), data, horizon + 1)
        if control.empirical_weights
        else None
    )
    model = Model(starter, data, control, forecast, refusals, weights, parameters is not None, {})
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
    # Releases differ in whether they write a closing 999, and errors of implementation that are not estimated.
    closing, forecast_years = int(bool(numbers) and numbers[-1] == 999), model.forecast.years
    spare = len(numbers) - 1 - count - closing
    if spare not in ({forecast_years} if model.forecast.implementation_sd > 0 else {0, forecast_years, 1, 2}):
        raise InputError(
            f"{path}: has {len(numbers)} values, where this model has {count + 1 + closing}. Give the par file of a "
            "run of these files."
        )
    values = iter(numbers[1:])

    def fill(*names: str) -> None:
        for line in (line for name in names for line in groups[name]):
            line.value = next(values)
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

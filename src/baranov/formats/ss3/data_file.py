"""The data file, and wtatage.ss."""

import math
from dataclasses import dataclass, field

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.limits import MAX_AGES, MAX_BINS, MAX_CELLS, MAX_SERIES, MAX_YEARS
from baranov.formats.ss3.stream import Row, Stream
from baranov.formats.translation import Place


@dataclass
class Fleet:
    name: str
    fishes: bool
    whole_season: bool
    area: int
    counted: bool  # whether its catch is in thousands of fish
    place: Place
    is_bycatch: bool = False
    index_unit: int = 1
    index_error: int = 0
    discard_unit: int = 0
    discard_error: int = 0


@dataclass
class Compositions:
    bins: Floats = field(default_factory=lambda: np.zeros(0))
    # By fleet: tail, added constant, bins with sexes joined, top bins pooled, error, its parameter, least sample size.
    controls: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


@dataclass(init=False)
class DataFile:
    years: tuple[int, int]
    months: Floats  # of each season, summing to 12
    subseasons: int
    spawning_month: float
    sexes: int
    females_spawn: bool  # whether one sex's spawning output is multiplied by the female fraction
    oldest: int
    areas: int
    fleets: list[Fleet]
    catch: list[Row]
    indices: list[Row]
    discards: list[Row]
    body_size_freedom: float
    body_sizes: list[Row]
    edges: Floats  # the lower edges of the population's length bins
    bin_method: int
    lengths: Compositions
    ages: Compositions
    ageing_keys: list[tuple[Row, Row]]
    range_method: int
    sizes_at_age: list[Row]


def read_data(stream: Stream) -> DataFile:
    data = DataFile()
    first = stream.whole("the first year", 1, 10_000)
    data.years = first, stream.whole("the last year", first, first + MAX_YEARS - 1)
    months = np.array(stream.row(stream.whole("the number of seasons", 1, 52), "the months in each season"))
    if (months <= 0).any():
        raise stream.error("has a season of no length.")
    stream.refuse(months.sum() < 11.9, "seasons taken as years")
    data.months = months * 12 / months.sum()
    data.subseasons, data.spawning_month = stream.whole("the subseasons", 2, 100), stream.number("the spawning month")
    if not 1 <= data.spawning_month < 13:
        raise stream.error(f"has {data.spawning_month:g} where the spawning month should be.")
    sexes = stream.whole("the number of sexes", -1, 2)
    data.sexes, data.females_spawn = max(sexes, 1), sexes == -1
    data.oldest, data.areas = stream.whole("the oldest age", 1, MAX_AGES - 1), stream.whole("the areas", 1, 20)
    data.fleets = [_fleet(stream, data) for _ in range(stream.whole("the number of fleets", 1, MAX_SERIES))]
    for _ in range(sum(fleet.is_bycatch for fleet in data.fleets)):
        stream.row(6, "the settings of a bycatch fleet")
    data.catch = _of_fleets(data, stream.rows(5, "the catch"))
    for row in data.catch:
        if row[1] not in range(len(months) + 1) or row[2] < 0 or row[3] < 0:
            raise row.place.error("has a season or a fleet that does not exist, or a catch below zero. Correct it.")
    for fleet in data.fleets:
        _, fleet.index_unit, fleet.index_error, _ = (stream.whole("the units of the indices") for _ in range(4))
    data.indices = _observations(stream, data, 5, "the indices")
    discarding = stream.whole("the number of fleets with discards", 0, len(data.fleets))
    for _ in range(discarding):
        fleet = data.fleets[stream.whole("a fleet with discards", 1, len(data.fleets)) - 1]
        fleet.discard_unit, fleet.discard_error = stream.whole("their unit", 1, 3), stream.whole("their error")
        stream.refuse(fleet.discard_error == -3, "discards with a truncated normal error")
    data.discards = _observations(stream, data, 5, "the discards") if discarding else []
    data.body_size_freedom, data.body_sizes = 0, []
    if stream.whole("the switch for mean body size", 0, 1):
        data.body_size_freedom = stream.number("the degrees of freedom")
        data.body_sizes = _observations(stream, data, 7, "the mean body sizes")
    _read_lengths(stream, data)
    _read_ages(stream, data)
    sized = stream.whole("the switch for mean size at age", 0, 1)
    data.sizes_at_age = _observations(stream, data, 7 + 2 * data.sexes * len(data.ages.bins), "sizes") if sized else []
    if stream.whole("the number of environmental series", 0, 1000):
        stream.rows(3, "the environmental series")
    for what in ("generalized size compositions", "tagging data", "morph compositions"):
        if stream.number(f"the switch for {what}"):
            # The control file can be read without the rest of this one.
            stream.refuse(True, f"{what}. The rest of this file was not read")
            return data
    stream.number("the switch for selectivity priors")
    stream.check_value()
    return data


def _fleet(stream: Stream, data: DataFile) -> Fleet:
    kind, timing = stream.whole("a fleet's type", 1, 4), stream.number("its timing")
    area, unit = stream.whole("its area", 1, data.areas), stream.whole("its catch unit")
    stream.refuse(stream.number("its catch multiplier switch") == 1, "a catch multiplier")
    name = stream.word("its name")
    stream.refuse(kind == 2, f"the bycatch fleet {name}")
    stream.refuse(kind == 4, f"the predator {name}")
    return Fleet(name, kind < 3, timing < 0, area, unit == 2, stream.place, kind == 2)


def _of_fleets(data: DataFile, rows: list[Row]) -> list[Row]:
    for row in rows:
        if abs(row[2]) not in range(1, len(data.fleets) + 1):
            raise row.place.error(f"names the fleet {row[2]:g}, and there are {len(data.fleets)}. Correct the row.")
    return rows


def _observations(stream: Stream, data: DataFile, width: int, what: str) -> list[Row]:
    rows = _of_fleets(data, stream.rows(width, what))
    for row in [row for row in rows if row[1] < 0 and row[0] >= data.years[0]][:1]:
        stream.refuse(True, f"a super-period in {what}", row.place)
    return rows


def _controls(stream: Stream, data: DataFile) -> list[Row]:
    controls = [stream.row(7, "the compositions' controls") for _ in data.fleets]
    for row in controls:
        stream.refuse(row[4] not in (0, 1, 2), "the multivariate Tweedie likelihood", row.place)
    return controls


def _bins(stream: Stream, count: int, what: str) -> Floats:
    edges = np.array(stream.row(count, what))
    if (np.diff(edges) <= 0).any() or edges[0] < 0:
        raise stream.error(f"has {what} out of order.")
    return edges


def _read_lengths(stream: Stream, data: DataFile) -> None:
    data.bin_method, data.lengths = stream.whole("the method of the population's length bins", 1, 3), Compositions()
    if data.bin_method == 2:
        width, lowest, highest = stream.row(3, "the population's length bins")
        if not (lowest >= 0 and 0 < width <= highest - lowest < width * MAX_BINS):
            raise stream.error(f"has length bins that are out of order, or over the limit of {MAX_BINS}.")
        data.edges = lowest + width * np.arange(int((highest - lowest) / width + 1e-9) + 1)
    elif data.bin_method == 3:
        data.edges = _bins(stream, stream.whole("the number of length bins", 2, MAX_BINS), "the length bins")
    use = stream.whole("the switch for length compositions", 0, 2)
    stream.stop(use == 2, "length controls by partition")
    if use:
        controls = _controls(stream, data)
        bins = _bins(stream, stream.whole("the number of length bins", 2, MAX_BINS), "the length bins")
        data.lengths = Compositions(bins, controls, _observations(stream, data, 6 + data.sexes * len(bins), "lengths"))
    if data.bin_method == 1:
        if not use:
            raise stream.error("takes the population's length bins from the data's, and there are none.")
        data.edges = data.lengths.bins


def _read_ages(stream: Stream, data: DataFile) -> None:
    data.ages, data.ageing_keys, data.range_method = Compositions(), [], 1
    if not (count := stream.whole("the number of age bins", 0, MAX_AGES)):
        return
    bins = _bins(stream, count, "the age bins")
    for _ in range(stream.whole("the number of ageing-error keys", 0, 1000)):
        means, sds = (stream.row(data.oldest + 1, "an ageing-error key") for _ in range(2))
        data.ageing_keys.append((means, sds))
    controls, data.range_method = _controls(stream, data), stream.whole("the method of length ranges", 1, 3)
    if data.range_method == 2 and not len(data.lengths.bins):
        raise stream.error("gives ranges of length by the data's bins, and there are none.")
    data.ages = Compositions(bins, controls, _observations(stream, data, 9 + data.sexes * count, "the ages"))


def read_weights(stream: Stream, data: DataFile, last: int) -> Floats:
    """By (year to `last`, season, sex, fleet + 2, age), with NaN where the file gives none.

    Fleet -2 is spawning output, and -1 and 0 are the population's weights at the middle and the start of a season.
    """
    first, oldest = data.years[0], stream.whole("the oldest age", 0, MAX_AGES)
    shape = last - first + 1, len(data.months), data.sexes, len(data.fleets) + 3, data.oldest + 1
    if math.prod(shape) > MAX_CELLS:
        raise stream.place.error(
            f"would give over the limit of {MAX_CELLS:,} weights. Use fewer years, ages or fleets."
        )
    weights, rows = np.full(shape, np.nan), stream.rows(7 + oldest, "the weights at age")
    filled, final = {row[5] for row in rows if row[0] < 0}, dict[float, float]()
    for row in rows:
        final[row[5]] = max(final.get(row[5], first), row[0])
    for row in rows:
        year, season, sex, _, _, fleet = map(int, row[:6])
        if not (0 < abs(season) <= shape[1] and 0 < sex <= 2 and fleet >= -2):
            raise row.place.error("names a season, sex or fleet that the model lacks. Correct the row.")
        start, onwards = max(abs(year) - first, 0), year < 0 or (fleet not in filled and year == final[fleet])
        by_age = np.array(row[6:])[np.minimum(np.arange(shape[-1]), oldest)]
        fleets = slice(fleet + 2, None if season < 0 else fleet + 3)
        weights[start : None if onwards else start + 1, abs(season) - 1, sex - 1 : sex, fleets] = by_age
    return weights

"""`baranov new`: an assessment file that suits a user's tables. It leaves the biology for the user to fill in."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.common.errors import spans
from baranov.common.files import claim_folder, write_text
from baranov.common.limits import MAX_YEARS
from baranov.common.notes import Note
from baranov.config.blanks import BLANK
from baranov.config.context import InputContext
from baranov.data.observations import read_catch_in_either_unit, read_index
from baranov.tables.vocabulary import means, plain
from baranov.tables.workbooks import split_sheet
from baranov.workflow.new_series import Found, data_keys, find_series

FILE = "assessment.toml"
_INDEX_CV, _SAMPLE_SIZE = 0.2, 50
# B0's prior, in multiples of the largest yearly catch.
_LEAST_B0, _MOST_B0 = 0.5, 200
# The share of the largest catch above which the first year's is not that of a new fishery.
_FISHED_BEFORE = 0.25
_KEYS = {"age_composition": "composition", "length_composition": "length_composition"}


@dataclass(frozen=True)
class Draft:
    """The file that was written, each series with what was read of it, and all that was assumed."""

    path: Path
    series: list[tuple[str, str]]
    notes: list[Note]


def new(
    folder: Path, paths: Mapping[str, Path], options: Sequence[str], sampled_by: str | None, overwrite: bool
) -> Draft:
    """`paths` are by their keys under [data], and `options` are further keys of it."""
    data = data_keys(options)
    paths = {**paths, **({"index_se": Path(data.index_se)} if data.index_se else {})}
    found = find_series(paths, data, sampled_by)
    years = pd.concat(found.fleets.values()).dropna(subset=["catch_t", "catch_n"], how="all")["year"]
    if years.empty or years.max() - years.min() >= MAX_YEARS:
        raise found.tables["catch"].error("has no catches, or years that lie too far apart. Correct it.")
    context = InputContext(str(folder / FILE), np.arange(years.min(), years.max() + 1), found.tables)
    catch, counted = read_catch_in_either_unit(context, list(found.fleets))
    if not catch.any():
        raise found.tables["catch"].error("has no catch in any year, so nothing sets the size of the stock. Add it.")
    series = [
        (f"{name} catch", f"{spans(context.years)}: {own.sum():,.1f} {'fish' if fish else 't'} in all")
        for name, own, fish in zip(found.fleets, catch.T, counted, strict=True)
    ]
    for name, rows in found.indices.items():
        cv = _INDEX_CV if _lacks_cv(rows) else None
        series.append((f"{name} index", spans(read_index(context, name, cv, None).years)))
    for table, samples in found.samples.items():
        series += [(f"{name} {table.partition('_')[0]}s", spans(rows["year"])) for name, rows in samples.items()]
    lines = [
        *_head(folder, paths, found, context.years),
        *_biology(found),
        *_recruitment(found, context.years, catch.sum(axis=1), bool(counted.any())),
        *_fleets(found),
        *_indices(found),
        *_projection(int(context.years[-1])),
    ]
    claim_folder(folder, [FILE], overwrite, [split_sheet(path)[0] for path in paths.values()])
    write_text(folder / FILE, "\n".join(lines) + "\n")
    read = [note for table in found.tables.values() for note in table.notes]
    return Draft(folder / FILE, series, [*read, *context.notes, *found.notes])


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _blank(hint: str) -> str:
    return _text(f"{BLANK}: {hint}")


def _rounded(value: float, up: bool) -> str:
    """To one figure, outwards."""
    power = 10.0 ** math.floor(math.log10(value))
    return f"{(math.ceil if up else math.floor)(value / power) * power:.12g}"


def _lacks_cv(rows: pd.DataFrame) -> bool:
    return bool((rows["value"].notna() & rows["cv"].isna()).any())


def _head(folder: Path, paths: Mapping[str, Path], found: Found, years: Sequence[int] | np.ndarray) -> Iterator[str]:
    yield f'# Replace each "{BLANK}" with your own value. `baranov check` lists those that are left.'
    yield "# A number fixes a parameter, and a prior estimates it. Review each line that is marked as assumed."
    yield f"title = {_text(folder.resolve().name + ' (simulated data)' * _simulated(paths, found))}"
    yield 'model = "age"'
    yield f"years = [{years[0]}, {years[-1]}]  # those of the catch"
    yield "\n[data]  # paths from this file's folder"
    for table, path in paths.items():
        try:
            written = Path(os.path.relpath(path.resolve(), folder.resolve()))
        except ValueError:  # on another drive
            written = path.resolve()
        yield f"{table} = {_text(written.as_posix())}"
    stated = found.data.model_dump(exclude_none=True, exclude={"index_se"})
    for table, columns in stated.pop("columns", {}).items():
        yield from (f"columns.{table}.{_key(name)} = {_text(heading)}" for name, heading in columns.items())
    yield from (f"{key} = {_text(value)}" for key, value in stated.items())


def _simulated(paths: Mapping[str, Path], found: Found) -> bool:
    """Whether a table's title or first row calls it simulated."""
    for path in paths.values():
        with split_sheet(path)[0].open("rb") as file:
            if b"simulated" in file.read(300).lower():
                return True
    return any("simulated" in table.title.lower() for table in found.tables.values())


def _biology(found: Found) -> Iterator[str]:
    ages = [rows["age"] for rows in found.samples.get("age_composition", {}).values()]
    youngest = str(min([1, *(int(age.min()) for age in ages)]))
    if "length_composition" in found.samples and youngest == "1":
        youngest = _blank("the youngest age, 0 if any fish that you measured is under a year old and otherwise 1")
    oldest = f", {max(int(age.max()) for age in ages)} or more to hold your samples" if ages else ""
    yield "\n[biology]  # no table of catches or samples can give these"
    yield f"ages = [{youngest}, {_blank(f'the plus group, an age at which growth has nearly ended{oldest}')}]"
    yield f"natural_mortality = {_blank('M, per year')}"
    yield "\n[biology.growth]  # von Bertalanffy"
    yield 'unit = "cm"'
    yield f"linf = {_blank('the asymptotic length, in cm')}"
    yield f"k = {_blank('the growth rate, per year')}"
    yield f"t0 = {_blank('the age at length zero, in years')}"
    if "length_composition" in found.samples:
        yield f"cv = {_blank('the CV of length at age, as a fraction')}"
        yield "age_offset = 0  # assumed: the part of a year from a fish's birthday until it is measured"
    yield "\n[biology.length_weight]  # weight = a length^b"
    yield 'length_unit = "cm"'
    yield 'weight_unit = "g"'
    yield f"a = {_blank('for grams and centimetres')}"
    yield f"b = {_blank('the exponent')}"
    yield "\n[biology.maturity]  # or l50 and lto95, in cm"
    yield f"a50 = {_blank('the age at which half are mature')}"
    yield f"ato95 = {_blank('the years from then until 95% are')}"


def _recruitment(found: Found, years: np.ndarray, catch: np.ndarray, counted: bool) -> Iterator[str]:
    yield "\n[recruitment]"
    yield f"steepness = {_blank('above 0.2 and up to 1')}"
    if counted:
        yield "# Unfished spawning biomass. A catch in numbers says nothing of its scale."
        lower, upper = (_blank(f"the {end} unfished spawning biomass, in tonnes") for end in ("least", "greatest"))
    else:
        yield f"# Unfished spawning biomass (t): assumed to be {_LEAST_B0:g} to {_MOST_B0} times the largest catch."
        lower, upper = _rounded(_LEAST_B0 * catch.max(), False), _rounded(_MOST_B0 * catch.max(), True)
    yield f'b0 = {{ prior = "log_uniform", lower = {lower}, upper = {upper} }}'
    yield "\n# Keep these whatever your data: with constant recruitment the status looks far surer than it is."
    yield "[recruitment.deviations]"
    yield f"years = [{min(years[0] + 1, years[-1])}, {years[-1]}]"
    yield f"sigma_r = {_blank('the sd of log recruitment, from this stock or others like it')}"
    if catch[0] > _FISHED_BEFORE * catch.max():
        found.warn(
            f"The stock is taken to be unfished before {years[0]}, yet that year's catch is "
            f"{catch[0] / catch.max():.0%} of the largest. If fishing began earlier, add those catches or give each "
            "fleet an initial_catch; otherwise the status may be too hopeful."
        )


def _samples(found: Found, name: str, group: str) -> Iterator[str]:
    """The compositions of a fleet or an index. Samples under a name that both have are the fleet's."""
    for table, samples in found.samples.items():
        if name not in samples or (group == "indices" and name in found.fleets):
            continue
        rows, keys, remark = samples[name], [], ""
        if table == "length_composition":
            unit = found.tables[table].units.get("length")
            keys.append(f"unit = {_text(unit) if unit else _blank('mm or cm, in quotes: the unit of these lengths')}")
        if rows.groupby("year")[["sample_size", "cv"]].count().sum(axis=1).min() == 0:
            fish = rows.groupby("year")["number"].sum().median()
            size = int(min(_SAMPLE_SIZE, fish)) if fish >= 2 else _SAMPLE_SIZE
            keys.append(f"sample_size = {size}")
            remark = "  # assumed: the independent fish that a year is worth"
            found.notes.append(Note("info", f"The {table.partition('_')[0]}s of '{name}' count as {size} fish a year."))
        yield f"{_KEYS[table]} = {{ {', '.join(keys)} }}{remark}"


def _selectivity(found: Found, name: str, group: str, sampled: bool) -> Iterator[str]:
    yield f"\n[{group}.{_key(name)}.selectivity]"
    yield 'form = "logistic"  # assumed: the oldest fish are fully caught'
    if not sampled:
        yield f"a50 = {_blank(f'the age at which {name} selects half the fish')}"
        yield f"ato95 = {_blank('the years from then until it selects 95%')}"
        return
    a50 = 4.0
    if (rows := found.samples.get("age_composition", {}).get(name)) is not None:
        a50 = max(float(rows.groupby("age")["number"].sum().idxmax()), 1.0)
    yield f'a50 = {{ prior = "lognormal", mean = {a50:g}, cv = 1 }}  # wide, so that the samples decide'
    yield f'ato95 = {{ prior = "lognormal", mean = {a50 / 2:g}, cv = 1 }}'


def _fleets(found: Found) -> Iterator[str]:
    for name in found.fleets:
        samples = list(_samples(found, name, "fleets"))
        yield f"\n[fleets.{_key(name)}]"
        yield "# Assumed: no fishing before the first year. If there was, add its yearly catch as initial_catch."
        yield from samples
        yield from _selectivity(found, name, "fleets", bool(samples))


def _indices(found: Found) -> Iterator[str]:
    if not found.indices and not found.samples:
        found.warn("There is no index or composition, so the results will rest on the priors and the catch alone.")
    for name, rows in found.indices.items():
        samples = list(_samples(found, name, "indices"))
        yield f"\n[indices.{_key(name)}]"
        yield 'unit = "biomass"  # assumed; or "numbers"'
        if _lacks_cv(rows):
            yield f"cv = {_INDEX_CV}  # assumed, for the years to which the table gives no error"
            found.warn(f"The index '{name}' is given a CV of {_INDEX_CV} where its table has none. Review it.")
        yield from samples
        named = [fleet for fleet in found.fleets if f" {plain(fleet)} " in f" {plain(name)} "]
        survey = any(means(word, "survey") for word in plain(name).split())
        likely = [] if samples or (survey and name not in found.fleets) else named or list(found.fleets)
        if len(likely) == 1:
            yield f"selectivity = {_text(likely[0])}  # assumed: it sees the same ages as this fleet"
            found.notes.append(Note("info", f"The index '{name}' is given the selectivity of '{likely[0]}'."))
        elif likely:
            yield f"selectivity = {_blank(f'the fleet that sees the same ages, in quotes: {" or ".join(likely)}')}"
        else:
            yield from _selectivity(found, name, "indices", bool(samples))


def _projection(last: int) -> Iterator[str]:
    yield "\n[projection]"
    yield "years = 10"
    yield "\n[projection.scenarios]  # the policies to compare"
    yield f"last_catch = {{ catch = {{ year = {last} }} }}"
    yield f"quarter_less = {{ catch = {{ year = {last}, multiplier = 0.75 }} }}"
    yield f"quarter_more = {{ catch = {{ year = {last}, multiplier = 1.25 }} }}"

"""Summaries of the population by year, and for each recruit."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, median_and_interval
from baranov.models.length.catch_equation import TINY
from baranov.models.length.conditions import Conditions
from baranov.models.length.population import Population

_PER_RECRUIT_ROWS = 21


def _by_size_range(
    conditions: Conditions, numbers: Floats, f: Floats, taken: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Abundance and biomass (t) at the start and middle of the year and on average, and the catch divided by each."""
    data, columns = conditions.data, {}
    alive = {"january": np.ones(1), "july": conditions.alive_at(0.5, f), "mean": conditions.alive_on_average(f)}
    for when, share in alive.items():
        present = numbers * share
        for name, inside in data.ranges.items():
            count, biomass = present @ inside, present @ (inside * data.biology.weight)
            columns[f"abundance_{name}_{when}"], columns[f"biomass_{name}_{when}"] = count, biomass
            if when != "mean":
                columns[f"exploitation_numbers_{name}_{when}"] = taken["catch_numbers"] / (count + TINY)
                columns[f"exploitation_weight_{name}_{when}"] = taken["catch"] / (biomass + TINY)
    return columns


def catches(conditions: Conditions, numbers: Floats, f: Floats) -> dict[str, Floats]:
    """What fishing takes in a year, in tonnes unless a name says numbers. The catch is the landings and dead discards.

    Animals that are killed but not caught have the stock's weights, and the catch has the fishery's.
    """
    biology, weight = conditions.data.biology, conditions.catch_weight
    taken = f[:, None] * conditions.exposed(numbers, f)
    catch, landings = ((taken * curve) @ weight for curve in (conditions.dead_catch, conditions.landed))
    found = {
        "catch": catch,
        "catch_numbers": (taken * conditions.dead_catch).sum(axis=1),
        "landings": landings,
        "dead_discards": catch - landings,
        "incidental_deaths": taken @ (biology.incidental * biology.weight),
    }
    if conditions.retention is not None:
        found["all_discards"] = (taken * (conditions.selectivity - conditions.landed)) @ weight
    if conditions.data.removals:
        found["other_removals"] = conditions.removed(numbers).sum(axis=1) @ biology.weight
    return found


def by_year(population: Population, next_recruits: Floats) -> dict[str, Floats]:
    """(draw, year of catch) for each quantity. `next_recruits` closes the last year's surplus production."""
    biology, delta = population.data.biology, population.data.settings.outputs.surplus_production_delta
    recruits, columns = [*population.draws["recruits"].T, next_recruits], defaultdict(list)
    for place, year in enumerate(population.history()):
        conditions, taken = year.conditions, catches(year.conditions, year.numbers, year.f)
        selected = conditions.selectivity * conditions.exposed(year.numbers, year.f)
        spawners = year.numbers * conditions.alive_at(population.spawning_time, year.f) * biology.maturity
        following = year.grown + recruits[place][:, None] * population.recruit_sizes
        removed = year.catch + taken.get("other_removals", 0.0)
        row = _by_size_range(conditions, year.numbers, year.f, taken) | {
            "abundance_selected_mean": selected.sum(axis=1),
            "biomass_selected_mean": selected @ biology.fishery_weight,
            "spawners": spawners.sum(axis=1),
            **({} if biology.eggs is None else {"egg_production": spawners @ biology.eggs}),
            **taken,
            "surplus_production": (following - year.numbers) @ biology.weight + delta * removed,
        }
        for name, values in row.items():
            columns[name].append(values)
    return {name: np.column_stack(columns.pop(name)) for name in list(columns)}


def population_table(population: Population, yearly: Mapping[str, Floats]) -> pd.DataFrame:
    years = population.data.years
    parts = [pd.DataFrame({"year": years, "quantity": name, **median_and_interval(v)}) for name, v in yearly.items()]
    return pd.concat(parts, ignore_index=True)


def numbers_table(population: Population) -> pd.DataFrame:
    data = population.data
    parts = [
        pd.DataFrame({"year": year, "length": data.bins.lower, **median_and_interval(step.numbers)})
        for year, step in zip(data.years, population.history(), strict=True)
    ]
    return pd.concat(parts, ignore_index=True)


def growth_table(population: Population) -> pd.DataFrame:
    """The mean matrix, whose rows still sum to one, in the form that `growth.form = "matrix"` reads."""
    lower = population.data.bins.lower
    start, end = np.triu_indices(len(lower))
    mean = population.growth.mean(axis=0)
    return pd.DataFrame({"from_length": lower[start], "to_length": lower[end], "probability": mean[start, end]})


def per_recruit_table(population: Population) -> pd.DataFrame:
    """Medians, with weights in grams for each recruit, at rates that lie closer together near zero."""
    biology, future, time, rows = population.data.biology, population.future, population.spawning_time, []
    unfished = population.unfished.numbers * np.exp(-time * future.m)
    for f in population.highest * np.linspace(0, 1, _PER_RECRUIT_ROWS) ** 2:
        each, rate = population.per_recruit(f), np.full(population.size, f)
        taken = catches(future, each.numbers, rate)
        sizes = _by_size_range(future, each.numbers, rate, taken)
        tonnes = {
            "yield": each.catch,
            "landings": taken["landings"],
            "discards": taken["dead_discards"],
            "incidental": taken["incidental_deaths"],
            "biomass": sizes["biomass_total_january"],
            "sbr": each.ssb,
        }
        columns = {f"{name}_g": 1e6 * values for name, values in tonnes.items()}
        columns["sbr_percent"] = 100 * each.ssb / population.unfished.ssb
        if biology.eggs is not None:
            eggs = biology.maturity * biology.eggs
            columns["eggs"] = (each.numbers * future.alive_at(time, rate)) @ eggs
            columns["eggs_percent"] = 100 * columns["eggs"] / (unfished @ eggs)
        columns |= {name: values for name, values in sizes.items() if name.startswith("exploitation")}
        row = {"f": f} | {name: np.median(values) for name, values in columns.items()}
        for name in ("yield_g", "sbr_g"):
            row |= {f"{name}_{end}": median_and_interval(columns[name])[end] for end in ("lower", "upper")}
        rows.append(row)
    return pd.DataFrame(rows)

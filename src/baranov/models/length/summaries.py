"""Summaries of the population by year, and for each recruit."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, median_and_interval
from baranov.models.length.catch_equation import TINY
from baranov.models.length.population import Population

_PER_RECRUIT_ROWS = 21


def _by_size_range(
    population: Population, numbers: Floats, z: Floats, caught: Floats, catch: Floats
) -> dict[str, Floats]:
    """Abundance and biomass (t) on 1 January and 1 July, and the whole catch divided by each."""
    weight, columns = population.data.biology.weight, {}
    for when, present in (("january", numbers), ("july", numbers * np.exp(-z / 2))):
        for name, inside in population.data.ranges.items():
            count, biomass = present @ inside, present @ (inside * weight)
            columns[f"abundance_{name}_{when}"], columns[f"biomass_{name}_{when}"] = count, biomass
            columns[f"exploitation_numbers_{name}_{when}"] = caught / (count + TINY)
            columns[f"exploitation_weight_{name}_{when}"] = catch / (biomass + TINY)
    return columns


def _mean_numbers(numbers: Floats, z: Floats) -> Floats:
    return numbers * -np.expm1(-z) / z


def by_year(population: Population, next_recruits: Floats) -> dict[str, Floats]:
    """(draw, year of catch) for each quantity. `next_recruits` closes the last year's surplus production."""
    biology, fishery = population.data.biology, population.data.fishery
    recruits, columns = [*population.draws["recruits"].T, next_recruits], defaultdict(list)
    for place, year in enumerate(population.history()):
        mean = _mean_numbers(year.numbers, year.z)
        caught = year.f * (year.selectivity * mean).sum(axis=1)
        spawners = year.numbers * np.exp(-population.spawning_time * year.z) * biology.maturity
        following = year.grown + recruits[place][:, None] * population.recruit_sizes
        landings = year.catch * fishery.landings[place] / (fishery.catch[place] or 1)
        row = _by_size_range(population, year.numbers, year.z, caught, year.catch) | {
            "abundance_selected_mean": (year.selectivity * mean).sum(axis=1),
            "biomass_selected_mean": (year.selectivity * mean) @ biology.fishery_weight,
            "spawners": spawners.sum(axis=1),
            **({} if biology.eggs is None else {"egg_production": spawners @ biology.eggs}),
            "catch": year.catch,
            "catch_numbers": caught,
            "landings": landings,
            "dead_discards": year.catch - landings,
            "incidental_deaths": year.f * (mean @ (biology.incidental * biology.weight)),
            "surplus_production": (following - year.numbers) @ biology.weight + year.catch,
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
    biology, landed = population.data.biology, population.data.fishery.landed_share
    natural, selectivity, _ = population.future
    unfished, rows = population.per_recruit(0.0).ssb, []
    for f in population.highest * np.linspace(0, 1, _PER_RECRUIT_ROWS) ** 2:
        each, z = population.per_recruit(f), natural + f * (selectivity + biology.incidental)
        mean = _mean_numbers(each.numbers, z)
        sizes = _by_size_range(population, each.numbers, z, f * (selectivity * mean).sum(axis=1), each.catch)
        tonnes = {
            "yield": each.catch,
            "landings": each.catch * landed,
            "discards": each.catch * (1 - landed),
            "incidental": f * (mean @ (biology.incidental * biology.weight)),
            "biomass": sizes["biomass_total_january"],
            "sbr": each.ssb,
        }
        columns = {f"{name}_g": 1e6 * values for name, values in tonnes.items()}
        columns["sbr_percent"] = 100 * each.ssb / unfished
        if biology.eggs is not None:
            columns["eggs"] = (each.numbers * np.exp(-population.spawning_time * z)) @ (biology.maturity * biology.eggs)
        columns |= {name: values for name, values in sizes.items() if name.startswith("exploitation")}
        row = {"f": f} | {name: np.median(values) for name, values in columns.items()}
        for name in ("yield_g", "sbr_g"):
            row |= {f"{name}_{end}": median_and_interval(columns[name])[end] for end in ("lower", "upper")}
        rows.append(row)
    return pd.DataFrame(rows)

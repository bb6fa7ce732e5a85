"""Series with a value at each age: mean length or weight, and the share that moves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans, suggest
from baranov.config.priors import sigma_from_cv
from baranov.data.observations import series_rows
from baranov.likelihoods.additive import Additive
from baranov.likelihoods.lognormal import Lognormal
from baranov.likelihoods.series import IndexSeries
from baranov.models.age.fleet_schema import AtAge
from baranov.models.age.layouts import labels_in
from baranov.models.age.movement import Move
from baranov.models.age.sources import Haul, Sources, age_binning

_IDENTITY = ["year", "sample", "category", "ageing_error"]


@dataclass(frozen=True)
class AtAgeData:
    stated: AtAge
    series: IndexSeries
    rows: pd.DataFrame  # those of the table, one for each value
    # For each sample: its year, its categories and its reading of ages.
    years: Integers
    categories: list[list[int]]
    matrices: Floats
    readings: Integers
    # For each value: its sample and its bin, and the number of fish if that sets its sd.
    cells: tuple[Integers, Integers]
    fish: Floats | None
    hauls: list[Haul]
    part: str
    move: Move | None


def read_at_age(sources: Sources, name: str, stated: AtAge, moves: list[Move]) -> AtAgeData:
    context, key, ages = sources.context, f"at_age.{name}", sources.gears.biology.ages
    table = context.table("at_age", key)
    rows = series_rows(context, table, "series", name)
    if (empty := rows["value"].isna()).any():
        context.info(f"{table.name}: '{name}' lacks some values in {spans(rows['year'][empty])}.")
    rows = rows[~empty].assign(**{column: labels_in(rows, column) for column in _IDENTITY[1:]})
    by_fish = stated.movement is None and rows["sample_size"].notna().any()
    precision = "sample_size" if by_fish else "cv"
    for row in rows.index[~(rows["value"] > 0) | ~(rows[precision] > 0)]:
        raise table.error(f"'{name}' needs a value and a {precision} above zero. Give them, or remove the row.", row)
    if rows.empty:
        raise table.error(f"'{name}' has no values. Add them, or remove [{key}].")
    bins = np.array(stated.bins or range(rows["age"].min(), rows["age"].max() + 1))
    if not (rows["age"].isin(bins).all() and np.isin(bins, ages).all() and (np.diff(bins) > 0).all()):
        raise context.error(
            key, f"its ages must be among its increasing `bins`, and those among the model's, {spans(ages)}."
        )
    samples, places = rows.drop_duplicates(_IDENTITY), rows.groupby(_IDENTITY, sort=False).ngroup().to_numpy()
    binning = age_binning(ages, bins, stated.plus_group, stated.minus_group)
    matrices, readings = sources.age_matrices(key, list(samples["ageing_error"]), stated.ageing_error, binning)

    move = next((one for one in moves if one.name == stated.movement), None)
    if stated.movement is None:
        gear = sources.gears.read(key, name, stated)
        hauls, part, within = (
            sources.hauls(key, [gear], stated.timing, np.full(len(samples), -1)),
            sources.part(key, gear, stated.part),
            gear.categories,
        )
        if stated.measures == "mean_weight":
            sources.gears.need_weights(gear)
        if (by_fish or stated.measures == "mean_length") and not all(
            sources.gears.biology.lives[c].has_spread for c in within
        ):
            raise context.error(key, "needs biology.growth with a cv, or length_cm and length_cv in the biology table.")
        if by_fish and stated.measures == "mean_weight" and (gear.weights or sources.gears.biology.edges is None):
            raise context.error(
                key, "has sample sizes, but the spread of weight at age is known only with length_bins. Give CVs."
            )
    elif move is None:
        raise context.error(
            f"{key}.movement", f"there is no '{stated.movement}'. {suggest(stated.movement, [m.name for m in moves])}"
        )
    elif move.season == 0 and rows["year"].min() == context.years[0]:
        raise context.error(
            key, f"has values for {context.years[0]}, whose first moves come before the model starts. Start it earlier."
        )
    else:
        chosen = sources.gears.categories.select(f"{key}.categories", stated.categories)
        hauls, part, within = [], "all", [source for source, _ in move.pairs if source in chosen]
    categories = [
        [c for c in sources.gears.categories.select(key, label) if c in within] for label in samples["category"]
    ]
    if not all(categories):
        raise table.error(f"'{name}' has a category that it cannot observe. Correct it.")

    labels = [" ".join(filter(None, map(str, row))) for row in rows[["year", "sample", "category", "age"]].to_numpy()]
    fields = name, rows["year"].to_numpy(), rows["value"].to_numpy()
    named = {"weight": stated.weight or 1.0, "kind": "at_age", "cells": tuple(labels), "ages": rows["age"].to_numpy()}
    if by_fish and stated.process_cv:
        raise context.error(
            f"{key}.process_cv", f"would have no effect, as {table.name} gives sample sizes. Remove it, or give CVs."
        )
    if by_fish:
        # The model gives the sd. This one, a CV of a tenth, only describes the data before there is a fit.
        series: IndexSeries = Additive(
            *fields, (0.1 * rows["value"] / np.sqrt(rows["sample_size"])).to_numpy(), **named
        )
    else:
        series = Lognormal(*fields, sigma_from_cv(np.hypot(rows["cv"].to_numpy(), stated.process_cv or 0)), **named)
    cells, fish = (places, np.searchsorted(bins, rows["age"])), rows["sample_size"].to_numpy() if by_fish else None
    return AtAgeData(
        stated, series, rows, samples["year"].to_numpy(), categories, matrices, readings, cells, fish, hauls, part, move
    )

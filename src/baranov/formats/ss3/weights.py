"""Empirical weights at age, and spawning output that is given by age."""

import numpy as np
import pandas as pd

from baranov.formats.ss3.model import SEXES, Model
from baranov.formats.ss3.parameters import Translator
from baranov.formats.translation import Place

_SPAWNING = -2  # its fleet number in wtatage.ss


def translate_weights(t: Translator) -> None:
    model, data, ages = t.model, t.model.data, np.arange(t.model.data.oldest + 1)
    if model.weights is None:
        output = model.control.maturity_values or np.zeros(len(ages))
        rows = {"year": data.years[0], "source": "spawning", "age": ages, "weight_kg": output}
        t.result.add_rows("weights", pd.DataFrame(rows))
        return
    for (number, season), years in _needed(model).items():
        for sex in range(1 if number == _SPAWNING else data.sexes):
            given = model.weights[:, season, sex, number + 2]
            weights = pd.DataFrame(given, range(data.years[0], model.horizon + 2), ages).dropna()
            if lacking := years - set(weights.index):
                raise Place("wtatage.ss").error(
                    f"has no row for fleet {number}, sex {sex + 1} and season {season + 1} in {min(lacking)}. Add it."
                )
            # The last year's weights carry on without being repeated.
            weights = weights.loc[: max([weights.index[0], *weights.index[1:][weights.diff()[1:].any(axis=1)]])]
            rows = weights.rename_axis(index="year", columns="age").stack().reset_index(name="weight_kg")
            labels = {"source": model.fleet_names.get(number, "spawning")}
            labels |= {"season": model.season_names[season]} if len(model.lengths) > 1 else {}
            labels |= {"category": SEXES[sex]} if data.sexes == 2 else {}
            t.result.add_rows("weights", rows.assign(**labels))


def _needed(model: Model) -> dict[tuple[int, int], set[int]]:
    """The years whose weights are used, by fleet and season."""
    data, needed = model.data, {(_SPAWNING, model.place_of(model.data.spawning_month)[0]): set(model.years)}
    for number in (number for number, fleet in enumerate(data.fleets, 1) if fleet.fishes):
        needed |= {(number, season - 1): set(model.years) for season in model.fished_seasons(number)}
    for row in data.indices:
        if row[2] > 0 and row[0] in model.years and data.fleets[int(row[2]) - 1].index_unit == 1:
            needed.setdefault((int(row[2]), model.place_of(row[1] % 1000)[0]), set()).add(int(row[0]))
    return needed

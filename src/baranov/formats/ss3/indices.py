"""A Stock Synthesis model's indices, discards and mean body sizes: the series with one value a year."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from baranov.formats.ss3.biology import area_name
from baranov.formats.ss3.catchability import Catchabilities
from baranov.formats.ss3.stream import Row
from baranov.formats.ss3.timing import Observations, in_series, repeats
from baranov.formats.translation import Document, Overruled, tidy

_MEASURES = {0: None, 1: None, 2: "fishing_rate", 30: "spawning_output", 31: "year_class_strength", 33: "recruits"}
_SIZES: dict[float, str] = {1: "mean_length", 2: "mean_weight"}


def translate_indices(o: Observations) -> None:
    _translate_abundance(o)
    _translate_discards(o)
    _translate_body_sizes(o)


def _series(o: Observations, name: str, rows: list[Row], *labels: Callable[[Row], Any]) -> dict[str, list[Row]]:
    labels = (*labels, o.when)
    again = repeats(rows, lambda row: (row[0], *(label(row) for label in labels)))
    return in_series(name, rows, *labels, lambda row: again(row) and again(row) + 1)


def _add(o: Observations, name: str, keys: Document, rows: list[Row], values: Any, errors: Any, later: int = 0) -> None:
    """`errors` are sds: of the log, or of the value if the likelihood is normal. Our years are `later` than SS3's."""
    for row, value, error in zip(rows, values, errors, strict=True):
        if value <= 0 or error <= 0:
            o.t.model.refusals.add(row.place, "an observation or a standard error that is not above zero")
        if row[0] + later not in o.t.model.years:
            o.t.model.refusals.add(
                row.place, "an index of spawning before the first year, or of recruits after the last"
            )
    spread = (
        {"cv": np.divide(errors, np.maximum(values, 1e-100))} if keys["likelihood"] == "normal" else {"se_log": errors}
    )
    table = pd.DataFrame({"year": [int(row[0]) + later for row in rows], "index": name, "value": values, **spread})
    o.t.result.add_rows("index", table)
    o.t.section("indices")[name] = keys


def _translate_abundance(o: Observations) -> None:
    t, model, control = o.t, o.t.model, o.t.model.control
    fitted = o.fitted(model.data.indices, 1, "indices")
    for number in fitted.keys() - control.catchability.keys():
        raise fitted[number][0].place.error(
            "is an index of a fleet with no line in the setup of catchability. Add one."
        )
    catchabilities = Catchabilities(t, fitted)
    for number, rows in fitted.items():
        fleet, name = model.data.fleets[number - 1], model.fleet_names[number]
        unit, error = fleet.index_unit, fleet.index_error
        if unit not in _MEASURES or error < -1 or (unit == 2 and not o.gears.observes_catch(number)):
            model.refusals.add(rows[0].place, f"an index of unit {unit} with error type {error}, for {name}")
            continue
        series, added = _series(o, name, rows), control.adjustments.get((1, number), 0)
        own = catchabilities.keys(number, several=len(series) > 1) | {
            "likelihood": {1: "lognormal", -1: "normal"}.get(error, "normal_log"),
            "degrees_of_freedom": error if error > 1 else None,
            "weight": o.weight(1, number),
        }
        for label, part in series.items():
            keys = _what_it_measures(o, part[0]) | own
            keys["weights"] = name if model.weights is not None and unit == 1 and label != name else None
            if unit == 31:
                keys["catchability"] = _without_ramp(o, keys["catchability"], part)
                t.result.comments[f"indices.{label}"] = "Any blocks of 1 are where values.csv allows for the bias ramp."
            # Before spawning, SS3 has the last year's spawning output and recruits.
            early = unit in (30, 33) and o.season(part[0]) < model.place_of(model.data.spawning_month)[0]
            later = model.lag * (unit in (31, 33)) - early
            _add(o, label, keys, part, [row[3] for row in part], [row[4] + added for row in part], later)


def _without_ramp(o: Observations, catchability: Any, rows: list[Row]) -> Any:
    """SS3 expects exp(deviation). That is our year class over `per` in its posterior, but not under its bias ramp."""
    model, power = o.t.model, o.t.model.control.catchability[int(rows[0][2])].power
    per, exponent, blocks = _usual_year_class(o), 1 + (power.value if power else 0), list[Document]()
    for year in sorted(int(row[0]) for row in rows):
        factor = (per / o.t.year_class_factors.get(year, 1.0)) ** exponent
        if not math.isclose(factor, 1, rel_tol=1e-6):
            stated = 1 if year in o.t.year_class_factors else factor
            blocks.append({"years": [year + model.lag] * 2, "value": Overruled.by(factor, stated)})
    return {"base": catchability, "block_effect": "multiply", "blocks": blocks} if blocks else catchability


def _usual_year_class(o: Observations) -> float:
    """That of a deviation of zero."""
    return math.exp(-min(o.t.model.control.stock_recruit[2].initial ** 2, 100) / 2)


def _what_it_measures(o: Observations, row: Row) -> Document:
    model, fleet = o.t.model, o.t.model.data.fleets[int(row[2]) - 1]
    unit, length = fleet.index_unit, 1 if model.control.f_method == 1 else model.lengths[o.season(row)]
    keys: Document = {"measures": _MEASURES[unit]}
    if unit < 30:
        # Over a whole season, SS3 sums the numbers through it, where we take their mean.
        per = length if unit == 2 else (1000 if unit == 0 else 1) / (length if o.month(row) is None else 1)
        return o.source(row) | keys | {"unit": "numbers" if unit == 0 else None, "per": None if per == 1 else tidy(per)}
    if unit == 30:
        return keys | {"categories": area_name(o.t, fleet.area)}
    return keys | {"per": 1000 if unit == 33 else tidy(_usual_year_class(o))}


def _translate_discards(o: Observations) -> None:
    model = o.t.model
    given = o.usable(model.data.discards, lambda row: row[3] >= 0, "discards below zero")
    for number, rows in o.fitted(given, 2, "discards").items():
        fleet, added = model.data.fleets[number - 1], model.control.adjustments.get((2, number), 0)
        if not (fleet.fishes and fleet.discard_unit and o.gears.discards(number)) or fleet.discard_error < -3:
            model.refusals.add(
                rows[0].place, "discards of a fleet that lacks a catch, retention, a unit or an error type"
            )
            continue
        counted, error = fleet.discard_unit == 3 or fleet.counted, fleet.discard_error
        keys = {
            "measures": "discard_share" if fleet.discard_unit == 2 else "discards",
            "unit": "numbers" if counted else None,
            "per": 1000 if counted and fleet.discard_unit != 2 else None,
            "weight": o.weight(2, number),
            "likelihood": "normal_log" if error == -2 else "normal",
            "degrees_of_freedom": error if error > 0 else None,
        }
        for label, part in _series(o, f"{model.fleet_names[number]}_discards", rows).items():
            sds = [max(row[4] * (row[3] if error >= 0 else 1) + added, 0.001) for row in part]
            _add(o, label, o.source(part[0]) | keys, part, [row[3] for row in part], sds)


def _translate_body_sizes(o: Observations) -> None:
    model = o.t.model
    given = o.usable(model.data.body_sizes, lambda row: row[5] > 0, "mean body sizes that are not above zero")
    for number, rows in o.fitted(given, 3, "mean body sizes").items():
        added = model.control.adjustments.get((3, number), 0)
        labels = (lambda row: _SIZES.get(row[4]), lambda row: o.part(row, row[3]))
        for label, part in _series(o, f"{model.fleet_names[number]}_size", rows, *labels).items():
            measures = _SIZES.get(part[0][4])
            if measures is None or (measures == "mean_weight" and model.weights is not None):
                model.refusals.add(part[0].place, "a mean size of an unknown type, or of weight with empirical weights")
            keys = {
                "measures": measures,
                "part": o.part(part[0], part[0][3]),
                "weight": o.weight(3, number),
                "likelihood": "normal",
                "degrees_of_freedom": model.data.body_size_freedom,
            }
            sds = [row[5] * (row[6] + added) for row in part]
            _add(o, label, o.source(part[0]) | keys, part, [row[5] for row in part], sds)

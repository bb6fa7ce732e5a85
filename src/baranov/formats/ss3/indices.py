"""A Stock Synthesis model's indices, discards and mean body sizes: the series with one value a year."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from baranov.formats.ss3.biology import area_name
from baranov.formats.ss3.recruitment import bias_adjustment
from baranov.formats.ss3.stream import Row
from baranov.formats.ss3.timing import Observations, in_series, repeats
from baranov.formats.translation import Document, Estimated, tidy

_MEASURES = {0: None, 1: None, 2: "fishing_rate", 30: "spawning_output", 31: "year_class_strength", 33: "recruits"}
_SIZES = {1: "mean_length", 2: "mean_weight"}
_WIDE = {"log": {"prior": "uniform", "lower": -35, "upper": 12}}


def translate_indices(o: Observations) -> None:
    _translate_abundance(o)
    _translate_discards(o)
    _translate_body_sizes(o)


def _series(o: Observations, name: str, rows: list[Row], *labels: Callable[[Row], Any]) -> dict[str, list[Row]]:
    labels = (*labels, o.when)
    again = repeats(rows, lambda row: (row[0], *(label(row) for label in labels)))
    return in_series(name, rows, *labels, lambda row: again(row) and again(row) + 1)


def _add(
    o: Observations, name: str, keys: Document, rows: list[Row], values: Any, errors: Any, earlier: int = 0
) -> None:
    """`errors` are sds: of the log, or of the value if the likelihood is normal."""
    for row, value, error in zip(rows, values, errors, strict=True):
        if value <= 0 or error <= 0:
            o.t.model.refusals.add(row.place, "an observation or a standard error that is not above zero")
    spread = (
        {"cv": np.divide(errors, np.maximum(values, 1e-300))} if keys["likelihood"] == "normal" else {"se_log": errors}
    )
    table = pd.DataFrame({"year": [int(row[0]) - earlier for row in rows], "index": name, "value": values, **spread})
    o.t.result.tables["index"] = pd.concat([o.t.result.tables.get("index"), table])
    o.t.section("indices")[name] = keys


def _translate_abundance(o: Observations) -> None:
    t, model, control = o.t, o.t.model, o.t.model.control
    fitted = o.fitted(model.data.indices, 1, "indices")
    mirrored = {
        stated.mirrored for fleet, stated in control.catchability.items() if stated.link == 2 and fleet in fitted
    }
    for number, rows in fitted.items():
        fleet, name, added = (
            model.data.fleets[number - 1],
            model.fleet_names[number],
            control.adjustments.get((1, number), 0),
        )
        if number not in control.catchability:
            raise rows[0].place.error("is an index of a fleet that has no line in the setup of catchability. Add one.")
        if fleet.index_unit not in _MEASURES or fleet.index_error < -1:
            model.refusals.add(
                fleet.place, f"index unit {fleet.index_unit} or error type {fleet.index_error} of {name}"
            )
            continue
        stated, series = control.catchability[number], _series(o, name, rows)
        own = {
            "power": stated.power and {"base": t.plain(stated.power), "plus": 1},
            "extra_sd": _extra_sd(o, number, rows, added),
        }
        if stated.link != 2:
            own["catchability"] = _catchability(o, number, rows)
        if len(series) > 1 or number in mirrored:
            t.section("parameters").update({f"{name}_common_{key}": value for key, value in own.items() if value})
            own = {key: f"{name}_common_{key}" for key, value in own.items() if value}
        if stated.link == 2:
            own["catchability"] = shared = f"{model.fleet_names[stated.mirrored]}_common_catchability"
            if stated.mirrored not in control.catchability or control.catchability[stated.mirrored].log_q.varies:
                t.refuse(stated.log_q, "a mirror of a catchability that does not exist, or that varies in time")
            elif stated.mirrored not in fitted:
                t.section("parameters")[shared] = _catchability(o, stated.mirrored, rows)
        error = fleet.index_error
        own |= {
            "likelihood": {1: "lognormal", -1: "normal"}.get(error, "normal_log"),
            "degrees_of_freedom": error if error > 1 else None,
        }
        for label, part in series.items():
            keys = _what_it_measures(o, part[0]) | own | {"weight": o.weight(1, number)}
            late = fleet.index_unit in (30, 33) and o.season(part[0]) < model.place_of(model.data.spawning_month)[0]
            _add(o, label, keys, part, [row[3] for row in part], [row[4] + added for row in part], int(late))
    if not control.sd_offset and any(one.extra_sd and one.extra_sd.estimated for one in control.catchability.values()):
        t.result.differs(
            "Each likelihood keeps its term in ln sd, which sd_offset = 0 leaves out. An extra sd is then smaller."
        )


def _extra_sd(o: Observations, number: int, rows: list[Row], added: float) -> Any:
    line, least = o.t.model.control.catchability[number].extra_sd, -0.99 * min(row[4] + added for row in rows)
    if line is None or o.t.is_zero(line):
        return None
    if isinstance(found := o.t.plain(line), Estimated) and line.lower < least:
        found["lower"] = tidy(least)
        o.t.result.differs(
            f"The extra sd of {o.t.model.fleet_names[number]} is kept above {least:.3g}, so that no sd is zero."
        )
    return found


def _catchability(o: Observations, number: int, rows: list[Row]) -> Any:
    t, stated, fleet = o.t, o.t.model.control.catchability[number], o.t.model.data.fleets[number - 1]
    if stated.floats:
        t.used.add(stated.log_q)
        t.result.differs(
            "A floating catchability is a parameter here, with a wide log-uniform prior, and is integrated over. SS3 "
            "sets it to its best value. The two give the same posterior, except that an estimated extra sd is a "
            "little larger here. `values.csv` leaves it out, and `evaluate` gives it its best value."
        )
        return _WIDE
    natural, found = fleet.index_error == -1, t.flexible(stated.log_q, 0 if fleet.index_error == -1 else -math.inf)
    base = found if isinstance(found, Estimated | float) else found["base"]
    if isinstance(base, Estimated):
        # Ours starts at its best value for the starting stock.
        del base["start"]
        if fleet.index_unit == 31 and isinstance(base.value, float):
            gap = (
                np.mean([bias_adjustment(t, int(row[0])) - 1 for row in rows])
                * t.model.control.stock_recruit[2].value ** 2
                / 2
            )
            gap += math.log(t.recruit_excess)
            base.value = base.value * math.exp(gap) if natural else base.value + gap
    return found if natural else {"log": found}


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
    return keys | {"per": 1000 if unit == 33 else tidy(math.exp(-(model.control.stock_recruit[2].initial ** 2) / 2))}


def _translate_discards(o: Observations) -> None:
    model = o.t.model
    for number, rows in o.fitted([row for row in model.data.discards if row[3] >= 0], 2, "discards").items():
        fleet, added = model.data.fleets[number - 1], model.control.adjustments.get((2, number), 0)
        counted, error = fleet.discard_unit == 3 or fleet.counted, fleet.discard_error
        keys = {
            "measures": "discard_share" if fleet.discard_unit == 2 else "discards",
            "unit": "numbers" if counted else None,
        }
        settings = {"per": 1000 if counted and fleet.discard_unit != 2 else None, "weight": o.weight(2, number)}
        errors = {
            "likelihood": "normal_log" if error == -2 else "normal",
            "degrees_of_freedom": error if error > 0 else None,
        }
        for label, part in _series(o, f"{model.fleet_names[number]}_discards", rows).items():
            sds = [max(row[4] * (row[3] if error >= 0 else 1) + added, 0.001) for row in part]
            _add(o, label, o.source(part[0]) | keys | settings | errors, part, [row[3] for row in part], sds)


def _translate_body_sizes(o: Observations) -> None:
    model = o.t.model
    for number, rows in o.fitted([row for row in model.data.body_sizes if row[5] > 0], 3, "mean body sizes").items():
        added = model.control.adjustments.get((3, number), 0)

        series = _series(
            o,
            f"{model.fleet_names[number]}_size",
            rows,
            lambda row: _SIZES.get(int(row[4])),
            lambda row: o.part(row, row[3]),
        )
        for label, part in series.items():
            keys = {
                "measures": _SIZES.get(int(part[0][4])),
                "part": o.part(part[0], part[0][3]),
                "weight": o.weight(3, number),
            }
            errors = {"likelihood": "normal", "degrees_of_freedom": model.data.body_size_freedom}
            _add(
                o,
                label,
                o.source(part[0]) | keys | errors,
                part,
                [row[5] for row in part],
                [row[5] * (row[6] + added) for row in part],
            )

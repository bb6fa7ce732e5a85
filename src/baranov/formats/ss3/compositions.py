"""A Stock Synthesis model's lengths, ages and sizes at age."""

import numpy as np
import pandas as pd

from baranov.formats.ss3.model import SEXES
from baranov.formats.ss3.stream import Row
from baranov.formats.ss3.timing import Observations, in_series, repeats
from baranov.formats.translation import Document

_SEX_LABELS = {0: "unsexed", 1: "females", 2: "males", 3: ""}


def translate_compositions(o: Observations) -> None:
    data, keys = o.t.model.data, set[int]()
    aged = [row for row in (*data.ages.rows, *data.sizes_at_age) if row[2] > 0]
    if aged and (len(bins := data.ages.bins) < 2 or bins[-1] > data.oldest or (bins % 1).any()):
        o.t.model.refusals.add(aged[0].place, "age bins that are not two or more whole ages of the model")
        return
    for axis in ("length", "age"):
        _translate(o, axis, keys)
    _translate_sizes(o, keys)
    ages = np.arange(data.oldest + 1)
    for key in sorted(keys):
        means, sds = map(np.array, data.ageing_keys[key - 1])
        # SS3 reads an age as the whole years of a real age, whose mean is half a year more.
        rows = {"name": f"key{key}", "age": ages, "mean": np.where(means <= -1, ages, means - 0.5), "sd": sds}
        o.t.result.add_rows("ageing_precision", pd.DataFrame(rows))


def _reading(o: Observations, row: Row, used: set[int]) -> str:
    if (key := abs(int(row[5]))) > len(o.t.model.data.ageing_keys):
        raise row.place.error(f"names ageing key {key}, which does not exist. Correct it.")
    used |= {key} - {0}
    return f"key{key}" if key else ""


def _translate(o: Observations, axis: str, readings: set[int]) -> None:
    model, is_age = o.t.model, axis == "age"
    given, size_at = model.data.ages if is_age else model.data.lengths, 8 if is_age else 5

    def sexes(row: Row) -> int:
        return int(row[3]) if model.data.sexes == 2 else 0

    def numbers(row: Row) -> np.ndarray:
        by_sex = np.reshape(row[size_at + 1 :], (model.data.sexes, -1))
        return by_sex if sexes(row) == 3 else by_sex[[int(sexes(row) == 2)]]

    def window(row: Row) -> tuple[float, float] | None:
        return model.window(row) if is_age else None

    for row in given.rows:
        if row[2] > 0 and row[0] in model.years and (row[3] not in _SEX_LABELS or numbers(row).min() < 0):
            raise row.place.error("has a code for the sexes that does not exist, or a number below zero. Correct it.")
    empty = f"{axis} compositions with no fish or no sample size"
    filled = o.usable(given.rows, lambda row: row[size_at] > 0 and numbers(row).any(), empty)
    for number, rows in o.fitted(filled, 5 if is_age else 4, f"{axis}s").items():
        factor, least = model.control.adjustments.get((5 if is_age else 4, number), 1), given.controls[number - 1][6]
        least *= is_age or not given.controls[number - 1][4]
        labels = (
            lambda row: "at_length" if window(row) else "",
            lambda row: _SEX_LABELS[sexes(row)],
            lambda row: o.part(row, row[4]),
            lambda row: "" if o.month(row) is None else o.when(row),
        )
        for name, part in in_series(model.fleet_names[number], rows, *labels).items():
            by_season = o.month(part[0]) is None and len(model.lengths) > 1
            source, samples = o.source(part[0], by_season=by_season), o.t.section("samples")
            if name in samples and samples[name].get("timing") != source.get("timing"):
                name = f"{name}_{axis}s"
            settings = _settings(o, axis, number, sexes(part[0]) == 3) | {"part": o.part(part[0], part[0][4])}
            samples.setdefault(name, source)["composition" if is_age else "length_composition"] = settings
            again, frames = repeats(part, lambda row: (row[0], o.season(row), window(row))), []
            for row in part:
                columns: Document = {"year": int(row[0]), "source": name}
                columns |= {"season": model.season_names[o.season(row)]} if by_season else {}
                columns |= {"sample": f"n{again(row) + 1}"} if again(row) else {}
                columns |= dict(zip(("from_length", "to_length"), window(row) or (), strict=False))
                columns |= {"ageing_error": _reading(o, row, readings)} if is_age else {}
                for label, values in zip(
                    {0: [""], 3: SEXES}.get(sexes(row), [SEXES[sexes(row) == 2]]), numbers(row), strict=True
                ):
                    cells = {"category": label, "sample_size": max(row[size_at] * factor, least)}
                    frames += [
                        columns | cells | {axis: int(one) if is_age else one, "number": n}
                        for one, n in zip(given.bins, values, strict=True)
                    ]
            o.t.result.add_rows(f"{axis}_composition", pd.DataFrame(frames))


def _settings(o: Observations, axis: str, number: int, both_sexes: bool) -> Document:
    t, given = o.t, getattr(o.t.model.data, f"{axis}s")
    tail, constant, joined, top, error, theta, _ = controls = given.controls[number - 1]
    keys: Document = {"unit": "cm"} if axis == "length" else {"bins": _uneven_bins(o)}
    keys |= {
        "minus_group": True,
        "added_constant": constant if constant > 0 else None,
        "pooled_tails": tail if tail >= 0 else None,
    }
    keys |= {
        "pooled_top_bins": int(top) if top > 0 else None,
        "joined_bins": int(joined) if both_sexes and joined > 0 else None,
    }
    keys["weight"] = o.weight(5 if axis == "age" else 4, number)
    if error == 2:
        t.model.refusals.add(controls.place, "the saturating form of the Dirichlet-multinomial")
    if error == 1:
        if theta not in range(1, len(t.model.control.thetas) + 1):
            raise controls.place.error("names no Dirichlet-multinomial parameter. Give its number.")
        t.section("parameters").setdefault(
            name := f"theta_{int(theta)}", {"log": t.plain(t.model.control.thetas[int(theta) - 1])}
        )
        keys |= {"likelihood": "dirichlet_multinomial", "theta": name}
    return keys


def _uneven_bins(o: Observations) -> list[int] | None:
    bins = o.t.model.data.ages.bins
    return [int(age) for age in bins] if (np.diff(bins) != 1).any() else None


def _translate_sizes(o: Observations, readings: set[int]) -> None:
    model, bins = o.t.model, [int(age) for age in o.t.model.data.ages.bins]
    for number, rows in o.fitted(model.data.sizes_at_age, 7, "size at age").items():
        for row in [row for row in rows if row[5] < 0 and model.weights is not None][:1]:
            model.refusals.add(row.place, "mean weight at age with empirical weights")
        if not model.control.sd_offset:
            o.t.result.differs(
                "Size at age keeps its term in ln se, which sd_offset = 0 drops. Its spread is then smaller."
            )
        factor = model.control.adjustments.get((6, number), 1)
        labels = (lambda row: "weight" * (row[5] < 0), lambda row: o.part(row, row[4]), o.when)
        for name, part in in_series(f"{model.fleet_names[number]}_size", rows, *labels).items():
            again, cells = repeats(part, lambda row: row[0]), []
            for row in part:
                means, counts = np.reshape(row[7:], (2, model.data.sexes, -1))
                own = {
                    "year": int(row[0]),
                    "series": name,
                    "sample": f"n{again(row) + 1}" if again(row) else "",
                    "ageing_error": _reading(o, row, readings),
                }
                cells += [
                    own
                    | {
                        "category": SEXES[sex] * (model.data.sexes == 2),
                        "age": bins[b],
                        "value": means[sex, b],
                        "sample_size": counts[sex, b] * factor,
                    }
                    for sex, b in zip(*np.nonzero((means > 0) & (counts > 0)), strict=True)
                ]
            if cells:
                keys = {
                    "measures": "mean_weight" if part[0][5] < 0 else "mean_length",
                    "part": o.part(part[0], part[0][4]),
                }
                o.t.section("at_age")[name] = (
                    o.source(part[0]) | keys | {"bins": bins, "minus_group": True, "weight": o.weight(7, number)}
                )
                o.t.result.add_rows("at_age", pd.DataFrame(cells))

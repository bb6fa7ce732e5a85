"""A Stock Synthesis model's selectivity, retention and catches."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from baranov.formats.ss3.biology import SEXES, area_name, middles
from baranov.formats.ss3.control_file import Selection
from baranov.formats.ss3.parameter_lines import Line
from baranov.formats.ss3.parameters import Translator
from baranov.formats.translation import Document

_LN19 = math.log(19)
# SS3's score of a catch is that of a lognormal error with this many times its standard error.
_CATCH_SE = 1.1

type BySex = tuple[list[str], list[str]]


@dataclass
class Gears:
    """Curves go under [curves] when they are first needed, so those that nothing uses are left out."""

    t: Translator
    _made: dict[tuple[str, int], BySex] = field(default_factory=dict)
    _discards: dict[int, Document] = field(default_factory=dict)
    # The axes and fleets whose curves are scaled to the greater sex's peak.
    _rescaled: set[tuple[str, int]] = field(default_factory=set)

    def of(self, fleet: int) -> Document:
        control, own = self.t.model.control, self.t.model.data.fleets[fleet - 1]
        curves = {axis: self._curves(axis, fleet) for axis in ("length", "age")}
        female, male = (curves["length"][sex] + curves["age"][sex] for sex in (0, 1))
        gear: Document = {
            "selectivity": _by_sex(
                *(names[0] if len(names) == 1 else names or {"form": "flat"} for names in (female, male))
            )
        }
        gear["categories"] = area_name(self.t, own.area)
        rescaled = [axis for axis in curves if (axis, fleet) in self._rescaled]
        gear["rescale"] = next(iter(rescaled), None)
        if len(rescaled) > 1:
            self.t.model.refusals.add(control.by_age[fleet - 1].place, "male option 1 or 2 by both length and age")
        if (option := control.by_length[fleet - 1].discards) and self.t.model.data.fleets[fleet - 1].fishes:
            gear |= self._discarding(fleet if option > 0 else -option)
        if self.t.model.weights is not None and (curves["length"][0] or "retention" in gear):
            self.t.model.refusals.add(
                control.by_length[fleet - 1].place, "selectivity by length with empirical weights"
            )
        return gear

    def _add(self, name: str, curve: Document) -> str:
        self.t.section("curves")[name] = curve
        return name

    def _curves(self, axis: str, fleet: int) -> BySex:
        if (axis, fleet) not in self._made:
            stated = getattr(self.t.model.control, f"by_{axis}")[fleet - 1]
            self._made[axis, fleet] = self._with_other_sex(axis, fleet, stated, self._shared(axis, fleet, stated))
        return self._made[axis, fleet]

    def _shared(self, axis: str, fleet: int, stated: Selection) -> BySex:
        t, name, oldest = self.t, f"{self.t.model.fleet_names[fleet]}_{axis}", self.t.model.data.oldest
        if stated.pattern in (5, 15):
            if not 0 < stated.special < fleet:
                raise stated.place.error("mirrors a fleet that does not come before it. Correct it.")
            female, male = self._curves(axis, stated.special)
            if (axis, stated.special) in self._rescaled:
                self._rescaled.add((axis, fleet))
            x, ends = middles(t), [int(line.initial) for line in stated.lines]
            t.used.update(stated.lines)
            if ends and (ends[0] > 1 or 0 < ends[1] < len(x)):
                between = [x[max(ends[0], 1) - 1], x[min(ends[1], len(x)) - 1 if ends[1] > 0 else -1]]
                window = self._add(name, {"form": "flat", "by": "length", "between": between})
                return [*female, window], [*male, window]
            return female, male
        if stated.pattern in (0, 10, 11):
            t.used.update(stated.lines)
            ages = [line.initial for line in stated.lines] or [int(stated.pattern == 10), oldest]
            names = (
                [self._add(name, {"form": "flat", "between": [max(ages[0], 0), ages[1]]})]
                if ages[0] > 0 or ages[1] < oldest
                else []
            )
        elif stated.pattern in (1, 12):
            keys = ("l50", "lto95") if axis == "length" else ("a50", "ato95")
            names = [
                self._add(
                    name,
                    {"form": "logistic", keys[0]: t.flexible(stated.lines[0]), keys[1]: t.flexible(stated.lines[1], 0)},
                )
            ]
        elif stated.pattern == 17:
            names = self._random_walk(name, stated)
        elif stated.pattern == 27:
            names = [self._add(name, self._spline(stated))]
        else:
            names = self._plateau(name, axis, stated.lines)
        return names, names

    def _random_walk(self, name: str, stated: Selection) -> list[str]:
        t, lines, steps = self.t, stated.lines, list[Any]()
        leading = next((age for age, line in enumerate(lines) if line.initial != -1000), len(lines))
        t.used.add(lines[0])
        for age, line in enumerate(lines[1:], 1):
            repeated = (
                steps[-1]
                if steps and isinstance(steps[-1], float | str)
                else f"{name}_step_{age - 1}"
                if steps
                else 0.0
            )
            steps.append(repeated if line.initial <= -999 else t.flexible(line))
        while len(steps) > 1 and steps[-1] == 0:
            steps.pop()
        names = [self._add(name, {"form": "random_walk", "from_age": 0, "youngest": leading or None, "steps": steps})]
        if stated.special < 0:
            names.append(self._add(f"{name}_range", {"form": "flat", "between": [0, -stated.special]}))
        return names

    def _spline(self, stated: Selection) -> Document:
        t, (code, first, last, *rest) = self.t, stated.lines
        if code.initial:
            t.refuse(code, "a spline whose knots are left to be generated (use control.ss_new)")
        knots = [t.fixed(line, "a spline's knot") for line in rest[: stated.special]]
        slopes = {"first_slope": t.flexible(first), "last_slope": t.flexible(last)}
        return {
            "form": "spline",
            "by": "length",
            "knots": knots,
            **slopes,
            "values": list(map(t.flexible, rest[stated.special :])),
        }

    def _plateau(self, name: str, axis: str, lines: list[Line]) -> list[str]:
        t, data, (*shape, first, last) = self.t, self.t.model.data, lines
        curve: Document = {
            "form": "plateau",
            **dict(zip(("peak", "top", "rising", "falling"), map(t.flexible, shape), strict=True)),
        }
        curve |= {key: t.flexible(line) for key, line in (("first", first), ("last", last)) if line.initial > -999}
        x, lowest = (middles(t), 1) if axis == "length" else (np.arange(data.oldest + 1.0), 0)
        curve["end"] = x[min(int(-1000 - last.initial) - lowest, len(x) - 1) if last.initial < -1000 else -1]
        if axis == "length":
            start = np.searchsorted(data.edges, data.lengths.bins[0]) if len(data.lengths.bins) else 0
            step = np.diff(data.edges)[0 if data.bin_method == 2 else len(x) // 2 - 1]
            curve |= {
                "by": "length",
                "start": None if first.initial < -1000 else x[min(start, len(x) - 1)],
                "step": step,
            }
        names = [self._add(name, curve)]
        if first.initial < -1000:
            between = [x[min(int(-1000 - first.initial) - lowest, len(x) - 1)], x[-1]]
            names.append(self._add(f"{name}_range", {"form": "flat", "by": axis, "between": between}))
        return names

    def _with_other_sex(self, axis: str, fleet: int, stated: Selection, names: BySex) -> BySex:
        t, option, name = self.t, stated.male_option, f"{self.t.model.fleet_names[fleet]}_{axis}"
        if not option or t.model.data.sexes == 1:
            return names
        sex = option % 2
        if option < 3:
            x = middles(t) if axis == "length" else np.arange(t.model.data.oldest + 1.0)
            knee = float(np.clip(t.fixed(stated.male[0], "the knee of a sex's selectivity"), x[0] + 1e-5, x[-1] - 1e-5))
            ratio = {
                "form": "piecewise",
                "by": axis,
                "log": True,
                "knots": [x[0], knee, x[-1]],
                "values": list(map(t.flexible, stated.male[1:])),
            }
            own = [*names[sex], self._add(f"{name}_{SEXES[sex]}", ratio)]
            self._rescaled.add((axis, fleet))
        else:
            usual = t.section("curves")[name]
            curve = {key: f"{name}_{key}" if key in ("top", "first") else value for key, value in usual.items()}
            moved = (
                [key for key in usual if key != "form"]
                if stated.pattern == 1
                else ["peak", "rising", "falling", "last"]
            )
            curve |= {
                key: t.shifted(f"{name}_{key}", line)
                for key, line in zip(moved, stated.male, strict=False)
                if key in usual
            }
            height = t.flexible(stated.male[-1], 0)
            curve["height" if stated.pattern == 1 else "summit"] = None if height == 1 else height
            own = [self._add(f"{name}_{SEXES[sex]}", curve), *names[sex][1:]]
        return (names[0], own) if sex else (own, names[1])

    def _discarding(self, fleet: int) -> Document:
        if fleet in self._discards:
            return self._discards[fleet]
        t, stated, found = self.t, self.t.model.control.by_length[fleet - 1], dict[str, Any]()
        for key, lines in (("retention", stated.retention), ("discard_mortality", stated.discard_mortality)):
            if not lines:
                continue
            (middle, width, level, male), name = lines, f"{t.model.fleet_names[fleet]}_{key}"
            curve = {"form": "logistic", "l50": t.flexible(middle), "lto95": t.times(width, _LN19)}
            curve["lto95"] = (
                {"base": curve["lto95"]} if isinstance(curve["lto95"], float) and curve["lto95"] < 0 else curve["lto95"]
            )
            if key == "discard_mortality":
                curve |= {"form": "descending_floor", "floor": t.flexible(level, 0, 1)}
            elif abs(level.initial) != 999 or level.varies:
                curve["height"] = {"logit": t.flexible(level)}
                if level.lower >= 0:
                    t.refuse(
                        level, "a greatest retention that is stated as a proportion, by a lower bound of zero or more"
                    )
            elif level.initial < 0:
                curve["height"] = 0
            found[key] = self._add(name, curve)
            if t.model.data.sexes == 2 and not t.is_zero(male):
                linked = {part: f"{name}_{part}" for part in curve if part != "form"}
                found[key] = _by_sex(
                    name, self._add(f"{name}_male", curve | linked | {"l50": t.shifted(f"{name}_l50", male)})
                )
        self._discards[fleet] = found
        return found


def _by_sex(female: Any, male: Any) -> Any:
    return female if female == male else {"female": female, "male": male}


def translate_fleets(t: Translator, gears: Gears) -> None:
    model, control, parts = t.model, t.model.control, []
    pope = control.f_method == 1
    cap = min(control.f_max if pope else -math.expm1(-control.f_max * model.lengths.max()), 0.9999)
    t.section("harvest").update(equation="harvest_rate" if pope else "baranov", cap=float(f"{cap:.4g}"))
    for number, fleet in ((number, fleet) for number, fleet in enumerate(model.data.fleets, 1) if fleet.fishes):
        name, unit = model.fleet_names[number], 1000 if fleet.counted else 1
        own = t.section("fleets")[name] = gears.of(number)
        seasons = sorted(
            {season for (one, _, season), (catch, _) in model.catch.items() if one == number and catch}
        ) or [1]
        weight = control.lambdas.get((8, number), (1.0,))[0] or 1.0
        for season in seasons:
            catch, se = np.array([model.catch.get((number, year, season), (0, 0)) for year in model.years]).T
            rows = pd.DataFrame({"year": model.years, "fleet": name, "season": model.season_names[season - 1]})
            rows["catch_n" if fleet.counted else "catch_t"] = catch * unit
            if number in control.f_fleets and catch.any():
                cvs = np.sqrt(np.expm1((_CATCH_SE * se) ** 2 / weight)).round(6)
                own.setdefault("catch_cv", float(np.median(cvs[catch > 0])))
                rows["cv"] = np.where((catch > 0) & (cvs != own["catch_cv"]), cvs, np.nan)
                label = name if len(seasons) == 1 else f"{name}_{model.season_names[season - 1]}"
                rates = {year: f for (one, year, s), f in model.rates.items() if (one, s) == (number, season)}
                t.result.values |= {f"{label}_rate[{year}]": f * model.lengths[season - 1] for year, f in rates.items()}
            parts.append(rows.drop(columns="season") if len(model.lengths) == 1 else rows)
            if (line := control.initial_f.get((season, number))) is not None:
                line.lower = max(line.lower, 0.0)
                start = (
                    own
                    if len(seasons) == 1
                    else own.setdefault("initial_seasons", {}).setdefault(model.season_names[season - 1], {})
                )
                start["initial_harvest_rate" if pope else "initial_f"] = (
                    t.flexible(line, 0, 1) if pope else t.times(line, model.lengths[season - 1])
                )
                size, error = model.catch[number, -999, season]
                if fitted := control.lambdas.get((9, number), (1.0,))[0]:
                    start |= {
                        "initial_catch": size * unit,
                        "initial_catch_cv": float(
                            f"{min(math.sqrt(math.expm1(min((_CATCH_SE * error) ** 2 / fitted, 1))), 1):.6g}"
                        ),
                    }
    t.result.tables["catch"] = pd.concat(parts).dropna(axis=1, how="all")
    t.result.differs(
        "A catch that the stock cannot yield within `harvest.cap` is penalised, where SS3 holds each fleet's F or rate "
        "below its own limit."
        + ("" if pope else " Below that, Baranov's equation is solved exactly, and not in a fixed number of steps.")
        + " This matters only where the stock is nearly fished out."
    )

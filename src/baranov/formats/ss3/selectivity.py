"""A Stock Synthesis model's selectivity and retention."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from baranov.curves.limb import LN19
from baranov.formats.ss3.biology import area_name, middles
from baranov.formats.ss3.control_file import Selection
from baranov.formats.ss3.model import SEXES
from baranov.formats.ss3.parameter_lines import Line
from baranov.formats.ss3.parameters import Translator
from baranov.formats.translation import Document

_CODE = -999

type BySex = tuple[list[str], list[str]]


@dataclass
class Gears:
    """Curves go under [curves] when they are first needed, so those that nothing uses are left out."""

    t: Translator
    _made: dict[tuple[str, int], BySex] = field(default_factory=dict)
    _discards: dict[int, Document] = field(default_factory=dict)
    # The axes and fleets whose curves are scaled to the greater sex's peak.
    _rescaled: set[tuple[str, int]] = field(default_factory=set)

    def of(self, fleet: int, axes: tuple[str, ...] = ("length", "age")) -> Document:
        """The keys of a fleet's observations."""
        model, stated = self.t.model, self.t.model.control.by_length[fleet - 1]
        curves = [self._curves(axis, fleet) for axis in axes]
        female, male = ([name for pair in curves for name in pair[sex]] for sex in (0, 1))
        rescaled = [axis for axis in axes if (axis, fleet) in self._rescaled]
        if len(rescaled) > 1:
            model.refusals.add(stated.place, "male option 1 or 2 by both length and age")
        gear = {
            "selectivity": _by_sex(_product(female), _product(male)),
            "categories": area_name(self.t, model.data.fleets[fleet - 1].area),
            "rescale": next(iter(rescaled), None),
        }
        return gear | {"retention": self._discarding(fleet).get("retention")}

    def of_catch(self, fleet: int) -> Document:
        """With empirical weights, selectivity by length plays no part in the catch."""
        if self.t.model.weights is None:
            return self.of(fleet) | self._discarding(fleet)
        if self.discards(fleet):
            self.t.model.refusals.add(
                self.t.model.control.by_length[fleet - 1].place, "retention with empirical weights"
            )
        return self.of(fleet, ("age",))

    def observes_catch(self, fleet: int) -> bool:
        """Whether a fleet's observations have the gear of its catch."""
        model = self.t.model
        return model.data.fleets[fleet - 1].fishes and (model.weights is None or not any(self._curves("length", fleet)))

    def discards(self, fleet: int) -> bool:
        return bool(self._discarding(fleet))

    def _add(self, name: str, curve: Document, lines: Sequence[Line] = ()) -> str:
        self.t.section("curves")[name] = curve
        if lines:
            self.t.result.comments[f"curves.{name}"] = f"From {lines[0].place.short}."
        return name

    def _code(self, line: Line) -> bool:
        """Whether a line is a code, such as -999, and not a value."""
        replaced = [one.initial <= _CODE for one in line.blocks if line.block_function == 2]
        if (coded := line.initial <= _CODE) and (line.estimated or line.varies) and not (replaced and all(replaced)):
            self.t.refuse(line, "a code of -999 or less that is estimated, or varies in time")
        elif not coded and any(replaced):
            self.t.refuse(line, "a code of -999 or less in a block")
        return coded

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
                if (axis, fleet) in self._rescaled or ends[0] > len(x) or 0 < ends[1] < ends[0]:
                    t.refuse(stated.lines[0], "a mirror over no bins, or over part of a curve with male option 1 or 2")
                between = [x[min(max(ends[0], 1), len(x)) - 1], x[min(ends[1], len(x)) - 1 if ends[1] > 0 else -1]]
                window = self._add(name, {"form": "flat", "by": "length", "between": between})
                return [*female, window], [*male, window]
            return female, male
        if stated.pattern in (0, 10, 11):
            t.used.update(stated.lines)
            ages = [int(line.initial) for line in stated.lines] or [int(stated.pattern == 10), oldest]
            names = (
                [self._add(name, {"form": "flat", "between": [max(ages[0], 0), ages[1]]})]
                if ages[0] > 0 or ages[1] < oldest
                else []
            )
        elif stated.pattern in (1, 12):
            keys = ("l50", "lto95") if axis == "length" else ("a50", "ato95")
            curve = {"form": "logistic", keys[0]: t.flexible(stated.lines[0]), keys[1]: t.flexible(stated.lines[1], 0)}
            names = [self._add(name, curve, stated.lines)]
        elif stated.pattern == 17:
            names = self._random_walk(name, stated)
        elif stated.pattern == 27:
            names = [self._add(name, self._spline(stated), stated.lines)]
        else:
            names = self._plateau(name, axis, stated.lines)
        return names, names

    def _random_walk(self, name: str, stated: Selection) -> list[str]:
        t, lines, steps = self.t, stated.lines, list[Any]()
        leading = next((age for age, line in enumerate(lines) if line.initial != -1000), len(lines))
        for age, line in enumerate(lines[1:], 1):
            if not self._code(line):
                steps.append(t.flexible(line))
            elif steps and not isinstance(steps[-1], float | str):
                steps.append(f"{name}_step_{age - 1}")
            else:
                steps.append(steps[-1] if steps else 0.0)
        while len(steps) > 1 and steps[-1] == 0:
            steps.pop()
        curve = {"form": "random_walk", "from_age": 0, "youngest": leading or None, "steps": steps}
        names = [self._add(name, curve, lines)]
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
        curve |= {key: t.flexible(line) for key, line in (("first", first), ("last", last)) if not self._code(line)}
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
        names = [self._add(name, curve, lines)]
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
            own = [*names[sex], self._add(f"{name}_{SEXES[sex]}", ratio, stated.male)]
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
            own = [self._add(f"{name}_{SEXES[sex]}", curve, stated.male), *names[sex][1:]]
        return (names[0], own) if sex else (own, names[1])

    def _discarding(self, fleet: int) -> Document:
        if fleet in self._discards:
            return self._discards[fleet]
        t, stated, found = self.t, self.t.model.control.by_length[fleet - 1], dict[str, Any]()
        if stated.discards < 0:
            if t.model.control.by_length[-stated.discards - 1].discards <= 0:
                raise stated.place.error("copies the retention of a fleet that has none of its own. Correct it.")
            return self._discarding(-stated.discards)
        for key, lines in (("retention", stated.retention), ("discard_mortality", stated.discard_mortality)):
            if not lines:
                continue
            (middle, width, level, male), name = lines, f"{t.model.fleet_names[fleet]}_{key}"
            curve = {"form": "logistic", "l50": t.flexible(middle), "lto95": t.times(width, LN19)}
            curve["lto95"] = (
                {"base": curve["lto95"]} if isinstance(curve["lto95"], float) and curve["lto95"] < 0 else curve["lto95"]
            )
            if key == "discard_mortality":
                curve |= {"form": "descending_floor", "floor": t.bounded(level, 0, 1, "Discard mortality")}
            elif abs(level.initial) != 999 or level.varies:
                curve["height"] = {"logit": t.flexible(level)}
                if level.lower >= 0:
                    t.refuse(
                        level, "a greatest retention that is stated as a proportion, by a lower bound of zero or more"
                    )
            elif level.initial < 0:
                curve["height"] = 0
            found[key] = self._add(name, curve, lines)
            if t.model.data.sexes == 2 and not t.is_zero(male):
                linked = {part: f"{name}_{part}" for part in curve if part != "form"}
                found[key] = _by_sex(
                    name, self._add(f"{name}_male", curve | linked | {"l50": t.shifted(f"{name}_l50", male)})
                )
        self._discards[fleet] = found
        return found


def _product(names: list[str]) -> Any:
    return names[0] if len(names) == 1 else names or {"form": "flat"}


def _by_sex(female: Any, male: Any) -> Any:
    return female if female == male else {"female": female, "male": male}

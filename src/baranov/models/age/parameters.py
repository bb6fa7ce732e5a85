"""The age model's parameters by name, and their values in a graph or over posterior draws."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Integers, Tensor
from baranov.common.errors import suggest
from baranov.config.context import InputContext
from baranov.config.links import Derived, Flexible, Rescaled
from baranov.config.priors import Prior, typical

_STANDARD_NORMAL = Prior(prior="normal", mean=0, sd=1)


@dataclass
class Catalogue:
    """What the file states under each name, and the plain numbers and priors that all of it rests on."""

    context: InputContext
    stated: dict[str, Flexible] = field(default_factory=dict)
    plain: dict[str, float | Prior] = field(default_factory=dict)
    keys: dict[str, str] = field(default_factory=dict)
    # For a vector: the name of its axis, and its labels.
    axes: dict[str, tuple[str, list[int]]] = field(default_factory=dict)
    # Those whose priors are part of the dynamics.
    process_errors: list[str] = field(default_factory=list)
    _steady: list[str] = field(default_factory=list)

    def add(self, name: str, key: str, stated: Flexible, *, may_vary: bool = False) -> str:
        if name in self.stated:
            raise self.context.error(
                key, f"its parameter would share the name '{name}' with {self.keys[name]}. Rename one."
            )
        self.stated[name], self.keys[name] = stated, key
        self._steady += [] if may_vary else [name]
        self._add_parts(name, key, stated)
        return name

    def add_vector(self, name: str, key: str, stated: float | Prior, axis: str, labels: Iterable[int]) -> None:
        self.axes[self.add(name, key, stated)] = f"{name}_{axis}", [int(label) for label in labels]

    def _add_parts(self, name: str, key: str, stated: Flexible) -> None:
        if isinstance(stated, float | Prior):
            self.plain[name], self.keys[name] = stated, key
        elif isinstance(stated, Rescaled):
            scale, inner = _scale(stated)
            self.add(f"{scale}_{name}", f"{key}.{scale}", inner, may_vary=True)
        elif isinstance(stated, Derived):
            # The base has the name itself, unless it is derived in turn.
            if isinstance(stated.base, Derived):
                self.add(f"{name}_base", f"{key}.base", stated.base, may_vary=True)
            else:
                self._add_parts(name, f"{key}.base", stated.base)
            parts = {(part, part): getattr(stated, part) for part in ("times", "plus")}
            parts |= {
                (str(b.years[0]), f"blocks.{place}.value"): b.value for place, b in enumerate(stated.blocks or ())
            }
            parts["slope", "covariate.slope"] = stated.covariate and stated.covariate.slope
            parts["deviation_sd", "deviations.sd"] = stated.deviations and stated.deviations.sd
            for (ending, within), part in parts.items():
                if part is not None:
                    self.add(f"{name}_{ending}", f"{key}.{within}", part, may_vary=True)
            self._note_unused_years(key, stated)
            if stated.deviations is not None:
                first, last = stated.deviations.years
                if years := [year for year in self.context.years if first <= year <= last]:
                    self.add_vector(f"{name}_deviation", f"{key}.deviations", _STANDARD_NORMAL, "year", years)
                    self.process_errors.append(f"{name}_deviation")

    def _note_unused_years(self, key: str, stated: Derived) -> None:
        """A block may set the year before the first or after the last, for the start or for projections."""
        first, last = self.context.years[[0, -1]]
        for place, block in enumerate(stated.blocks or ()):
            if block.years[1] < first - 1 or block.years[0] > last + 1:
                self.context.warn(f"{key}.blocks.{place} lies outside the model's years, and has no effect.")
        if stated.deviations and (stated.deviations.years[1] < first or stated.deviations.years[0] > last):
            self.context.warn(f"{key}.deviations lie outside the model's years, and have no effect.")

    def check(self) -> None:
        """Once all are added: every name must exist, none may rest on itself, and some must be the same every year."""
        for name in self.stated:
            self._follow(name, self.stated[name], [name])
        for name in self._steady:
            if name not in self.axes and np.ptp(
                self.pattern([name], np.arange(self.context.years[0] - 1, self.context.years[-1] + 2))
            ):
                raise self.context.error(
                    self.keys[name], "cannot change over the years. Remove its blocks or deviations."
                )

    def _follow(self, name: str, stated: Flexible | None, chain: list[str]) -> None:
        if isinstance(stated, str):
            if stated not in self.stated or stated in self.axes:
                known = [one for one in self.stated if one not in self.axes]
                raise self.context.error(self.keys[name], f"there is no parameter '{stated}'. {suggest(stated, known)}")
            if stated in chain or len(chain) > 20:
                raise self.context.error(
                    self.keys[name], f"rests on itself, through '{stated}'. Give one of them a value."
                )
            self._follow(stated, self.stated[stated], [*chain, stated])
        elif isinstance(stated, Rescaled):
            self._follow(name, _scale(stated)[1], chain)
        elif isinstance(stated, Derived):
            slope = stated.covariate.slope if stated.covariate else None
            for part in (
                stated.base,
                stated.times,
                stated.plus,
                slope,
                *(block.value for block in stated.blocks or ()),
            ):
                self._follow(name, part, chain)

    def base(self, name: str) -> tuple[str, bool]:
        """The plain parameter to which one is in proportion, or whose exponential it is; and whether it is that."""
        stated, logged = self.stated[name], False
        while not isinstance(stated, float | Prior):
            if isinstance(stated, Derived):
                name, stated = (f"{name}_base" if isinstance(stated.base, Derived) else name), stated.base
            else:
                logged |= isinstance(stated, Rescaled)
                name = stated if isinstance(stated, str) else f"{_scale(stated)[0]}_{name}"
                stated = self.stated[name]
        return name, logged

    def pattern(self, names: Iterable[str], years: Integers) -> Floats:
        """A number for each year, the same for two years only if these parameters are, whatever their estimates."""

        def arbitrary(name: str) -> Floats:
            return np.random.default_rng(list(name.encode())).uniform(0.1, 0.2, self.shape(name))

        values = Values(self, arbitrary)
        return sum(
            (np.sqrt(place) * values.of(name, years) for place, name in enumerate(names, 2)), np.zeros(len(years))
        )

    def shape(self, name: str) -> tuple[int, ...]:
        return (len(self.axes[name][1]),) if name in self.axes else ()

    def typical(self) -> "Values":
        """At the fixed values, and the starting values or medians of the priors."""

        def value(name: str) -> Floats:
            stated = self.plain[name]
            start = stated.start if isinstance(stated, Prior) else None
            return np.full(self.shape(name), typical(stated) if start is None else start)

        return Values(self, value)

    def scattered(self, count: int = 200) -> "Values":
        """Draws that span the priors, with a third of each one's values far out in either tail."""

        def value(name: str) -> Floats:
            if not isinstance(stated := self.plain[name], Prior):
                return np.full(self.shape(name), stated)
            levels = np.random.default_rng(list(name.encode())).uniform(-1, 2, (count, *self.shape(name)))
            return stated.quantile(np.clip(levels, 1e-4, 1 - 1e-4))

        return Values(self, value)

    def drawn(self, draws: Mapping[str, Floats]) -> "Values":
        """A fixed parameter has its stated value, unless the draws give it another."""
        return Values(
            self, lambda name: draws[name] if name in draws else np.full(self.shape(name), self.plain[name], float)
        )


def _scale(stated: Rescaled) -> tuple[str, Flexible]:
    inner = stated.logit if stated.log is None else stated.log
    assert inner is not None
    return "logit" if stated.log is None else "log", inner


class Values:
    """`source` gives each plain parameter once: as a PyTensor variable, or as an array that may have draws first."""

    def __init__(self, catalogue: Catalogue, source: Callable[[str], Tensor]) -> None:
        self._catalogue, self._source = catalogue, source
        self._known: dict[str, Tensor] = {}

    def plain(self, name: str) -> Tensor:
        if name not in self._known:
            self._known[name] = self._source(name)
        return self._known[name]

    def __getitem__(self, name: str) -> Tensor:
        """With a last axis of one, to broadcast against ages."""
        return self.plain(name) if name in self._catalogue.axes else self.of(name, self._catalogue.context.years[:1])

    def of(self, name: str, years: Integers) -> Tensor:
        """With the years on the last axis, which has a length of one if it does not change."""
        return self._value(name, self._catalogue.stated[name], years)

    def _value(self, name: str, stated: Flexible, years: Integers) -> Tensor:
        if isinstance(stated, float | Prior):
            return self.plain(name)[..., None]
        if isinstance(stated, str):
            return self.of(stated, years)
        if isinstance(stated, Rescaled):
            scale = _scale(stated)[0]
            return (maths.exp if scale == "log" else maths.sigmoid)(self.of(f"{scale}_{name}", years))
        nested = isinstance(stated.base, Derived)
        value = self.of(f"{name}_base", years) if nested else self._value(name, stated.base, years)
        if stated.times is not None:
            value = value * self.of(f"{name}_times", years)
        if stated.plus is not None:
            value = value + self.of(f"{name}_plus", years)
        if stated.blocks:
            value = self._in_blocks(name, stated, value, years)
        if f"{name}_deviation" in self._catalogue.axes:
            value = self._deviated(name, stated, value, years)
        if (covariate := stated.covariate) is not None:
            mean = np.mean(list(covariate.values.values()))
            value = value + self.of(f"{name}_slope", years) * np.array(
                [covariate.values.get(y, mean) - mean for y in years]
            )
        return value

    def _in_blocks(self, name: str, stated: Derived, base: Tensor, years: Integers) -> Tensor:
        value, total = base, 0.0
        for block in stated.blocks or ():
            own, inside = (
                self.of(f"{name}_{block.years[0]}", years),
                1.0 * (years >= block.years[0]) * (years <= block.years[1]),
            )
            total = total + own if stated.block_effect == "accumulate" else own
            if inside.any():
                changed = (
                    own
                    if stated.block_effect in (None, "replace")
                    else base * own
                    if stated.block_effect == "multiply"
                    else base + total
                )
                value = value * (1 - inside) + changed * inside
        return value

    def _deviated(self, name: str, stated: Derived, value: Tensor, years: Integers) -> Tensor:
        assert stated.deviations is not None
        own, z = self._catalogue.axes[f"{name}_deviation"][1], self.plain(f"{name}_deviation")
        z = maths.cumsum(z, axis=-1) if stated.deviations.random_walk else z
        inside = 1.0 * (years >= own[0]) * ((years <= own[-1]) | stated.deviations.holds)
        change = self.of(f"{name}_deviation_sd", years) * z[..., np.clip(years - own[0], 0, len(own) - 1)] * inside
        return value + change if stated.deviations.effect == "add" else value * maths.exp(change)


def distinct(patterns: Floats) -> tuple[Integers, Integers]:
    """For rows of labels: the first row of each kind, and the kind of every row."""
    kinds: dict[tuple[float, ...], int] = {}
    which = np.array([kinds.setdefault(tuple(row), len(kinds)) for row in patterns.reshape(len(patterns), -1)])
    return np.unique(which, return_index=True)[1], which

"""Length, weight, maturity and natural mortality at age, in a graph or over posterior draws.

Ages are on the last axis. `offset` is added to age (years), and None stands for the growth curve's own.
"""

from collections.abc import Callable
from functools import wraps
from statistics import NormalDist
from typing import Any

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Integers, Tensor
from baranov.common.lazy import later
from baranov.curves.growth.length_weight import CENTIMETRES
from baranov.models.age.biology import Biology, LifeHistory
from baranov.models.age.curves import CurveBook, rows_of
from baranov.models.age.parameters import Values

# Reading an assessment needs the schedules, and must not import Numba.
_key_kernel, _mean_kernel = (later("models.age.length_key", name) for name in ("in_bins", "over_lengths"))


def remembered[F: Callable[..., Any]](method: F) -> F:
    """Work that several fleets or categories need is done once, which keeps the graph small."""

    @wraps(method)
    def once(self: Any, *arguments: Any) -> Any:
        key = (method, *(x.tobytes() if isinstance(x, np.ndarray) else x for x in arguments))
        if key not in (known := self.__dict__.setdefault("_remembered", {})):
            known[key] = method(self, *arguments)
        return known[key]

    return once  # type: ignore[return-value]


class Schedules:
    def __init__(self, biology: Biology, curves: CurveBook, values: Values) -> None:
        self.biology, self.curves, self.values = biology, curves, values
        self._first = curves.catalogue.context.years[:1]

    @remembered
    def mortality(self, life: LifeHistory, season: int) -> Tensor:
        """Per year."""
        rate = life.mortality[season]
        if life.mortality_curve is not None:
            rate = rate * self.curve_at_age(life.mortality_curve, life, None, self._first)[..., 0, :]
        for name in life.mortality_factors:
            rate = rate * self.values[name]
        return rate

    @remembered
    def _grown(self, life: LifeHistory, offset: float | None) -> tuple[Tensor, Tensor]:
        """Mean length and its sd, before any allowance for the plus group."""
        growth, cv = life.stated.growth, life.columns.get("length_cv")
        if growth is None:
            length, sd = life.columns["length_cm"], None
        else:
            ages = np.maximum(self.biology.ages + (growth.age_offset if offset is None else offset), 0.0)
            values = {part: self.values[name] for part, name in life.growth.items()}
            length = growth.mean(ages, values)
            sd = growth.spread(ages, length, values, int(self.biology.ages[-1]))
        return length, sd if cv is None else cv * length

    def _with_plus(self, values: Tensor, factor: float) -> Tensor:
        return (
            values
            if factor == 1 or values is None
            else values * np.where(self.biology.ages == self.biology.ages[-1], factor, 1)
        )

    def length(self, life: LifeHistory, offset: float | None) -> tuple[Tensor, Tensor]:
        """The mean and its sd, which is None if no spread is given."""
        mean, sd = self._grown(life, offset)
        return self._with_plus(mean, life.plus_length), self._with_plus(sd, life.plus_length)

    def in_bins(self, life: LifeHistory, offset: float | None, edges: Floats) -> Tensor:
        """By (..., age, bin): the chance of a length between each pair of edges, of which the outer may be infinite."""
        mean, sd = self.length(life, offset)
        if maths.is_symbolic([mean, sd]):
            return _key_kernel(mean, sd, edges, len(self.biology.ages))
        z = (edges - mean[..., None]) / sd[..., None]
        # From the nearer tail, where the difference does not round to zero.
        above = 1.0 * (z > 0)
        return np.diff((1 - 2 * above) * maths.normal_below(-np.abs(z))) + np.diff(above)

    @remembered
    def key(self, life: LifeHistory, offset: float | None) -> Tensor:
        """The age-length key on the population's bins, whose first and last take the tails."""
        assert self.biology.edges is not None
        return self.in_bins(life, offset, np.array([-np.inf, *self.biology.edges[1:], np.inf]))

    def over_lengths(self, life: LifeHistory, offset: float | None, by_length: Tensor, rows: int = 1) -> Tensor:
        """The mean at each age of values by (..., row, bin), by (..., row, age). They have one row, or `rows`."""
        key = self.key(life, offset)
        if maths.is_symbolic([by_length, key]):
            return _mean_kernel(by_length, key, 1 if rows_of(by_length) == 1 else rows)
        return by_length @ key.swapaxes(-1, -2)

    def kilograms(self, life: LifeHistory, length: Tensor) -> Tensor:
        assert life.stated.length_weight is not None
        return life.stated.length_weight.kilograms(length * CENTIMETRES[self.biology.unit])

    def is_binned(self, life: LifeHistory) -> bool:
        """Whether its weight is worked out bin by bin."""
        return self.biology.edges is not None and life.stated.length_weight is not None

    @remembered
    def weight(self, life: LifeHistory, offset: float | None) -> Tensor:
        """In tonnes."""
        if (curve := life.stated.length_weight) is None:
            return life.columns["weight_kg"] / 1000
        if self.is_binned(life):
            return self.over_lengths(life, offset, self.kilograms(life, self.biology.middles)[None] / 1000)[..., 0, :]
        length, sd = self._grown(life, offset)
        # The mean of L^b over the spread of lengths at age; exact if that spread is lognormal.
        spread = 1.0 if sd is None else (1 + (sd / length) ** 2) ** (curve.b * (curve.b - 1) / 2)
        return self._with_plus(self.kilograms(life, length) * spread / 1000, life.plus_weight)

    @remembered
    def curve_at_age(self, name: str, life: LifeHistory, offset: float | None, years: Integers) -> Tensor:
        """By (..., year, age). One by length is its mean over its quantiles, or else its value at the mean length."""
        form = self.curves.forms[name]
        if not form.by_length:
            return self.curve_by_age(name, years)
        (mean, sd), count = self.length(life, offset), form.quantiles or 1
        if sd is None or count == 1:
            return self.curves.at(name, mean[..., None, :], self.values, years)
        z = [NormalDist().inv_cdf((j + 0.5) / count) for j in range(count)]
        curve = self.curves.at(name, maths.joined([mean + sd * one for one in z])[..., None, :], self.values, years)
        ages = len(self.biology.ages)
        return sum(curve[..., j * ages : (j + 1) * ages] for j in range(count)) / count

    @remembered
    def curve_by_age(self, name: str, years: Integers) -> Tensor:
        return self.curves.by_age(name, self.values, years)

    @remembered
    def curve_by_bin(self, name: str, years: Integers) -> Tensor:
        return self.curves.at(name, self.biology.middles, self.values, years)

    def is_by_bin(self, name: str) -> bool:
        form = self.curves.forms[name]
        return form.by_length and form.quantiles is None and self.biology.edges is not None

    def maturity(self, life: LifeHistory, offset: float | None) -> Tensor:
        return self._mature(life, offset, None)

    def _mature(self, life: LifeHistory, offset: float | None, by_length: Floats | None) -> Tensor:
        """The share mature, times the mean over the mature of a value in each length bin."""
        by_age = life.columns.get("maturity", 1.0) * (self.biology.ages >= (life.stated.first_mature_age or 0))
        by_bin = None if by_length is None else by_length[None]
        if life.maturity is not None and self.is_by_bin(life.maturity):
            by_bin = self.curve_by_bin(life.maturity, self._first) * (1.0 if by_bin is None else by_bin)
        elif life.maturity is not None:
            by_age = by_age * self.curve_at_age(life.maturity, life, offset, self._first)[..., 0, :]
        return by_age if by_bin is None else by_age * self.over_lengths(life, offset, by_bin)[..., 0, :]

    @remembered
    def spawning_output(self, life: LifeHistory, offset: float | None) -> Tensor:
        """Maturity times weight (t), or times a thousandth of fecundity."""
        fecundity = life.stated.fecundity
        if self.is_binned(life):
            kilograms = self.kilograms(life, self.biology.middles)
            return self._mature(
                life, offset, (fecundity.eggs(self.biology.middles, kilograms) if fecundity else kilograms) / 1000
            )
        weight = self.weight(life, offset)
        if fecundity is not None:
            weight = fecundity.eggs(self.length(life, offset)[0] if life.has_length else None, 1000 * weight) / 1000
        return self.maturity(life, offset) * weight

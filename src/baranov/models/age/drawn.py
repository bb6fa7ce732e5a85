"""The age model's arrays for every posterior draw, and the kernels run over them.

Selectivity is scaled here to a peak of one, so a rate is always that of its most selected fish.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Integers
from baranov.engine.many_draws import ByDraw, run_draws
from baranov.models.age import equations, equilibrium
from baranov.models.age.data import AgeData
from baranov.models.age.deviations import years_in
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.history import (
    AXES,
    fixed_inputs,
    history_shapes,
    structure,
    unfished_recruits,
    varying_inputs,
    year_loop,
)
from baranov.models.age.initial import Start

# The age-length keys of all draws at once could take gigabytes.
_BATCH = 1000
_AXES = AXES | dict.fromkeys(("r0", "unfished_start"), 1)
_AXES |= dict.fromkeys(("entering", "shares", "usual_landed", "usual_lethal", "usual_spawning"), 2)
_AXES |= dict.fromkeys(("future_landed", "future_spawning"), 3)


class Drawn:
    """An array that is the same in every draw has no axis for them. "Usual" is as the reference points have it."""

    def __init__(self, data: AgeData, draws: Mapping[str, Floats]) -> None:
        self.data, self.count = data, len(draws["ssb"])
        self.parameters = {name: draws[name] for name in data.catalogue.plain if name in draws}
        self.future = np.arange(data.years[-1] + 1, data.biology.weights.last_year + 1)
        batches = []
        for first in range(0, self.count, _BATCH):
            dynamics = self.dynamics(slice(first, first + _BATCH))
            batches.append(self._arrays(dynamics))
        self.fixed, self._structure = fixed_inputs(dynamics), structure(dynamics)
        self.arrays = {
            name: np.concatenate([batch.pop(name) for batch in batches]) if array.ndim > _AXES[name] else array
            for name, array in list(batches[0].items())
        }

    def dynamics(self, draws: slice) -> Dynamics:
        return Dynamics(
            self.data, self.data.catalogue.drawn({name: values[draws] for name, values in self.parameters.items()})
        )

    def __getitem__(self, name: str) -> Floats:
        """With the draws first, whether it differs between them or not."""
        array = self.arrays[name]
        return np.broadcast_to(array, (self.count, *array.shape[array.ndim - _AXES[name] :]))

    def _arrays(self, dynamics: Dynamics) -> dict[str, Floats]:
        data, start, stated = self.data, Start(dynamics), self.data.settings.reference_points
        r0, shares = unfished_recruits(dynamics, start), dynamics.recruit_shares(data.ssb_years)
        found = varying_inputs(dynamics, start, r0) | {"landed": dynamics.table("landed")}
        peak = np.maximum(found["lethal"].max(axis=-1, keepdims=True), 1e-300)
        found |= {name: found[name] / peak for name in ("exposure", "landed", "lethal")}
        found["given"] = (
            found["given"] * peak[..., data.fishing.variants, 0] if found["given"].any() else found["given"]
        )

        selecting, living = (
            data.years[-1:] if span is None else years_in(span)
            for span in (stated.selectivity_years, stated.biology_years)
        )
        lethal = dynamics.mean_table("lethal", selecting, living)
        peak = np.maximum(lethal.max(axis=-1, keepdims=True), 1e-300)
        levels = [size * dynamics.regime(stock, data.ssb_years) for stock, size in zip(data.stocks, r0, strict=True)]
        future = [
            dynamics.mean_table("landed", selecting, self.future[[place]]) / peak for place in range(len(self.future))
        ]
        return found | {
            "r0": maths.joined(r0),
            "unfished_start": maths.joined(
                [numbers * r0[s] for numbers, s in zip(start.numbers(fished=False), data.stock_of, strict=True)]
            ),
            "shares": maths.stacked(shares),
            "entering": maths.stacked([share * levels[s] for share, s in zip(shares, data.stock_of, strict=True)]),
            "usual_lethal": lethal / peak,
            "usual_landed": dynamics.mean_table("landed", selecting, living) / peak,
            "usual_spawning": dynamics.spawning(living).mean(axis=-3),
            "future_landed": maths.stacked(future, -3),
            "future_spawning": dynamics.spawning(self.future),
        }

    def of_year(self, year: int) -> dict[str, Floats]:
        """`landed`, `lethal` and `spawning`, with one variant each."""
        arrays, row = self.arrays, year - self.data.years[0]
        if year > self.data.years[-1]:
            place = min(year - self.future[0], len(self.future) - 1)
            landed, spawning = arrays["future_landed"][..., place, :, :], arrays["future_spawning"][..., place, :, :]
            return {"landed": landed, "lethal": arrays["usual_lethal"], "spawning": spawning}
        tables = {name: arrays[name][..., self.data.fishing.variants[row], :] for name in ("landed", "lethal")}
        return tables | {"spawning": arrays["spawning"][..., int(self.fixed["spawning_variants"][row]), :, :]}

    def run(
        self, wanted: Sequence[str], draws: Integers | None = None, own: Sequence[str] = (), **changes: Any
    ) -> dict[str, Floats]:
        """The year loop, with some of its inputs changed. The number of years is that of `recruits`."""
        given = self.fixed | {name: self.arrays[name] for name in AXES if name != "catch"} | changes
        if "biomass" not in wanted:
            given["landed"] = self.fixed["landed"]
        fields: dict[str, Any] = {
            name: ByDraw(value, AXES[name]) if name in AXES else np.atleast_1d(value) for name, value in given.items()
        }
        inputs = equations.Inputs(**fields)
        shapes = history_shapes(self.data, given["recruits"].shape[-2], landed="biomass" in wanted)
        return run_draws(
            year_loop(self.data)[0], inputs, shapes, wanted, np.arange(self.count) if draws is None else draws, own
        )

    def per_recruit(
        self, wanted: Sequence[str], rates: Floats, *, year: int | None = None, tables: dict[str, Floats] | None = None,
        pressure: Floats | None = None, shares: Floats | None = None, draws: Integers | None = None,
    ) -> dict[str, Floats]:  # fmt: skip
        """The equilibrium of a year's conditions, or of the usual ones. `pressure` has a value for each of `draws`."""
        data, arrays = self.data, self.arrays
        usual = {name: arrays[f"usual_{name}"] for name in ("landed", "lethal", "spawning")}
        tables = tables or (usual if year is None else self.of_year(year))
        row = -2 if year is None else min(year - data.years[0], len(data.years))
        by_cell = tables | {name: arrays[name] for name in ("mortality", "moving")}
        conditions: dict[str, Any] = {
            "rates": ByDraw(rates, 1),
            "pressure": np.array([-1.0]) if pressure is None else ByDraw(pressure[:, None], 1),
            "shares": np.zeros(0) if shares is None else shares,
            "recruits": ByDraw(arrays["shares"][..., row, :], 1),
            "variants": np.arange(len(data.fishing.removals), dtype=float),
            **{name: ByDraw(value, 2) for name, value in by_cell.items()},
            **{name: np.atleast_1d(value) for name, value in self._structure.items()},
        }
        inputs, chosen = equilibrium.Conditions(**conditions), np.arange(self.count) if draws is None else draws
        return run_draws(equilibrium.per_recruit, inputs, _per_recruit_shapes(data), wanted, chosen, ["pressure"])


def _per_recruit_shapes(data: AgeData) -> equilibrium.PerRecruit:
    count = len(data.categories)
    cells, sources = count * len(data.biology.ages), count if data.moves else 1
    shapes: dict[str, Any] = {
        **dict.fromkeys(("ssb", "catch", "escaped"), (len(data.stocks),)),
        **dict.fromkeys(("rates", "biomass", "errors"), (len(data.fishing.removals),)),
        "by_season": (4, len(data.year), cells),
        "by_cell": (3, cells),
        "carried": (sources, cells),
        "square": (sources, sources),
        "by_category": (count,),
    }
    return equilibrium.PerRecruit(**shapes)

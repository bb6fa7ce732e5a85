"""One year of the age model for every draw, from any state and under any harvest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

from baranov.common.arrays import Floats, Integers
from baranov.models.age.drawn import Drawn


@dataclass(frozen=True)
class State:
    year: int
    numbers: Floats  # (draw, cell), in the first season before any recruits
    past_ssb: Floats  # (draw, year, stock), for as many years as the lag, oldest first


class Forecast:
    """`recruitment` multiplies the expected, by draw or by (draw, stock). Catches and rates are by removal."""

    def __init__(self, drawn: Drawn, state: State, recruitment: Floats) -> None:
        data = drawn.data
        row, removals = min(state.year - data.years[0], len(data.years)), len(data.fishing.removals)
        multipliers = recruitment[:, data.stock_of] if recruitment.ndim > 1 else recruitment[:, None]
        self._drawn, self._state, self.tables = drawn, state, drawn.of_year(state.year)
        self._inputs: dict[str, Any] = self.tables | {
            "start": state.numbers,
            "earlier_ssb": state.past_ssb,
            "recruits": (drawn["entering"][:, row] * multipliers)[:, None],
            "exposure": self.tables["landed"],
            "spawning": self.tables["spawning"][..., None, :, :],
            "catch": np.zeros((1, removals)),
            "given": np.zeros((1, removals)),
            "variants": np.arange(removals, dtype=float)[None],
            "spawning_variants": np.zeros(1),
            "spares_none": 1,
        }

    def at_rates(self, rates: Floats) -> dict[str, Floats]:
        return self._run(given=rates[..., None, :])

    def with_catch(self, tonnes: Floats) -> dict[str, Floats]:
        return self._run(catch=tonnes[..., None, :])

    def with_past_catch(self, tonnes: Floats) -> dict[str, Floats]:
        """A catch that was counted is taken again as that count, since its tonnes are only a median."""
        fishing, row = self._drawn.data.fishing, self._state.year - self._drawn.data.years[0]
        catch = np.where(
            [one.counted for one in fishing.removals], [one.catch[row] for one in fishing.removals], tonnes
        )
        return self._run(
            catch=catch[..., None, :], exposure=self._drawn.arrays["exposure"][..., fishing.variants[row], :]
        )

    def with_share_of_ssb(self, per_tonne: Floats) -> dict[str, Floats]:
        """The catch is `per_tonne` of the year's SSB, which it lowers in turn if fishing comes before spawning."""

        def ssb(basis: Floats, draws: Integers) -> Floats:
            inputs = self._inputs | {"catch": (per_tonne[draws] * basis[:, None])[:, None]}
            return self._drawn.run(["ssb"], draws, ["catch"], **inputs)["ssb"].sum(axis=(1, 2))

        everyone = np.arange(self._drawn.count)
        basis = ssb(np.zeros(len(everyone)), everyone)
        if self._drawn.data.cycle.spawns_after_fishing and per_tonne.any():
            found = find_root(
                lambda share, draw, most: ssb(share * most, draw.astype(int)) / most - share,
                (0.0, 1.0),
                args=(1.0 * everyone, basis + 1e-300),
                tolerances={"xatol": 1e-13, "fatol": 1e-12},
            )
            basis = basis * found.x
        return self.with_catch(per_tonne * basis[:, None])

    def _run(self, **changes: Any) -> dict[str, Floats]:
        found = self._drawn.run(["ssb", "biomass", "wanted", "rates", "demand", "end"], **self._inputs | changes)
        return {name: values if name == "end" else values[:, 0] for name, values in found.items()}

    def following(self, year: dict[str, Floats]) -> State:
        return State(
            self._state.year + 1,
            year["end"],
            np.concatenate([self._state.past_ssb, year["ssb"][:, None]], axis=1)[:, 1:],
        )

"""The inputs of the year loop for the fitted years, and the shapes of its outputs."""

from typing import Any

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.engine.entry_points import Loop
from baranov.models.age import adjoint, equations
from baranov.models.age.data import AgeData
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.equations import History
from baranov.models.age.initial import Start

# The number of axes of each input that may differ between draws.
AXES = dict.fromkeys(("start", "b0", "steepness"), 1) | {"spawning": 3}
AXES |= dict.fromkeys(
    ("earlier_ssb", "recruits", "exposure", "landed", "lethal", "given", "catch", "mortality", "moving"), 2
)


def unfished_recruits(dynamics: Dynamics, start: Start, sizes: list[Tensor] | None = None) -> list[Tensor]:
    """R0 by stock, from the B0 or R0 that the file states, or from `sizes` in their place."""
    stocks = dynamics.data.stocks
    sizes = sizes or [dynamics.values[stock.size] for stock in stocks]
    return [
        size if one.stated.r0 else size / ssb for one, size, ssb in zip(stocks, sizes, start.unfished.ssb, strict=True)
    ]


def varying_inputs(dynamics: Dynamics, start: Start, r0: list[Tensor]) -> dict[str, Tensor]:
    """The fields of `Inputs` that rest on parameters."""
    data, years = dynamics.data, dynamics.data.ssb_years
    levels = [
        size * dynamics.multipliers(one, years) * dynamics.regime(one, years)
        for one, size in zip(data.stocks, r0, strict=True)
    ]
    earlier = maths.joined([size * ssb for size, ssb in zip(r0, start.ssb, strict=True)])[..., None, :]
    return {
        "start": maths.joined([numbers * r0[s] for numbers, s in zip(start.numbers(), data.stock_of, strict=True)]),
        "b0": maths.joined([size * ssb for size, ssb in zip(r0, start.unfished.ssb, strict=True)]),
        "steepness": maths.joined([dynamics.values[f"{stock.prefix}steepness"] for stock in data.stocks]),
        "earlier_ssb": earlier * np.ones((data.cycle.lag, 1)) if data.cycle.lag else np.zeros((0, len(r0))),
        "recruits": maths.stacked(
            [share * levels[s] for share, s in zip(dynamics.recruit_shares(years), data.stock_of, strict=True)]
        ),
        "exposure": dynamics.table("exposure"),
        "lethal": dynamics.table("lethal"),
        "given": dynamics.given_rates,
        "mortality": dynamics.mortality,
        "spawning": dynamics.spawning(dynamics.spawning_variants(years)[0]),
        "moving": dynamics.moving,
    }


def structure(dynamics: Dynamics) -> dict[str, Any]:
    """The fields that the year loop and the equilibrium share, and that rest on no parameter."""
    data = dynamics.data
    return {
        "fisheries": data.fishing.fisheries,
        "first_fishery": data.fishing.first_fishery,
        "moves": np.array(list(dynamics.moves), float).reshape(-1, 3),
        "stock_of": data.stock_of.astype(float),
        "ageing_season": data.cycle.ageing,
        "recruit_season": data.cycle.recruitment,
        "spawning_season": data.cycle.spawning_season,
        "spawning_power": data.cycle.spawning_power,
        "baranov": int(data.fishing.baranov),
    }


def fixed_inputs(dynamics: Dynamics) -> dict[str, Any]:
    data = dynamics.data
    return structure(dynamics) | {
        "catch": data.fishing.catch,
        "landed": np.zeros((0, 0)),
        "variants": data.fishing.variants.astype(float),
        "spawning_variants": dynamics.spawning_variants(data.ssb_years)[1].astype(float),
        "is_ricker": np.array([stock.stated.curve == "ricker" for stock in data.stocks], float),
        "spares_none": 0,
    }


def year_loop(data: AgeData) -> tuple[Loop, Loop]:
    """The kernel and its reverse pass. The equations are the same, and compile to less for the simplest models."""
    if len(data.year) == len(data.categories) == 1 and not data.fishing.baranov:
        return equations.forward_simplest, adjoint.reverse_simplest
    return equations.forward, adjoint.reverse


def history_shapes(data: AgeData, years: int, *, landed: bool = False) -> History:
    fishing, cells, steps = data.fishing, len(data.categories) * len(data.biology.ages), years * len(data.year)
    by_removal, most = (years, len(fishing.removals)), int(np.diff(fishing.fisheries[:, :2]).max())
    shapes: dict[str, Any] = {
        "numbers": (steps + 1, cells),
        "left": (steps, cells),
        "exposed": (steps * fishing.baranov, cells),
        "unmoved": ((steps + 1) * bool(data.moves), cells),
        "ssb": (years, len(data.stocks)),
        **dict.fromkeys(("exploitable", "wanted", "rates"), by_removal),
        "biomass": by_removal if landed else (0, 0),
        "demand": (years, len(fishing.fisheries)),
        "end": (cells,),
        "survival": (len(data.year), cells),
        "by_cell": (3, cells),
        "by_removal": (2, most),
        "square": (2, most, most),
    }
    return History(**shapes)

"""All that the advice and the report know of a fitted model. Every array has posterior draws on its first axis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from baranov.common.arrays import Floats, Integers


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str
    draws: Floats


@dataclass(frozen=True)
class Curve:
    """A quantity along an axis: years, ages or lengths. `unfished` is its level without fishing, if it has one."""

    label: str
    unit: str
    axis: str
    x: Floats | Integers
    draws: Floats
    unfished: Floats | None = None


@dataclass(frozen=True)
class ReferencePoints:
    """MSY and B_MSY (t), and the fishing level that gives them, in the measure of `Stock.fishing`."""

    msy: Floats
    b_msy: Floats
    h_msy: Floats
    basis: str
    others: dict[str, Quantity] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    # For a model that can define MSY in several ways: the way in a few words, which every table then carries.
    definition: str | None = None
    is_proxy: bool = False
    # The draws in which the cap on fishing stands for F_MSY.
    at_cap: NDArray[np.bool_] | bool = False


@dataclass(frozen=True)
class Member:
    """One of several stocks that are assessed together."""

    name: str
    b0: Floats
    ssb: Floats  # (draw, year)
    points: ReferencePoints
    intensity: Floats  # (draw, year)


@dataclass(frozen=True)
class Harvest:
    """A year's fishing: tonnes or rates by (draw, fleet), or a multiple of H_MSY for each draw."""

    kind: Literal["catch", "rate", "h_msy"]
    amount: Floats


@dataclass(frozen=True)
class Step:
    """What happened in a year, and the state at the start of the next."""

    ssb: Floats
    catch: Floats
    fishing: Floats
    intensity: Floats  # as `Stock.intensity`
    demand: Floats  # the rates that the harvest asked for, by (draw, fleet), before any cap
    shortfall: NDArray[np.bool_]
    state: Any
    # SSB and intensity by (draw, stock), if there are several stocks.
    by_stock: tuple[Floats, Floats] | None = None


@dataclass(frozen=True)
class FittedRecruitment:
    """The year classes that the model estimates. From `first_random_year` on, a projection draws new ones."""

    first_random_year: int
    years: Integers = field(default_factory=lambda: np.zeros(0, dtype=int))
    multipliers: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # recruits / expected, (draw, year)
    sigma: Floats | None = None  # the log-scale sd for the future
    sigma_key: str = ""  # the key of the file that it comes from
    others: Sequence["FittedRecruitment"] = ()  # those of any further stocks
    keeps_first: bool = False  # whether the stock keeps its fitted recruits in `first_random_year`

    def in_year(self, year: int, draws: int) -> Floats:
        """The multipliers, or one if none was estimated: by draw, or by (draw, stock) if there are several."""
        own = self.multipliers[:, self.years == year].ravel() if year in self.years else np.ones(draws)
        return np.column_stack([own, *(one.in_year(year, draws) for one in self.others)]) if self.others else own

    @property
    def last_multiplier(self) -> Floats | None:
        """That of the year before the first random one, if it was estimated."""
        places = np.flatnonzero(self.years == self.first_random_year - 1)
        return self.multipliers[:, places[0]] if len(places) else None


@dataclass(frozen=True)
class StockRecruit:
    """Recruits by year, the SSB that spawned each, and the recruits expected at any SSB (t), by (draw, ...)."""

    recruits: Curve
    ssb: Floats
    expected: Callable[[float], Floats]
    label: str  # of the expected recruits


@dataclass(frozen=True)
class LongRun:
    """The equilibrium by (draw, rate of fishing) for a sample of the draws. The first rate is zero."""

    axis: str
    rates: Floats
    at_msy: Floats  # the rate that stands for F_MSY, in every draw
    recruits: Floats  # negative past the rate of collapse
    catch_per_recruit: Floats  # t
    ssb_per_recruit: Floats  # t


class Stock(Protocol):
    years: Integers  # of catch
    fleets: list[str]
    catch: Floats  # as reported, (year, fleet)
    shares: Floats  # of the catch weight at MSY, (fleet)
    b0: Floats
    ssb: Floats  # (draw, year), to the year after the last catch
    rates: Floats  # (draw, year, fleet), as `Harvest` takes them
    fishing: Floats  # (draw, year): the measure of fishing that is compared with H_MSY
    fishing_symbol: str
    fishing_definition: str
    shortfall: NDArray[np.bool_]  # (draw, year): whether the reported catch could not be taken
    recruitment: FittedRecruitment
    spawns_after_fishing: bool  # whether a year's SSB depends on that year's catch
    ssb_unit: str

    @property
    def members(self) -> Sequence[Member]:
        """The stocks of which it is the sum, if there are several."""

    @property
    def reference_points(self) -> ReferencePoints: ...

    @property
    def intensity(self) -> Curve:
        """Fishing by year, in a measure that is above one exactly when its SPR is below that at MSY."""

    @property
    def spr(self) -> Floats:
        """By (draw, year): spawning biomass per recruit if that year's fishing went on, as a share of unfished."""

    @property
    def dynamic_b0(self) -> Floats:
        """By (draw, year), as `ssb`: what it would have been with the same recruitment deviations and no catch."""

    def reference_rates(self, name: str) -> tuple[Floats, NDArray[np.bool_]]:
        """Rates by (draw, fleet) at Fmsy, Fmax, F0.1 or an F%SPR, and the draws in which they are the cap instead."""

    def quantities(self) -> dict[str, Quantity]:
        """The model's own rows for the status table."""

    def trajectories(self) -> dict[str, Curve]:
        """The model's own time series."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """The model's own tables, by file name without the extension."""

    def selectivities(self) -> list[Curve]: ...

    def schedules(self) -> list[Curve]:
        """Biology by age or length, as the reference points have it. One that is known has a single draw."""

    def stock_recruit(self) -> StockRecruit: ...

    def long_run(self) -> LongRun: ...

    def state_at(self, year: int) -> Any:
        """The fitted state at the start of a year, before its recruits enter."""

    def advance(self, state: Any, recruitment: Floats, harvest: Harvest) -> Step:
        """One year, with expected recruitment times `recruitment`. The state given is left as it was."""

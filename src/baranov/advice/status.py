"""Where the stock stands, and how it got there."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, median_and_interval
from baranov.models.stock import Curve, Member, Quantity, Stock

# A stock held exactly at MSY must not be counted on either side of it by rounding.
_ROUNDING = 1e-7


def overfished(b_over_bmsy: Floats) -> np.ndarray:
    return b_over_bmsy < 1 - _ROUNDING


def overfishing(intensity: Floats) -> np.ndarray:
    """Whether spawning biomass per recruit is below that at MSY, from `Stock.intensity`."""
    return intensity > 1 + _ROUNDING


def each_stock(stock: Stock) -> Sequence[Member]:
    """The stocks of which it is the sum; or else itself, with no name."""
    return stock.members or [Member("", stock.b0, stock.ssb, stock.reference_points, stock.intensity.draws)]


def share_unit(stock: Stock) -> str:
    """The unit of a yearly catch over SSB, which is a plain rate only if SSB is in tonnes."""
    return "per year" if stock.ssb_unit.partition(" ")[0] == "t" else "t a year per unit of SSB"


def with_basis(table: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    """Where a model can define MSY in several ways, or SSB is not plain tonnes, every table says so."""
    if (definition := stock.reference_points.definition) is not None:
        table = table.assign(msy_definition=definition)
    return table if stock.ssb_unit == "t" else table.assign(ssb_unit=stock.ssb_unit)


def main_quantities(stock: Stock) -> dict[str, Quantity]:
    """Those that need no reference point but MSY.

    SSB is that of the year after the last catch, and fishing that of the last catch.
    """
    points, ssb, fishing = stock.reference_points, stock.ssb[:, -1], stock.fishing[:, -1]
    last, h, unit = stock.years[-1], stock.fishing_symbol, stock.ssb_unit
    found = {
        "b0": Quantity("Unfished spawning biomass, B0", unit, stock.b0),
        "ssb": Quantity(f"Spawning biomass (SSB) in {last + 1}", unit, ssb),
        "depletion": Quantity(f"SSB in {last + 1} / B0", "", ssb / stock.b0),
        "msy": Quantity("Maximum sustainable yield, MSY", "t per year", points.msy),
        "b_msy": Quantity("SSB at MSY, B_MSY", unit, points.b_msy),
        "h_msy": Quantity(f"{h} at MSY, {h}_MSY", share_unit(stock), points.h_msy),
        "b_over_bmsy": Quantity(f"SSB in {last + 1} / B_MSY", "", ssb / points.b_msy),
        "h_over_hmsy": Quantity(f"{h} in {last} / {h}_MSY", "", fishing / points.h_msy),
    }
    whose = ", all stocks together" if stock.members else ""
    return {name: replace(one, label=one.label + whose) for name, one in found.items()}


def status_quantities(stock: Stock) -> dict[str, Quantity]:
    points, ssb, fishing = stock.reference_points, stock.ssb[:, -1], stock.fishing[:, -1]
    last, h, rate = stock.years[-1], stock.fishing_symbol, share_unit(stock)
    return {
        **main_quantities(stock),
        "h": Quantity(f"{h} in {last}", rate, fishing),
        "msy_over_b0": Quantity("MSY / B0", rate, points.msy / stock.b0),
        "b_msy_over_b0": Quantity("B_MSY / B0", "", points.b_msy / stock.b0),
        **quantities_by_stock(stock),
        **points.others,
        **stock.quantities(),
        "spr": Quantity(f"Spawning potential ratio (SPR) at the fishing of {last}", "", stock.spr[:, -1]),
        "fishing_intensity": Quantity(
            f"Fishing in {last}, as {stock.intensity.label}", "", stock.intensity.draws[:, -1]
        ),
        "dynamic_depletion": Quantity(f"SSB in {last + 1} / dynamic B0", "", ssb / stock.dynamic_b0[:, -1]),
    }


def depletion_and_fishing(stock: Stock) -> dict[str, Curve]:
    """These need no reference points, which a draw from the priors may lack."""
    years = np.append(stock.years, stock.years[-1] + 1)
    return {
        "depletion": Curve("SSB / B0", "", "Year", years, stock.ssb / stock.b0[:, None]),
        "h": Curve(f"Fishing level, {stock.fishing_symbol}", share_unit(stock), "Year", stock.years, stock.fishing),
    }


def trajectories(stock: Stock) -> dict[str, Curve]:
    points, h, plain = stock.reference_points, stock.fishing_symbol, depletion_and_fishing(stock)
    years = np.append(stock.years, stock.years[-1] + 1)
    return {
        "ssb": Curve("Spawning biomass", stock.ssb_unit, "Year", years, stock.ssb, stock.b0),
        "depletion": plain["depletion"],
        "b_over_bmsy": Curve("SSB / B_MSY", "", "Year", years, stock.ssb / points.b_msy[:, None]),
        "h": plain["h"],
        "h_over_hmsy": Curve(f"{h} / {h}_MSY", "", "Year", stock.years, stock.fishing / points.h_msy[:, None]),
        **_trajectories_by_stock(stock),
        **stock.trajectories(),
        "spr": Curve("Spawning potential ratio, SPR", "", "Year", stock.years, stock.spr),
        "fishing_intensity": stock.intensity,
        "dynamic_b0": Curve("Dynamic B0: SSB had there been no catch", stock.ssb_unit, "Year", years, stock.dynamic_b0),
        "dynamic_depletion": Curve("SSB / dynamic B0", "", "Year", years, stock.ssb / stock.dynamic_b0),
    }


def quantities_by_stock(stock: Stock) -> dict[str, Quantity]:
    found, after, unit = {}, stock.years[-1] + 1, stock.ssb_unit
    for one in stock.members:
        ssb, points = one.ssb[:, -1], one.points
        own = {
            "b0": ("B0", unit, one.b0),
            "ssb": (f"SSB in {after}", unit, ssb),
            "depletion": (f"SSB in {after} / B0", "", ssb / one.b0),
            "msy": ("MSY", "t per year", points.msy),
            "b_msy": ("B_MSY", unit, points.b_msy),
            "b_over_bmsy": (f"SSB in {after} / B_MSY", "", ssb / points.b_msy),
            "fishing_intensity": (f"Fishing in {after - 1}, as (1 - SPR) / (1 - SPR at MSY)", "", one.intensity[:, -1]),
        }
        for key, (label, own_unit, draws) in own.items():
            found[f"{key}_{one.name}"] = Quantity(f"{label}, {one.name}", own_unit, draws)
    return found


def _trajectories_by_stock(stock: Stock) -> dict[str, Curve]:
    found, years = {}, np.append(stock.years, stock.years[-1] + 1)
    for one in stock.members:
        found[f"ssb_{one.name}"] = Curve(
            f"Spawning biomass, {one.name}", stock.ssb_unit, "Year", years, one.ssb, one.b0
        )
        found[f"depletion_{one.name}"] = Curve(f"SSB / B0, {one.name}", "", "Year", years, one.ssb / one.b0[:, None])
        found[f"b_over_bmsy_{one.name}"] = Curve(
            f"SSB / B_MSY, {one.name}", "", "Year", years, one.ssb / one.points.b_msy[:, None]
        )
        found[f"fishing_intensity_{one.name}"] = Curve(
            f"(1 - SPR) / (1 - SPR at MSY), {one.name}", "", "Year", stock.years, one.intensity
        )
    return found


def too_low(stock: Stock, ssb: Floats, by_stock: Floats | None, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """By (draw, year): whether SSB is below B_MSY, and below the limit. Of several stocks, whether any one's is."""
    if by_stock is None:
        return overfished(ssb / stock.reference_points.b_msy[:, None]), ssb < limit * stock.b0[:, None]
    b_msy, b0 = (
        np.column_stack(values)[:, None]
        for values in zip(*((one.points.b_msy, one.b0) for one in stock.members), strict=True)
    )
    return overfished(by_stock / b_msy).any(axis=2), (by_stock < limit * b0).any(axis=2)


def status_table(stock: Stock) -> pd.DataFrame:
    return quantity_table(status_quantities(stock))


def trajectory_table(stock: Stock) -> pd.DataFrame:
    return curve_table(trajectories(stock))


def quantity_table(quantities: dict[str, Quantity]) -> pd.DataFrame:
    return pd.DataFrame([{"quantity": name, **median_and_interval(now.draws)} for name, now in quantities.items()])


def curve_table(curves: dict[str, Curve]) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"year": curve.x, "quantity": name, **median_and_interval(curve.draws)})
        for name, curve in curves.items()
    ]
    return pd.concat(parts, ignore_index=True)


def status_probabilities(stock: Stock, limit: float, member: Member | None = None) -> dict[str, float]:
    """The share of draws in each state now, the four Kobe quadrants included: of one `member`, or else of any."""
    judged = each_stock(stock) if member is None else [member]
    low = np.any([overfished(one.ssb[:, -1] / one.points.b_msy) for one in judged], axis=0)
    below_limit = np.any([one.ssb[:, -1] < limit * one.b0 for one in judged], axis=0)
    high = np.any([overfishing(one.intensity[:, -1]) for one in judged], axis=0)
    states = {
        "below_bmsy": low,
        "overfishing": high,
        "below_limit": below_limit,
        "green": ~low & ~high,
        "orange": ~low & high,
        "yellow": low & ~high,
        "red": low & high,
    }
    return {name: float(state.mean()) for name, state in states.items()}

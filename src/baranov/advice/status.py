"""Where the stock stands, and how it got there."""

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, median_and_interval
from baranov.models.stock import Curve, Quantity, Stock

# A stock held exactly at MSY must not be counted on either side of it by rounding.
_ROUNDING = 1e-7


def overfished(b_over_bmsy: Floats) -> np.ndarray:
    return b_over_bmsy < 1 - _ROUNDING


def overfishing(intensity: Floats) -> np.ndarray:
    """Whether spawning biomass per recruit is below that at MSY, from `Stock.intensity`."""
    return intensity > 1 + _ROUNDING


def status_quantities(stock: Stock) -> dict[str, Quantity]:
    """SSB is that of the year after the last catch, and fishing that of the last catch."""
    points, ssb, fishing = stock.reference_points, stock.ssb[:, -1], stock.fishing[:, -1]
    last, h = stock.years[-1], stock.fishing_symbol
    return {
        "b0": Quantity("Unfished spawning biomass, B0", "t", stock.b0),
        "ssb": Quantity(f"Spawning biomass (SSB) in {last + 1}", "t", ssb),
        "depletion": Quantity(f"SSB in {last + 1} / B0", "", ssb / stock.b0),
        "msy": Quantity("Maximum sustainable yield, MSY", "t per year", points.msy),
        "b_msy": Quantity("SSB at MSY, B_MSY", "t", points.b_msy),
        "h_msy": Quantity(f"{h} at MSY, {h}_MSY", "per year", points.h_msy),
        "b_over_bmsy": Quantity(f"SSB in {last + 1} / B_MSY", "", ssb / points.b_msy),
        "h_over_hmsy": Quantity(f"{h} in {last} / {h}_MSY", "", fishing / points.h_msy),
        "h": Quantity(f"{h} in {last}", "per year", fishing),
        "msy_over_b0": Quantity("MSY / B0", "per year", points.msy / stock.b0),
        "b_msy_over_b0": Quantity("B_MSY / B0", "", points.b_msy / stock.b0),
        **points.others,
        **stock.quantities(),
        "spr": Quantity(f"Spawning potential ratio (SPR) at the fishing of {last}", "", stock.spr[:, -1]),
        "fishing_intensity": Quantity(
            f"Fishing in {last}, as {stock.intensity.label}", "", stock.intensity.draws[:, -1]
        ),
        "dynamic_depletion": Quantity(f"SSB in {last + 1} / dynamic B0", "", ssb / stock.dynamic_b0[:, -1]),
    }


def trajectories(stock: Stock) -> dict[str, Curve]:
    points, h = stock.reference_points, stock.fishing_symbol
    years = np.append(stock.years, stock.years[-1] + 1)
    return {
        "ssb": Curve("Spawning biomass", "t", "Year", years, stock.ssb, stock.b0),
        "depletion": Curve("SSB / B0", "", "Year", years, stock.ssb / stock.b0[:, None]),
        "b_over_bmsy": Curve("SSB / B_MSY", "", "Year", years, stock.ssb / points.b_msy[:, None]),
        "h": Curve(f"Fishing level, {h}", "per year", "Year", stock.years, stock.fishing),
        "h_over_hmsy": Curve(f"{h} / {h}_MSY", "", "Year", stock.years, stock.fishing / points.h_msy[:, None]),
        **stock.trajectories(),
        "spr": Curve("Spawning potential ratio, SPR", "", "Year", stock.years, stock.spr),
        "fishing_intensity": stock.intensity,
        "dynamic_b0": Curve("Dynamic B0: SSB had there been no catch", "t", "Year", years, stock.dynamic_b0),
        "dynamic_depletion": Curve("SSB / dynamic B0", "", "Year", years, stock.ssb / stock.dynamic_b0),
    }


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


def status_probabilities(stock: Stock, limit: float) -> dict[str, float]:
    """The share of draws in each state now, the four Kobe quadrants included."""
    ssb = stock.ssb[:, -1]
    low, high = overfished(ssb / stock.reference_points.b_msy), overfishing(stock.intensity.draws[:, -1])
    states = {
        "below_bmsy": low,
        "overfishing": high,
        "below_limit": ssb < limit * stock.b0,
        "green": ~low & ~high,
        "orange": ~low & high,
        "yellow": low & ~high,
        "red": low & high,
    }
    return {name: float(state.mean()) for name, state in states.items()}

"""The fitted numbers by age or length, and the years that each kind of data covers."""

import numpy as np
import xarray as xr

from baranov.common.arrays import Integers
from baranov.inference.results import Fit
from baranov.models.assessment import Assessment
from baranov.models.stock import Curve


def numbers_by_year(fit: Fit) -> tuple[xr.DataArray, Curve]:
    """Median numbers by (year, age or length), summed over any other division of the stock; and the mean by year."""
    numbers = fit.idata["fitted"].dataset["numbers"].sel(year=fit.assessment.years)
    axis = "age" if "age" in numbers.dims else "length"
    numbers = numbers.sum([dim for dim in numbers.dims if dim not in ("chain", "draw", "year", axis)])
    # A length is labelled by the lower edge of its bin.
    values = numbers[axis] + (float(numbers[axis][1] - numbers[axis][0]) / 2 if axis == "length" else 0)
    mean = ((numbers * values).sum(axis) / numbers.sum(axis)).to_numpy().reshape(-1, numbers.sizes["year"])
    return numbers.median(["chain", "draw"]), Curve(f"Mean {axis}", "", "Year", fit.assessment.years, mean)


def years_with_data(assessment: Assessment) -> dict[str, Integers]:
    data = assessment.data
    found = {f"{fleet}_catch": data.years[catch > 0] for fleet, catch in zip(data.fleets, data.catch.T, strict=True)}
    for name, members in data.components.items():
        if members[0].kind != "growth":
            label = name if getattr(members[0], "age", None) is None else f"{name} at age"
            found[label] = np.unique(np.concatenate([series.years for series in members]))
    return found

"""ArviZ's plots on our own axes. Left to itself it would make them with pyplot, which may open windows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from arviz_plots import PlotCollection
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from baranov.inference.results import Fit
from baranov.plots.canvas import INK
from baranov.plots.units import length_unit, parameter_axis

# We label the panels, with the units that ArviZ does not know.
UNLABELLED = {"title": False, "xlabel": False}


class _Collection(PlotCollection):
    def add_legend(self, *_: Any, **__: Any) -> None:
        """ArviZ's legend is outside the panels, where the page would cut it off. We put a key within one."""


def stacked(values: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """As one variable with a `panel` dimension, since a user's name may be no valid key."""
    arrays = np.stack([one.to_numpy() for one in values.values()], axis=-1)
    dims = ("chain", "draw", "panel")
    return xr.Dataset({"value": (dims, arrays)}, dict(zip(dims, map(np.arange, arrays.shape), strict=True)))


def collection(data: xr.Dataset, grid: list[Axes], dim: str | None = "panel", **aesthetics: Any) -> PlotCollection:
    """A panel for each place along `dim`; or without one, for each variable."""
    root: dict[str, Any] = {"figure": np.array(grid[0].figure, dtype=object)}
    if dim is None:
        each = xr.Dataset({name: np.array(axes, dtype=object) for name, axes in zip(data, grid, strict=True)})
        panels = xr.DataTree.from_dict({"/": xr.Dataset(root), "plot": each})
    else:
        panels = xr.DataTree(xr.Dataset(root | {"plot": (dim, np.array(grid, dtype=object))}, {dim: data[dim]}))
    return _Collection(data, panels, backend="matplotlib", **aesthetics)


def unit_of(fit: Fit, name: str, values: xr.DataArray) -> str:
    if "unit" in values.attrs:
        return f"Value ({values.attrs['unit']})" if values.attrs["unit"] else "Ratio"
    assessment = fit.assessment
    if stated := assessment.kind.units(assessment.data).get(name.partition("[")[0]):
        return "{} ({})".format(*stated)
    label = parameter_axis(name, "{length}")
    return label.format(length=length_unit(fit.stock.schedules())) if "{length}" in label else label


def restyle_test(axes: Axes) -> None:
    """ArviZ takes no settings for the marks of its tests of uniformity."""
    for text in axes.texts:
        text.set(text=text.get_text().partition("(")[0].replace("=", " = "), fontsize=9, x=0.02)
        text.set_bbox({"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5})
    for points in axes.collections:
        points.set(color=INK, sizes=[8], zorder=3)


def short_ticks(*scales: Axis) -> None:
    for scale in scales:
        scale.set_major_locator(MaxNLocator(3))
        scale.set_major_formatter(FuncFormatter(short))


def short(value: float, _place: int = 0) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e6 else f"{value:.4g}".replace("e+0", "e").replace("e-0", "e-")

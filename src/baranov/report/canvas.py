"""The style that all figures share, and their way into the page."""

import base64
import io
import math
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator

from baranov.arrays import Floats, Integers, median_and_interval

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
)
INK = "#222222"
PALETTE = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK)
WIDTH = 9.5  # inches
_SCALES = {1e15: "quadrillion ", 1e12: "trillion ", 1e9: "billion ", 1e6: "million ", 1e3: "thousand ", 1: ""}


@dataclass(frozen=True)
class Picture:
    source: str
    caption: str


def style() -> Any:
    """A context in which to draw. Dollar signs in users' names stay text."""
    settings: Any = {
        "font.size": 10,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=PALETTE),
        "legend.frameon": False,
        "legend.fontsize": 9,
        "text.parse_math": False,
        "text.usetex": False,
    }
    return mpl.rc_context(settings)


def panels(count: int, columns: int, height: float = 2.9) -> tuple[Figure, list[Axes]]:
    """A grid of axes with fixed margins, which draws several times faster than a solved layout."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height))
    cell, total = WIDTH / columns, rows * height
    places = [divmod(place, columns) for place in range(count)]
    boxes = [
        (
            (column * cell + 0.75) / WIDTH,
            1 - ((row + 1) * height - 0.52) / total,
            (cell - 0.92) / WIDTH,
            (height - 0.92) / total,
        )
        for row, column in places
    ]
    return figure, [figure.add_axes(box) for box in boxes]


def picture(figure: Figure, caption: str) -> Picture:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return Picture(f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}", caption)


def band(axes: Axes, x: Floats | Integers, draws: Floats, colour: str = BLUE, label: str | None = None) -> None:
    """The median as a line within its 95% interval."""
    summary = median_and_interval(draws)
    axes.fill_between(x, summary["lower"], summary["upper"], color=colour, alpha=0.25, linewidth=0)
    axes.plot(x, summary["median"], color=colour, label=label)


def label_axes(axes: Axes, x: str, y: str, unit: str = "") -> None:
    """Whole numbers along x; y from zero, in thousands or millions where that keeps its labels short."""
    top = axes.get_ylim()[1]
    scale, word = next(pair for pair in _SCALES.items() if top >= 2 * pair[0] or pair[0] == 1)
    axes.set(xlabel=x, ylabel=f"{y} ({word}{unit})".lstrip() if y and unit else y or f"{word}{unit}".capitalize())
    axes.set_ylim(bottom=min(0, axes.dataLim.y0))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / (scale if unit else 1):g}"))

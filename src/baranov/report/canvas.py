"""The style that all figures share, and their way into the page."""

import base64
import io
import logging
import math
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator
from PIL import Image

from baranov.common.arrays import Floats, Integers, median_and_interval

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
_DPI = 120
_LETTERS_AN_INCH = 12
# Fonts that Windows, macOS or Linux may have, for the scripts that Matplotlib's own lacks.
_OTHER_SCRIPTS = (
    *("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),
    *("Hiragino Sans", "Arial Unicode MS"),
    *(f"Noto Sans {script}" for script in ("CJK JP", "Thai", "Devanagari", "Bengali", "Tamil", "Sinhala", "Khmer")),
    "Droid Sans Fallback",
)
_SCALES = {1e15: "quadrillion ", 1e12: "trillion ", 1e9: "billion ", 1e6: "million ", 1e3: "thousand ", 1: ""}


@dataclass(frozen=True)
class Tile:
    """One panel as an image of its own, so that a narrow screen can stack the panels and need not shrink them."""

    source: str
    inches: float
    alt: str


@dataclass(frozen=True)
class Picture:
    tiles: list[Tile]
    caption: str


class _Grid(Figure):
    """A figure that knows its cells. Each holds one set of axes, with all its labels."""

    rows = columns = count = 1


@contextmanager
def style() -> Iterator[None]:
    """A context in which to draw, whatever the user's own Matplotlib style. Dollar signs in names stay text."""
    installed = {font.name for font in fontManager.ttflist}
    settings: Any = {
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "font.size": 10,
        "axes.titlesize": 10,
        "axes.titley": 1.0,  # Left to itself, Matplotlib lays out the whole panel again to place its title.
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=PALETTE),
        "legend.frameon": False,
        "legend.fontsize": 9,
        "text.parse_math": False,
        "text.usetex": False,
    }
    # Matplotlib would remark on each of those fonts that lacks a weight, even where no letter needs it.
    fonts = logging.getLogger("matplotlib.font_manager")
    level = fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        with matplotlib.style.context(["default", settings]):
            yield
    finally:
        fonts.setLevel(level)


def panels(count: int, columns: int, height: float = 2.9) -> tuple[Figure, list[Axes]]:
    """A grid of axes with fixed margins, which draws several times faster than a solved layout."""
    cell, columns = WIDTH / columns, min(columns, count)
    rows = math.ceil(count / columns)
    width, total = columns * cell, rows * height
    figure = _Grid(figsize=(width, total))
    figure.rows, figure.columns, figure.count = rows, columns, count
    places = [divmod(place, columns) for place in range(count)]
    boxes = [
        (
            (column * cell + 0.75) / width,
            1 - ((row + 1) * height - 0.52) / total,
            (cell - 0.92) / width,
            (height - 0.92) / total,
        )
        for row, column in places
    ]
    return figure, [figure.add_axes(box) for box in boxes]


def picture(figure: Figure, caption: str) -> Picture:
    """The figure drawn once and cut into its panels. One that `panels` did not make stays whole."""
    rows, columns, count = (figure.rows, figure.columns, figure.count) if isinstance(figure, _Grid) else (1, 1, 1)
    inches = figure.get_figwidth() / columns
    alts = [_describe(axes) or caption for axes in figure.axes[:count]] if count > 1 else [caption]
    for axes in figure.axes:
        if "\n" not in (title := axes.get_title()):
            axes.title.set_text(wrapped(title, axes.get_position().width * figure.get_figwidth() + 0.2))
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    with any_script():
        canvas.draw()
        if _make_room(figure, np.divide(figure.bbox.size, (columns, rows))):
            canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    across, down = image.width / columns, image.height / rows
    tiles = []
    for place, alt in enumerate(alts):
        row, column = divmod(place, columns)
        buffer = io.BytesIO()
        box = (round(column * across), round(row * down), round((column + 1) * across), round((row + 1) * down))
        image.crop(box).save(buffer, format="png", compress_level=3)
        tiles.append(Tile(f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}", inches, alt))
    return Picture(tiles, caption)


def _make_room(figure: Figure, cell: Floats) -> bool:
    """Shrink any axes whose long tick labels have pushed an axis label out of its cell. True if there were any."""
    moved = False
    for axes in (axes for axes in figure.axes if axes.axison):
        reach = np.array([axes.yaxis.label.get_window_extent().x0, axes.xaxis.label.get_window_extent().y0])
        if (over := axes.bbox.min // cell * cell - reach).max() > 1:
            box, (x, y) = axes.get_position(), np.where(over > 1, over + 4, 0) / figure.bbox.size
            axes.set_position((box.x0 + x, box.y0 + y, box.width - x, box.height - y))
            moved = True
    return moved


def wrapped(text: str, inches: float) -> str:
    """Text on at most two lines of this width. A longer name loses its middle, as names often differ at the end."""
    wide = any(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    room = int(inches * _LETTERS_AN_INCH * (0.6 if wide else 1))
    if len(lines := textwrap.wrap(text, room)) <= 2:
        return "\n".join(lines)
    return f"{text[:room]}\n{text[room:]}" if len(text) <= 2 * room else f"{text[: room - 1]}\u2026\n{text[-room:]}"


@contextmanager
def any_script() -> Iterator[None]:
    """One plain warning in place of Matplotlib's many, if no installed font has a name's letters."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", message="Glyph .* missing from font")
        yield
    for warning in caught:
        if "missing from font" in str(warning.message):
            _warn_of_boxes()
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


@cache
def _warn_of_boxes() -> None:
    logging.getLogger("baranov").warning(
        "No installed font has all the letters of your names, so figures show some as boxes. Text and tables are "
        "not affected. Install a Noto Sans font for your script."
    )


def _describe(axes: Axes) -> str:
    title, x, y, legend = axes.get_title(), axes.get_xlabel(), axes.get_ylabel(), axes.get_legend()
    parts = [
        title,
        f"{y} against {x}" if x and y else x or y,
        f"Key: {', '.join(text.get_text().strip() for text in legend.get_texts())}" if legend else "",
    ]
    return " ".join(". ".join(filter(None, parts)).split())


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
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / (scale if unit else 1):g}"))

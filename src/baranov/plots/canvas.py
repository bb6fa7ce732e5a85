"""The style that all figures share."""

import io
import logging
import math
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, Self

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator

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
INK, GREY = "#222222", "#777777"
PALETTE = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK)
# Each of these lines has one meaning, in every figure.
AT_MSY: dict[str, Any] = {"color": ORANGE, "linestyle": "--", "linewidth": 1.5}
LIMIT: dict[str, Any] = {"color": RED, "linestyle": ":", "linewidth": 1.5}
UNFISHED: dict[str, Any] = {"color": GREEN, "linestyle": "-.", "linewidth": 1.2}
THRESHOLD: dict[str, Any] = {"color": GREY, "linestyle": "-"}  # that a diagnostic should not cross
WIDTH = 9.5  # inches
_LETTERS_AN_INCH = 12
# Fonts that Windows, macOS or Linux may have, for the scripts that Matplotlib's own lacks.
_OTHER_SCRIPTS = (
    *("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),
    *("Hiragino Sans", "Arial Unicode MS"),
    *(f"Noto Sans {script}" for script in ("CJK JP", "Thai", "Devanagari", "Bengali", "Tamil", "Sinhala", "Khmer")),
    "Droid Sans Fallback",
)
_SCALES = {1e15: "quadrillion ", 1e12: "trillion ", 1e9: "billion ", 1e6: "million ", 1e3: "thousand ", 1: ""}


class Panels(Figure):
    """A figure that knows its cells, each of which holds one set of axes with all its labels; and its `caption`."""

    rows = columns = count = 1
    caption = ""

    def captioned(self, caption: str) -> Self:
        """The finished figure."""
        self.caption = caption
        for axes in self.axes:
            if "\n" not in (title := axes.get_title()):
                axes.title.set_text(wrapped(title, axes.get_position().width * self.get_figwidth() + 0.2))
            # A long unit goes on to a second line.
            height = axes.get_position().height * self.get_figheight() + 1
            if "\n" not in (label := axes.get_ylabel()) and len(label) > height * _LETTERS_AN_INCH:
                name, bracket, unit = label.partition(" (")
                fits = bracket and max(len(name), len(unit)) < height * _LETTERS_AN_INCH
                axes.set_ylabel(f"{name}\n({unit}" if fits else wrapped(label, height))
        return self

    def stamp(self, words: list[str]) -> None:
        """Add to a line below the panels, which a saved figure takes in. The report has it on its first screen."""
        for text in list(self.texts):
            words = list(dict.fromkeys([*words, *text.get_text().split(". ")]))
            text.remove()
        if words:
            with style():
                self.text(0.01, -0.02 / self.get_figheight(), ". ".join(words), va="top", fontsize=9, color=RED)

    def make_room(self) -> bool:
        """Once drawn: shrink any axes whose labels have left their cell. True if there were any."""
        moved, cell = False, np.divide(self.bbox.size, (self.columns, self.rows))
        for axes in (axes for axes in self.axes if axes.axison):
            reach = np.array([axes.yaxis.label.get_window_extent().x0, axes.xaxis.label.get_window_extent().y0])
            if (over := axes.bbox.min // cell * cell - reach).max() > 1:
                box, (x, y) = axes.get_position(), np.where(over > 1, over + 4, 0) / self.bbox.size
                axes.set_position((box.x0 + x, box.y0 + y, box.width - x, box.height - y))
                moved = True
        return moved

    def savefig(self, fname: Any, **options: Any) -> None:
        """As Matplotlib's, in our style whatever the user's own. The default is 300 dots an inch."""
        with style(), any_script():
            self.draw_without_rendering()
            self.make_room()
            options.setdefault("dpi", 300)
            options.setdefault("bbox_inches", "tight")
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows the figure without pyplot."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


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
        # Journals refuse Type 3 fonts; and the same figure should give the same file.
        "pdf.fonttype": 42,
        "svg.hashsalt": "baranov",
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


def panels(count: int, columns: int, height: float = 2.9) -> tuple[Panels, list[Axes]]:
    """A grid of axes with fixed margins, which draws several times faster than a solved layout."""
    cell, columns = WIDTH / columns, min(columns, count)
    rows = math.ceil(count / columns)
    width, total = columns * cell, rows * height
    figure = Panels(figsize=(width, total))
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


def wrapped(text: str, inches: float) -> str:
    """Text on at most two lines of this width. A longer name loses its middle, as names often differ at the end."""
    wide = any(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    room = int(inches * _LETTERS_AN_INCH * (0.6 if wide else 1))
    # A name too long for a line is broken after an underscore, where it has one.
    if " " not in text and len(text) > room and 0 < (cut := text.rfind("_", 0, room) + 1) >= len(text) - room:
        return f"{text[:cut]}\n{text[cut:]}"
    if len(lines := textwrap.wrap(text, room)) <= 2:
        return "\n".join(lines)
    return f"{text[:room]}\n{text[room:]}" if len(text) <= 2 * room else f"{text[: room - 1]}\u2026\n{text[-room:]}"


def one_line(text: str, letters: int) -> str:
    """A longer name loses its middle."""
    return text if len(text) <= letters else f"{text[: letters // 2 - 1]}\u2026{text[-letters // 2 :]}"


@contextmanager
def any_script() -> Iterator[None]:
    """One plain warning in place of Matplotlib's many, if no installed font has a name's letters."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", message="Glyph .* missing from font")
        yield
    for warning in caught:
        if "missing from font" in str(warning.message):
            warn_of_boxes()
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


@cache
def warn_of_boxes() -> None:
    logging.getLogger("baranov").warning(
        "No installed font has all the letters of your names, so figures show some as boxes. Text and tables are "
        "not affected. Install a Noto Sans font for your script."
    )


def band(axes: Axes, x: Floats | Integers, draws: Floats, colour: str = BLUE, label: str | None = None) -> None:
    """The median as a line within its 95% interval."""
    summary_band(axes, x, median_and_interval(draws), colour, label)


def summary_band(
    axes: Axes, x: Floats | Integers, summary: Mapping[str, Floats], colour: str = BLUE, label: str | None = None
) -> None:
    axes.fill_between(x, summary["lower"], summary["upper"], color=colour, alpha=0.25, linewidth=0)
    axes.plot(x, summary["median"], color=colour, label=label)


def label_axes(axes: Axes, x: str, y: str, unit: str = "") -> None:
    """Whole numbers along x; y from zero, in thousands or millions where that keeps its labels short."""
    scale, word = _scale(axes.get_ylim()[1])
    axes.set(xlabel=x, ylabel=f"{y} ({word}{unit})".lstrip() if y and unit else y or f"{word}{unit}".capitalize())
    axes.set_ylim(bottom=min(0, axes.dataLim.y0))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / (scale if unit else 1):g}"))


def scale_x(axes: Axes, x: str, unit: str) -> None:
    """For an amount along x, as `label_axes` treats one along y."""
    scale, word = _scale(axes.get_xlim()[1])
    axes.set(xlabel=f"{x} ({word}{unit})", xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / scale:g}"))


def _scale(top: float) -> tuple[float, str]:
    return next(pair for pair in _SCALES.items() if top >= 2 * pair[0] or pair[0] == 1)


def key(axes: Axes) -> None:
    """A legend in one row, in room that is made for it above the data."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.16 * (high - min(low, 0)))
    axes.legend(loc="upper center", ncols=3, borderaxespad=0, borderpad=0, columnspacing=1, handletextpad=0.5)

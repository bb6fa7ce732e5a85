"""A figure's way into the page."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from baranov.plots.canvas import Panels, any_script, style

_DPI = 120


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
    subject: str = ""  # the data set, if it is of one


def picture(figure: Panels) -> Picture:
    """The figure drawn once and cut into its panels."""
    rows, columns, caption = figure.rows, figure.columns, figure.caption
    inches = figure.get_figwidth() / columns
    alts = [_describe(axes) or caption for axes in figure.axes] if figure.count > 1 else [caption]
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    with style(), any_script():
        canvas.draw()
        if figure.make_room():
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


def _describe(axes: Axes) -> str:
    title, x, y, legend = axes.get_title(), axes.get_xlabel(), axes.get_ylabel(), axes.get_legend()
    parts = [
        title,
        f"{y} against {x}" if x and y else x or y,
        f"Key: {', '.join(text.get_text().strip() for text in legend.get_texts())}" if legend else "",
    ]
    return " ".join(". ".join(filter(None, parts)).split())

"""Draw the manual's pictures from simulated case studies: python docs/gallery.py [BIGEYE.nc [CPUE.nc]]

Without saved fits, the studies are fitted again. The picture of the report needs Chromium.
"""

import io
import re
import sys
import tempfile
from pathlib import Path

from PIL import Image

import baranov
from baranov.advice.projection import Projection

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "tests"))


def save(name: str, picture: bytes) -> None:
    # Few colours keep the repository small.
    image = Image.open(io.BytesIO(picture)).convert("RGB").quantize(48, Image.Quantize.FASTOCTREE)
    image.save(HERE / "gallery" / f"{name}.png", optimize=True)


def first_screen(projection: Projection) -> bytes:
    """The report, down to the end of its first table of risks."""
    from browser import Browser, find_chromium

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        baranov.write_report(projection, folder / "report.html")
        browser = Browser(find_chromium() or sys.exit("Install Chromium, or set CHROMIUM to it."), folder / "profile")
        try:
            browser.open(folder / "report.html", width=900, height=1200)
            height = browser.value("document.querySelector('table.policies').getBoundingClientRect().bottom")
            return browser.screenshot(clip={"x": 0, "y": 0, "width": 900, "height": height + 6, "scale": 1.25})
        finally:
            browser.close()


def projected(study: str, saved: str | None) -> Projection:
    file = HERE.parent / "case_studies" / study / "assessment.toml"
    return baranov.project(baranov.load_fit(saved) if saved else baranov.fit(baranov.load(file), seed=1))


def main(bigeye: str | None = None, cpue: str | None = None) -> None:
    projection = projected("bigeye", bigeye)
    fit = projection.fit
    arguments = {
        "index_fit": (fit, "longline_cpue_index"),
        "composition_summary": (fit, "longline_age_composition"),
        "residual_bubbles": (baranov.residuals(fit), "longline_age_composition"),
        "prior_posterior": (fit, 6),
    }
    (HERE / "gallery").mkdir(exist_ok=True)
    for name in re.findall(r"gallery/(\w+)\.png", (HERE / "figures.md").read_text(encoding="utf-8")):
        buffer = io.BytesIO()
        figure = getattr(baranov.plots, name)(*arguments.get(name, (projection,)))
        figure.stamp(["Simulated data"])  # A check does not know the title of its assessment.
        figure.savefig(buffer, format="png", dpi=75)
        save(name, buffer.getvalue())
    save("report", first_screen(projected("cpue", cpue)))


if __name__ == "__main__":
    main(*sys.argv[1:])

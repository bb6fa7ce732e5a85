"""Draw the pictures of figures.md from the simulated bigeye case study: python docs/gallery.py [posterior.nc]"""

import io
import re
import sys
from pathlib import Path

from PIL import Image

import baranov

HERE = Path(__file__).parent


def main(saved: str | None = None) -> None:
    study = HERE.parent / "case_studies/bigeye/assessment.toml"
    fit = baranov.load_fit(saved) if saved else baranov.fit(baranov.load(study), seed=1)
    projection = baranov.project(fit)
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
        # Few colours keep the repository small.
        image = Image.open(buffer).convert("RGB").quantize(48, Image.Quantize.FASTOCTREE)
        image.save(HERE / "gallery" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""A CASA 1.0 input file as an assessment for the length model, so that the same catches get a posterior."""

import logging
import math
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import tomli_w

from baranov.classic.arguments import positive
from baranov.common.files import claim_folder, write_csv, write_text
from baranov.config.data_files import AS_READ
from baranov.formats.casa.input_file import CasaInput, read_casa
from baranov.models.loading import assemble

log = logging.getLogger("baranov")

FLEET = "fishery"
# Grams at a length in centimetres, for a fish of ordinary build.
_PLACEHOLDER = (0.01, 3.0)
_PREFACE = """\
# Made from a CASA 1.0 input file, with each time step as a year. Priors are wide, about that file's starting values.
# The length model grows and selects at the middle of a class, so its Linf and intercept are not CASA's.
"""


def casa_assessment(
    path: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    length_unit: Literal["cm", "mm"] = "cm",
    length_weight: tuple[float, float] | None = None,
    sample_size: float = 200,
    first_year: int = 1,
    overwrite: bool = False,
) -> Path:
    """Write assessment.toml and its tables into a folder, and return that file's path.

    CASA 1.0 knows no weights, so `length_weight` gives a and b of grams = a length^b. `sample_size` is the number of
    fish that each year's lengths are worth.

    Parameters
    ----------
    path : str or path
        A CASA 1.0 input file.
    folder : str or path
    length_unit : {"cm", "mm"}
        That of the file.
    length_weight : (float, float), optional
        The a and b of weight (g) = a length^b.
    sample_size : float
        The effective size of each length composition.
    first_year : int
        The year of the first time step.
    overwrite : bool
        Whether to replace files in the folder.

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> baranov.load(classic.casa_assessment("casa_input.dat", "cod"))
    """
    data, out = read_casa(Path(path)), Path(folder)
    a, b = length_weight or (_PLACEHOLDER[0] / (1000 if length_unit == "mm" else 1), _PLACEHOLDER[1])
    for name, value in {"The length-weight a": a, "The length-weight b": b, "The sample size": sample_size}.items():
        positive(name, value)
    lower, years = data.edges[:-1], first_year + np.arange(len(data.catch))
    tonnes = data.catch @ (a * ((lower + data.edges[1:]) / 2) ** b) / 1e6
    cells = {"year": np.repeat(years, len(lower)), "source": FLEET, "length": np.tile(lower, len(years))}
    tables = {
        "catch": pd.DataFrame({"year": years, "fleet": FLEET, "catch_t": tonnes}),
        "length_composition": pd.DataFrame(cells | {"number": data.catch.ravel()}),
    }
    assumed = "maturity" if length_weight else "weights and maturity"
    settings = {
        "title": f"{data.title} (placeholder {assumed})",
        "model": "length",
        "years": [int(years[0]), int(years[-1])],
        "data": {name: f"{name}.csv" for name in tables} | AS_READ,
        "bins": {
            "unit": length_unit,
            "minimum": float(lower[0]),
            "width": float(lower[1] - lower[0]),
            "plus_group": float(lower[-1]),
        },
        "length_weight": {"a": a, "b": b, "length_unit": length_unit, "weight_unit": "g"},
        "spawning": {"time": 0.0, "maturity": "all"},
        **_parameters(data, float(sample_size)),
        "reference_points": {"proxy": "F40%"},
    }
    # Nothing is written that the length model would refuse.
    assemble(settings, f"the assessment made from {path}", out, tables)
    claim_folder(out, ["assessment.toml", *(f"{name}.csv" for name in tables)], overwrite)
    label = {"data_set": "simulated"} if "simulated" in data.title.lower() else {}
    for name, table in tables.items():
        write_csv(out / f"{name}.csv", table.assign(**label))
    caution = f"The {assumed} given are placeholders. Numbers and F hardly rest on them; SSB and the advice do."
    write_text(out / "assessment.toml", f"{_PREFACE}# {caution}\n{tomli_w.dumps(settings)}")
    log.warning("%s: %s", out / "assessment.toml", caution)
    if yearly := [name for name, free in zip(data.names, data.estimated, strict=True) if "[" in name and not free]:
        log.warning("The length model estimates every year's F and recruits, including: %s.", ", ".join(yearly))
    return out / "assessment.toml"


def _parameters(data: CasaInput, sample_size: float) -> dict[str, Any]:
    """CASA's parameters in the length model's terms. One is fixed if all that it is made from are."""
    start = dict(zip(data.names, map(float, data.start), strict=True))
    free = dict(zip(data.names, data.estimated, strict=True))
    first, width = float(data.edges[0]), float(data.edges[1] - data.edges[0])

    def stated(value: float, made_from: list[str], prior: str, **spread: float) -> float | dict[str, Any]:
        if not any(free[name] for name in made_from):
            return value
        return {"prior": prior, "mean": float(f"{value:.3g}"), **{k: float(f"{v:.3g}") for k, v in spread.items()}}

    # CASA takes the increment at a class's top, and rounds it down to whole classes: half a width is lost each way.
    share = -math.expm1(-start["k"])
    linf = start["linf"] - width / 2 - width / 2 / share
    # Its variance is BETA times the mean, so the CV rises with length. This is the tangent halfway to Linf.
    room = (start["linf"] - first) / 2
    cv = math.sqrt(start["growth_beta"] / (room * share))
    growth = {
        "linf": stated(linf, ["linf"], "lognormal", cv=0.2),
        "k": stated(start["k"], ["k"], "lognormal", cv=0.5),
        "cv": stated(cv, ["growth_beta"], "lognormal", cv=0.5),
        "cv_slope": stated(0.5 / room, ["growth_beta"], "normal", sd=0.5 / room),
        "cv_length": first + room,
    }
    selectivity: dict[str, Any] = {"form": "flat"}
    if (a1 := start["selectivity_a1"]) and (a2 := start["selectivity_a2"]):
        intercept = stated(math.log(a2) - a1 * width / 2, ["selectivity_a2"], "normal", sd=2)
        selectivity = {
            "form": "logistic",
            "intercept": intercept,
            "slope": stated(a1, ["selectivity_a1"], "lognormal", cv=1),
        }

    # The beta law over the recruits' classes that has the gamma law's mean and variance.
    span = data.recruit_classes * width
    mean = min(max((start["recruit_alpha"] * start["recruit_beta"] - first) / span, 0.05), 0.95)
    size = mean * (1 - mean) * span**2 / (start["recruit_alpha"] * start["recruit_beta"] ** 2) - 1
    sizes = {
        name: stated(max(size * part, 1.0), ["recruit_alpha", "recruit_beta"], "lognormal", cv=1, lower=1)
        for name, part in (("alpha", mean), ("beta", 1 - mean))
    }
    initial = {"deviations": {"kind": "random_walk", "sd": 0.5}}
    return {
        "natural_mortality": {"rate": data.natural_mortality},
        "growth": growth,
        # With no survey, nothing else keeps one year's F from running off to where the catch no longer rises with it.
        "fishing": {"deviations": {"kind": "random_walk", "sd": 0.25}},
        "recruitment": {"deviations": {"sd": 0.6}, "sizes": {"bins": data.recruit_classes, **sizes}},
        "initial": initial | {"abundance": stated(start["initial_number"], ["initial_number"], "lognormal", cv=2)},
        "fleets": {FLEET: {"catch_cv": 0.05, "selectivity": selectivity, "composition": {"sample_size": sample_size}}},
    }

"""Which figures a report has, and the same figures as files."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial

from baranov import plots
from baranov.advice.projection import Projection
from baranov.checks.result import Check
from baranov.checks.saved import stem
from baranov.inference.results import Fit
from baranov.plots.canvas import Panels
from baranov.plots.data_fits import compositions_of, indices_of
from baranov.plots.public import NothingToDraw, warnings_on

# By name, and not yet drawn.
type Figures = dict[str, Callable[[], Panels]]

_OF_A_FIT = {
    "status": "kobe status",
    "data": "catch data_years biology",
    "history": "history numbers selectivity",
    "productivity": "stock_recruit yield_curves",
    "predictions": "predictive_check loo_pit",
    "priors": "prior_posterior",
    "sampler": "trace rank pairs ess energy",
}
_OF_A_CHECK = {
    "residuals": "residuals",
    "power_scaling": "power_scaling",
    "prior_predictive": "prior_history prior_predictive",
    "sensitivity": "sensitivity loo",
    "compare": "loo",
    "retro": "retro hindcast",
    "profile": "profile",
    "grid": "grid_risk grid",
    "calibrate": "calibration",
}
# Without the date and the version, the same figure gives the same file.
_METADATA = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def _named(names: str, subject: object) -> Figures:
    return {name: partial(getattr(plots, name), subject) for name in names.split()}


def figures_by_section(fit: Fit, projection: Projection | None) -> dict[str, Figures]:
    fits: Figures = {f"index_fit {name}": partial(plots.index_fit, fit, name) for name in indices_of(fit)}
    for name in compositions_of(fit):
        fits[f"composition_summary {name}"] = partial(plots.composition_summary, fit, name)
        fits[f"composition_fit {name}"] = partial(plots.composition_fit, fit, name)
    future = {} if projection is None else _named("projections risk", projection)
    return {section: _named(names, fit) for section, names in _OF_A_FIT.items()} | {"future": future, "fits": fits}


def check_figures(check: Check, alone: bool = False) -> Figures:
    """`alone` is for a page that lacks the fits to the indices."""
    kind, _, subject = check.name.partition(" ")
    found = _named(_OF_A_CHECK[kind], check)
    if kind == "residuals":
        for name in check.tables["cells"]["series"].unique() if "cells" in check.tables else ():
            found[f"residual_bubbles {name}"] = partial(plots.residual_bubbles, check, name)
        found |= _named("residual_shapes" * alone, check)
    return {f"{name} {subject or kind * (name == 'loo')}".strip(): draw for name, draw in found.items()}


def _drawn(figures: Mapping[str, Callable[[], Panels]]) -> Iterator[tuple[str, Panels]]:
    """Those that have anything to show."""
    for name, draw in figures.items():
        with suppress(NothingToDraw):
            yield name, draw()


def figure_files(fit: Fit, projection: Projection | None, checks: Iterable[Check], form: str) -> dict[str, bytes]:
    """The content of each figure's file by its name, and a file of their captions."""
    files: dict[str, bytes] = {}
    captions = [fit.assessment.title]
    for figures in [*figures_by_section(fit, projection).values(), *map(check_figures, checks)]:
        for name, figure in _drawn(figures):
            figure.stamp(warnings_on(fit))
            # Users' names may be long, or differ only in what a file's name cannot hold.
            base = stem(name).lower().encode()[:100].decode(errors="ignore")
            file = f"{base}.{form}" if f"{base}.{form}" not in files else f"{base}_{len(files)}.{form}"
            buffer = io.BytesIO()
            figure.savefig(buffer, format=form, metadata=_METADATA[form])
            files[file] = buffer.getvalue()
            captions.append(f"{file}\n{figure.caption}")
    return files | {"captions.txt": ("\n\n".join(captions) + "\n").encode(errors="backslashreplace")}

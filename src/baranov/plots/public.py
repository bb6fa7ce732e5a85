"""What every public plot shares: the style, the check of its argument, and the warnings that it carries."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

import pandas as pd

from baranov.advice.projection import Projection
from baranov.checks.result import Check
from baranov.common.errors import InputError, suggest
from baranov.inference.results import Fit
from baranov.plots.canvas import Panels, style

_PARAMETERS = {
    "fit": "Fit\n    From `baranov.fit` or `baranov.load_fit`. A projection stands for its fit.",
    "projection": "Projection\n    From `baranov.project`.",
    "check": "Check\n    From the function of `baranov` that is named above.",
    "name": "str, optional\n    The data set, as `baranov check` names it. It may be left out if there is only one.",
    "count": "int\n    The most panels to draw.",
}


class NothingToDraw(InputError):
    """The assessment lacks what a figure shows. The report leaves that figure out."""


def plot(draw: Callable[..., Panels]) -> Callable[..., Panels]:
    """Make a function public. Its docstring gains the sections that are the same for all."""
    signature = inspect.signature(draw)
    first = next(iter(signature.parameters))
    wanted = {"fit": Fit, "projection": Projection, "check": Check}[first]

    @wraps(draw)
    def styled(*arguments: Any, **keywords: Any) -> Panels:
        given = signature.bind(*arguments, **keywords).arguments
        subject = given[first]
        fit = subject.fit if isinstance(subject, Projection) else subject
        given[first] = fit if wanted is Fit else subject
        if not isinstance(given[first], wanted):
            raise InputError(f"plots.{draw.__name__} needs a {first}, and was given a {type(subject).__name__}.")
        if given.get("count", 1) < 1:
            raise InputError(f"plots.{draw.__name__} cannot draw {given['count']} panels. Ask for one or more.")
        with style():
            figure = draw(**given)
        if isinstance(fit, Fit):
            figure.stamp(warnings_on(fit))
        elif subject.problems:
            figure.stamp(["Not every fit can be trusted"])
        return figure

    described = "\n".join(f"{name} : {_PARAMETERS[name]}" for name in signature.parameters)
    styled.__doc__ = (
        f"{inspect.getdoc(draw)}\n\nParameters\n----------\n{described}\n\nReturns\n-------\nmatplotlib.figure.Figure"
        f'\n\nExamples\n--------\n>>> baranov.plots.{draw.__name__}({first}).savefig("{draw.__name__}.pdf")'
    )
    return styled


def warnings_on(fit: Fit) -> list[str]:
    """What a figure must still say once it is parted from its report."""
    simulated = "simulated" in fit.assessment.title.lower()
    return ["Simulated data"] * simulated + ["The sampler's checks failed"] * (not fit.converged)


def chosen(name: str | None, names: Iterable[str], noun: str) -> str:
    if not (known := list(names)):
        raise NothingToDraw(f"The assessment has no {noun}.")
    if name is None and len(known) > 1:
        raise InputError(f"There is more than one {noun}. Name one of {', '.join(known)}.")
    if name is not None and name not in known:
        raise InputError(f"There is no {noun} named '{name}'. {suggest(name, known)}")
    return name or known[0]


def table_of(check: Check, name: str, *kinds: str) -> pd.DataFrame:
    """A table of a check that must be of one of these kinds."""
    if check.name.partition(" ")[0] not in kinds:
        raise InputError(f"This figure is of baranov.{' or baranov.'.join(kinds)}, and was given {check.name}.")
    if name not in check.tables or check.tables[name].empty:
        raise NothingToDraw(f"The check {check.name} has no table of {name} to draw.")
    return check.tables[name]


def advised(fit: Fit) -> Any:
    """The stock, for a figure that needs its biomass."""
    if not fit.assessment.data.gives_advice:
        raise NothingToDraw("The assessment has no weights, and so no biomass or reference points to draw.")
    return fit.stock

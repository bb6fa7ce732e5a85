"""A Stock Synthesis model as an assessment of the age model."""

import math
from pathlib import Path

from baranov.common.errors import spans
from baranov.formats.ss3.advice import translate_advice
from baranov.formats.ss3.biology import translate_biology, translate_structure
from baranov.formats.ss3.compositions import translate_compositions
from baranov.formats.ss3.fleets import translate_fleets
from baranov.formats.ss3.indices import translate_indices
from baranov.formats.ss3.model import read_model
from baranov.formats.ss3.parameters import Translator
from baranov.formats.ss3.recruitment import translate_recruitment
from baranov.formats.ss3.selectivity import Gears
from baranov.formats.ss3.timing import Observations
from baranov.formats.translation import Place, Refusals, Translation

_BALLPARK = 17  # its kind of lambda


def translate(path: Path, parameters: Path | None) -> Translation:
    """`path` is starter.ss, and `parameters` a par file."""
    if "starter" not in path.name.lower():
        raise Place(str(path)).error("is not a starter.ss. Give that one of Stock Synthesis's files.")
    refusals, title = Refusals(), path.resolve().parent.name or "Imported model"
    with refusals.gathering():
        model = read_model(path, parameters, refusals)
        result = Translation("Stock Synthesis", {"title": title, "model": "age", "years": list(model.data.years)})
        t = Translator(model, result)
        translate_structure(t)
        translate_biology(t)
        translate_recruitment(t)
        translate_fleets(t, gears := Gears(t))
        translate_indices(observations := Observations(t, gears))
        translate_compositions(observations)
        translate_advice(t)
    _tell_of_parameters(t)
    return result


def _tell_of_parameters(t: Translator) -> None:
    model, control, result = t.model, t.model.control, t.result
    lines = [line for group in control.groups.values() for line in group]
    if idle := [line.place.line for line in lines if line.estimated and line not in t.used]:
        result.passes_over(
            f"Estimated parameters on which no fitted data depend, at these lines of the control file: {spans(idle)}."
        )
    fixed = [line for line in lines if not line.estimated and line in t.used and line not in control.computed]
    if other := [line.place.line for line in fixed if not math.isclose(line.value, line.initial, rel_tol=1e-4)]:
        result.differs(
            f"The par file has other values than the control file for the fixed parameters at lines {spans(other)}. "
            "The control file's are used, by `evaluate` too. To use the par file's, have starter.ss start from it."
        )
    result.passes_over(
        "Phases, the bounds and priors of fixed parameters, the starting values of deviations and of catchabilities, "
        "any environmental series, and the settings of SS3's optimiser, MCMC and reports."
    )
    result.differs(
        "A parameter without a prior is uniform between its bounds, as in SS3's MCMC, and so is one whose prior is all "
        "but flat there. Bounds that did no harm to an optimiser can then sway a posterior. `run` names the parameters "
        "that the data say little of before it samples."
    )
    if model.starter.soft_bounds:
        result.differs("Soft bounds, which guide SS3's optimiser, are left out. They change the posterior very little.")
    if control.ballpark_year >= model.years[0] and control.weight(_BALLPARK):
        result.differs(
            "The ballpark F is left out. If its lambda does not fade to zero, SS3 pulls that year's F towards it, "
            "which matters where the data say little of the stock's size."
        )
    if model.starter.peeled:
        result.differs(f"As starter.ss asks, the data of the last {model.starter.peeled} years are left out.")
    if model.starter.last_phase <= 0:
        result.differs("starter.ss turns estimation off. Every parameter with a positive phase is estimated here.")

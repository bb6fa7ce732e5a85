"""A Stock Synthesis model as an assessment of the age model."""

from pathlib import Path

from baranov.formats.ss3.advice import translate_advice
from baranov.formats.ss3.biology import translate_biology, translate_structure
from baranov.formats.ss3.compositions import translate_compositions
from baranov.formats.ss3.fleets import Gears, translate_fleets
from baranov.formats.ss3.indices import translate_indices
from baranov.formats.ss3.model import read_model
from baranov.formats.ss3.parameters import Translator
from baranov.formats.ss3.recruitment import translate_recruitment
from baranov.formats.ss3.timing import Observations
from baranov.formats.translation import Translation

_WHOLE_SCORES = {10: "recruitment", 11: "the priors", 12: "the parameters' deviations"}


def translate(path: Path, parameters: Path | None) -> Translation:
    """`path` is starter.ss, and `parameters` a par file."""
    model = read_model(path, parameters)
    result = Translation(
        "Stock Synthesis", {"title": path.resolve().parent.name, "model": "age", "years": list(model.data.years)}
    )
    t, control = Translator(model, result), model.control
    translate_structure(t)
    translate_biology(t)
    translate_recruitment(t)
    translate_fleets(t, gears := Gears(t))
    translate_indices(observations := Observations(t, gears))
    translate_compositions(observations)
    translate_advice(t)
    for (kind, _), (weight, place) in control.lambdas.items():
        if kind in _WHOLE_SCORES and weight != 1:
            model.refusals.add(place, f"a lambda other than one on {_WHOLE_SCORES[kind]}")
    model.refusals.check()

    if idle := [line for group in control.groups.values() for line in group if line.estimated and line not in t.used]:
        lines = ", ".join(str(line.place.line) for line in idle)
        result.passes_over(
            f"Estimated parameters on which no fitted data depend, at these lines of the control file: {lines}."
        )
    result.passes_over(
        "Phases, the bounds and priors of fixed parameters, and the settings of SS3's optimiser, MCMC and reports."
    )
    result.differs(
        "A parameter without a prior is uniform between its bounds, as in SS3's MCMC. Bounds that did no harm to an "
        "optimiser can then sway a posterior. `run` names the parameters that the data say little of before it "
        "samples."
    )
    if model.starter.soft_bounds or control.ballpark_year >= model.years[0]:
        result.differs(
            "Soft bounds and the ballpark F, which only guide SS3's optimiser, are left out. They change the "
            "posterior very little."
        )
    if model.starter.last_phase <= 0:
        result.differs("starter.ss turns estimation off. Every parameter with a positive phase is estimated here.")
    return result

"""The model at given values of its parameters, with no fitting."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from numbers import Real

import numpy as np
import pymc as pm
import xarray as xr

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.config.priors import Prior, typical
from baranov.engine.evaluation import forward
from baranov.inference.labels import elements, labelled
from baranov.inference.results import Fit, at_a_point
from baranov.models.assessment import Assessment

log = logging.getLogger("baranov")


@dataclass(frozen=True)
class Point:
    fit: Fit  # of one draw
    values: xr.Dataset
    unused: list[str]  # the labels that name no parameter


def at_values(assessment: Assessment, given: Mapping[str, float], source: str, *, quietly: bool = False) -> Point:
    """`given` has labels such as 'b0' and 'year_class_strength[2005]'. A fixed parameter may be given another value."""
    data, level = assessment.data, logging.DEBUG if quietly else logging.INFO
    for label, value in given.items():
        if not isinstance(np.asarray(value)[()], Real) or not np.isfinite(value):
            raise InputError(f"{source}: {label} is {value!r}. Give a number.")
    fixed = {name: float(given[name]) for name in given if isinstance(data.parameters.get(name), float)}
    assessment = replace(assessment, data=replace(data, parameters=data.parameters | fixed))
    model = assessment.build_model()
    for name in (name for name, value in fixed.items() if value != data.parameters[name]):
        if name in model.named_vars and name not in [one.name for one in model.deterministics]:
            pm.set_data({name: np.full(model[name].get_value().shape, fixed[name])}, model)
        elif name not in data.keys:
            raise InputError(
                f"{source}: '{name}' is fixed, and this model cannot take another value for it. Change the assessment "
                "file."
            )
        log.log(level, "%s is %g, where the assessment fixes it at %g.", name, fixed[name], data.parameters[name])

    shapes = model.eval_rv_shapes()
    values: dict[str, Floats] = {rv.name: np.full(shapes[rv.name], np.nan) for rv in model.free_RVs}
    labels = elements(labelled(model, values, {}))
    for label in (label for label in labels if label in given):
        name, place = labels[label]
        values[name].flat[place] = given[label]
        prior = data.parameters.get(name)
        if isinstance(prior, Prior) and not prior.support[0] <= given[label] <= prior.support[1] and not quietly:
            log.warning("%s: %s is %g, which lies outside its prior.", source, label, given[label])
    unused = [label for label in given if label not in labels and label not in fixed]
    evaluate = forward(model, model.deterministics)
    if lacking := [label for label in labels if label not in given]:
        filled = _best(assessment, evaluate, values, lacking)
        if lacking := [label for label in lacking if label not in filled]:
            raise _lacking(source, lacking, unused)
        log.log(
            level, "%s: has no value for %s, so each takes the best for the other values.", source, ", ".join(filled)
        )
        values |= filled

    found = labelled(model, evaluate(values) | {name: np.array(value) for name, value in fixed.items()}, {})
    if broken := [str(name) for name, array in found.items() if not np.isfinite(array).all()]:
        raise InputError(f"{source}: at these values the model has no finite {broken[0]}. Check them, and their units.")
    return Point(at_a_point(assessment, found), found, unused)


def _best(
    assessment: Assessment,
    evaluate: Callable[[dict[str, Floats]], dict[str, Floats]],
    values: dict[str, Floats],
    lacking: list[str],
) -> dict[str, Floats]:
    """For those of the lacking parameters, such as catchabilities, that the model can work out from the others."""
    priors = assessment.data.priors
    if assessment.kind.fill_in is None or not priors.keys() >= set(lacking):
        return {}
    first = {name: np.array(typical(priors[name])) for name in lacking}
    return assessment.kind.fill_in(assessment.data, evaluate(values | first), lacking)


def _lacking(source: str, lacking: list[str], unused: list[str]) -> InputError:
    listed = ", ".join(lacking[:8]) + (f" and {len(lacking) - 8} more" if len(lacking) > 8 else "")
    near = "".join(f" It has '{name}'." for name in get_close_matches(lacking[0], unused, n=1, cutoff=0.8))
    return InputError(
        f"{source}: gives no value for {listed}.{near} Add a row for each; `baranov mode --out` writes a file with "
        "them all."
    )


def with_factors_on_year_classes(
    assessment: Assessment, given: dict[str, float], factors: Callable[[Floats, float], dict[int, float]]
) -> dict[str, float]:
    """The values with each year class times a factor that rests on the SSB which those very values give."""
    values, found = at_values(assessment, given, "the estimates", quietly=True).values, dict(given)
    draw, places = {str(name): array.to_numpy()[None].copy() for name, array in values.items()}, elements(values)
    # A year's SSB rests on earlier year classes alone, so each round settles at least one more year.
    for _ in assessment.years:
        stock, before = assessment.stock(draw), dict(found)
        for year, factor in factors(stock.ssb[0], float(stock.b0[0])).items():
            for label in given.keys() & {f"year_class_strength[{year}]", f"year_class_strength_{year}"}:
                found[label] = draw[places[label][0]].flat[places[label][1]] = given[label] * factor
        if np.allclose(list(found.values()), list(before.values()), rtol=1e-9, atol=0):
            break
    return found

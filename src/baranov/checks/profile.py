"""The profile of the posterior density along one value, split by data set, to show where they disagree."""

import copy
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.stats import chi2

from baranov.checks import summaries
from baranov.checks.cautions import cautions_without_a_fit
from baranov.checks.densities import component_log_likelihoods, log_priors
from baranov.checks.result import Check
from baranov.common.errors import InputError, suggest
from baranov.config.priors import Prior
from baranov.config.variants import holder, leaves
from baranov.inference.constrained import Held, Search
from baranov.inference.optimise import weighted
from baranov.models.assessment import Assessment
from baranov.parallel.batch import Batch, Job, Options, Tables

TOTAL, PRIORS, REST = "total", "priors", "deviations and penalties"
# Half of chi-squared's 95% point: values within this of a curve's lowest are not rejected by it.
WITHIN = chi2.ppf(0.95, 1) / 2
_POINTS, _SDS = 13, 4.0
# In posterior sds.
_APART = 2.0
# The points of a profile share one model, which each process so prepares once.
_last_search: dict[object, Search] = {}


def profile(
    assessment: Assessment, parameter: str, values: Sequence[float] | None = None, **options: Unpack[Options]
) -> Check:
    """Hold a value at each of `values`, and find the mode of the rest.

    `parameter` is a parameter's name, one element of any variable as in 'ssb[2005]', or a key of the file. The default
    values span four posterior sds each way, or a quarter of a fixed value.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    parameter : str
    values : sequence of float, optional
        Three or more, in the unit of the parameter.
    **options : optional
        `workers`, the number of local processes, or `scheduler`, a Dask address; `progress`; and `folder`, where the
        modes are saved to resume from. A profile does no sampling, so the sampler's options have no effect.

    Returns
    -------
    Check
        Its `summary`, its verdict `passed`, and its `tables`.

    Examples
    --------
    >>> print(baranov.profile(assessment, "b0").summary)
    """
    if values is not None and (len(set(values)) < 3 or not np.isfinite(values).all()):
        raise InputError(f"A profile needs three or more different values of {parameter}. Give more.")
    name, key, fixed = _resolve(assessment, parameter)
    assessment, notes = weighted(assessment, None), list[str]()
    with Batch(options) as batch:
        if key is None:
            [located] = batch.run([Job("the mode", _locate, assessment, {"name": name})], 1)
            if located.failure:
                raise InputError(located.failure)
            found = located.tables()
            notes += list(found["notes"]["text"])
            start, values = found["start"]["x"].tolist(), found["values"]["value"] if values is None else values
            points = sorted({float(value) for value in values})
            jobs = [Job(f"{v:.6g}", _hold, assessment, {"name": name, "value": v, "start": start}) for v in points]
        else:
            if fixed == 0 and values is None:
                raise InputError(f"{name} is fixed at zero, so it has no default range. Give the values to try.")
            wanted = fixed * np.linspace(0.75, 1.25, 11) if values is None else values
            cases = {float(value): _with_key(assessment, key, float(value)) for value in sorted(set(wanted))}
            points = [v for v, case in cases.items() if values is not None or isinstance(case, Assessment)]
            jobs = [Job(f"{value:.6g}", _free, cases[value]) for value in points]
        rows, problems = [], []
        for value, done in zip(points, batch.run(jobs, len(jobs)), strict=True):
            if done.failure:
                problems.append(f"The profile at {name} = {done.name} failed. {done.failure}")
                continue
            row = {"value": value, **done.tables()["point"].iloc[0].to_dict()}
            rows.append(row)
            if not row["settled"]:
                problems.append(f"At {name} = {done.name}, the search for the mode did not settle.")

    title, table = f"profile {name}", pd.DataFrame(rows)
    if len(table) < 3:
        summary = "Too few points succeeded to draw a profile."
        return Check(title, summary, {"changes": table}, None, problems, [], assessment.data.fingerprint)
    curves = [TOTAL, *assessment.data.components, PRIORS, REST]
    changes = (table[curves] - table[curves].min()).round(6)
    changes = changes.loc[:, [curve == TOTAL or changes[curve].any() for curve in curves]]
    changes.insert(0, "value", table["value"])
    favoured = supported(changes)
    summary, passed = _finding(name, favoured, list(assessment.data.components), table["value"])
    tables = {"changes": changes, "support": favoured, "status": table.drop(columns=curves)}
    units = assessment.kind.units(assessment.data)
    if axis := units.get(name.partition("[")[0]):
        tables["axis"] = pd.DataFrame([axis], columns=["label", "unit"])
    passed = None if problems and passed else passed
    notes += cautions_without_a_fit(assessment)
    return Check(title, summary, tables, passed, problems, notes, assessment.data.fingerprint)


def supported(changes: pd.DataFrame) -> pd.DataFrame:
    """For each curve, its lowest point and the range within 1.92 of that, among the values profiled."""
    fine = np.linspace(changes["value"].iloc[0], changes["value"].iloc[-1], 2001)
    rows = []
    for name in changes.columns[1:]:
        # A wall, such as that of a stock too small for its catch, would make a spline swing below zero.
        smooth = changes[name].max() < 200
        x, y = changes["value"], changes[name]
        curve = CubicSpline(x, y)(fine) if smooth else np.interp(fine, x, np.sqrt(y)) ** 2
        inside = fine[curve <= curve.min() + WITHIN]
        rows.append((name, fine[curve.argmin()], inside[0], inside[-1]))
    return pd.DataFrame(rows, columns=["component", "best", "lower", "upper"])


def _resolve(assessment: Assessment, parameter: str) -> tuple[str, str | None, float]:
    """The name to show; and for a fixed value, its key and that value."""
    document, stated = assessment.data.document, assessment.data.parameters.get(parameter)
    numbers = {".".join(key): value for key, value in _numbers(document)}
    if isinstance(stated, float | int):
        for key in (key for key, value in numbers.items() if value == stated):
            for nudged in (stated * 0.999, stated + 0.001):
                other = _with_key(assessment, key, nudged)
                if isinstance(other, Assessment) and other.data.parameters.get(parameter) == nudged != stated:
                    return parameter, key, stated
        raise InputError(f"{assessment.data.context.source}: {parameter} is fixed, but by no one key. Name its key.")
    if stated is None and "." in parameter.partition("[")[0]:
        table, name = holder(document, parameter, f"{assessment.data.context.source}, key {parameter}")
        if isinstance(table[name], dict) and "prior" in table[name]:
            other = _with_key(assessment, parameter, float(Prior(**table[name]).quantile(0.5)))
            if (
                isinstance(other, Assessment)
                and len(gone := assessment.data.priors.keys() - other.data.priors.keys()) == 1
            ):
                return gone.pop(), None, np.nan
        if parameter not in numbers:
            raise assessment.data.context.error(parameter, "is not one number or prior. Name a key that is.")
    return (parameter, parameter, numbers[parameter]) if parameter in numbers else (parameter, None, np.nan)


def _numbers(table: Mapping[str, Any]) -> list[tuple[tuple[str, ...], float]]:
    found = []
    for key, value in leaves(table):
        if isinstance(value, float):
            found.append((key, value))
        elif isinstance(value, dict) and "form" in value:
            inner = _numbers({name: part for name, part in value.items() if name != "form"})
            found += [((*key, *rest), number) for rest, number in inner]
    return found


def _with_key(assessment: Assessment, key: str, value: float) -> Assessment | InputError:
    document, source = (
        copy.deepcopy(assessment.data.document),
        f"{assessment.data.context.source} with {key} = {value:g}",
    )
    table, name = holder(document, key, source)
    table[name] = value
    try:
        return assessment.rebuilt(document, assessment.data.context.tables, source)
    except InputError as error:
        return error


def _locate(assessment: Assessment, cores: int, name: str) -> Tables:
    search = Search(assessment)
    if name not in search.elements:
        known = [*assessment.data.parameters, *search.elements]
        remedy = suggest(
            name, known if name.partition("[")[0] in search.compiled.shapes else assessment.data.parameters
        )
        if name in search.compiled.shapes:
            remedy = f"It has several values. Name one, as in '{next(e for e in known if e.startswith(f'{name}['))}'."
        raise InputError(f"{assessment.data.context.source}: the model has no single value named '{name}'. {remedy}")
    centre, sd = search.estimate(name)
    if not sd > 1e-9 * abs(centre):
        raise InputError(
            f"{assessment.data.context.source}: {name} depends on no estimate. Profile the key that sets it."
        )
    prior = assessment.data.priors.get(name.partition("[")[0])
    lowest, highest = prior.quantile(np.array([1e-4, 1 - 1e-4])) if prior else (-np.inf, np.inf)
    # With many year classes, the mode on the natural scale can lie far from the bulk of the posterior. Show both.
    variable, place = search.elements[name]
    mode = float(search.free().values[variable].flat[place])
    low, high = sorted((centre, mode)) if abs(mode - centre) > _APART * sd else (centre, centre)
    if low > 0 and (prior is None or prior.support[0] >= 0):
        reach = np.exp(min(_SDS * sd / centre, 2))
        values = np.geomspace(max(low / reach, lowest), min(high * reach, highest), _POINTS)
    else:
        values = np.linspace(max(low - _SDS * sd, lowest), min(high + _SDS * sd, highest), _POINTS)
    notes = [
        f"The profile is lowest near {_short(mode)}, but most of the posterior of {name} lies near {_short(centre)}. "
        "A mode takes the other values at their most likely, not over their range, so use the profile to compare the "
        "data sets, and the posterior for the estimate."
    ] * (low < high)
    tables: dict[str, Any] = {"start": {"x": search.start}, "values": {"value": values}, "notes": {"text": notes}}
    return {key: pd.DataFrame(columns) for key, columns in tables.items()}


def _hold(assessment: Assessment, cores: int, name: str, value: float, start: list[float]) -> Tables:
    key = assessment.data.fingerprint, tuple(start)
    if (search := _last_search.get(key)) is None:
        _last_search.clear()
        search = _last_search[key] = Search(assessment, np.array(start))
    return _point(assessment, search.hold(name, value))


def _free(assessment: Assessment, cores: int) -> Tables:
    return _point(assessment, Search(assessment).free())


def _point(assessment: Assessment, best: Held) -> Tables:
    draw = {name: value[None] for name, value in best.values.items()}
    parts = {name: float(value) for name, value in component_log_likelihoods(assessment, best.values).items()}
    parts[PRIORS] = float(sum(value[0] for value in log_priors(assessment, draw).values()))
    parts |= {REST: best.log_posterior - sum(parts.values()), TOTAL: best.log_posterior}
    now = summaries.management_quantities(assessment, assessment.stock(draw))
    row = {name: -value for name, value in parts.items()} | {name: one.draws[0] for name, one in now.items()}
    return {"point": pd.DataFrame([row | {"settled": best.settled}])}


def _short(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.3g}"


def _finding(name: str, support: pd.DataFrame, data: list[str], values: pd.Series) -> tuple[str, bool | None]:
    rows = support.set_index("component")
    best, lower, upper = rows.loc[TOTAL]
    summary = f"The best {name} is about {_short(best)}, and values from {_short(lower)} to {_short(upper)} "
    summary += "fit nearly as well."
    if lower == values.iloc[0] or upper == values.iloc[-1]:
        summary += " That range reaches the end of the values tried."
    informed = rows.loc[[component for component in data if component in rows.index]].sort_values("best")
    if len(informed) < 2:
        return summary, None
    conflicts = [
        f"{low} favours at most {_short(informed['upper'][low])} and {high} at least {_short(informed['lower'][high])}"
        for low, high in itertools.combinations(informed.index, 2)
        if informed["upper"][low] < informed["lower"][high]
    ]
    if conflicts:
        return f"{summary} The data conflict, so the result depends on their weights: {'; '.join(conflicts)}.", False
    if best in (values.iloc[0], values.iloc[-1]):
        return f"{summary} Try values on both sides of the best, to see whether the data conflict.", None
    return f"{summary} No two data sets conflict: their ranges overlap.", True

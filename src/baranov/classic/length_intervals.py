"""Credible intervals for a length cohort analysis, from priors on its inputs."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtr

from baranov.classic.length_cohort import Classes, back_calculate, by_class, life_from
from baranov.common.arrays import median_and_interval
from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.config.priors import Prior, within
from baranov.config.schema import Section, validate
from baranov.tables.text import read_toml

DRAWS = 40_000
_LEAST_KEPT = 0.1
_PositivePrior = Annotated[Prior, within(0)] | None


class Priors(Section):
    linf: Prior | None = None
    k: _PositivePrior = None
    m: _PositivePrior = None
    m_over_k: _PositivePrior = None
    terminal_f: _PositivePrior = None
    terminal_fz: Annotated[Prior, within(0, 1)] | None = None
    linf_k_correlation: Annotated[float, Field(gt=-1, lt=1)] = 0.0


def credible_intervals(
    classes: Classes,
    stated: Mapping[str, float | None],
    given: str | PathLike[str] | Mapping[str, Any],
    seed: int,
    notes: list[Note],
) -> pd.DataFrame:
    """Medians and 95% intervals over independent draws of the inputs; those without a prior keep their values.

    The method fits any catch exactly, so all that the data say of the inputs is that Linf lies above the classes.
    The posterior is therefore the prior truncated there, and needs no Markov chain.
    """
    source = "priors" if isinstance(given, Mapping) else str(given)
    priors = validate(Priors, given if isinstance(given, Mapping) else read_toml(Path(given)), source)
    laws = {name: law for name in stated if (law := getattr(priors, name)) is not None}
    if not laws:
        raise InputError(f"{source}: holds no prior. Give one for any of: {', '.join(stated)}.")
    for name in laws:
        if stated[name] is None:
            raise InputError(f"{source}, key {name}: the analysis was not given {name}. Use the same inputs in both.")
    if (rho := priors.linf_k_correlation) and not {"linf", "k"} <= laws.keys():
        raise InputError(f"{source}, key linf_k_correlation: needs priors on both linf and k. Add them.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number from zero up.")

    scores = dict(zip(stated, np.random.default_rng(seed).standard_normal((len(stated), DRAWS)), strict=True))
    scores["k"] = rho * scores["linf"] + np.sqrt(1 - rho**2) * scores["k"]
    draws = {name: np.full(DRAWS, value) for name, value in stated.items() if value is not None}
    draws |= {name: law.quantile(ndtr(scores[name])) for name, law in laws.items()}
    top = classes.edges[-1]
    kept = draws["linf"] >= top
    remedy = "pool the longest classes into an earlier terminal class"
    if kept.mean() < _LEAST_KEPT:
        raise InputError(
            f"{source}, key linf: {1 - kept.mean():.0%} of the prior lies below {top:g}, where the terminal class "
            f"ends. Check its unit, or {remedy}."
        )
    if not kept.all():
        text = (
            f"The prior of Linf is truncated at {top:g}, where the terminal class ends, which cuts off "
            f"{1 - kept.mean():.1%} of it. To keep more of it, {remedy}."
        )
        notes.append(Note("warning", text))
    with np.errstate(all="ignore"):
        found = back_calculate(classes, life_from(**{name: values[kept] for name, values in draws.items()}))
    if not all(np.isfinite(values).all() for values in found.values()):
        raise InputError(f"{source}: some draws have an M/K too extreme to compute with. Bound the priors of K and M.")
    columns = {
        f"{name}_{key}": values
        for name in ("n", "f", "f_over_z")
        if name in found
        for key, values in median_and_interval(found[name]).items()
    }
    return by_class(classes, columns)

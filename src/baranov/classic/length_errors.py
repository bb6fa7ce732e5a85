"""How far a length cohort analysis moves with its classes, its growth and its mortalities."""

from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.classic.arguments import positive
from baranov.classic.length_cohort import Classes, Life, back_calculate, by_class
from baranov.common.arrays import Floats
from baranov.common.errors import InputError

_NO_CATCH = "no catch, so F is zero and has no relative error"


def regrouped(classes: Classes, width: float) -> Classes:
    """Wider classes, counted down from the terminal one, which is kept. The lowest may be narrower."""
    first, terminal = classes.edges[0], classes.edges[-2]
    count = int(min(np.ceil((terminal - first) / positive("The new class width", width) - 1e-9), len(classes.catch)))
    places = [classes.place_of(terminal - step * width) for step in range(count)]
    if None in places:
        raise InputError(
            f"{classes.source}: classes {width:g} wide, counted down from {terminal:g}, would split a class of the "
            "data. Choose a whole multiple of their width."
        )
    starts = sorted({0, *(place for place in places if place is not None)})
    return Classes(
        classes.source, np.append(classes.edges[starts], classes.edges[-1]), np.add.reduceat(classes.catch, starts)
    )


def error_ratios(classes: Classes, life: Life, other_classes: Classes, other_life: Life) -> pd.DataFrame:
    """Exact relative errors, other / reference - 1, of N and of F dt. The reference F dt is summed over each class."""
    starts = np.searchsorted(classes.edges, other_classes.edges[:-1])
    reference, other = back_calculate(classes, life), back_calculate(other_classes, other_life)
    n, f_dt = reference["n"][starts], np.add.reduceat(reference["f_dt"][: starts[-1]], starts[:-1])
    columns = {
        "n": other["n"],
        "n_reference": n,
        "n_error": other["n"] / n - 1,
        "f_dt": other["f_dt"],
        "f_dt_reference": f_dt,
        "f_dt_error": _ratio(other["f_dt"], f_dt) - 1,
    }
    return _noting_no_catch(by_class(other_classes, columns), other_classes)


def growth_errors(
    classes: Classes, life: Life, linf_variance: float, k_variance: float, covariance: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Variances by the delta method, V = g' S g with g the slopes in Linf and K at a fixed M; and the slopes of N."""
    if life.k is None:
        raise InputError("The variances from uncertain growth need K and M apart. Give both.")
    if not (0 <= linf_variance < np.inf and 0 <= k_variance < np.inf):
        raise InputError("A variance of Linf or K is negative or is not a number. Correct it.")
    if not covariance**2 <= linf_variance * k_variance * (1 + 1e-9):
        raise InputError(
            f"A covariance of {covariance:g} is impossible with those variances of Linf and K. "
            f"Its size can be at most {np.sqrt(linf_variance * k_variance):.4g}."
        )

    def slopes(k: float, along_linf: float, along_k: float) -> dict[str, Floats]:
        # A complex step gives a derivative to machine precision, as nothing is subtracted.
        step = 1e-30j
        moved = k + step * along_k
        found = back_calculate(
            classes, replace(life, linf=life.linf + step * along_linf, k=moved, m_over_k=life.m / moved)
        )
        return {name: values.imag / step.imag for name, values in found.items()}

    at, by_linf, by_k = back_calculate(classes, life), slopes(life.k, 1, 0), slopes(life.k, 0, 1)
    columns = {"catch": classes.catch}
    for name in ("n", "f_dt", "f"):
        a, b = by_linf[name], by_k[name]
        variance = np.maximum(a**2 * linf_variance + b**2 * k_variance + 2 * a * b * covariance, 0)
        columns |= {name: at[name], f"{name}_variance": variance, f"{name}_cv": _ratio(np.sqrt(variance), at[name])}
    step = 1e-5 * life.k
    mixed = (slopes(life.k + step, 1, 0)["n"] - slopes(life.k - step, 1, 0)["n"]) / (2 * step)
    derivatives = by_class(classes, {"dn_dlinf": by_linf["n"], "dn_dk": by_k["n"], "d2n_dlinf_dk": mixed})
    return _noting_no_catch(by_class(classes, columns), classes), derivatives


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)


def _noting_no_catch(table: pd.DataFrame, classes: Classes) -> pd.DataFrame:
    return table.assign(note=table["note"].mask(classes.catch == 0, _NO_CATCH))

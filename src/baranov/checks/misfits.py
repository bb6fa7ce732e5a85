"""Observations so far from the model that no test of the rest can excuse them."""

import numpy as np

from baranov.inference.results import Fit
from baranov.likelihoods.series import IndexSeries, Series, expected_name, typical_arguments

# In sds. One fish where a thousandth of one is expected gives 30, so compositions need the wider bound.
_HUGE_FOR_INDEX, _HUGE_FOR_COMPOSITION = 6, 30
_IN_FULL = 2


def gross_misfits(fit: Fit) -> list[str]:
    """A sentence on the worst observation of each series that has a huge residual; of many, on the worst few."""
    fitted, found = fit.draws("fitted"), []
    for series in fit.assessment.data.series:
        arguments = typical_arguments(series, fitted)
        if isinstance(series, IndexSeries):
            errors = series.surprise(*arguments)
            limit, remedy = _HUGE_FOR_INDEX, "Check that value, its units and its CV."
        else:
            errors = np.abs(series.residuals(*arguments)) * np.sqrt(min(series.weight, 1))
            limit, remedy = _HUGE_FOR_COMPOSITION, "Check the data, growth and selectivity there, or pool that bin."
        if errors.max() > limit:
            worst = np.unravel_index(errors.argmax(), errors.shape)
            expected = fitted[expected_name(series)].mean(axis=0)[worst]
            sentence = (
                f"The model cannot explain {series.variable}: at {_place(series, *map(int, worst))} it expects "
                f"{expected:.3g} and the data have {series.observed[worst]:.3g}, a residual of "
                f"{errors.max():,.0f} sd. {remedy}"
            )
            found.append((errors.max() / limit, series.variable, sentence))
    if len(found) <= _IN_FULL + 1:
        return [sentence for _, _, sentence in found]
    found.sort(reverse=True)
    others = ", ".join(name for _, name, _ in found[_IN_FULL:])
    return [*(sentence for _, _, sentence in found[:_IN_FULL]), f"These also have a huge residual: {others}."]


def _place(series: Series, row: int, column: int = 0) -> str:
    if isinstance(series, IndexSeries):
        return ", age ".join(series.cells[row].rsplit(" ", 1)) if series.cells else f"{series.years[row]:g}"
    sample = f"the sample '{series.samples[row]}'" if series.samples else f"{series.years[row]:g}"
    group = f" of {series.group_of_bin[column]}" if series.groups else ""
    return f"{sample}, {series.axis} {series.bins[column]:g}{group}"

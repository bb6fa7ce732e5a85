"""Observations so far from the model that no test of the rest can excuse them."""

import numpy as np

from baranov.inference.results import Fit
from baranov.likelihoods.series import IndexSeries, expected_name, typical_arguments

# In sds. One fish where a thousandth of one is expected gives 30, so compositions need the wider bound.
_HUGE_FOR_INDEX, _HUGE_FOR_COMPOSITION = 6, 30


def gross_misfits(fit: Fit) -> list[str]:
    """A sentence on the worst observation of each series that has a huge residual."""
    fitted, found = fit.draws("fitted"), []
    for series in fit.assessment.data.series:
        expected, arguments = fitted[expected_name(series)].mean(axis=0), typical_arguments(series, fitted)
        if isinstance(series, IndexSeries):
            errors, limit, remedy = (
                series.surprise(*arguments),
                _HUGE_FOR_INDEX,
                "Check that value, its units and its CV.",
            )
        else:
            errors = np.abs(series.residuals(*arguments))
            limit, remedy = _HUGE_FOR_COMPOSITION, "Check the data, growth and selectivity there, or pool that bin."
        if errors.max() > limit:
            worst = np.unravel_index(errors.argmax(), errors.shape)
            where = "" if isinstance(series, IndexSeries) else f", {series.axis} {series.bins[worst[1]]:g}"
            found.append(
                f"The model cannot explain {series.variable}: at {series.years[worst[0]]:g}{where} it expects "
                f"{expected[worst]:.3g} and the data have {series.observed[worst]:.3g}, a residual of "
                f"{errors.max():,.0f} sd. {remedy}"
            )
    return found

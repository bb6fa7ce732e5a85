"""The commonest assessment there is, on simulated stocks whose truth is known."""

import numpy as np
import pytest

import baranov
from cpue_stocks import cpue_stock


def test_a_depleted_stock_converges_at_the_first_attempt():
    fit = baranov.fit(cpue_stock(0, 0.25), progress=False)
    assert fit.converged and len(fit.attempts) == 1


@pytest.mark.long
def test_twenty_stocks_converge_and_their_intervals_hold_the_truth():
    passed = first = held = 0
    for seed, depletion in enumerate(np.linspace(0.15, 0.6, 20), start=1):
        fit = baranov.fit(cpue_stock(seed, depletion), progress=False)
        draws = fit.draws()
        lower, upper = np.quantile(draws["ssb"][:, -1] / draws["b0"], [0.025, 0.975])
        passed += fit.converged
        first += fit.attempts[0]["converged"]
        held += lower < depletion < upper
        divergences = [attempt["divergences"] for attempt in fit.attempts]
        print(f"Depletion {depletion:.3f}: {lower:.3f} to {upper:.3f}. Divergences by attempt: {divergences}")
    print(f"{passed} passed, {first} at the first attempt. {held} intervals hold the truth.")
    assert passed == 20 and first >= 15 and held >= 17

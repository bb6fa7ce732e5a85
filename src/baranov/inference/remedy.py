"""The one change most likely to help a fit that failed its checks."""

import math
from collections.abc import Collection

import numpy as np

from baranov.common.limits import MAX_DRAWS
from baranov.inference.convergence import MAX_RHAT, MIN_ESS, Convergence
from baranov.inference.ladder import CRAWLING, DRAWS, MAX_TREEDEPTH, OFTEN, TARGET_ACCEPT, TUNE, Rung

# Long chains that differ by this much are in different places, and would not meet in a run of any practical length.
_APART = 1.1


def remedy(found: Convergence, rung: Rung, parameters: Collection[str]) -> str:
    """`parameters` are the watched quantities that have priors, and that the user can therefore change."""
    return f"The change most likely to help: {_change(found, rung, parameters)}"


def _change(found: Convergence, rung: Rung, parameters: Collection[str]) -> str:
    if rung.chains < 2:
        return "run 4 chains."
    if not rung.could_pass:
        return f"leave draws unset, as {rung.chains} chains of {rung.draws} are too few to pass."
    if rung.tune < TUNE[0] / 2:
        return f"leave tune unset, as {rung.tune} steps are too few for the sampler to adapt."
    # Smaller steps would only slow such chains further, and where they diverge says little if they have not met.
    crawled = found.treedepth_share > CRAWLING
    if found.divergences and rung.target_accept < TARGET_ACCEPT[-1] and not crawled:
        return f"set target_accept = {TARGET_ACCEPT[-1]} under [sampler], for smaller steps."
    ranked = found.rhat.fillna(np.inf).sort_values(ascending=False).index
    slowest = next((name for name in ranked if name in parameters), ranked[0])
    if found.divergences:
        for name, shift in found.divergent_shifts.items():
            if name in parameters and not (crawled and found.max_rhat > _APART):
                return (
                    f"give {name} a prior with less weight on {'high' if shift > 0 else 'low'} values, if what is "
                    "known of the stock allows, or fix it. The steps are already very small."
                )
        if not found.slow:
            closer = 1 - (1 - rung.target_accept) / 5
            return f"set target_accept = {closer:.10g} under [sampler], for still smaller steps."
    elif found.treedepth_share > OFTEN and rung.max_treedepth < MAX_TREEDEPTH[-1]:
        return (
            f"set max_treedepth = {MAX_TREEDEPTH[-1]} under [sampler], as {found.treedepth_share:.0%} of draws "
            f"were cut short at {rung.max_treedepth}."
        )
    elif (found.max_rhat <= _APART or rung.draws < DRAWS[0]) and (draws := _enough_draws(found, rung)):
        return f"set draws = {draws} under [sampler]."
    medians = found.draws[slowest].median("draw")
    return (
        f"fix {slowest} or give it a firmer prior, and try other values in a sensitivity run. "
        f"The chains' medians of it run from {float(medians.min()):.4g} to {float(medians.max()):.4g}."
    )


def _enough_draws(found: Convergence, rung: Rung) -> int | None:
    """ESS grows in proportion to the draws, and R-hat's excess over one falls likewise. Twice that leaves a margin."""
    shortfall = np.max(
        [MIN_ESS / found.min_ess_bulk, MIN_ESS / found.min_ess_tail, (found.max_rhat - 1) / (MAX_RHAT - 1)]
    )
    if not np.isfinite(shortfall):
        return None
    draws = 1000 * math.ceil(2 * shortfall * rung.draws / 1000)
    return draws if draws * max(rung.chains, 4) <= MAX_DRAWS else None

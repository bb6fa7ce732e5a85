"""The fixed ladder of sampler settings that a fit climbs until its checks pass.

The seed never changes and the budget is counted in leapfrog steps, not seconds, so one seed gives one result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from math import ceil, isfinite, log2
from typing import Any

from baranov.config.settings import SamplerSettings
from baranov.inference.convergence import MIN_ESS, Convergence

TARGET_ACCEPT = (0.9, 0.97, 0.995)
# For divergences that outlast those steps, when nothing else fails.
FINEST = 0.999
DRAWS = (2000, 5000, 12000)
TUNE = (1000, 2000)
MAX_TREEDEPTH = (10, 12)
PILOT_DEPTH, _SHALLOWEST = 7, 6
# For a first attempt that is likely to fail. The ladder goes on from it, should it do better than the pilot.
TRIAL_DRAWS = 250
BUDGET = 20_000_000  # leapfrog steps, in all attempts together
# A step of a model that works out more numbers than this takes longer, and counts in proportion.
ORDINARY_SIZE = 100_000
# The share of draws at the greatest tree depth above which the limit is holding the chains back.
OFTEN = 0.01
# And that above which the chains only crawl.
CRAWLING = 0.5


@dataclass(frozen=True)
class Rung:
    """The settings of one attempt."""

    chains: int
    draws: int
    tune: int
    target_accept: float
    max_treedepth: int
    seed: int

    @property
    def could_pass(self) -> bool:
        """R-hat needs two chains, and NUTS seldom gives a tail ESS of much over half its draws."""
        return self.chains > 1 and self.chains * self.draws >= 2 * MIN_ESS

    def steps(self, per_draw: float) -> int:
        """Tuning is counted at the rate of the draws, as its own steps are not kept."""
        return round(self.chains * (self.tune + self.draws) * per_draw)


@dataclass(frozen=True)
class Pilot:
    """What the short run before a large model's first attempt showed."""

    divergences: int = 0
    crawled: bool = False  # most of its draws were cut short at its tree depth


@dataclass(frozen=True)
class Attempt:
    rung: Rung
    found: Convergence

    @property
    def record(self) -> dict[str, Any]:
        """As it is kept in the saved fit and in run.json."""
        worst = self.found.worst.items()
        return {
            **asdict(self.rung),
            **{name: value if isfinite(value) else None for name, value in worst},
            "leapfrog_steps": self.rung.steps(self.found.steps_per_draw),
            "converged": self.found.passed,
        }


def first_rung(given: SamplerSettings) -> Rung:
    lowest: dict[str, Any] = {
        "draws": DRAWS[0],
        "tune": TUNE[0],
        "target_accept": TARGET_ACCEPT[0],
        "max_treedepth": MAX_TREEDEPTH[0],
    }
    return Rung(**lowest | given.model_dump(exclude_none=True))


def after_pilot(given: SamplerSettings, rung: Rung, pilot: Pilot, size: int = 0) -> Rung:
    """The first attempt, with smaller steps if the pilot diverged, and trees no deeper than the budget allows.

    If those are no deeper than the pilot's, which were too shallow, the attempt is only a short trial.
    """
    if pilot.divergences and given.target_accept is None and rung.could_pass:
        rung = replace(rung, target_accept=TARGET_ACCEPT[1])
    if pilot.crawled and given.max_treedepth is None and given.draws is None:
        affordable = max(int(log2(_budget(size) / rung.steps(1))), _SHALLOWEST)
        rung = replace(rung, max_treedepth=min(rung.max_treedepth, affordable))
        if affordable <= PILOT_DEPTH:
            rung = replace(rung, draws=max(TRIAL_DRAWS, ceil(2 * MIN_ESS / rung.chains)))
    return rung


def next_rung(given: SamplerSettings, attempts: Sequence[Attempt], size: int = 0) -> Rung | None:
    """The settings to try after these attempts, if any could help within the budget. Those `given` are kept."""
    last, found = attempts[-1].rung, attempts[-1].found
    if found.passed or not last.could_pass:
        return None
    # Divergences first: a chain that sticks at one also mixes badly, and more draws would not mend that.
    if found.divergences and given.target_accept is None and last.target_accept < TARGET_ACCEPT[-1]:
        rung = replace(last, target_accept=_above(TARGET_ACCEPT, last.target_accept))
    elif found.slow and given.draws is None and last.draws < DRAWS[-1]:
        rung = replace(last, draws=_above(DRAWS, last.draws))
    elif found.divergences and not found.slow and given.target_accept is None and last.target_accept < FINEST:
        rung = replace(last, target_accept=FINEST)
    else:
        return None
    rung = replace(rung, tune=given.tune or TUNE[-1])
    if found.treedepth_share > OFTEN:
        rung = replace(rung, max_treedepth=given.max_treedepth or MAX_TREEDEPTH[-1])
    # Smaller steps, or deeper trees, are each expected to double the steps in a draw.
    growth = 2 ** ((rung.target_accept > last.target_accept) + (rung.max_treedepth > last.max_treedepth))
    spent = sum(attempt.rung.steps(attempt.found.steps_per_draw) for attempt in attempts)
    return rung if spent + rung.steps(growth * found.steps_per_draw) <= _budget(size) else None


def reason(attempt: Attempt, rung: Rung) -> str:
    """Why the sampler starts again, and how."""
    before = asdict(attempt.rung)
    changes = ", ".join(f"{key} = {value:g}" for key, value in asdict(rung).items() if value != before[key])
    diverged = rung.target_accept != attempt.rung.target_accept
    cause = f"{attempt.found.divergences} transitions diverged" if diverged else "The chains mixed too slowly"
    return f"{cause}. Sampling again with {changes}."


def tried(records: Sequence[Mapping[str, Any]]) -> str:
    """A fit's attempts in one line, for a table of many fits."""
    return "; ".join(
        f"{one['draws']} draws at {one['target_accept']:g}: {'passed' if one['converged'] else 'failed'}"
        for one in records
    )


def _budget(size: int) -> float:
    return BUDGET / max(size / ORDINARY_SIZE, 1)


def _above[N: (int, float)](rungs: Sequence[N], value: N) -> N:
    return min(rung for rung in rungs if rung > value)

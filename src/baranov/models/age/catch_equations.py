"""How a season's catch is taken from the fish that some fleets share: by harvest rates, or by Baranov's equation.

A removal is one fleet's fishing in one season. Its rate is a harvest rate H, or an instantaneous F over the season.
"""

from typing import NamedTuple

from baranov.common.arrays import Floats
from baranov.engine.jit import add_scaled, copy, decay, dot, loop, solve

# Keeps the rates finite in a stock that has been fished to nothing.
TINY = 1e-100
# Newton's next step would be about the square of this one.
_SETTLED = 1e-5


class Fishery(NamedTuple):
    """The removals that share a run of cells, in one year."""

    exposure: Floats  # (variant, cell): what a fish adds to the exploitable stock, in the unit of the catch
    lethal: Floats  # (variant, cell): selectivity, less the discards that live
    variants: Floats  # by removal, its row in those two
    catch: Floats
    share_of_catch: float  # that is asked for
    given: Floats  # rates that are asked for as such
    cap: float
    spares_none: bool  # how the cap is met: see `limit`
    # These are filled in.
    exploitable: Floats
    wanted: Floats  # the rates that the catch needs, before the cap
    rates: Floats
    taken: Floats  # by cell: sum of rate times lethal selectivity


class Working(NamedTuple):
    slope: Floats  # by cell, of `exposed` in Z
    weighted: Floats
    slopes: Floats  # (removal, removal), of the exploitable stock in the rates
    matrix: Floats
    trial: Floats
    step: Floats


@loop
def find_exploitable(f: Fishery, numbers: Floats) -> None:
    """EB_f = sum N s_f w, over the fish that are open to fishing."""
    for r in range(len(f.rates)):
        exposure = f.exposure[int(f.variants[r])]
        # The recruits are added apart, so that the rest need not wait for them.
        f.exploitable[r] = TINY + dot(numbers[1:], exposure[1:]) + numbers[0] * exposure[0]


@loop
def sum_rates(rates: Floats, variants: Floats, lethal: Floats, taken: Floats) -> float:
    """Fill in u = sum_f H_f s_f, and return the greatest."""
    rate, first = (rates[0], lethal[int(variants[0])]) if len(rates) else (0.0, lethal[0])
    for k in range(len(taken)):
        taken[k] = rate * first[k]
    for r in range(1, len(rates)):
        if rates[r]:
            add_scaled(taken, rates[r], lethal[int(variants[r])])
    greatest = 0.0
    for k in range(len(taken)):
        greatest = max(greatest, taken[k])
    return greatest


@loop
def limit(f: Fishery) -> float:
    """Hold the rates to the cap, and fill in `taken`. Returns the greatest summed rate before that.

    In a fit, all rates are scaled down together. In a projection, each rate is capped, and so is their sum in each
    cell, where the fleets share the fish pro rata. So a fleet that cannot find its fish spares none from another.
    """
    demand = sum_rates(f.rates, f.variants, f.lethal, f.taken)
    if demand > f.cap:
        for r in range(len(f.rates)):
            f.rates[r] = min(f.rates[r], f.cap) if f.spares_none else f.rates[r] * (f.cap / demand)
        sum_rates(f.rates, f.variants, f.lethal, f.taken)
    return demand


@loop
def set_rates(f: Fishery) -> float:
    """H_f = C_f / EB_f, within the cap. Returns the greatest summed rate that the catch would need."""
    for r in range(len(f.rates)):
        f.wanted[r] = f.rates[r] = f.share_of_catch * f.catch[r] / f.exploitable[r] + f.given[r]
    return limit(f)


@loop
def escape(taken: Floats, cap: float, baranov: bool, left: Floats) -> None:
    """The share that fishing leaves: 1 - u, or exp(-F)."""
    if baranov:
        for k in range(len(left)):
            left[k] = decay(min(taken[k], cap))
    else:
        for k in range(len(left)):
            left[k] = 1 - min(taken[k], cap)


@loop
def expose(
    numbers: Floats, mortality: Floats, survival: Floats, taken: Floats, cap: float, left: Floats,
    share: Floats, slope: Floats,
) -> None:  # fmt: skip
    """The mean share alive through the season, (1 - exp(-Z)) / Z for Z = M + F; and the slope of mean numbers in Z."""
    for k in range(len(numbers)):
        z, alive = mortality[k] + min(taken[k], cap), survival[k] * left[k]
        inverse = 1 / max(z, 1e-4)
        mean = (1 - alive) * inverse if z > 1e-4 else 1 - z * (0.5 - z / 6)
        share[k] = mean
        slope[k] = numbers[k] * ((alive - mean) * inverse if z > 1e-4 else z / 3 - 0.5)


@loop
def take_by_baranov(
    f: Fishery, numbers: Floats, mortality: Floats, survival: Floats, left: Floats, exposed: Floats, w: Working
) -> float:
    """Solve C_f = F_f sum s_f w N (1 - exp(-Z)) / Z by Newton's method, as the fixed point of `set_rates`."""
    count = len(f.rates)
    for k in range(len(numbers)):
        exposed[k] = numbers[k] * (1 + survival[k]) / 2
    find_exploitable(f, exposed)
    demand, settled = set_rates(f), False
    for _ in range(200):
        escape(f.taken, f.cap, True, left)
        expose(numbers, mortality, survival, f.taken, f.cap, left, exposed, w.slope)
        for k in range(len(numbers)):
            exposed[k] *= numbers[k]
        find_exploitable(f, exposed)
        copy(w.trial[:count], f.rates)
        demand = set_rates(f)
        if settled or not demand > 0:
            break
        for r in range(count):
            w.step[r] = f.rates[r] - w.trial[r]
        find_slopes(f, w, False)
        newton_matrix(f, demand, w, False)
        solve(w.matrix, w.step[:count])
        settled = usable = True
        for r in range(count):
            settled &= abs(w.step[r]) <= _SETTLED * f.rates[r]
            usable &= w.trial[r] + w.step[r] >= f.rates[r] / 2
        # Far below the solution Newton's step may point away from it, and the plain step never does.
        if usable:
            for r in range(count):
                f.rates[r] = w.trial[r] + w.step[r]
            limit(f)
    return demand


@loop
def find_slopes(f: Fishery, w: Working, of_idle: bool) -> None:
    """d EB_i / d F_j. Those of fleets that are not fishing are needed only by the reverse pass."""
    cells = len(f.taken)
    for i in range(len(f.rates)):
        needed, exposure = of_idle or f.rates[i] > 0, f.exposure[int(f.variants[i])]
        for k in range(cells if needed else 0):
            w.weighted[k] = 0.0 if f.spares_none and f.taken[k] > f.cap else exposure[k] * w.slope[k]
        for j in range(len(f.rates)):
            wanted = needed and (of_idle or f.rates[j] > 0)
            w.slopes[i, j] = dot(w.weighted[:cells], f.lethal[int(f.variants[j])]) if wanted else 0.0


@loop
def most_taken(taken: Floats) -> int:
    worst = 0
    for k in range(len(taken)):
        worst = k if taken[k] > taken[worst] else worst
    return worst


@loop
def wanted_slope(f: Fishery, r: int) -> float:
    """d wanted / d EB."""
    return (f.given[r] - f.wanted[r]) / f.exploitable[r]


@loop
def newton_matrix(f: Fishery, demand: float, w: Working, transposed: bool) -> None:
    """The identity, less the slope of `set_rates` in the rates that it was given."""
    together = demand > f.cap and not f.spares_none
    worst, scale = (most_taken(f.taken), f.cap / demand) if together else (0, 1.0)
    for j in range(len(f.rates)):
        rise = 0.0
        for i in range(len(f.rates) if together else 0):
            rise += f.lethal[int(f.variants[i]), worst] * wanted_slope(f, i) * w.slopes[i, j] / demand
        for i in range(len(f.rates)):
            held = f.spares_none and f.wanted[i] > f.cap
            slope = 0.0 if held else scale * (wanted_slope(f, i) * w.slopes[i, j] - f.wanted[i] * rise)
            w.matrix[(j, i) if transposed else (i, j)] = (i == j) - slope

"""Movement between categories, which serves for migration and for maturing alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from baranov.common.arrays import Tensor
from baranov.models.age.categories import Categories
from baranov.models.age.curves import CurveBook
from baranov.models.age.schedules import Schedules
from baranov.models.age.schema import AgeSettings, Movement
from baranov.models.age.timing import Year

# By (origin, category): the share, by age, of the fish that began a season in the first and are now in the second.
type Whereabouts = dict[tuple[int, int], Tensor]
# By the name of a move: where it finds the fish, and the share of each category that it takes.
type Encounters = dict[str, tuple[Whereabouts, dict[int, Tensor]]]


@dataclass(frozen=True, eq=False)
class Move:
    name: str
    stated: Movement
    season: int
    pairs: list[tuple[int, int]]
    share: str | None
    curve: str | None


def read_moves(settings: AgeSettings, categories: Categories, year: Year, curves: CurveBook) -> list[Move]:
    moves = []
    for name, stated in (settings.movements or {}).items():
        key = f"movements.{name}"
        within = categories.select(f"{key}.categories", stated.categories)
        sources = [c for c in categories.select(f"{key}.source", stated.source) if c in within]
        pairs = [(c, categories.relabelled(f"{key}.target", c, stated.target)) for c in sources]
        if not any(source != target or stated.odds for source, target in pairs):
            raise categories.context.error(key, "moves no fish. Check its source, target and categories.")
        if stated.season is None and len(year) > 1 and year.is_stated:
            raise categories.context.error(key, "'season' is missing. Add it.")
        share = None if stated.share is None else curves.catalogue.add(f"{name}_share", f"{key}.share", stated.share)
        curve = None if stated.by_age is None else curves.add(name, f"{key}.by_age", stated.by_age)
        moves.append(Move(name, stated, year.season(f"{key}.season", stated.season), pairs, share, curve))
    return moves


def rate(move: Move, category: int, schedules: Schedules, year: Year) -> Tensor:
    """By age: the share that moves, or its odds."""
    ages, (first, last) = schedules.biology.ages, move.stated.ages or (0, np.inf)
    found = 1.0 * (ages >= first) * (ages <= last)
    if move.curve is not None:
        life, years = schedules.biology.lives[category], year.context.years[:1]
        found = found * schedules.curve_at_age(move.curve, life, year.growth[move.season], years)[..., 0, :]
    return found if move.share is None else found * schedules.values[move.share]


def follow(
    moves: list[Move], categories: int, rate_of: Callable[[Move, int], Tensor]
) -> tuple[Whereabouts, Encounters]:
    """Where one season's moves leave the fish; and for each move, where it finds them and the share of each that goes.

    They happen in turn, except that those given as odds all happen at once, where the first of them stands.
    """
    by_odds = [move for move in moves if move.stated.odds]
    stages = [by_odds if move.stated.odds else [move] for move in moves if move not in by_odds[1:]]
    where: Whereabouts = {(c, c): 1.0 for c in range(categories)}
    met: Encounters = {}
    for stage in stages:
        rates = {(move, source, target): rate_of(move, source) for move in stage for source, target in move.pairs}
        if stage[0].stated.odds:
            totals = {source: 1.0 for _, source, _ in rates} | {s: 0.0 for _, s, target in rates if s == target}
            for (_, source, _), odds in rates.items():
                totals[source] = totals[source] + odds
            rates = {key: odds / (totals[key[1]] + 1e-300) for key, odds in rates.items()}
        before = dict(where)
        for (move, source, target), share in rates.items():
            met.setdefault(move.name, (before, {}))[1][source] = share
            for origin in (origin for origin, now in before if now == source != target):
                moved = before[origin, source] * share
                where[origin, source] = where[origin, source] - moved
                where[origin, target] = where.get((origin, target), 0.0) + moved
    return where, met

"""Checks that movement keeps fish within their stock and their numbers above zero, and that every category has some."""

from itertools import combinations

import numpy as np

from baranov.models.age import movement
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.initial import Start


def check_moves(typical: Dynamics) -> None:
    data = typical.data
    scattered = Dynamics(data, data.catalogue.scattered())
    for move in data.moves:
        key = f"movements.{move.name}"
        if move.curve is not None:
            data.curves.check_steady(move.curve)
        if any(data.stock_of[source] != data.stock_of[target] for source, target in move.pairs):
            raise data.context.error(key, "takes fish from one stock to another. Narrow it with `categories`.")
        for dynamics in (typical, scattered):
            rates = np.concatenate(
                [movement.rate(move, source, dynamics.schedules, data.year).ravel() for source, _ in move.pairs]
            )
            if (rates < 0).any() or (not move.stated.odds and (rates > 1 + 1e-9).any()):
                raise data.context.error(key, "could move a share of the fish that is not from 0 to 1. Bound it.")
    for first, second in combinations(data.moves, 2):
        in_turn = first.season == second.season and not (first.stated.odds and second.stated.odds)
        if in_turn and {pair[::-1] for pair in first.pairs} & set(second.pairs):
            data.context.info(
                f"movements.{second.name} follows {first.name} in one season, so it also takes back some fish that "
                "have just arrived. For an exchange at one instant, give both as odds."
            )


def warn_of_empty_categories(typical: Dynamics) -> None:
    data, numbers = typical.data, Start(typical).unfished.numbers
    # Fish may pass through a category between two moves of one season.
    targets = {target for move in data.moves for _, target in move.pairs}
    empty = [c for c in typical.categories if c not in targets and not any(season[c].any() for season in numbers)]
    if empty:
        data.context.warn(
            f"No fish recruit or move to {', '.join(data.categories.names[c] for c in empty)}. Check the recruits' "
            "shares and the movements, or leave those out with categories.only."
        )

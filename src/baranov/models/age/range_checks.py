"""Checks that shares stay from 0 to 1 and rates above zero, wherever in their priors the parameters lie.

The schema checks a plain number or prior. A curve, or a parameter that rests on others, has to be worked out.
"""

import math
from itertools import combinations

import numpy as np

from baranov.models.age import movement
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.initial import Start

_ROUNDING = 1e-9


def check_ranges(typical: Dynamics) -> None:
    scattered = Dynamics(typical.data, typical.data.catalogue.scattered())
    _check_recruitment(typical, scattered)
    _check_curves(typical, scattered)
    _check_moves(typical, scattered)


def _check_recruitment(typical: Dynamics, scattered: Dynamics) -> None:
    data = typical.data
    for stock in data.stocks:
        steepness, is_ricker = scattered.values[f"{stock.prefix}steepness"], stock.stated.curve == "ricker"
        if steepness.min() < 0.2 or (steepness.max() > 1 and not is_ricker):
            raise data.context.error(
                f"{stock.key}.steepness",
                f"must be above 0.2{'' if is_ricker else ' and at most 1'}, but could be from {steepness.min():.3g} to "
                f"{steepness.max():.3g}. Bound the parameters that it rests on.",
            )
        for name in {name for names in stock.shares.values() for name in names}:
            if scattered.values.of(name, data.ssb_years).min() < 0:
                raise data.context.error(data.keys[name], "could be below zero. Bound it, or state it by its log.")
        by_category = [math.prod(typical.values[name] for name in names) for names in stock.shares.values()]
        if not np.any(by_category):
            raise data.context.error(f"{stock.key}.shares", "are all zero. Give some category its recruits.")


def _check_curves(typical: Dynamics, scattered: Dynamics) -> None:
    data, biology = typical.data, typical.data.biology
    shares = {name for gear in data.gears for name in (*gear.retention.values(), *gear.discard_mortality.values())}
    shares |= {life.maturity for life in biology.lives if life.maturity}
    lengths = [typical.schedules.length(life, None)[0] for life in biology.lives if life.has_length]
    for name, form in data.curves.forms.items():
        if not form.by_length:
            curve = data.curves.by_age(name, scattered.values, data.years)
        elif lengths:
            x = np.unique(lengths) if biology.edges is None else biology.middles
            curve = data.curves.at(name, x, scattered.values, data.years)
        else:
            continue
        if name in shares and ((curve < -_ROUNDING) | (curve > 1 + _ROUNDING)).any():
            raise data.context.error(data.curves.keys[name], "could be a share that is not from 0 to 1. Bound it.")
        if (curve < -_ROUNDING).any():
            raise data.context.error(data.curves.keys[name], "could be below zero. Bound its values.")


def _check_moves(typical: Dynamics, scattered: Dynamics) -> None:
    data = typical.data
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
            if (rates < 0).any() or (not move.stated.odds and (rates > 1 + _ROUNDING).any()):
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

"""Draws from the prior of a whole model, its penalties included."""

from collections.abc import Collection, Iterator

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.engine.compiled import GRAPHS
from baranov.engine.evaluation import forward, random_draws
from baranov.models.assessment import Assessment

type Values = dict[str, Floats]

_ATTEMPTS = 5000


def prior_draws(assessment: Assessment, rng: np.random.Generator, ignored: Collection[str] = ()) -> Iterator[Values]:
    """Independent draws of every variable. A penalty is part of the prior, so a draw is kept with chance exp(it)."""
    with GRAPHS:
        model = assessment.build_model()
        draw = random_draws(model.free_RVs, rng)
    penalties = [term for term in model.potentials if term.name.endswith("_penalty") and term.name not in ignored]
    evaluate = forward(model, [*model.deterministics, *penalties])
    while True:
        for _ in range(_ATTEMPTS):
            values = evaluate({rv.name: value for rv, value in zip(model.free_RVs, draw(), strict=True)})
            values = assessment.kind.complete_prior_draw(assessment.data, model, values, evaluate, rng)
            if np.log(rng.uniform()) < sum(values[term.name] for term in penalties):
                yield values
                break
        else:
            raise InputError(
                f"{assessment.data.context.source}: none of {_ATTEMPTS:,} draws from the priors can yield the catch "
                "and meet the penalties. Narrow them to stocks that could exist, or calibrate with --truth posterior."
            )

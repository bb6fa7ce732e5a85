"""A model run forward from its parameters, with nothing compiled: for predictions, and for draws from the prior."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import Mode
from pytensor.graph import clone_replace

from baranov.arrays import Floats, Tensor
from baranov.errors import InputError
from baranov.inference.compiled import GRAPHS
from baranov.inputs.assessment import Assessment

type Values = dict[str, Floats]

_ATTEMPTS = 5000


def forward(model: pm.Model, outputs: Sequence[Tensor]) -> Callable[[Mapping[str, Floats]], Values]:
    """The function from the parameters, on their natural scale, to some of the model's named variables."""
    inputs = {rv: rv.type() for rv in model.free_RVs}
    with GRAPHS:
        graph, mode = clone_replace(list(outputs), inputs), Mode(linker="py", optimizer="merge")
        function = pytensor.function(list(inputs.values()), graph, mode=mode, on_unused_input="ignore")

    def evaluate(parameters: Mapping[str, Floats]) -> Values:
        given = {rv.name: np.array(parameters[rv.name], dtype=float) for rv in inputs}
        with np.errstate(all="ignore"):
            results = function(*given.values())
        return given | {output.name: np.array(result) for output, result in zip(outputs, results, strict=True)}

    return evaluate


def prior_draws(assessment: Assessment, rng: np.random.Generator, ignored: Collection[str] = ()) -> Iterator[Values]:
    """Independent draws of every variable. A penalty is part of the prior, so a draw is kept with chance exp(it)."""
    with GRAPHS:
        model = assessment._build_model()
        draw = compile_graph([], model.free_RVs, random_seed=int(rng.integers(2**32)), mode="FAST_COMPILE")
    penalties = [term for term in model.potentials if term.name.endswith("_penalty") and term.name not in ignored]
    evaluate = forward(model, [*model.deterministics, *penalties])
    while True:
        for _ in range(_ATTEMPTS):
            values = evaluate({rv.name: value for rv, value in zip(model.free_RVs, draw(), strict=True)})
            values = assessment._complete_prior_draw(model, values, evaluate, rng)
            if np.log(rng.uniform()) < sum(values[term.name] for term in penalties):
                yield values
                break
        else:
            raise InputError(
                f"{assessment._reading.source}: none of {_ATTEMPTS:,} draws from the priors can yield the catch and "
                "meet the penalties. Narrow the priors to stocks that could exist, or calibrate with --truth posterior."
            )

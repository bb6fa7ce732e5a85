"""A model run forward, with nothing compiled: for predictions, simulations and draws from the prior."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import extract_obs_data
from pytensor.compile.mode import Mode
from pytensor.graph import clone_replace

from baranov.common.arrays import Floats, Tensor
from baranov.engine.compiled import GRAPHS


def forward(model: pm.Model, outputs: Sequence[Tensor]) -> Callable[[Mapping[str, Floats]], dict[str, Floats]]:
    """The function from the parameters, on their natural scale, to some of the model's named variables."""
    inputs = {rv: rv.type() for rv in model.free_RVs}
    with GRAPHS:
        graph, mode = clone_replace(list(outputs), inputs), Mode(linker="py", optimizer="merge")
        function = pytensor.function(list(inputs.values()), graph, mode=mode, on_unused_input="ignore")

    def evaluate(parameters: Mapping[str, Floats]) -> dict[str, Floats]:
        given = {rv.name: np.array(parameters[rv.name], dtype=float) for rv in inputs}
        with np.errstate(all="ignore"):
            results = function(*given.values())
        return given | {output.name: np.array(result) for output, result in zip(outputs, results, strict=True)}

    return evaluate


def random_draws(variables: Sequence[Tensor], rng: np.random.Generator) -> Callable[[], list[Floats]]:
    """A function that gives a new joint draw of the variables at each call."""
    return compile_graph([], variables, random_seed=int(rng.integers(2**32)), mode="FAST_COMPILE")


def observed_values(model: pm.Model, name: str) -> Floats:
    return extract_obs_data(model.rvs_to_values[model[name]])

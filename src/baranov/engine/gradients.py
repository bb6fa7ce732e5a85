"""A density's graph with its gradient, kept so that a model which differs only in its data need not derive it again."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import equal_computations
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs

from baranov.common.arrays import Tensor


@dataclass(eq=False)
class Density:
    """`graph` is the log density and then the named variables, from the `values` and the Jacobian's `weight`."""

    graph: list[Tensor]
    values: list[Tensor]
    weight: Tensor

    @cached_property
    def data(self) -> list[Tensor]:
        return [leaf for leaf in graph_inputs(self.graph) if isinstance(leaf, SharedVariable)]

    @cached_property
    def outputs(self) -> list[Tensor]:
        """The log density, its gradient for each of the values, and the named variables."""
        # Rewriting works in place, and `graph` must stay as it is to be compared.
        logp, *derived = rewrite_pregrad(clone_replace(self.graph))
        return [logp, *pt.grad(logp, self.values), *derived]

    def computes_as(self, other: "Density") -> bool:
        """Whether every operation and every constant is the same, so that only the values of the data can differ."""
        ours, theirs = ([*one.values, one.weight, *one.data] for one in (self, other))
        if len(self.graph) != len(other.graph) or [x.name for x in ours] != [x.name for x in theirs]:
            return False
        try:
            return bool(equal_computations(self.graph, other.graph, ours, theirs))
        except RecursionError:
            return False


# The last few that were found to be PyMC's own density. The cells of a grid take turns among several.
CHECKED: deque[Density] = deque(maxlen=4)

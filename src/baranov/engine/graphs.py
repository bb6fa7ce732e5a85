"""The two ways in which the rest of the package may take a PyTensor graph apart."""

from collections.abc import Mapping, Sequence

from pytensor.graph import ancestors, graph_replace

from baranov.common.arrays import Tensor


def used_by(result: Tensor, candidates: Sequence[Tensor]) -> list[Tensor]:
    """Those of the candidates on which a result rests directly, and not through another of them."""
    reached = set(ancestors([result], blockers=candidates))
    return [variable for variable in candidates if variable in reached]


def replaced(result: Tensor, changes: Mapping[Tensor, Tensor]) -> Tensor:
    return graph_replace(result, dict(changes), strict=False)

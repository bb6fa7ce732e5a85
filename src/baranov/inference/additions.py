"""What a user has added to an assessment's PyMC model, so that each use of the fit can count it or refuse it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from baranov.common.arrays import Tensor
from baranov.common.errors import InputError
from baranov.models.assessment import Assessment

if TYPE_CHECKING:
    import pymc

# A fit gives these names to quantities that it derives after sampling.
DERIVED = ("msy", "b_msy", "h_msy", "current_ssb")


@dataclass(frozen=True)
class Additions:
    """By their names in the model. `removed` are likelihoods and penalties of the assessment that the model lacks."""

    unknowns: list[str] = field(default_factory=list)
    observed: list[str] = field(default_factory=list)
    potentials: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)

    @property
    def terms(self) -> list[str]:
        """Each that adds a term to the log posterior."""
        return [*self.unknowns, *self.observed, *self.potentials]

    @property
    def cautions(self) -> list[str]:
        changes = [
            f"{verb} {', '.join(names)}" for verb, names in (("adds", self.terms), ("lacks", self.removed)) if names
        ]
        if not changes:
            return []
        return [
            f"The fitted PyMC model {' and '.join(changes)}. The posterior and the advice reflect that. The figures of "
            "priors and fits, the residuals, and any check that refits the assessment show the assessment's own terms."
        ]

    def refuse_removals(self, check: str) -> None:
        if self.removed:
            raise InputError(
                f"{check} cannot judge a model from which {', '.join(self.removed)} was removed. "
                "Leave it out of the assessment instead, and fit again."
            )


def additions_to(assessment: Assessment, model: "pymc.Model") -> Additions:
    """How `model` differs from the assessment's own. Refuses a difference that would make the results wrong."""
    own = assessment.build_model()
    if discrete := [rv.name for rv in model.free_RVs if not rv.dtype.startswith("float")]:
        raise InputError(
            f"model: the unknown {', '.join(discrete)} is discrete, and NUTS and the search for the mode move only "
            "continuous values. Sum it out of the likelihood, as pm.Mixture does, or use pm.sample."
        )
    if taken := [name for name in DERIVED if name in model.named_vars and name not in own.named_vars]:
        raise InputError(f"model: the name {', '.join(taken)} is that of a result of the fit. Rename the variable.")
    free = {rv.name for rv in model.free_RVs}
    altered = [rv.name for rv in own.free_RVs if rv.name not in free]
    altered += [data.name for data in own.data_vars if not _same_data(data, model.named_vars.get(data.name))]
    if altered:
        raise InputError(
            f"model: {', '.join(altered)} is not as in the assessment, on which the reference points and checks rest. "
            "Make the change in the assessment, and call build_model again."
        )
    unknowns, observed, potentials = [
        [term.name for term in terms if term.name not in own.named_vars]
        for terms in (model.free_RVs, model.observed_RVs, model.potentials)
    ]
    kept = {term.name for term in (*model.observed_RVs, *model.potentials)}
    removed = [term.name for term in (*own.observed_RVs, *own.potentials) if term.name not in kept]
    return Additions(unknowns, observed, potentials, removed)


def _same_data(ours: Tensor, theirs: Tensor) -> bool:
    return hasattr(theirs, "get_value") and np.array_equal(ours.get_value(), theirs.get_value(), equal_nan=True)

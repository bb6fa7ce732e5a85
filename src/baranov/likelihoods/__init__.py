"""The likelihoods, one a file. A new one for compositions is a file here, and its line in `COMPOSITIONS`."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import create_model, model_validator

from baranov.config.context import InputContext
from baranov.config.schema import Section
from baranov.likelihoods.series import CompositionSeries

COMPOSITIONS: dict[str, type[CompositionSeries]] = {
    name.partition(":")[0]: resolve_name(f"{__name__}.{name}")
    for name in (
        "multinomial:Multinomial",
        "dirichlet_multinomial:DirichletMultinomial",
        "logistic_normal:LogisticNormal",
    )
}

if TYPE_CHECKING:
    _Name, _Keys = str, Section
else:
    _Name = Literal[*COMPOSITIONS]
    _Keys = create_model("_Keys", __base__=tuple(law.Keys for law in COMPOSITIONS.values() if law.Keys is not Section))


class CompositionLikelihood(_Keys):  # type: ignore[valid-type, misc]
    """The keys that choose a composition's likelihood, and each likelihood's own."""

    likelihood: _Name = "multinomial"  # type: ignore[valid-type]

    @model_validator(mode="after")
    def _keys_are_used(self) -> Self:
        for name, law in COMPOSITIONS.items():
            for key in law.Keys.model_fields.keys() - COMPOSITIONS[self.likelihood].Keys.model_fields.keys():
                if getattr(self, key) is not None:
                    raise ValueError(f'{key} needs likelihood = "{name}". Add that, or remove {key}.')
        return self

    def series(self, context: InputContext, key: str, *fields: Any) -> CompositionSeries:
        """A series with this likelihood, from the first fields of `CompositionSeries`."""
        law = COMPOSITIONS[self.likelihood]
        stated = {
            name: default if getattr(self, name) is None else getattr(self, name)
            for name, default in law.defaults.items()
        }
        return replace(law(*fields), stated=stated).checked(context, key, self)

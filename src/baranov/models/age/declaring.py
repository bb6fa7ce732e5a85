"""The age model's parameters as variables of a PyMC model. Each is declared when it is first needed."""

import numpy as np
import pymc as pm
from pymc.logprob.transforms import Transform

from baranov.common.arrays import Tensor
from baranov.components.parameters import parameter
from baranov.components.recruitment import lognormal_multipliers
from baranov.components.selectivity import curve_transform
from baranov.config.priors import Prior
from baranov.models.age.compositions import Sample
from baranov.models.age.data import AgeData
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.parameters import Values
from baranov.models.age.validation import typical_matrix


class Declared(Values):
    def __init__(self, data: AgeData) -> None:
        super().__init__(data.catalogue, self._declare)
        self._data, self.typical = data, Dynamics(data, data.catalogue.typical())
        # What the sampler's coordinates and the search for the mode are told of a parameter, before it is declared.
        self.starts: dict[str, float] = {str(one.initial_rate): 0.02 for one in data.fishing.removals}
        self.anchors: dict[str, Tensor] = {}
        self.transforms: dict[str, Transform | None] = {}
        for name, form in data.curves.forms.items():
            x = self._axis(form.by_length)
            middle, span = self._typical_size(name, form.by_length, x), float(np.ptp(x))
            starts = form.starts(middle, middle, span) if middle is not None else {}
            for part in form.stated:
                self.starts |= {f"{name}_{part}": starts[part]} if part in starts else {}
                self.transforms[f"{name}_{part}"] = curve_transform(form, part, span, name in data.curves.rescaled)

    def _declare(self, name: str) -> Tensor:
        data, (dim, labels) = self._data, self._data.catalogue.axes.get(name, (None, []))
        stated = data.parameters.get(name)
        # Fixed values are worked out at once, which keeps the graph small. These two stay in view, as data.
        if isinstance(stated, float | np.ndarray) and name not in ("b0", "steepness"):
            return np.full(data.catalogue.shape(name), stated)
        if dim is not None:
            pm.modelcontext(None).add_coord(dim, labels)
        if stated is None:
            [sigma] = [
                one.year_classes.sigma for one in data.stocks if one.year_classes and one.year_classes.vector == name
            ]
            return lognormal_multipliers(name, self.plain(sigma), str(dim))
        return parameter(
            name,
            stated,
            start=self.starts.get(name),
            dim=dim,
            transform=self.transforms.get(name),
            anchor=self.anchors.get(name),
        )

    def start_at(self, name: str, value: float) -> None:
        """For one that may be stated through its log."""
        base, logged = self._data.catalogue.base(name)
        if isinstance(self._data.parameters[base], Prior) and value > 0:
            self.starts.setdefault(base, float(np.log(value)) if logged else value)

    def _axis(self, by_length: bool) -> np.ndarray:
        biology = self._data.biology
        life = next((life for life in biology.lives if life.has_length), None)
        return self.typical.schedules.length(life, None)[0] if by_length and life else biology.ages

    def _typical_size(self, curve: str, by_length: bool, x: np.ndarray) -> float | None:
        """The mean age or length in a gear's compositions, as a place to start its peak. Other curves have none."""
        data = self._data
        for sample in data.samples:
            gear, years = sample.hauls[0].gear, sample.series.years
            if (rows := np.array([curve in gear.curves_in(years[[row]]) for row in range(len(years))])).any():
                return float(np.interp(self._mean_age(sample, rows), data.biology.ages, x))
        return float(np.quantile(x, 0.25)) if any(curve in gear.curves_in(data.years) for gear in data.gears) else None

    def _mean_age(self, sample: Sample, rows: np.ndarray) -> float:
        ages, observed = self._data.biology.ages, sample.series.observed[rows].mean(axis=0)
        # Each bin's fish are shared among the ages that lead to it, the young being the more common.
        by_bin = typical_matrix(self.typical, sample, sample.groups[0][0]) * np.exp(-0.3 * ages)[:, None] + 1e-100
        return float(observed.reshape(-1, sample.bins).sum(axis=0) @ (ages @ by_bin / by_bin.sum(axis=0)))

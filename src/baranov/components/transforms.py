"""The coordinates in which NUTS moves. Each has its exact Jacobian, so none of them alters a prior."""

import math
from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from scipy.linalg import helmert

from baranov.common.arrays import Tensor
from baranov.config.priors import Prior
from baranov.engine.graphs import replaced, used_by


class Bounded(Transform):
    """The logit between two bounds, or the log beyond one; of ln x for a log-uniform or lognormal prior."""

    name = "free"
    ndim_supp = 0

    def __init__(self, prior: Prior) -> None:
        lower, upper = prior.support
        self.logged = prior.prior in ("log_uniform", "lognormal")
        if self.logged:
            lower, upper = math.log(lower) if lower else -math.inf, math.log(upper)
        self.lower, self.upper = np.float64(lower), np.float64(upper)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        x = pt.log(value) if self.logged else value
        if math.isfinite(self.lower) and math.isfinite(self.upper):
            return pt.log(x - self.lower) - pt.log(self.upper - x)
        if math.isfinite(self.lower):
            return pt.log(x - self.lower)
        return -pt.log(self.upper - x) if math.isfinite(self.upper) else x

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        x, _ = self._bound(value)
        if self.logged:
            return pt.exp(x)
        # PyMC names the result, and would rename the coordinate itself if the two were one variable.
        return x.copy() if x is value else x

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        x, log_slope = self._bound(value)
        return log_slope + x if self.logged else log_slope

    def _bound(self, z: Tensor) -> tuple[Tensor, Tensor]:
        width = self.upper - self.lower
        if math.isfinite(width):
            return self.lower + width * pt.sigmoid(z), np.log(width) - 2 * pt.softplus(-z) - z
        if math.isfinite(self.lower):
            return self.lower + pt.exp(z), z
        return (self.upper - pt.exp(-z), -z) if math.isfinite(self.upper) else (z, pt.zeros_like(z))


class Offset(Bounded):
    """The distance from an anchor that moves with other parameters, such as catchability's closed-form estimate.

    The anchor is the variable's one input. A shift has a Jacobian of one.
    """

    name = "offset"

    def __init__(self, prior: Prior) -> None:
        super().__init__(prior)
        self.safe = prior.quantile(np.array([1e-3, 1 - 1e-3]))

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().forward(value) - self._shift(inputs)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().backward(value + self._shift(inputs))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().log_jac_det(value + self._shift(inputs))

    def _shift(self, inputs: tuple[Tensor, ...]) -> Tensor:
        _size, anchor, *_rngs = inputs
        return super().forward(pt.clip(anchor, *self.safe))


class Sheared(Offset):
    """The `Bounded` coordinate less the variable's one input, which is already on that scale."""

    name = "sheared"

    def _shift(self, inputs: tuple[Tensor, ...]) -> Tensor:
        _size, shift, *_rngs = inputs
        return shift


class ScaleAndShape(Transform):
    """A vector in (0, upper) as the logit of its largest value and contrasts among its logs.

    Data inform only the shape of a free selectivity, so this parts what they inform from what they do not.
    """

    name = "shape"
    ndim_supp = 1

    def __init__(self, upper: float, size: int) -> None:
        self.upper, self.contrasts = np.float64(upper), helmert(size)
        # The contrasts are orthonormal, which leaves this constant in the Jacobian.
        self.log_volume = math.log(size) / 2

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        shape = (pt.log(value)[..., None, :] * self.contrasts).sum(axis=-1)
        return pt.concatenate([pt.special.logit(value.max(axis=-1, keepdims=True) / self.upper), shape], axis=-1)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.upper * pt.exp(self._log_share(value))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        log_values = self._log_share(value) + np.log(self.upper)
        return log_values.sum(axis=-1) - pt.softplus(value[..., 0]) + self.log_volume

    def _log_share(self, z: Tensor) -> Tensor:
        shape = (z[..., 1:, None] * self.contrasts).sum(axis=-2)
        return shape - shape.max(axis=-1, keepdims=True) - pt.softplus(-z[..., :1])


class Plateau(Bounded):
    """For a parameter that stops mattering above `knee`, such as a limb much wider than the range of ages.

    Beyond the knee the posterior is a low shelf of prior, far wider than the peak that the data make below it.
    A hyperbola with slopes 1 / 12 and 1 shortens the shelf, so that one step size serves both.
    """

    name = "plateau"

    def __init__(self, prior: Prior, knee: float) -> None:
        super().__init__(prior)
        ratio = 12.0
        self.knee = super().forward(np.float64(knee))
        self.mean_slope, self.bend = np.float64((ratio + 1) / 2 / ratio), np.float64((ratio - 1) / 2 / ratio)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        y, gap = super().forward(value) - self.knee + self.bend, self.mean_slope**2 - self.bend**2
        return (self.mean_slope * y - self.bend * pt.sqrt(y**2 + gap)) / gap

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().backward(self._stretch(value))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        slope = self.mean_slope + self.bend * value / pt.sqrt(value**2 + 1)
        return super().log_jac_det(self._stretch(value)) + pt.log(slope)

    def _stretch(self, z: Tensor) -> Tensor:
        return self.knee + self.mean_slope * z + self.bend * (pt.sqrt(z**2 + 1) - 1)


class Bent(Transform):
    """Another coordinate as z = u + b (sqrt((u - c)^2 + w^2) - w), a hyperbola about c with slopes 1 - b and 1 + b.

    The variable's one input is (c, w, b), which `inference.bending` sets. At b = 0 the two coordinates are the same.
    """

    name = "bent"
    ndim_supp = 0
    STRAIGHT = (0.0, 1.0, 0.0)

    def __init__(self, inner: Bounded) -> None:
        self.inner = inner

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        centre, width, bend = self._shape(inputs)
        y, gap = self.inner.forward(value) - centre + bend * width, 1 - bend**2
        return centre + (y - bend * pt.sqrt(y**2 + gap * width**2)) / gap

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.inner.backward(self._bent(value, inputs)[0])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        z, slope = self._bent(value, inputs)
        return self.inner.log_jac_det(z) + pt.log(slope)

    def _bent(self, u: Tensor, inputs: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        centre, width, bend = self._shape(inputs)
        distance = pt.sqrt((u - centre) ** 2 + width**2)
        return u + bend * (distance - width), 1 + bend * (u - centre) / distance

    def _shape(self, inputs: tuple[Tensor, ...]) -> tuple[Tensor, Tensor, Tensor]:
        _size, shape, *_rngs = inputs
        return shape[0], shape[1], shape[2]


class AboveWall(Offset):
    """The log of the distance above a wall that moves with other parameters, such as the least B0 for the catch.

    With o and w the exponentials of the `Bounded` coordinates of the value and the wall, and v that of this one,

        o = v + w v / (v + softness w)

    Well above the wall v = o - w. The bend lets v reach every value below the wall too, where the prior still has mass.
    """

    name = "above"

    def __init__(self, prior: Prior, softness: float = 1e-8) -> None:
        super().__init__(prior)
        self.softness = np.float64(softness)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        shift = self._shift(inputs)
        ratio = pt.exp(Bounded.forward(self, value) - shift)
        gap, product = ratio - 1 - self.softness, self.softness * ratio
        # The two roots of a quadratic, of which the larger in size is free of cancellation.
        larger = (abs(gap) + pt.sqrt(gap**2 + 4 * product)) / 2
        return shift + pt.log(pt.switch(gap > 0, larger, product / larger))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return Bounded.backward(self, self._lifted(value, inputs)[0])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        lifted, log_slope = self._lifted(value, inputs)
        return Bounded.log_jac_det(self, lifted) + log_slope

    def _lifted(self, z: Tensor, inputs: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        """ln o, and the log of its slope in z = ln v."""
        inverse = 1 / (pt.exp(z - self._shift(inputs)) + self.softness)
        return z + pt.log1p(inverse), pt.log1p(self.softness * inverse**2) - pt.log1p(inverse)


class Sequential(Transform):
    """u = ln x + s, for a positive series in which each shift s rests on earlier values alone. They add no Jacobian.

    The shifts are given twice: `from_values` takes the placeholder `given` for x, and `from_coordinates` for exp(u).
    The variable's one input must be `anchor`, which gathers the other parameters that they rest on.
    """

    name = "sequential"
    ndim_supp = 0

    def __init__(
        self, given: Tensor, from_values: Tensor, from_coordinates: Tensor, shape_of: Callable[[str], tuple[int, ...]]
    ) -> None:
        self.given, self.from_values, self.from_coordinates = given, from_values, from_coordinates
        self.others = {one: shape_of(one.name) for one in used_by(from_values, pm.modelcontext(None).free_RVs)}
        self.anchor = pt.concatenate([variable.ravel() for variable in self.others])

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(value) + self._shifts(self.from_values, value, inputs)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.exp(value - self._shifts(self.from_coordinates, pt.exp(value), inputs))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value - self._shifts(self.from_coordinates, pt.exp(value), inputs)

    def _shifts(self, shifts: Tensor, series: Tensor, inputs: tuple[Tensor, ...]) -> Tensor:
        _size, anchor, *_rngs = inputs
        changes, first = {self.given: pt.specify_shape(series, self.given.type.shape)}, 0
        for variable, shape in self.others.items():
            changes[variable] = anchor.ravel()[first : first + math.prod(shape)].reshape(shape)
            first += math.prod(shape)
        return replaced(shifts, changes)

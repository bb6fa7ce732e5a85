"""Two normal limbs with a flat top between them, as Stock Synthesis has its double normal (Methot and Wetzel 2013)."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import Flexible
from baranov.config.schema import NonNegative, Positive
from baranov.curves.selectivity.curve import Curve

_SHARPNESS = 20


class Plateau(Curve):
    """It rises as exp(-(x - peak)^2 / exp(rising)) to `summit`, stays there, and falls likewise by `falling`.

    The top ends at peak + step + (0.99 end - peak - step) / (1 + exp(-top)). With `first` or `last`, a limb is
    stretched so that its logit at `start` or `end` is that value. Below `start` it goes as x^2, and above `end` it is
    flat.
    """

    form: Literal["plateau"]
    peak: Flexible
    top: Flexible
    rising: Flexible
    falling: Flexible
    first: Flexible | None = None
    last: Flexible | None = None
    summit: Flexible | None = None
    start: NonNegative = 0.0
    end: Positive
    step: NonNegative = 1.0

    @property
    def flexible(self) -> dict[str, Flexible]:
        return {key: value for key, value in super().flexible.items() if key not in ("start", "end", "step")}

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        peak, summit, within = values["peak"], values.get("summit", 1.0), maths.clip(x, self.start, self.end)
        shoulder = peak + self.step + (0.99 * self.end - peak - self.step) * maths.sigmoid(values["top"])

        def limb(middle: Tensor, log_width: Tensor, edge: float, level: Tensor | None) -> Tensor:
            width = maths.exp(log_width)
            drop = -((within - middle) ** 2) / width
            if level is None:
                return summit * maths.exp(drop)
            return summit + (level - summit) * maths.expm1(drop) / maths.expm1(-((edge - middle) ** 2) / width - 1e-100)

        def past(middle: Tensor) -> Tensor:
            return maths.sigmoid(_SHARPNESS * (within - middle) / (1 + abs(within - middle)))

        first = maths.sigmoid(values["first"]) if "first" in values else None
        last = maths.sigmoid(values["last"]) * (summit if self.by_length else 1.0) if "last" in values else None
        rising, falling = (
            limb(peak, values["rising"], self.start, first),
            limb(shoulder, values["falling"], self.end, last),
        )
        curve = rising + past(peak) * (summit + past(shoulder) * (falling - summit) - rising)
        if first is not None or last is not None:
            # A stretched limb goes below zero on its far side, and a trace of that passes the join.
            curve = maths.maximum(curve, np.float64(0))
        if self.start:
            curve = curve * maths.minimum(x / np.float64(self.start), 1.0) ** 2
        return curve / maths.peak(curve) if rescale else curve

    def starts(self, small: float, large: float, span: float) -> dict[str, float]:
        return {"peak": small, "top": -2.0} | dict.fromkeys(("rising", "falling"), 2 * np.log(max(span / 4, 1)))

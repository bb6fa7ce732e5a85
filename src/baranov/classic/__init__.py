"""The classic deterministic methods. None of them imports PyMC.

result = baranov.classic.lca("catch_at_length.csv", linf=61, k=0.346, m=0.47, terminal_f=0.1)
result.table
"""

from typing import TYPE_CHECKING

from baranov.common.lazy import exports as _exports

if TYPE_CHECKING:
    from baranov.classic.casa_export import casa_assessment as casa_assessment
    from baranov.classic.casa_fit import casa as casa
    from baranov.classic.doubleday import separable as separable
    from baranov.classic.lcan_jobs import lcan as lcan
    from baranov.classic.length_tasks import lca as lca
    from baranov.classic.pope import cohort as cohort
    from baranov.classic.result import Result as Result

# Imported on first use, so that a method without an optimiser does not wait for SciPy's.
_HOMES = {
    "Result": "result",
    "casa": "casa_fit",
    "casa_assessment": "casa_export",
    "cohort": "pope",
    "lca": "length_tasks",
    "lcan": "lcan_jobs",
    "separable": "doubleday",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = _exports(__name__, _HOMES)

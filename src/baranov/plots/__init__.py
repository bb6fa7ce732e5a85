"""A function for each figure. Each returns a Matplotlib figure, whose `caption` says how to read it.

baranov.plots.kobe(projection).savefig("kobe.pdf")
"""

from baranov.common.lazy import exports as _exports

_MODULES = {
    "advice": "kobe status risk projections",
    "stock": "catch data_years history selectivity biology stock_recruit yield_curves numbers",
    "data_fits": "index_fit composition_fit composition_summary",
    "sampler": "trace rank pairs energy ess",
    "posterior": "prior_posterior predictive_check loo_pit",
    "one_fit": "residuals residual_shapes residual_bubbles power_scaling prior_history prior_predictive",
    "many_fits": "sensitivity retro hindcast profile grid grid_risk calibration loo",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = list(_HOMES)
__getattr__, __dir__ = _exports(__name__, _HOMES)

"""Bayesian fisheries stock assessment.

assessment = baranov.load("assessment.toml")
fit = baranov.fit(assessment, seed=1)
risk = baranov.project(fit).risk_table()
"""

from typing import TYPE_CHECKING

from baranov import plots as plots
from baranov.common.caches import provide_caches as _provide_caches
from baranov.common.lazy import exports as _exports

if TYPE_CHECKING:
    from baranov.advice.projection import project as project
    from baranov.checks.calibration import calibrate as calibrate
    from baranov.checks.comparison import compare as compare
    from baranov.checks.evaluated import evaluate as evaluate
    from baranov.checks.grid import grid as grid
    from baranov.checks.power_scaling import power_scaling as power_scaling
    from baranov.checks.prior_predictive import prior_predictive as prior_predictive
    from baranov.checks.profile import profile as profile
    from baranov.checks.residual_tests import residuals as residuals
    from baranov.checks.retrospective import retro as retro
    from baranov.checks.sensitivity import sensitivity as sensitivity
    from baranov.common.errors import InputError as InputError
    from baranov.inference.nuts import fit as fit
    from baranov.inference.optimise import mode as mode
    from baranov.inference.results import load_fit as load_fit
    from baranov.inference.simulation import simulate as simulate
    from baranov.models.loading import build_model as build_model
    from baranov.models.loading import from_frames as from_frames
    from baranov.models.loading import load as load
    from baranov.report.page import write_report as write_report
    from baranov.workflow.importing import import_model as import_model

# The whole public API.
_HOMES = {
    "InputError": "common.errors",
    "build_model": "models.loading",
    "calibrate": "checks.calibration",
    "compare": "checks.comparison",
    "fit": "inference.nuts",
    "from_frames": "models.loading",
    "grid": "checks.grid",
    "evaluate": "checks.evaluated",
    "import_model": "workflow.importing",
    "load": "models.loading",
    "load_fit": "inference.results",
    "mode": "inference.optimise",
    "power_scaling": "checks.power_scaling",
    "prior_predictive": "checks.prior_predictive",
    "profile": "checks.profile",
    "project": "advice.projection",
    "residuals": "checks.residual_tests",
    "retro": "checks.retrospective",
    "sensitivity": "checks.sensitivity",
    "simulate": "inference.simulation",
    "write_report": "report.page",
}
_provide_caches()
__all__ = list(_HOMES)
__getattr__, __dir__ = _exports(__name__, _HOMES)

"""ArviZ's global settings, held fixed while it works for us. Some functions read them whatever they are passed."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from arviz_base import rc_context

_FIXED = {
    "data.sample_dims": ("chain", "draw"),
    "stats.module": "base",
    "stats.ci_kind": "eti",
    "stats.ci_prob": 0.95,
    "stats.ic_compare_method": "stacking",
    "stats.ic_scale": "log",
}
# The settings are shared by the threads of a Dask worker.
_LOCK = threading.RLock()


@contextmanager
def arviz_settings() -> Iterator[None]:
    """Its warnings are silenced too. They are of matters that our checks report, or that the user cannot act on."""
    with _LOCK, rc_context(_FIXED), warnings.catch_warnings(action="ignore"):
        yield

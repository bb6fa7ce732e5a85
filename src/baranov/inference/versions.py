"""The software on which a result depends."""

import platform
from importlib.metadata import version

# Every library that reads, fits or summarises. Those that only draw or print are left out.
_LIBRARIES = (
    *("baranov", "pymc", "pytensor", "nutpie", "arviz", "arviz-base", "arviz-stats", "numba", "llvmlite"),
    *("numpy", "scipy", "pandas", "xarray", "pydantic", "scikit-misc"),
)


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}

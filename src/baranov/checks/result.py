"""The shape in which every check answers."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Check:
    """Tables for the figures, the finding in words, and a verdict if the check justifies one."""

    name: str
    summary: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    passed: bool | None = None

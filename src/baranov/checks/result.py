"""The shape in which every check answers."""

from dataclasses import dataclass, field

import pandas as pd

from baranov.common.lazy import notebook_view


@dataclass(frozen=True)
class Check:
    """Tables, the finding in words, and a verdict if the check justifies one.

    `problems` names each fit that failed or did not converge, and `notes` holds what else bears on the reading.
    """

    name: str
    summary: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    passed: bool | None = None
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list, repr=False)
    # The fingerprint of the assessment checked, so that no report shows the check of another.
    fingerprint: str = field(default="", repr=False)
    # Likewise of its policies, if it gives their risks.
    policies: str = field(default="", repr=False)

    _repr_html_ = notebook_view("check")

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        return next(iter(self.tables.values()))

"""The keys of [data] that every model has: how to read the tables that the others name."""

from typing import Any, Literal

from baranov.config.schema import Positive, Section
from baranov.tables.conventions import Conventions, LengthBins

# The [data] of tables that Baranov has read once already, or has written.
AS_READ: dict[str, Any] = {"length_labels": "lower_bounds"}


class DataSection(Section):
    """Each model adds a key for each of its tables."""

    index_se: str | None = None
    columns: dict[str, dict[str, str | list[str]]] | None = None
    catch_unit: Literal["t", "kg", "kt", "lb"] | None = None
    fishing_year: Literal["first", "last"] | None = None
    length_labels: Literal["lower_bounds", "midpoints"] | None = None
    length_width: Positive | None = None
    se_scale: Literal["log", "natural"] | None = None

    @classmethod
    def names_a_file(cls, key: str) -> bool:
        return key == "index_se" or key not in DataSection.model_fields

    @property
    def files(self) -> dict[str, str]:
        return {key: path for key, path in self.model_dump(exclude_none=True).items() if self.names_a_file(key)}

    def conventions(
        self, table: str, bins: LengthBins | None = None, stated_in: Literal["file", "option"] = "file"
    ) -> Conventions:
        shared = self.model_dump(include=DataSection.model_fields.keys() - {"index_se", "columns"})
        return Conventions(table, stated_in, (self.columns or {}).get(table, {}), bins=bins, **shared)

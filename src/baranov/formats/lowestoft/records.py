"""The lines of a Lowestoft file, as R reads and writes them: with NA, and with comments that start with #."""

from typing import ClassVar

from baranov.formats.records import Records


class LowestoftRecords(Records):
    missing: ClassVar = ("NA", "NAN")

    @property
    def upcoming(self) -> str | None:
        """The next line that is neither blank nor a comment."""
        return next((text for text in self.ahead() if not text.startswith("#")), None)

    def text(self, what: str, *, may_be_blank: bool = False) -> str:
        while (text := super().text(what, may_be_blank=may_be_blank)).startswith("#"):
            pass
        return text

    def label(self, what: str, *, may_be_blank: bool = False) -> str:
        """A title or name. One that is itself written as a comment is the last line before the numbers."""
        text = super().text(what, may_be_blank=may_be_blank)
        if not text.startswith("#"):
            return text
        if not self.is_row(self.upcoming or ""):
            return self.text(what)
        while next(self.ahead()).startswith("#"):
            text = super().text(what)
        return text

    def pass_rows(self) -> None:
        """Go on to the next name."""
        while self.is_row(self.upcoming or ""):
            self.text("a row")

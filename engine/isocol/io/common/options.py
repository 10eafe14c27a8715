"""What settles a list or a vector file that does not speak for itself."""

from collections.abc import Sequence
from typing import NamedTuple

from ... import checks
from ...errors import IsocolError, warn


class ReadOptions(NamedTuple):
    """The reading options of every command. ``sheet`` is also a vector file's layer."""

    columns: str | Sequence[str | int] | None = None
    grads: bool = False
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    strict: bool = False  # a guess or a lost column is an error, not a warning
    where: Sequence[str] = ()  # texts like NAME=value, which pick features

    def checked(self) -> "ReadOptions":
        """For values that a program gave."""
        import numpy as np

        for name in "decimal", "encoding", "sheet":
            checks.optional_text(name, getattr(self, name))
        if not (self.columns is None or np.iterable(self.columns)):
            raise IsocolError(f"columns must be names or numbers, not {self.columns!r:.80}.")
        grads, strict = checks.flag("grads", self.grads), checks.flag("strict", self.strict)
        return self._replace(grads=grads, strict=strict)

    def guess(self, message: str) -> None:
        """Own up to a guess. The message says what was assumed, and how to settle it."""
        if self.strict:
            raise IsocolError(f"{message} Under --strict, a guess is an error.")
        warn(message)

    def lose(self, message: str) -> None:
        """Own up to a column that the output will lack."""
        if self.strict:
            raise IsocolError(f"{message} Under --strict, losing a column is an error.")
        warn(message)

    def refuse(self, what: str, *names: str) -> None:
        """An option that has no meaning for an input must not pass for having worked."""
        given = [f"--{name}" for name in names if getattr(self, name)]
        if given:
            them = "that option" if len(given) == 1 else "those options"
            raise IsocolError(f"{' and '.join(given)} cannot apply to {what}. Remove {them}.")


def first_of(items: Sequence[object], count: int) -> str:
    """For a message."""
    return ", ".join(map(str, items[:count])) + ", …" * (len(items) > count)


DEFAULTS = ReadOptions()
FILE_OPTIONS = ("columns", "grads", "decimal", "encoding", "sheet", "where")

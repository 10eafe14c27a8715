"""What the first rows of a table show of each column."""

import functools
import re
import shlex
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...arrays.kinds import Array
from ...errors import IsocolError
from . import headers, numbers
from .coordinates import Coordinate
from .layout import numeric_count
from .numbers import Style
from .table import Table

_GLANCE = 50  # cells that tell whether a column holds numbers


class Sample:
    """``names`` are the headers with any row of units under them, and empty if there are none."""

    def __init__(self, table: Table) -> None:
        self.table = table
        rows = table.sample
        self._header = [name.strip() for name in table.header or [""] * table.width]
        self.names = self._header
        if table.header and len(rows) > 1 and headers.is_units_row(rows[0]):
            self.names = [" ".join(both).strip() for both in zip(self.names, rows[0], strict=True)]
            rows = rows[1:]
        self._columns = [[row[k] for row in rows] for k in range(table.width)]
        self._parsed: dict[tuple[int, Style], list[numbers.ParsedNumber]] = {}

    def texts(self, k: int) -> list[str]:
        return self._columns[k]

    def filled(self, k: int) -> list[str]:
        return [cell.strip() for cell in self._columns[k] if cell.strip()]

    def _parse(self, k: int, style: Style) -> list[numbers.ParsedNumber]:
        if (k, style) not in self._parsed:
            self._parsed[k, style] = [numbers.parse(cell, style) for cell in self._columns[k]]
        return self._parsed[k, style]

    def numbers(self, k: int, style: Style, axis: str | None = None) -> Array:
        """With ``axis``, a cell whose letter belongs to the other has no value."""
        parsed = self._parse(k, style)
        return np.array([n.value if not axis or n.axis in (None, axis) else np.nan for n in parsed])

    def known(self, k: int, style: Style) -> Array:
        values = self.numbers(k, style)
        return values[np.isfinite(values)]

    @functools.cached_property
    def numeric(self) -> list[int]:
        glances = (self.filled(k)[:_GLANCE] for k in range(self.table.width))
        return [k for k, cells in enumerate(glances) if 2 * numeric_count(cells) >= len(cells) > 0]

    def lettered_axis(self, k: int) -> str | None:
        """The axis that the hemisphere letters in a column's own cells name."""
        axes = Counter(number.axis for number in self._parse(k, Style()) if number.axis)
        return max(axes, key=axes.__getitem__, default=None)

    def is_whole(self, k: int) -> bool:
        return all(cell.lstrip("+-").isdecimal() for cell in self.filled(k))

    def is_counter(self, k: int) -> bool:
        cells = self.filled(k)
        is_short = len(cells) > 1 and max(map(len, cells)) < 16
        if not (is_short and all(map(str.isdecimal, cells))):
            return False
        return bool((np.diff(list(map(int, cells))) == 1).all())

    def decimals(self, k: int) -> int:
        """The most that a cell has."""
        fractions = (re.search(r"[.,](\d+)$", cell) for cell in self.filled(k))
        return max((len(fraction[1]) for fraction in fractions if fraction), default=0)

    def label(self, k: int) -> str:
        name = self.table.header[k] if self.table.header else ""
        return repr(name) if name.strip() else f"column {k + 1}"

    def labels(self, coordinate: Coordinate) -> str:
        return " + ".join(map(self.label, coordinate.columns))

    def option(self, coordinates: Sequence[Coordinate]) -> str:
        """The option that asks for these."""
        names = self._header
        used = [names[k] for coordinate in coordinates for k in coordinate.columns]
        if not all(names.count(name) == 1 and re.fullmatch(r"[^,+-][^,+]*", name) for name in used):
            names = [str(k + 1) for k in range(self.table.width)]
        texts = ("+".join(names[k] for k in coordinate.columns) for coordinate in coordinates)
        return "--columns " + shlex.quote(",".join(texts))

    def _matches(self, text: str) -> list[int]:
        """By its name as written, or in any spelling, or by its number."""
        names = list(enumerate(self.table.header or []))
        exact = [k for k, name in names if name.strip() == text]
        alike = [k for k, name in names if headers.words(name) == headers.words(text) != []]
        return exact or alike or [k for k in range(self.table.width) if text == str(k + 1)]

    def find_all(self, columns: str | Sequence[str | int]) -> list[tuple[int, ...]]:
        """What ``--columns`` names."""
        texts = columns.split(",") if isinstance(columns, str) else map(str, columns)
        return [self.find(text.strip()) for text in texts]

    def find(self, text: str) -> tuple[int, ...]:
        """The column that a user names; or several, joined by plus signs."""
        names = self._header
        if "+" in text and text not in names:
            return tuple(k for part in text.split("+") for k in self.find(part.strip()))
        found = self._matches(text)
        if len(found) != 1:
            listed = f", or one of: {', '.join(filter(None, names))}" if self.table.header else ""
            raise IsocolError(
                f"{self.table.name} has {'several columns' if found else 'no column'} {text!r}. "
                f"Give a number from 1 to {self.table.width}{listed}."
            )
        return (found[0],)

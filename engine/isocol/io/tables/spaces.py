"""Rows between spaces, where a name or a description of several words looks like several cells."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from .layout import has_position
from .numbers import is_numeric

_LETTERS = ("N", "S", "E", "W")
_NUMBER = re.compile(r"[-+]?(\d+)([.,]\d*)?")


class _Shape(NamedTuple):
    digits: int  # before the decimal mark
    has_fraction: bool


def _shape(cell: str) -> _Shape | None:
    number = _NUMBER.match(cell)
    return _Shape(len(number[1]), bool(number[2])) if number else None


def _numbers_of(cells: list[str]) -> range:
    """The run of numbers, with their hemisphere letters, that has the most digits."""

    def belongs(k: int) -> bool:
        return is_numeric(cells[k]) or cells[k] in _LETTERS

    runs = [list(run) for inside, run in itertools.groupby(range(len(cells)), belongs) if inside]
    best = max(runs, key=lambda run: sum(len(cells[k]) for k in run), default=[0])
    letters = [k for k in best if cells[k] in _LETTERS]
    starts_words = len(letters) % 2 and letters[-1] == best[-1] > best[0]  # as in N FENCE
    return range(best[0], best[-1] + (not starts_words))


def _is_description(cells: list[str]) -> bool:
    """Words, which may follow a count, as in 12 IN OAK."""
    return not is_numeric(cells[cells[0].isdecimal()])


class Pattern:
    """How the first rows are built: a name, numbers, and perhaps a description."""

    def __init__(self, rows: list[list[str]]) -> None:
        runs = list(map(_numbers_of, rows))
        counts = Counter(runs)
        self.numbers = min(counts, key=lambda run: (-counts[run], run.stop))
        stop = self.numbers.stop
        regular = [
            row
            for row, run in zip(rows, runs, strict=True)
            if run.start == self.numbers.start and 0 <= run.stop - stop <= 1
        ]
        longest = sorted(self.numbers, key=lambda k: -sum(len(row[k]) for row in regular))[:2]
        self._shapes = {k: {_shape(row[k]) for row in regular} - {None} for k in longest}
        self.longest = longest
        self.rows = rows
        lengths = sorted(map(len, regular))
        usual = lengths[len(lengths) // 2]
        is_ragged = len({length for length in lengths if length > stop}) > 1 or lengths[-1] > usual
        is_ragged |= any(len(row) > stop + 1 and row[stop] in _LETTERS for row in regular)
        self.has_own_column = False  # whether a header gives the description the last column
        self.width = stop + 1 if is_ragged else usual

    def _fits(self, cells: list[str], exactly: bool) -> bool:
        """Whether the longest numbers, which are the coordinates, stand where they should."""
        for k, usual in self._shapes.items():
            shape = _shape(cells[k]) if k < len(cells) else None
            if shape is None:
                return not exactly
            alike = (s for s in usual if s and abs(s.digits - shape.digits) <= 1)
            if not any(not exactly or s.has_fraction == shape.has_fraction for s in alike):
                return False
        return True

    def regrouped(self, cells: list[str], width: int) -> list[str]:
        """A row with the words of its name, and those of its description, in one cell each."""
        start = self.numbers.start
        has_long_name = 0 < start < len(cells) and not _NUMBER.match(cells[start])
        if not (has_long_name or len(cells) > width) or not has_position(cells):
            return cells
        joined = cells
        if has_long_name:
            end = _numbers_of(cells).start
            joined = [*cells[: start - 1], " ".join(cells[start - 1 : end]), *cells[end:]]
        rest = joined[width - 1 :]
        is_after = width > self.numbers.stop or (width == self.numbers.stop and self.has_own_column)
        if len(rest) > 1 and is_after and _is_description(rest):
            joined = [*joined[: width - 1], " ".join(rest)]
        is_shorter = len(joined) < len(cells)
        return joined if is_shorter and self._fits(joined, exactly=True) else cells

    def has_slipped(self, cells: list[str]) -> bool:
        """Whether a short row lacks a cell before its coordinates."""
        return len(cells) < self.numbers.stop and not self._fits(cells, exactly=False)

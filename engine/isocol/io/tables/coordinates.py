"""One coordinate of a row, which may be spread over columns and qualified by its header."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Array
from . import numbers
from .headers import words
from .numbers import EAST, NORTH, Style


def _signs(positive: str, negative: str) -> dict[str, int]:
    return dict.fromkeys(words(positive), 1) | dict.fromkeys(words(negative), -1)


# O is west in Spanish, Portuguese and French, and east in German.
SIGNS = {
    EAST: _signs("e east d doğu l este leste est ost в вд", "w west b batı o oeste ouest з зд"),
    NORTH: _signs("n north k kuzey norte nord с сш", "s south g güney sur sul sud ю юш"),
}
QUADRANTS = {
    EAST: _signs("ne se", "nw sw"),
    NORTH: _signs("ne nw", "se sw"),
}
DDMM, DDMMSS, DD_MMSS = "ddmm.mm", "ddmmss.ss", "dd.mmss"  # angles packed into one number
LETTERED_PACKED = re.compile(r"[NSEW] ?\d{4,7}(\.\d+)?|\d{4,7}(\.\d+)? ?[NSEW]")


def letter_of(cell: str) -> str:
    return "".join(words(cell)) if len(cell) < 12 else "?"


class Cells(Protocol):
    """The columns of some rows."""

    def numbers(self, k: int, style: Style, axis: str | None) -> Array: ...
    def texts(self, k: int) -> Sequence[str]: ...


class BatchCells:
    def __init__(self, columns: Sequence[pa.Array]) -> None:
        self.columns = columns

    def numbers(self, k: int, style: Style, axis: str | None) -> Array:
        return numbers.parse_column(self.columns[k], style, axis or "")

    def texts(self, k: int) -> list[str]:
        return ["" if cell is None else str(cell) for cell in self.columns[k].to_pylist()]


def sexagesimal(degrees: Array, minutes: Array, seconds: Array) -> Array:
    """The sign is that of the first part that is not zero, or of -0."""
    leading = np.where(degrees != 0, degrees, np.where(minutes != 0, minutes, seconds))
    is_negative = np.signbit(degrees) | (leading < 0)
    is_valid = (abs(minutes) < 60) & (abs(seconds) <= 60) & (degrees % 1 == 0)
    is_valid &= (minutes % 1 == 0) | (seconds == 0)
    is_valid &= is_negative | ((minutes >= 0) & (seconds >= 0))
    size = abs(degrees) + abs(minutes) / 60 + abs(seconds) / 3600
    return np.where(is_valid, np.where(is_negative, -size, size), np.nan)


def _unpacked(values: Array, packing: str) -> Array:
    in_seconds = np.round(abs(values) * {DDMM: 100, DDMMSS: 1, DD_MMSS: 10_000}[packing], 8)
    degrees, rest = np.divmod(in_seconds, 10_000)
    minutes, seconds = (rest / 100, 0 * rest) if packing == DDMM else np.divmod(rest, 100)
    return sexagesimal(np.copysign(degrees, values), minutes, seconds)


class Coordinate(NamedTuple):
    axis: str
    parts: tuple[int, ...]  # one column; or those of degrees, minutes and perhaps seconds
    letter: int | None = None  # the column of its hemisphere
    letter_o: int = 0  # as in a Style
    factor: float = 1.0  # for the unit and the hemisphere that its header names
    packing: str | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        return self.parts if self.letter is None else (*self.parts, self.letter)

    def read(self, cells: Cells, style: Style) -> Array:
        """NaN where a row has no such coordinate."""
        style = style._replace(letter_o=self.letter_o)
        if len(self.parts) > 1:
            values = self._joined(cells, style)
        elif self.packing:
            values = _unpacked(self._packed(cells), self.packing)
        else:
            values = cells.numbers(self.parts[0], style, self.axis)
        if self.letter is not None:
            values = self._signed(values, cells.texts(self.letter))
        return values if self.factor == 1 else values * self.factor

    def _packed(self, cells: Cells) -> Array:
        """The numbers as they stand, with the sign of a letter in the same cell."""
        values = cells.numbers(self.parts[0], Style("length"), None).copy()
        for row, cell in enumerate(map(str.strip, cells.texts(self.parts[0]))):
            if LETTERED_PACKED.fullmatch(cell):
                sign = SIGNS[self.axis].get(cell.strip("0123456789. ").lower(), np.nan)
                values[row] = sign * float(cell.strip("NSEW"))
        return values

    def _joined(self, cells: Cells, style: Style) -> Array:
        degrees, minutes, *seconds = (cells.numbers(k, style, self.axis) for k in self.parts)
        with np.errstate(invalid="ignore"):
            values = sexagesimal(degrees, minutes, seconds[0] if seconds else 0 * minutes)
        unread = np.flatnonzero(np.isnan(values))
        columns = [cells.texts(k) for k in self.parts] if unread.size else []
        for row in unread.tolist():  # parts with symbols or a letter are read as one cell
            texts = [column[row].strip() for column in columns]
            number = numbers.parse(" ".join(texts), style)
            if all(texts) and number.axis in (None, self.axis):
                values[row] = number.value
        return values

    def _signed(self, values: Array, letters: Sequence[str]) -> Array:
        """A minus sign may repeat W or S, or stand for them, but not contradict E or N."""
        known = SIGNS[self.axis] | QUADRANTS[self.axis] | {"": 0}
        if self.axis == EAST:
            known["o"] = self.letter_o
        by_text = {text: known.get(letter_of(text), np.nan) for text in set(letters)}
        signs = np.array([by_text[text] for text in letters], float)
        agrees = np.where(values < 0, signs <= 0, (abs(signs) == 1) | (values == 0))
        return np.where(agrees, np.where(signs < 0, -abs(values), values), np.nan)

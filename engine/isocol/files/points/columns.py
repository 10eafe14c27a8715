"""Decide which columns hold the coordinates, or say why that cannot be known."""

import itertools
import shlex
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays.kinds import Array
from ...errors import IsocolError
from ...projections.geographic import Geographic
from . import headers, numbers
from .numbers import EAST, NORTH, Style
from .placement import SWAPPED, Placement
from .table import Table


class Reading(NamedTuple):
    """Columns in pairs, east then north: one pair for points, and two for lines."""

    indices: tuple[int, ...]
    style: Style
    decimal: str  # the mark that the file uses most
    reason: str


def label(table: Table, k: int) -> str:
    return repr(table.header[k]) if table.header and table.header[k].strip() else f"column {k + 1}"


def option(table: Table, indices: Sequence[int]) -> str:
    names = [name.strip() for name in table.header or []]
    usable = names and all(
        names[k] and names.count(names[k]) == 1 and "," not in names[k] for k in indices
    )
    return "--columns " + shlex.quote(",".join(names[k] if usable else str(k + 1) for k in indices))


def swapped(indices: Sequence[int]) -> tuple[int, ...]:
    return tuple(indices[k ^ 1] for k in range(len(indices)))


class Chooser:
    def __init__(
        self, table: Table, placement: Placement, pairs: int, grads: bool, decimal: str | None
    ) -> None:
        self.table, self.placement, self.pairs, self.decimal = table, placement, pairs, decimal
        self.geographic = isinstance(placement.source, Geographic)
        if grads and (not self.geographic or placement.source.angles[1] != 1):  # type: ignore[union-attr]
            raise IsocolError(
                f"--grads is for a source in degrees, and {placement.source.name} is not. "
                "Leave it out."
            )
        if decimal not in (None, ".", ","):
            raise IsocolError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
        self.unit = "grads" if grads else "degrees" if self.geographic else "length"
        self.axes = "longitude,latitude" if self.geographic else "easting,northing"
        self.cells = list(zip(*table.sample, strict=True))
        filled = [[cell for cell in column if cell.strip()] for column in self.cells]
        self.numeric = [
            k
            for k, cells in enumerate(filled)
            if 2 * headers.numeric_count(cells[:50]) >= min(len(cells), 50) > 0
        ]

    def _style(self, indices: Sequence[int]) -> tuple[Style, str, str | None]:
        """The columns' style, their decimal mark, and any cell that has two readings."""
        seen, grouping, doubtful = numbers.marks(cell for k in indices for cell in self.cells[k])
        if self.unit != "length":
            grouping = set()
        mark = self.decimal or next(iter(Counter(seen).most_common(1)), [""])[0]
        thousands = (
            {".": ",", ",": "."}[self.decimal]
            if self.decimal
            else "".join(grouping & {".", ","} - set(seen))[:1]
        )
        if doubtful and not (mark or thousands):
            mark = doubtful[-4]
            unusual = (self.table.separator, mark) in ((";", "."), (",", ","))
            return Style(self.unit), mark, doubtful if unusual and self.unit == "length" else None
        if doubtful and self.unit == "length" and not thousands and doubtful[-4] not in seen:
            return Style(self.unit), mark, doubtful
        usual = "," if thousands == "." or self.table.separator == ";" else "."
        return Style(self.unit, thousands if self.unit == "length" else ""), mark or usual, None

    def values(self, indices: Sequence[int]) -> tuple[Array, Array]:
        style = self._style(indices)[0]
        if self.geographic and not any(
            np.isfinite(numbers.parse(c, style)[0]) for c in self.cells[indices[0]]
        ):
            style = Style("length")  # so that metres can be recognised as such
        x, y = (
            np.array([numbers.parse(c, style)[0] for k in indices[side::2] for c in self.cells[k]])
            for side in (0, 1)
        )
        return x, y

    def _letter(self, k: int) -> str | None:
        axes = Counter(numbers.parse(cell, Style(self.unit))[1] for cell in self.cells[k])
        axes.pop(None, None)
        return axes.most_common(1)[0][0] if axes else None

    def _given(self, columns: str | Sequence[Any]) -> tuple[int, ...]:
        wanted = [
            str(c).strip() for c in (columns.split(",") if isinstance(columns, str) else columns)
        ]
        names, indices = [name.strip() for name in self.table.header or []], []
        for text in wanted:
            found = [k for k, name in enumerate(names) if name == text]
            found = found or [
                k
                for k, name in enumerate(names)
                if headers.words(name) == headers.words(text) != []
            ]
            found = found or [k for k in range(self.table.width) if text == str(k + 1)]
            if len(found) != 1:
                raise IsocolError(
                    f"{self.table.name} has {'several columns' if found else 'no column'} "
                    f"{text!r}. Give a number "
                    "from 1 to "
                    f"{self.table.width}{', or one of: ' + ', '.join(names) if names else ''}."
                )
            indices += found
        if len(set(indices)) != 2 * self.pairs or len(indices) != 2 * self.pairs:
            raise IsocolError(
                f"--columns takes {2 * self.pairs} different columns: "
                f"{','.join([self.axes] * self.pairs)}."
            )
        return tuple(indices)

    def _by_headers(self) -> tuple[tuple[int, ...], bool] | None:
        """The columns that the headers point to, and whether they also give the order."""
        names = self.table.header or []
        found = {k: m for k in self.numeric if names and (m := headers.meaning(names[k]))}
        fitting = {k: m for k, m in found.items() if m.geographic in (None, self.geographic)}
        for pool, axes in (fitting, (EAST, NORTH)), (fitting, "xy"), (found, (EAST, NORTH)):
            sides = []
            for axis in axes:
                best = max((m.rank for m in pool.values() if m.axis == axis), default=0)
                side = [k for k, m in pool.items() if (m.axis, m.rank) == (axis, best)]
                sides.append(sorted(side, key=lambda k: headers.is_line_end(names[k])))
            if min(map(len, sides)) < self.pairs:
                continue
            indices = tuple(itertools.chain(*zip(*sides, strict=False)))[: 2 * self.pairs]
            if max(map(len, sides)) > self.pairs:
                listed = ", ".join(label(self.table, k) for k in sorted(sides[0] + sides[1]))
                raise IsocolError(
                    f"Several columns of {self.table.name} could be the coordinates: {listed}. "
                    f"Choose, as in {option(self.table, indices)}."
                )
            if pool is found:
                remedy = (
                    "Give their CRS with --from"
                    if self.geographic
                    else "Leave --from out, or give a geographic CRS"
                )
                raise IsocolError(
                    f"The headers {label(self.table, indices[0])} and "
                    f"{label(self.table, indices[1])} do not go with "
                    f"{self.placement.source.name}. {remedy}; "
                    f"or insist with {option(self.table, indices)}."
                )
            return indices, axes != "xy"
        return None

    def _candidates(self) -> list[tuple[int, ...]]:
        """Neighbouring numeric columns. Whole numbers are names, if enough others are not whole."""
        fractional = [
            k
            for k in self.numeric
            if not all(c.strip().isdecimal() for c in self.cells[k] if c.strip())
        ]
        pool, size = (
            fractional if len(fractional) >= 2 * self.pairs else self.numeric,
            2 * self.pairs,
        )
        return [tuple(pool[k : k + size]) for k in range(len(pool) - size + 1)]

    def _by_values(self, candidates: list[tuple[int, ...]]) -> tuple[tuple[int, ...], str]:
        if not candidates:
            raise IsocolError(
                f"{self.table.name} has no {2 * self.pairs} columns of coordinates. "
                f"Name them with --columns, as {','.join([self.axes] * self.pairs)}."
            )
        readings = [order for indices in candidates for order in (indices, swapped(indices))]
        lettered = [
            r for r in readings if (self._letter(r[0]), self._letter(r[1])) == (EAST, NORTH)
        ]
        if len(lettered) == 1:
            return lettered[0], "by their hemisphere letters"
        fits = {r: self.placement.fit(*self.values(r)) for r in readings}
        best, second, *_ = sorted(fits, key=fits.__getitem__, reverse=True)
        if not fits[best].expected:
            for reading in sorted(readings, key=lambda r: -np.nan_to_num(self.values(r)[0]).mean()):
                if (fault := self.placement.fault(*self.values(reading))) not in (None, SWAPPED):
                    raise IsocolError(f"The points of {self.table.name} cannot be placed: {fault}.")
        if fits[best].beats(fits[second]) and (fits[best].expected >= 0.5 or self.geographic):
            where = (
                f"in the area of {self.placement.home.name}"
                if fits[best].expected
                else "on the Earth"
            )
            return best, f"the only order that puts the points {where}"
        doubt = (
            "both orders give plausible points"
            if fits[best].expected
            else f"no order puts the points in the area of {self.placement.home.name}"
        )
        raise IsocolError(
            f"The order of the coordinates in {self.table.name} is ambiguous: "
            f"no header settles it, and {doubt}. "
            f"Say which is which, as {self.axes}: {option(self.table, best)} or "
            f"{option(self.table, second)}."
        )

    def _check(self, indices: tuple[int, ...]) -> None:
        """Stop where the values contradict the headers."""
        fault = self.placement.fault(*self.values(indices))
        east, north = (label(self.table, k) for k in indices[:2])
        insist = f" If they are right as they are, use {option(self.table, indices)}."
        if (
            fault == SWAPPED
            or self._letter(indices[0]) == NORTH
            or self._letter(indices[1]) == EAST
        ):
            beyond = self.geographic and np.nanmax(abs(self.values(indices)[1])) > 90
            evidence = (
                "the latitudes pass 90°" if beyond else "the values fit only the other way round"
            )
            raise IsocolError(
                f"{east} and {north} in {self.table.name} look swapped: {evidence}. "
                "If they are, use "
                f"{option(self.table, swapped(indices))}.{'' if beyond else insist}"
            )
        if fault:
            raise IsocolError(f"{east} and {north} in {self.table.name} cannot be placed: {fault}.")

    def _refuse_split_angle(self, k: int, given: bool) -> None:
        """Whole degrees beside a nameless column of minutes would pass for a whole coordinate."""
        if self.unit != "degrees" or k + 1 not in self.numeric:
            return
        names = self.table.header
        unnamed = not headers.words(names[k + 1]) if names else not given and len(self.numeric) > 3
        in_minutes = bool(names and headers.MINUTES.intersection(headers.words(names[k + 1])))
        degrees, minutes = (
            np.array([numbers.parse(c, Style())[0] for c in self.cells[n]]) for n in (k, k + 1)
        )
        if (unnamed or in_minutes) and not (degrees % 1 > 0).any() and not (minutes >= 60).any():
            raise IsocolError(
                f"In {self.table.name}, {label(self.table, k)} holds whole degrees, and their "
                "minutes seem to be in the next column. "
                "Put each angle in one cell, as in 39 56 15."
            )

    def choose(self, columns: str | Sequence[Any] | None) -> Reading:
        if columns is not None:
            indices, reason = self._given(columns), "as given"
        elif (named := self._by_headers()) and named[1]:
            indices, reason = named[0], "by their headers"
            self._check(indices)
        else:
            indices, reason = self._by_values([named[0]] if named else self._candidates())
        for k in indices:
            self._refuse_split_angle(k, given=columns is not None)
        style, decimal, doubtful = self._style(indices)
        if doubtful:
            raise IsocolError(
                f"In {self.table.name}, the mark in {doubtful} may be a decimal mark or a "
                "thousands separator. "
                "Give the decimal mark: --decimal . or --decimal ,"
            )
        return Reading(indices, style, decimal, reason)

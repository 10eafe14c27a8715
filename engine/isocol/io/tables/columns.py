"""Decide which columns hold the coordinates, or say why that cannot be known.

Evidence has an order: the user's word, headers, hemisphere letters, and where the points land.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array
from ...errors import IsocolError, warn
from ...projections.geographic import Geographic
from ...units import FOOT
from ..common.options import ReadOptions
from . import angles, candidates, headers
from .angles import CoordinatePair
from .assembly import Assembler, cell_unit
from .candidates import Columns, Named, swapped
from .coordinates import LETTERED_PACKED, Coordinate
from .headers import NAME, Meaning
from .marks import Notation, notation
from .numbers import EAST, NORTH, Style
from .placement import SWAPPED, AreaCheck, AreaFit, axis_names
from .sample import Sample

_EARTH_RADIUS = 6_368_000  # metres, within 11 km everywhere
_MOST_CHOICES = 8


class Reading(NamedTuple):
    """Coordinates in pairs, east then north: one pair for points, and two for lines."""

    coordinates: tuple[Coordinate, ...]
    style: Style
    decimal: str  # the mark that the file uses most
    reason: str
    heights: Columns = ()  # if the user has named them

    @property
    def columns(self) -> list[int]:
        """All that the coordinates take up."""
        return [k for coordinate in self.coordinates for k in coordinate.columns]

    @property
    def indices(self) -> Columns:
        return tuple(coordinate.parts[0] for coordinate in self.coordinates)


class _ColumnChoice(NamedTuple):
    columns: Columns
    reason: str
    guess: str | None = None  # why the columns may be the wrong ones


class Chooser:
    def __init__(
        self, sample: Sample, placement: AreaCheck, pairs: int, options: ReadOptions
    ) -> None:
        if options.decimal not in (None, ".", ","):
            raise IsocolError(f"The decimal mark must be '.' or ',', not {options.decimal!r}.")
        self.sample = sample
        self.name = sample.table.name
        self.placement = placement
        self.pairs = pairs
        self.options = options
        self.unit = cell_unit(placement.source, options)
        self.axes = axis_names(placement.source)
        self._assembler = Assembler(sample, placement.source, self.unit)
        self._assembled: dict[Columns, list[CoordinatePair]] = {}

    def choose(self) -> Reading:
        if self.options.columns is not None:
            groups, heights = self._without_heights(self.sample.find_all(self.options.columns))
            return self._reading(self._given(groups), "as given")._replace(heights=heights)
        choice = self._choice()
        reading = self._reading(self._pairs(choice.columns), choice.reason)
        if choice.guess:
            labels = " and ".join(map(self.sample.label, choice.columns))
            self.options.guess(
                f"In {self.name}, {labels} are read as {' and '.join(self.axes)}, {choice.guess}. "
                f"If that is right, use {self.option(choice.columns)}."
            )
        return reading

    def option(self, columns: Columns) -> str:
        return self.sample.option(_flat(self._pairs(columns)))

    def values(self, columns: Columns) -> tuple[Array, Array]:
        """The sample's eastings and northings, of both ends if they are lines'."""
        coordinates = _flat(self._pairs(columns))
        style = self._notation(coordinates).style
        if self.placement.is_geographic and np.isnan(coordinates[0].read(self.sample, style)).all():
            style = Style("length")  # so that metres can be recognised as such
        values = [coordinate.read(self.sample, style) for coordinate in coordinates]
        return np.concatenate(values[::2]), np.concatenate(values[1::2])

    def _pairs(self, columns: Columns) -> list[CoordinatePair]:
        if columns not in self._assembled:
            ends = zip(columns[::2], columns[1::2], strict=True)
            self._assembled[columns] = [self._assembler.pair(*end) for end in ends]
        return self._assembled[columns]

    def _notation(self, coordinates: Sequence[Coordinate]) -> Notation:
        cells = (cell for c in coordinates for cell in self.sample.texts(c.parts[-1]))
        return notation(cells, self.unit, self.sample.table.separator, self.options.decimal)

    def _fit(self, columns: Columns) -> AreaFit:
        """A line fits as well as its worse end."""
        x, y = (np.split(values, self.pairs) for values in self.values(columns))
        return min(map(self.placement.fit, x, y))

    def _is_plausible(self, columns: Columns) -> bool:
        return self._fit(columns).is_good or self._fit(swapped(columns)).is_good

    def _reading(self, pairs: list[CoordinatePair], reason: str) -> Reading:
        coordinates = _flat(pairs)
        style, decimal, doubtful = self._notation(coordinates)
        self._refuse_packed(coordinates)
        for obstacle in filter(None, (pair.obstacle for pair in pairs)):
            raise IsocolError(f"In {self.name}, {obstacle}.")
        check_marks(self.name, doubtful)
        for guess in (guess for pair in pairs for guess in pair.guesses):
            self.options.guess(f"In {self.name}, {guess}.")
        return Reading(coordinates, style, decimal, reason)

    def _refuse_packed(self, coordinates: Sequence[Coordinate]) -> None:
        """As in aviation's 395615N. Near 0°, such a number would pass for degrees."""
        plain = [c.parts[0] for c in coordinates if len(c.parts) == 1 and not c.packing]
        for k in plain if self.placement.is_geographic else ():
            cells = self.sample.filled(k)
            packed = list(filter(LETTERED_PACKED.fullmatch, cells))
            if 2 * len(packed) > len(cells):
                raise IsocolError(
                    f"In {self.name}, {packed[0]!r} is too long for degrees. If it is an angle "
                    "packed into one number, put DDMMSS or DDMM in the headers, as in 'Lat "
                    "DDMMSS'. If it is a map coordinate, give its CRS with --from."
                )

    def _without_heights(self, groups: list[Columns]) -> tuple[list[Columns], Columns]:
        """The columns that the user names: the coordinates, and any height after each pair."""
        heights = groups[2::3] if len(groups) == 3 * self.pairs else []
        others = [group for group in groups if group not in heights]
        is_whole = len(others) == len(set(others)) == 2 * self.pairs
        if not is_whole or any(len(group) > 1 for group in heights):
            raise IsocolError(
                f"--columns takes {2 * self.pairs} different columns: "
                f"{','.join(self.axes * self.pairs)}. A height may follow each {self.axes[1]}."
            )
        return others, tuple(k for (k,) in heights)

    def _given(self, groups: list[Columns]) -> list[CoordinatePair]:
        pairs = [
            self._assembler.pair(east[0], north[0], is_given=True)
            if len(east + north) == 2
            else self._assembler.spelt_out(east, north)
            for east, north in zip(groups[::2], groups[1::2], strict=True)
        ]
        chosen = tuple(coordinate.parts[0] for coordinate in _flat(pairs))
        self._assembled[chosen] = pairs
        first = headers.meaning(self.sample.names[chosen[0]])
        is_contrary = first and (first.axis, first.rank) == (NORTH, NAME)
        if is_contrary and not self._fit(chosen).beats(self._fit(swapped(chosen))):
            warn(
                f"--columns takes the {self.axes[0]} first, and {self.sample.label(chosen[0])} is "
                f"read as the {self.axes[0]}, against its name. If the name is right, use "
                f"{self.option(swapped(chosen))}."
            )
        return pairs

    def _choice(self) -> _ColumnChoice:
        found = candidates.meanings(self.sample, self.unit == "degrees")
        secondary = {k: m for k, m in found.items() if headers.is_secondary(self.sample.names[k])}
        found = {k: m for k, m in found.items() if k not in secondary}
        if choice := self._by_headers(found):
            return choice
        for k in self.sample.table.geometry_columns():
            raise IsocolError(
                f"{self.name} keeps its positions as geometries, in {self.sample.label(k)}, so it "
                "is a vector file, not a point list. `isocol transform` writes its points as "
                "columns."
            )
        self._refuse_other_kind(found)
        pool = [k for k in self.sample.numeric if not self._is_ruled_out(k, found)]
        unnamed = self._unnamed(pool)
        if choice := self._by_one_header(found, pool, unnamed):
            return choice
        if not any(map(self._is_plausible, unnamed)) and (choice := self._by_headers(secondary)):
            return choice._replace(
                guess="because no other columns fit, though their headers suggest something else"
            )
        return self._doubted(self._by_values(_both_orders(unnamed)), len(unnamed))

    def _is_ruled_out(self, k: int, found: dict[int, Meaning]) -> bool:
        is_named = k in found and found[k].rank == NAME
        return is_named or headers.is_something_else(self.sample.names[k])

    def _unnamed(self, pool: list[int]) -> list[Columns]:
        source = self.placement.source
        if isinstance(source, Geographic):
            return candidates.angular(
                self.sample, pool, self.unit == "degrees", self.placement.is_wide
            )
        return candidates.lengths(self.sample, pool, self.pairs, source.unit)

    def _doubted(self, choice: _ColumnChoice, count: int) -> _ColumnChoice:
        """Where the area is no evidence, columns are sure only if no others could be meant."""
        is_confirmed = self._fit(choice.columns).is_good and not self.placement.is_wide
        is_sure = is_confirmed or (count == 1 and not self.sample.table.header)
        if is_sure or self._are_lettered(choice.columns):
            return choice
        return choice._replace(guess="though only the size of their values suggests this")

    def _by_headers(self, found: dict[int, Meaning]) -> _ColumnChoice | None:
        kinds = (None, self.placement.is_geographic)
        fitting = {k: meaning for k, meaning in found.items() if meaning.geographic in kinds}
        tiers = candidates.by_headers(self.sample, fitting, self.pairs, self.placement.is_wide)
        if not tiers:
            return None
        is_plain = all(fitting[k].rank == NAME for k in tiers[0].columns(self.pairs))
        usable = (tier for tier in tiers if is_plain or self._is_usable(tier))
        named = next(usable, tiers[0])
        columns = self._one_of(named)
        if not named.gives_order:
            self._refuse_geocentric(columns)
            choice = self._by_values(_both_orders([columns]))
        else:
            self._check(columns)
            choice = _ColumnChoice(columns, "by their headers")
        for rival in (tier.columns(self.pairs) for tier in tiers if tier.exact and not named.exact):
            if self._is_rival(rival, columns):
                others = " and ".join(map(self.sample.label, rival))
                return choice._replace(guess=f"though {others} could be too")
        return choice

    def _refuse_geocentric(self, columns: Columns) -> None:
        names = map(headers.words, self.sample.names)
        for k in (k for k, words in enumerate(names) if words[:1] == ["z"]):
            x, y, z = (self.sample.numbers(n, Style("length")) for n in (*columns[:2], k))
            is_on_ground = abs(np.hypot(np.hypot(x, y), z) - _EARTH_RADIUS) < 20_000
            if (is_on_ground & (abs(z) > candidates.HIGHEST / FOOT)).mean() > 0.5:
                raise IsocolError(
                    f"X, Y and Z in {self.name} are geocentric. `isocol transform` reads them with "
                    "a geocentric CRS, such as --from EPSG:4978."
                )

    def _is_usable(self, named: Named) -> bool:
        columns = named.columns(self.pairs)
        one, other = self._fit(columns), self._fit(swapped(columns))
        is_settled = named.gives_order or one.beats(other) or other.beats(one)
        return is_settled and (one.is_good or other.is_good)

    def _is_rival(self, columns: Columns, chosen: Columns) -> bool:
        is_same = any(self._agree(order, chosen) for order in (columns, swapped(columns)))
        return not is_same and not self.placement.is_other_kind(*self.values(columns))

    def _agree(self, columns: Columns, others: Columns) -> bool:
        """Whether two sets of columns hold the same points, but for rounding."""
        tolerance = 1e-5 if self.placement.is_geographic else 1e-3
        return np.allclose(self.values(columns), self.values(others), 0, tolerance, equal_nan=True)

    def _one_of(self, named: Named) -> Columns:
        """The columns of a tier, unless it has too many that differ."""
        columns = named.columns(self.pairs)
        if len(named.easts + named.norths) == len(columns):
            return columns
        every = list(itertools.product(named.easts, named.norths))
        if self.pairs == 1 and all(self._agree(other, columns) for other in every):
            return columns
        if self.pairs == 1 and named.gives_order:
            others: list[Columns] = [pair for pair in every if not self._is_numbering(pair[1])]
            if len(others) == 1:
                return others[0]
            columns = max(others or [columns], key=self._fit)
        listed = ", ".join(map(self.sample.label, sorted(named.easts + named.norths)))
        if not named.gives_order:
            columns = max(columns, swapped(columns), key=self._fit)
        raise IsocolError(
            f"Several columns of {self.name} could be the coordinates: {listed}. "
            f"Choose, as in {self.option(columns)}."
        )

    def _is_numbering(self, k: int) -> bool:
        """A first column of whole numbers that is called N, where another is a northing too."""
        return k == 0 and headers.words(self.sample.names[k]) == ["n"] and self.sample.is_whole(k)

    def _refuse_other_kind(self, found: dict[int, Meaning]) -> None:
        for named in candidates.by_headers(self.sample, found, self.pairs, is_wide=True):
            east, north, *_ = columns = named.columns(self.pairs)
            if found[east].rank == found[north].rank == NAME:
                insist = f"; or confirm with {self.option(columns)}" * self._fit(columns).is_good
                raise IsocolError(
                    f"The headers {self.sample.label(east)} and {self.sample.label(north)} do not "
                    f"match {self.placement.source.name}. "
                    f"{self.placement.other_kind_remedy}{insist}."
                )

    def _by_one_header(
        self, found: dict[int, Meaning], pool: list[int], unnamed: list[Columns]
    ) -> _ColumnChoice | None:
        """A header that plainly names one axis holds, and its partner is a neighbour."""
        plain = [k for k, meaning in found.items() if meaning.rank == NAME]
        if len(plain) != 1 or self.pairs != 1 or not pool:
            return None
        (k,) = plain
        neighbours = [n for n in pool if n < k][-1:] + [n for n in pool if n > k][:1]
        readings: list[Columns] = [(k, n) if found[k].axis == EAST else (n, k) for n in neighbours]
        if not any(map(self._is_plausible, readings)) and any(map(self._is_plausible, unnamed)):
            return None  # as when a column of lengths is called Länge
        columns = readings[0] if len(readings) == 1 else self._by_values(readings).columns
        self._check(columns)
        return _ColumnChoice(
            columns, "by one header", f"though only {self.sample.label(k)} has a known name"
        )

    def _letter_axis(self, coordinate: Coordinate, side: int) -> str | None:
        """By letters in its own cells, or in the column on one side."""
        own = next(filter(None, map(self.sample.lettered_axis, coordinate.parts)), None)
        k = coordinate.parts[-1] + 1 if side > 0 else coordinate.parts[0] - 1
        beside = (axis for axis in (EAST, NORTH) if angles.letter_share(self.sample, k, axis) > 0.5)
        return own or next(beside, None)

    def _are_lettered(self, columns: Columns) -> bool:
        east, north = self._pairs(columns)[0].coordinates
        return any(
            (self._letter_axis(east, side), self._letter_axis(north, side)) == (EAST, NORTH)
            for side in (1, -1)
        )

    def _by_values(self, readings: list[Columns]) -> _ColumnChoice:
        if not readings:
            raise IsocolError(
                f"{self.name} has no {2 * self.pairs} columns of coordinates. "
                f"Name them with --columns, as {','.join(self.axes * self.pairs)}."
            )
        lettered = list(filter(self._are_lettered, readings))
        if len(lettered) == 1 and self._fit(lettered[0]).valid:
            return _ColumnChoice(lettered[0], "by their hemisphere letters")
        fits = {columns: self._fit(columns) for columns in readings}
        best, second, *_ = sorted(fits, key=fits.__getitem__, reverse=True)
        if not fits[best].expected:
            self._refuse_faulty(readings)
        area = f"the area of {self.placement.home.name}"
        only = "the only order that puts the points"
        if fits[best].beats(fits[second]) and (fits[best].is_good or self.placement.is_geographic):
            where = f"in {area}" if fits[best].expected else "on the Earth"
            other = swapped(best)
            is_close = other in fits and self.placement.is_beside_strip(*self.values(other))
            doubt = "though the other order puts them just beside the zone"
            return _ColumnChoice(best, f"{only} {where}", doubt if is_close else None)
        if near := self._only_near([columns for columns in fits if fits[columns].is_good]):
            doubt = f"as that puts them in {area}, though another order is not far outside it"
            return _ColumnChoice(near, f"{only} in {area}", doubt)
        has_place = fits[best].expected
        doubt = "both give plausible points" if has_place else f"no order puts the points in {area}"
        rivals = [columns for columns in fits if not fits[best].beats(fits[columns])]
        offered = [best, *(columns for columns in rivals if columns != best)]
        choices = self._choices(offered if len(offered) > 1 else [best, second])
        raise IsocolError(
            f"The order of the coordinates in {self.name} is ambiguous: the headers do not show "
            f"it, and {doubt}. Say which is which, as {','.join(self.axes * self.pairs)}: "
            f"{choices}."
        )

    def _choices(self, readings: list[Columns]) -> str:
        """Those with the most decimals first. Of many, the rest are given by their columns."""
        readings = sorted(readings, key=lambda columns: -min(map(self.sample.decimals, columns)))
        if len(readings) <= _MOST_CHOICES:
            return " or ".join(map(self.option, readings))
        first = readings[: _MOST_CHOICES // 2]
        others = sorted({k for columns in readings[len(first) :] for k in columns})
        listed = ", ".join(map(self.sample.label, others))
        return f"{' or '.join(map(self.option, first))}, or another choice among {listed}"

    def _only_near(self, plausible: list[Columns]) -> Columns | None:
        """On a small country's map, the wrong order often lands just across the border."""
        if self.placement.is_geographic:
            return None
        near = [columns for columns in plausible if self.placement.is_near(*self.values(columns))]
        return near[0] if len(near) == 1 else None

    def _refuse_faulty(self, readings: list[Columns]) -> None:
        """A zone prefix makes an easting the largest number, so look there first."""
        for columns in sorted(readings, key=lambda r: -np.nan_to_num(self.values(r)[0]).mean()):
            if (fault := self.placement.fault(*self.values(columns))) not in (None, SWAPPED):
                raise IsocolError(f"The points of {self.name} cannot be placed: {fault}.")

    def _check(self, columns: Columns) -> None:
        """Stop where the values contradict the headers."""
        self._refuse_packed(_flat(self._pairs(columns)))
        x, y = self.values(columns)
        fault = self.placement.fault(x, y)
        east, north = columns[:2]
        named = f"{self.sample.label(east)} and {self.sample.label(north)} in {self.name}"
        axes = self.sample.lettered_axis(east), self.sample.lettered_axis(north)
        remedy = f"If they are, use {self.option(swapped(columns))}."
        has_letters = self._are_lettered(swapped(columns)) and not self._are_lettered(columns)
        if self.placement.is_geographic and (axes[0] == NORTH or axes[1] == EAST or has_letters):
            raise IsocolError(
                f"{named} look swapped: their hemisphere letters show the other order. {remedy}"
            )
        if fault == SWAPPED and self.placement.is_geographic and np.nanmax(abs(y)) > 90:
            raise IsocolError(f"{named} look swapped: the latitudes exceed 90°. {remedy}")
        if fault == SWAPPED:
            raise IsocolError(
                f"{named} look swapped: the values fit only the other way round. {remedy} "
                f"If they are right as they are, use {self.option(columns)}."
            )
        if fault:
            raise IsocolError(f"{named} cannot be placed: {fault}.")


def check_marks(name: str, doubtful: str | None) -> None:
    if doubtful:
        raise IsocolError(
            f"In {name}, the mark in {doubtful} may be a decimal mark or a thousands "
            "separator. Give the decimal mark: --decimal . or --decimal ,"
        )


def _flat(pairs: list[CoordinatePair]) -> tuple[Coordinate, ...]:
    return tuple(coordinate for pair in pairs for coordinate in pair.coordinates)


def _both_orders(found: list[Columns]) -> list[Columns]:
    return [order for columns in found for order in (columns, swapped(columns))]

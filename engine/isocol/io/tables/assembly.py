"""From two columns to two coordinates, with all else in the table that bears on them."""

import math
import re

from ...errors import IsocolError
from ...projections.geographic import Geographic, System
from ..common.options import ReadOptions
from ..common.systems import is_in_feet
from . import angles, headers, numbers
from .angles import CoordinatePair
from .coordinates import DD_MMSS, DDMM, DDMMSS, LETTERED_PACKED, Coordinate
from .numbers import EAST, NORTH, Style
from .sample import Sample

_PACKINGS = {r"dd[.,]mm\.?ss": DD_MMSS, "ddmmss": DDMMSS, "ddmm": DDMM}
_LENGTHS = {"m": 1.0, "km": 1000.0}
_ANGLES = {"gon": 0.9, "rad": math.degrees(1)}


def cell_unit(source: System, options: ReadOptions) -> str:
    """As ``Style`` names it."""
    if options.grads and not (isinstance(source, Geographic) and source.angles[1] == 1):
        raise IsocolError(
            f"--grads is for a source in degrees, and {source.name} is not. Leave --grads out."
        )
    return "grads" if options.grads else "degrees" if isinstance(source, Geographic) else "length"


class Assembler:
    def __init__(self, sample: Sample, source: System, unit: str) -> None:
        self.sample = sample
        self.source = source
        self.unit = unit

    def pair(self, east: int, north: int, is_given: bool = False) -> CoordinatePair:
        sample = self.sample
        pair = CoordinatePair(Coordinate(EAST, (east,)), Coordinate(NORTH, (north,)))
        if self.unit == "degrees":
            pair = self._without_strays(angles.with_parts(sample, east, north), is_given)
        if self.unit != "length":
            pair = angles.with_letters(sample, pair, is_given)
        if any(angles.has_unnamed_parts(sample, c) for c in pair.coordinates):
            pair = pair.guessing(
                f"the columns after {sample.label(east)} and {sample.label(north)} are read as "
                f"minutes and seconds. If they are, use {sample.option(pair.coordinates)}"
            )
        return self._with_headers(pair)

    def _without_strays(self, pair: CoordinatePair, is_given: bool) -> CoordinatePair:
        strays = angles.stray_parts(self.sample, pair)
        if len(strays) < 2:
            return pair
        message = (
            f"it is not clear which coordinate {', '.join(map(self.sample.label, strays))} belong "
            "to. Join each angle's columns in --columns, as degrees+minutes+seconds"
        )
        return pair.guessing(message) if is_given else pair._replace(obstacle=message)

    def spelt_out(self, east: tuple[int, ...], north: tuple[int, ...]) -> CoordinatePair:
        """From the very columns that a user has joined."""
        if self.unit == "length":
            raise IsocolError(
                "Only the columns of an angle can be joined by +. Give one column for each map "
                "coordinate."
            )
        return self._with_headers(
            CoordinatePair(self._joined(east, EAST), self._joined(north, NORTH))
        )

    def _joined(self, columns: tuple[int, ...], axis: str) -> Coordinate:
        letters = [k for k in columns if not re.search(r"\d", "".join(self.sample.filled(k)))]
        parts = tuple(k for k in columns if k not in letters)
        if len(letters) > 1 or not 1 <= len(parts) <= (3 if self.unit == "degrees" else 1):
            raise IsocolError(
                "The columns of an angle are degrees+minutes+seconds+hemisphere, or some of these."
            )
        return Coordinate(axis, parts, letters[0] if letters else None)

    def _with_headers(self, pair: CoordinatePair) -> CoordinatePair:
        pair = angles.settle_letter_o(self.sample, pair)
        for axis in EAST, NORTH:
            if isinstance(self.source, Geographic):
                pair = self._with_hemisphere(self._with_angle_unit(pair, axis), axis)
            else:
                pair = self._with_length_unit(pair, axis, self.source.unit)
        return pair

    def _header(self, pair: CoordinatePair, axis: str) -> str:
        return self.sample.names[pair.side(axis).parts[0]]

    def _with_length_unit(self, pair: CoordinatePair, axis: str, metres: float) -> CoordinatePair:
        name = self._header(pair, axis)
        unit = headers.unit(name)
        if unit in _LENGTHS:
            return pair.having(pair.side(axis)._replace(factor=_LENGTHS[unit] / metres))
        if unit == "ft" and not is_in_feet(self.source):  # of the two feet, a header names neither
            return pair._replace(
                obstacle=f"{name!r} is in feet, and {self.source.name} is not. Give the CRS in "
                "feet with --from, or correct the header"
            )
        return pair

    def _with_angle_unit(self, pair: CoordinatePair, axis: str) -> CoordinatePair:
        coordinate = pair.side(axis)
        name = self._header(pair, axis)
        cells = self.sample.filled(coordinate.parts[0])
        plain = [c for c in cells if numbers.is_plain(c) or LETTERED_PACKED.fullmatch(c)]
        are_plain = 2 * len(plain) > len(cells)
        if self.unit != "degrees" or len(coordinate.parts) > 1 or not are_plain:
            return pair
        if (unit := headers.unit(name)) in _ANGLES and isinstance(self.source, Geographic):
            factor = _ANGLES[unit] / self.source.angles[1]
            return pair.having(coordinate._replace(factor=factor))
        for pattern, packing in _PACKINGS.items():
            if re.search(pattern, name.lower()):
                return pair.having(coordinate._replace(packing=packing))
        if "dms" in headers.words(name):
            return pair._replace(
                obstacle=f"{name!r} holds plain numbers, which may be packed in several ways. Put "
                "DD.MMSS, DDMMSS or, for decimal degrees, DD in the header instead of DMS"
            )
        return pair

    def _with_hemisphere(self, pair: CoordinatePair, axis: str) -> CoordinatePair:
        """Under a header that says west, 3.5 is west; and so, most likely, is −3.5."""
        coordinate = pair.side(axis)
        name = self._header(pair, axis)
        partner = self._header(pair, NORTH if axis == EAST else EAST)
        has_letters = any(map(self.sample.lettered_axis, coordinate.parts))
        if has_letters or coordinate.letter is not None:
            return pair
        if not angles.says_negative(name, partner, axis):
            return pair
        values = coordinate.read(self.sample, Style(self.unit))
        turned = pair.having(coordinate._replace(factor=-coordinate.factor))
        if not (values < 0).any():
            return turned
        word = "west" if axis == EAST else "south"
        if (values > 0).any():
            return pair._replace(
                obstacle=f"{name!r} says {word}, but its values have both signs. Take the "
                f"hemisphere out of the header, and make {word} negative"
            )
        return pair.guessing(
            f"the negative values of {name!r} are read as {word}. If that is right, take the "
            "hemisphere out of the header"
        )

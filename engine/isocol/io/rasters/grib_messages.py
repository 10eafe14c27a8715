"""The grid of each message of a GRIB file, which GDAL does not tell.

Octets are numbered from 1 within their section, as in the WMO's Manual on Codes (FM 92).
"""

from collections.abc import Iterator
from typing import IO, NamedTuple

LONLAT, ROTATED, GAUSSIAN = "regular", "rotated", "Gaussian"
MERCATOR, PROJECTED = "Mercator", "projected"
TRANSVERSE, SPACE_VIEW = "transverse Mercator", "space view"

# By template: its kind, and the octets of its scanning mode and of its step in x.
_TEMPLATES = {
    1: {
        0: (LONLAT, 28, 0),
        1: (MERCATOR, 28, 29),
        3: (PROJECTED, 28, 21),
        4: (GAUSSIAN, 28, 0),
        5: (PROJECTED, 28, 21),
        10: (ROTATED, 28, 0),
    },
    2: {
        0: (LONLAT, 72, 0),
        1: (ROTATED, 72, 0),
        10: (MERCATOR, 60, 65),
        12: (TRANSVERSE, 60, 0),
        20: (PROJECTED, 65, 56),
        30: (PROJECTED, 65, 56),
        31: (PROJECTED, 65, 56),
        40: (GAUSSIAN, 72, 0),
        90: (SPACE_VIEW, 64, 0),
        140: (PROJECTED, 64, 56),
    },
}
_GRID_SECTION, _END = 3, b"7777"
_LONG_MESSAGE, _LONG_UNIT = 1 << 23, 120  # ECMWF's way past the three octets of edition 1's length
_MISSING = 0xFFFFFFFF


class GribGrid(NamedTuple):
    """Points are longitude and latitude in degrees, to within ``quantum``. Steps are metres."""

    kind: str
    shape: tuple[int, int]
    scanning: int
    first: tuple[float, float]
    last: tuple[float, float]  # only of a grid of angles
    quantum: float
    steps: tuple[float, float]  # only of a projected grid
    parallels: int  # of a Gaussian grid, between a pole and the equator
    is_turned: bool  # about its rotated pole, or against the equator
    terms: bytes  # the rest that places it: the Earth's figure and the projection


class UnknownGrid(Exception):
    """Its text names the kind of grid."""


class _Section(bytes):
    def octets(self, first: int, last: int) -> bytes:
        return self[first - 1 : last]

    def unsigned(self, first: int, count: int = 4) -> int:
        return int.from_bytes(self.octets(first, first + count - 1))

    def signed(self, first: int, count: int = 4) -> int:
        sign, size = divmod(self.unsigned(first, count), 1 << 8 * count - 1)
        return -size if sign else size

    def point(self, first: int, count: int, unit: float) -> tuple[float, float]:
        return self.signed(first + count, count) * unit, self.signed(first, count) * unit


def _template(edition: int, number: int, is_reduced: bool) -> tuple[str, int, int]:
    if number not in _TEMPLATES[edition]:
        raise UnknownGrid(f"a grid of GRIB {edition}'s type {number}")
    if is_reduced:
        raise UnknownGrid("a reduced grid, whose rows differ in length")
    return _TEMPLATES[edition][number]


def _first_edition(s: _Section) -> GribGrid:
    shape = s.unsigned(9, 2), s.unsigned(7, 2)
    kind, scanning, step = _template(1, s.unsigned(6, 1), 0xFFFF in shape)
    is_oblate = s.unsigned(17, 1) & 0x40
    terms = {MERCATOR: s.octets(24, 26), ROTATED: s.octets(33, 38)}.get(kind, b"")
    if kind == PROJECTED:
        is_conic = s.unsigned(6, 1) == 3
        terms = s.octets(18, 20) + s.octets(27, 27) + s.octets(29, 34) * is_conic
    return GribGrid(
        kind,
        shape,
        s.unsigned(scanning, 1),
        first=s.point(11, 3, 1e-3),
        last=(0, 0) if step else s.point(18, 3, 1e-3),
        quantum=1e-3,
        steps=(abs(s.signed(step, 3)), abs(s.signed(step + 3, 3))) if step else (0, 0),
        parallels=s.unsigned(26, 2) if kind == GAUSSIAN else 0,
        is_turned=kind == ROTATED and s.unsigned(40, 3) != 0,
        terms=bytes([is_oblate]) + terms,
    )


def _second_edition(s: _Section) -> GribGrid:
    shape, number = (s.unsigned(35), s.unsigned(31)), s.unsigned(13, 2)
    kind, scanning, step = _template(2, number, _MISSING in shape)
    unit, first, last = 1e-6, s.point(39, 4, 1e-6), (0.0, 0.0)
    if kind in (LONLAT, ROTATED, GAUSSIAN):
        if not {s.unsigned(39), s.unsigned(43)} & {0, _MISSING}:
            unit = s.unsigned(39) / s.unsigned(43)
        first, last, terms = s.point(47, 4, unit), s.point(56, 4, unit), s.octets(73, 80)
    else:
        terms = s.octets(47 if number == 140 else 48, len(s))
    figure = s.octets(15, 30 if s.unsigned(15, 1) in (1, 3, 7) else 15)
    turn = {ROTATED: 81, MERCATOR: 61}.get(kind)
    return GribGrid(
        kind,
        shape,
        s.unsigned(scanning, 1),
        first,
        last,
        quantum=unit,
        steps=(abs(s.signed(step)) / 1e3, abs(s.signed(step + 4)) / 1e3) if step else (0, 0),
        parallels=s.unsigned(68) if kind == GAUSSIAN else 0,
        is_turned=turn is not None and s.signed(turn) != 0 and s.unsigned(turn) != _MISSING,
        terms=figure + terms,
    )


def _read(file: IO[bytes], start: int, count: int) -> _Section:
    file.seek(start)
    data = file.read(count)
    if len(data) < count:
        raise EOFError
    return _Section(data)


def _next_message(file: IO[bytes], start: int) -> int | None:
    """Bulletins' headings and padding may lie between messages."""
    file.seek(start)
    data = b""
    while more := file.read(4096):
        data = data[-7:] + more
        found = data.find(b"GRIB")
        while 0 <= found <= len(data) - 8:
            if data[found + 7] in _TEMPLATES:
                return file.tell() - len(data) + found
            found = data.find(b"GRIB", found + 1)
    return None


def _first_edition_message(file: IO[bytes], start: int) -> tuple[list[GribGrid], int]:
    length, product = _read(file, start, 8).unsigned(5, 3), _read(file, start + 8, 8)
    if not product.unsigned(8, 1) & 0x80:
        raise UnknownGrid(f"grid {product.unsigned(7, 1)} of a weather centre's catalogue")
    place = start + 8 + product.unsigned(1, 3)
    section = _read(file, place, _read(file, place, 3).unsigned(1, 3))
    place += len(section)
    if product.unsigned(8, 1) & 0x40:  # a bitmap
        place += _read(file, place, 3).unsigned(1, 3)
    if length >= _LONG_MESSAGE and (spare := _read(file, place, 3).unsigned(1, 3)) < _LONG_UNIT:
        length = (length - _LONG_MESSAGE) * _LONG_UNIT - spare + len(_END)
    return [_first_edition(section)], start + length


def _second_edition_message(file: IO[bytes], start: int) -> tuple[list[GribGrid], int]:
    end, place, grids = start + _read(file, start, 16).unsigned(9, 8), start + 16, []
    while place < end - len(_END):
        heading = _read(file, place, 5)
        if not 5 <= heading.unsigned(1) <= end - place:
            raise EOFError
        if heading.unsigned(5, 1) == _GRID_SECTION:
            grids.append(_second_edition(_read(file, place, min(heading.unsigned(1), 256))))
        place += heading.unsigned(1)
    return grids, end


def grids_in(file: IO[bytes]) -> Iterator[GribGrid]:
    """In the file's order. EOFError means that a message is truncated or damaged."""
    end = 0
    while (start := _next_message(file, end)) is not None:
        is_first = _read(file, start, 8).unsigned(8, 1) == 1
        grids, end = (_first_edition_message if is_first else _second_edition_message)(file, start)
        if end <= start + 16 or _read(file, end - len(_END), len(_END)) != _END:
            raise EOFError
        yield from grids

"""Find, read and replace the vertices in a column of well-known binary (WKB) geometries.

The bytes come from users' files, so every count is checked against the bytes that are left before
it is used, and every index against its array. Ordinates are moved as their 64 bits.

A vertex's *place* is twice the index of its first byte, plus 1 if it has a Z.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from .compiler import OR_EMPTY, PER_POINT, READ_ONLY, AtLeast, formula

# A geometry is PLAIN if it is little-endian ISO WKB of a point, a line, a polygon or their plurals,
# with closed rings and like parts. An IRREGULAR one is other WKB that fills its bytes.
PLAIN, IRREGULAR, MALFORMED = range(3)
MAX_DEPTH = 64  # of collections within collections
SMALLEST_VERTEX = 16  # bytes

_POINT, _LINE, _POLYGON, _MULTIPOINT, _MULTIPOLYGON, _ARCS, _TRIANGLE = 1, 2, 3, 4, 6, 8, 17
_Z_FLAG, _M_FLAG, _SRID_FLAG = 1 << 31, 1 << 30, 1 << 29  # of PostGIS's extended form
_INFINITY = 0x7FF << 52
_NAN = 0xFFF << 51

_Bytes = Annotated[NDArray[np.uint8], "u1"]
_Data = Annotated[_Bytes, READ_ONLY]
_Integers = Annotated[NDArray[np.int64], "i8"]
_Each = Annotated[_Integers, PER_POINT]
_Given = Annotated[_Each, READ_ONLY]


@formula
def _word(data: _Data, at: int, size: int, is_little: bool) -> int:
    value: int | np.int64 = 0
    for k in range(size):
        value |= np.int64(data[np.uint64(at + k)]) << (8 * (k if is_little else size - 1 - k))
    return int(value)


@formula
def _put(data: _Bytes, at: int, bits: int) -> None:
    for k in range(8):
        data[np.uint64(at + k)] = (bits >> (8 * k)) & 0xFF


@formula
def _is_nan(data: _Data, at: int, is_little: bool) -> bool:
    return _word(data, at, 8, is_little) & (2**63 - 1) > _INFINITY


@formula
def _is_ring(data: _Data, at: int, count: int, width: int) -> bool:
    last = at + (count - 1) * width
    return (
        count >= 4
        and _word(data, at, 8, True) == _word(data, last, 8, True)
        and _word(data, at + 8, 8, True) == _word(data, last + 8, 8, True)
    )


@formula
def _walk(
    data: _Data, at: int, end: int, parts_left: _Integers, places: _Integers, found: int
) -> tuple[int, int, int]:
    """One geometry's state and ISO type code, and the number of places that are then filled."""
    state, own_code, depth = PLAIN, 0, 0
    parts_left[0] = 1
    while depth >= 0:
        if parts_left[depth] == 0:
            depth -= 1
            continue
        parts_left[depth] -= 1
        if end - at < 9 or data[at] > 1:
            return MALFORMED, 0, found
        is_little = data[at] == 1
        written = _word(data, at + 1, 4, is_little)
        at += 9 if written & _SRID_FLAG else 5
        thousands, kind = (written & 0x1FFFFFFF) // 1000, (written & 0x1FFFFFFF) % 1000
        has_z = 1 if written & _Z_FLAG else thousands & 1
        has_m = 1 if written & _M_FLAG else thousands >> 1
        if thousands > 3 or not _POINT <= kind <= _TRIANGLE or 13 <= kind <= 14 or end - at < 4:
            return MALFORMED, 0, found
        code, width = kind + 1000 * has_z + 2000 * has_m, 8 * (2 + has_z + has_m)
        own_code = code if depth == 0 else own_code
        is_unlike = depth > 0 and code != own_code - 3
        if written != code or not is_little or kind > _MULTIPOLYGON or is_unlike:
            state = IRREGULAR

        runs, has_rings = 1, (kind == _POLYGON) | (kind == _TRIANGLE)
        if kind > _LINE and kind != _ARCS:
            runs = _word(data, at, 4, is_little)
            at += 4
        if kind >= _MULTIPOINT and kind != _ARCS and not has_rings:
            depth += 1
            if depth == MAX_DEPTH:
                return MALFORMED, 0, found
            parts_left[depth], runs = runs, 0
        for _ in range(runs):
            count = 1
            if kind != _POINT:
                if end - at < 4:
                    return MALFORMED, 0, found
                count = _word(data, at, 4, is_little)
                at += 4
            if count * width > end - at or count > places.size - found:
                return MALFORMED, 0, found
            if not (_is_ring(data, at, count, width) if has_rings else kind != _LINE or count != 1):
                state = IRREGULAR
            is_empty = kind == _POINT and _is_nan(data, at, is_little)
            if not (is_empty and _is_nan(data, at + 8, is_little)):
                for k in range(count):
                    places[np.uint64(found + k)] = 2 * (at + k * width) + has_z
                found += count
            at += count * width
    return state if at == end else IRREGULAR, own_code, found


def locate(
    data: _Data,
    starts: _Given,
    ends: _Given,
    scratch: Annotated[_Integers, AtLeast(MAX_DEPTH)],
    states: _Each,
    codes: _Each,
    counts: _Each,
    places: _Integers,
) -> int:
    """Give each geometry's state, type code and count of vertices, and the number of all places.

    A geometry of no bytes has the code 0. A malformed one has no vertices.
    """
    total = 0
    for i in range(starts.size):
        state, code, found = PLAIN, 0, total
        if not 0 <= starts[i] <= ends[i] <= data.size:
            state = MALFORMED
        elif starts[i] < ends[i]:
            state, code, found = _walk(data, starts[i], ends[i], scratch, places, total)
        found = total if state == MALFORMED else found
        states[i], codes[i], counts[i] = state, code, found - total
        total = found
    return total


@formula
def _fits(data: _Data, place: int) -> bool:
    return place >= 0 and place >> 1 <= data.size - SMALLEST_VERTEX - 8 * (place & 1)


def gather(data: _Data, places: _Given, x: _Each, y: _Each, z: Annotated[_Each, OR_EMPTY]) -> bool:
    """Read little-endian vertices, with NaN for a missing Z. False if a place lies outside."""
    for i in range(places.size):
        if not _fits(data, places[i]):
            return False
        at = places[i] >> 1
        x[i], y[i] = _word(data, at, 8, True), _word(data, at + 8, 8, True)
        if z.size:
            z[i] = _word(data, at + 16, 8, True) if places[i] & 1 else _NAN
    return True


def scatter(
    data: _Bytes, places: _Given, x: _Given, y: _Given, z: Annotated[_Given, OR_EMPTY]
) -> bool:
    """Write them back, with a Z only where there was one. False if a place lies outside."""
    for i in range(places.size):
        if not _fits(data, places[i]):
            return False
        at = places[i] >> 1
        _put(data, at, x[i])
        _put(data, at + 8, y[i])
        if z.size and places[i] & 1:
            _put(data, at + 16, z[i])
    return True

"""GRIB messages of both editions, whose values count their points in the order of scanning."""

import numpy as np

RADIUS = 6367470
_TYPES = {"lonlat": (0, 0), "rotated": (10, 1), "gaussian": (4, 40)}
_TYPES |= {"mercator": (1, 10), "polar": (5, 20), "lambert": (3, 30), "spectral": (50, 50)}


def _pack(size, *numbers):
    """With the sign in the first bit."""
    return b"".join((abs(round(n)) | (n < 0) << 8 * size - 1).to_bytes(size) for n in numbers)


def _first(kind, shape, scanning, first, last, terms):
    def angles(*degrees):
        return _pack(3, *(1000 * float(angle) for angle in degrees))

    grid = bytes([0, 255, _TYPES[kind][0]]) + _pack(2, *shape[::-1]) + angles(*first[::-1])
    grid += b"\x80"
    if kind == "mercator":
        grid += angles(*last[::-1], terms["lat"]) + bytes([0, scanning]) + _pack(3, *terms["steps"])
    elif kind in ("polar", "lambert"):
        grid += angles(terms["lon"]) + _pack(3, *terms["steps"]) + bytes([0, scanning])
        grid += angles(terms["lat"], terms["lat"])
    else:
        dx, dy = (1000 * step for step in terms["steps"])
        grid += angles(*last[::-1]) + _pack(2, dx, terms.get("parallels", dy))
        grid += bytes([scanning, 0, 0, 0, 0]) + angles(*terms.get("pole", ()))
    product = bytes([2, 98, 0, 255, 0x80, 1, 1, 0, 0, 20, 1, 1, 0, 0, 1]).ljust(21, b"\0")
    data = bytes([8, *[0] * 6, 16]) + np.arange(np.prod(shape), dtype=">u2").tobytes() + b"\0"
    sections = product + bytes([21, 0, 0, 0]), grid.ljust(39, b"\0"), data
    body = b"".join(_pack(3, len(section) + 3) + section for section in sections)
    return b"GRIB" + _pack(3, len(body) + 12) + b"\1" + body + b"7777"


def _second(kind, shape, scanning, first, last, terms):
    def angles(*degrees):
        return _pack(4, *(1e6 * float(angle) for angle in degrees))

    count, steps = shape[0] * shape[1], _pack(4, *(1000 * step for step in terms["steps"]))
    grid = b"\0" + _pack(4, count) + _pack(2, 0, _TYPES[kind][1]) + bytes(16)
    grid += _pack(4, shape[1], shape[0])
    if kind == "mercator":
        grid += angles(*first[::-1]) + b"0" + angles(terms["lat"], *last[::-1])
        grid += bytes([scanning, 0, 0, 0, 0]) + steps
    elif kind in ("polar", "lambert"):
        grid += angles(*first[::-1]) + b"0" + angles(terms["lat"], terms["lon"]) + steps
        grid += bytes([0, scanning])
        grid += angles(terms["lat"], terms["lat"], 0, 0) * (kind == "lambert")
    else:
        dx, dy = (1e6 * step for step in terms["steps"])
        grid += bytes(8) + angles(*first[::-1]) + b"0" + angles(*last[::-1])
        grid += _pack(4, dx, terms.get("parallels", dy)) + bytes([scanning])
        grid += angles(*terms["pole"], terms.get("turn", 0)) if "pole" in terms else b""
    if terms.get("reduced"):
        grid = grid[:25] + b"\xff" * 4 + grid[29:]
    sections = {
        1: bytes([0, 98, 0, 0, 2, 0, 0, 7, 228, 1, 1, 0, 0, 0, 0, 0]),
        3: grid,
        4: bytes([0, 0, 0, 0, 3, 0, *[0] * 6, 1, 0, 0, 0, 0, 1, *[0] * 5, 255, *[0] * 5]),
        5: _pack(4, count) + bytes([*[0] * 10, 16, 0]),
        6: b"\xff",
        7: np.arange(count, dtype=">u2").tobytes(),
    }
    body = b"".join(_pack(4, len(s) + 5) + bytes([k]) + s for k, s in sections.items())
    return b"GRIB\0\0\0\2" + _pack(8, len(body) + 20) + body + b"7777"


def message(edition, kind, lon, lat, scanning, /, **terms):
    """``lon`` and ``lat`` are planes that start at the first point."""
    first, last = ((float(lon[k, k]), float(lat[k, k])) for k in (0, -1))
    return (_first if edition == 1 else _second)(kind, lon.shape, scanning, first, last, terms)

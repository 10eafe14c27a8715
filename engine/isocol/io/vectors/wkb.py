"""Geometries as plain trees, to and from WKB.

shapely cannot hold arcs or triangulated surfaces, and cannot set coordinates without losing M.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array

POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(1, 8)
ARCS, COMPOUND, CURVED_POLYGON, MULTICURVE, MULTISURFACE = range(8, 13)
POLYHEDRON, TIN, TRIANGLE = range(15, 18)
# As GeoJSON and WKT spell them. 13 and 14 are abstract.
_SPELLINGS = """Point LineString Polygon MultiPoint MultiLineString MultiPolygon GeometryCollection
CircularString CompoundCurve CurvePolygon MultiCurve MultiSurface PolyhedralSurface TIN Triangle"""
NAMES = dict(zip([*range(POINT, 13), POLYHEDRON, TIN, TRIANGLE], _SPELLINGS.split(), strict=True))
# The kind of a part that does not name its own, if that is not a line.
PARTS = {MULTIPOINT: POINT} | dict.fromkeys((MULTIPOLYGON, MULTISURFACE, POLYHEDRON, TIN), POLYGON)

_Z_FLAG, _M_FLAG, _SRID_FLAG = 1 << 31, 1 << 30, 1 << 29  # of PostGIS's extended form
_NO_POINTS = np.empty((0, 4))


class Tree(NamedTuple):
    """``points`` has the columns x, y, z and m, with NaN for what is missing.

    A polygon's parts are its rings, as lines.
    """

    kind: int
    points: Array = _NO_POINTS
    parts: Sequence["Tree"] = ()

    def runs(self) -> Iterator[Array]:
        """All the points, in the order of ``shapely.get_coordinates``."""
        yield self.points
        for part in self.parts:
            yield from part.runs()


def padded(values: Array, ordinates: Sequence[int] | None = None) -> Array:
    """Rows of four. ``ordinates`` says which of them the columns are, if not the first."""
    points = np.full((len(values), 4), np.nan)
    points[:, list(ordinates or range(values.shape[1]))] = values
    return points


def _ordinates(has_z: bool, has_m: bool) -> list[int]:
    return [0, 1] + [2] * has_z + [3] * has_m


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0
        self.order = "<"

    def integer(self) -> int:
        self.position += 4
        return struct.unpack_from(self.order + "I", self.data, self.position - 4)[0]

    def points(self, count: int, ordinates: list[int]) -> Array:
        values = np.frombuffer(self.data, self.order + "f8", count * len(ordinates), self.position)
        self.position += values.nbytes
        return padded(values.reshape(count, len(ordinates)), ordinates)

    def tree(self) -> Tree:
        self.order = "<" if self.data[self.position] else ">"
        self.position += 1
        code = self.integer()
        self.position += 4 * bool(code & _SRID_FLAG)
        thousands, kind = divmod(code & 0xFFFF, 1000)
        has_z = bool(code & _Z_FLAG or thousands & 1)
        has_m = bool(code & _M_FLAG or thousands & 2)
        ordinates = _ordinates(has_z, has_m)
        if kind == POINT:
            point = self.points(1, ordinates)
            return Tree(POINT, _NO_POINTS if np.isnan(point[0, :2]).all() else point)
        count = self.integer()
        if kind in (LINE, ARCS):
            return Tree(kind, self.points(count, ordinates))
        if kind in (POLYGON, TRIANGLE):
            rings = [Tree(LINE, self.points(self.integer(), ordinates)) for _ in range(count)]
            return Tree(kind, parts=rings)
        return Tree(kind, parts=[self.tree() for _ in range(count)])


def read(data: bytes) -> Tree:
    """Raises ValueError for what is not WKB."""
    try:
        return _Reader(data).tree()
    except (struct.error, IndexError) as error:
        raise ValueError("the WKB ends too early") from error


def srid(data: bytes) -> int:
    """The EPSG code that PostGIS puts into a geometry, or 0."""
    if len(data) < 9:
        return 0
    code, value = struct.unpack_from("<II" if data[0] else ">II", data, 1)
    return value if code & _SRID_FLAG else 0


def _chunks(tree: Tree, ordinates: list[int], thousands: int) -> Iterator[bytes]:
    def counted(points: Array) -> bytes:
        return struct.pack("<I", len(points)) + points[:, ordinates].astype("<f8").tobytes()

    yield struct.pack("<BI", 1, tree.kind + thousands)
    if tree.kind == POINT:
        yield counted(tree.points if len(tree.points) else np.full((1, 4), np.nan))[4:]
    elif tree.kind in (LINE, ARCS):
        yield counted(tree.points)
    else:
        yield struct.pack("<I", len(tree.parts))
        for part in tree.parts:
            is_ring = tree.kind in (POLYGON, TRIANGLE)
            yield from [counted(part.points)] if is_ring else _chunks(part, ordinates, thousands)


def write(tree: Tree, has_z: bool | None = None, has_m: bool | None = None) -> bytes:
    """ISO WKB. By default it has Z, and M, if any point has a value for it."""
    if has_z is None or has_m is None:
        is_missing = np.isnan(np.concatenate(list(tree.runs()))).all(axis=0)
        has_z, has_m = (~is_missing[2:]).tolist()
    ordinates = _ordinates(has_z, has_m)
    return b"".join(_chunks(tree, ordinates, 1000 * has_z + 2000 * has_m))

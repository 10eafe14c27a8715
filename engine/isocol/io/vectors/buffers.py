"""Geometries as an Arrow column of WKB, whose coordinates are read and changed where they lie."""

import functools
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from isocol_kernels import wkb as kernels
from isocol_kernels.compiler import compiled

from ...arrays.kinds import Array, Indices, Mask, Ordinates
from ...regions.outlines import Shapes
from ..tables import arrow
from . import wkb
from .geometry import as_shapes
from .parsing import MALFORMED, Arcs, parse_some

_NO_Z = np.empty(0, np.int64)


class _Located(NamedTuple):
    """What ``kernels.locate`` finds."""

    states: Indices
    codes: Indices
    counts: Indices
    places: Indices


def _binary(validity: pa.Buffer | None, offsets: Indices, data: NDArray[np.uint8]) -> pa.Array:
    buffers = [validity, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), offsets.size - 1, buffers)


def _bits(points: Ordinates) -> list[Indices]:
    return [*(values.view(np.int64) for values in points), _NO_Z][:3]


class WkbColumn:
    """Its vertices are right only if it is little-endian: pass a user's through ``checked``."""

    def __init__(self, array: pa.Array) -> None:
        array = array.cast(pa.large_binary())
        # A slice would carry its parent's bytes, and a null may cover bytes of its own.
        is_compact = not (array.offset or array.null_count)
        self.array = array if is_compact else array.take(arrow.from_numpy(np.arange(len(array))))
        _, offsets, data = self.array.buffers()
        self._offsets = np.frombuffer(offsets if len(array) else bytes(8), np.int64, len(array) + 1)
        self._data = np.frombuffer(data or b"", np.uint8)[: self._offsets[-1]]

    @classmethod
    def of(cls, shapes: Shapes) -> "WkbColumn":
        return cls(pa.array(shapely.to_wkb(shapes, byte_order=1, flavor="iso"), pa.large_binary()))

    def __len__(self) -> int:
        return len(self.array)

    def shapes(self) -> Shapes:
        with np.errstate(invalid="ignore"):
            return shapely.from_wkb(as_shapes(self.array.to_pylist()))

    @functools.cached_property
    def located(self) -> _Located:
        states, codes, counts = np.empty((3, len(self)), np.int64)
        places = np.empty(self._data.size // kernels.SMALLEST_VERTEX, np.int64)
        scratch = np.empty(kernels.MAX_DEPTH, np.int64)
        spans = self._offsets[:-1], self._offsets[1:]
        total = compiled(kernels.locate)(self._data, *spans, scratch, states, codes, counts, places)
        return _Located(states, codes, counts, places[:total])

    @property
    def codes(self) -> Indices:
        """ISO's type codes, with 1000 for Z and 2000 for M. 0 where there is no geometry."""
        return self.located.codes

    @property
    def is_present(self) -> Mask:
        return self.located.counts > 0

    @functools.cached_property
    def points(self) -> Ordinates:
        """The x and y of all vertices and, if any has it, the z: NaN in those that do not."""
        places = self.located.places
        points = tuple(np.empty((2 + bool((places & 1).any()), places.size)))
        if not compiled(kernels.gather)(self._data, places, *_bits(points)):
            raise IndexError("a vertex lies outside its buffer")
        return points

    def with_points(self, points: Ordinates) -> "WkbColumn":
        """A copy with other vertices. A geometry with one that is not finite becomes null."""
        data = self._data.copy()
        if not compiled(kernels.scatter)(data, self.located.places, *_bits(points)):
            raise IndexError("a vertex lies outside its buffer")
        is_lost = ~(np.isfinite(points[0]) & np.isfinite(points[1]))
        if not is_lost.any():
            result = WkbColumn(_binary(self.array.buffers()[0], self._offsets, data))
            if not self.array.null_count:  # else its bytes are packed anew
                result.located, result.points = self.located, points
            return result
        is_kept = self.codes > 0
        ends = self.located.counts.cumsum()
        is_kept[np.searchsorted(ends, np.flatnonzero(is_lost), side="right")] = False
        return WkbColumn(_binary(arrow.from_numpy(is_kept).buffers()[1], self._offsets, data))

    def with_missing_m(self, value: float) -> "WkbColumn":
        """A copy with the value for each M that is NaN. Every vertex must have an M."""
        places, data = self.located.places, self._data.copy()
        spans = ((places >> 1) + 16 + 8 * (places & 1))[:, None] + np.arange(8)
        data[spans[np.isnan(data[spans].view("<f8")[:, 0])]] = np.array([value], "<f8").view("u1")
        return WkbColumn(_binary(self.array.buffers()[0], self._offsets, data))

    def per_feature(self, values: Array) -> Array:
        """In a column of points, from a value for each vertex. NaN where there is no point."""
        spread = np.full(len(self), np.nan)
        spread[self.is_present] = values
        return spread

    def srids(self) -> set[int]:
        """The EPSG codes that PostGIS has put into it."""
        is_irregular = self.located.states == kernels.IRREGULAR
        values = self.only(is_irregular).array.to_pylist() if is_irregular.any() else []
        return set(map(wkb.srid, values)) - {0}

    def only(self, kept: Mask) -> "WkbColumn":
        return WkbColumn(self.array.filter(arrow.from_numpy(kept)))

    def replaced(self, chosen: Mask, others: "WkbColumn") -> "WkbColumn":
        return WkbColumn(pc.replace_with_mask(self.array, arrow.from_numpy(chosen), others.array))


def checked(column: WkbColumn, arcs: Arcs) -> tuple[WkbColumn, dict[int, str]]:
    """From any WKB, and why some have no geometry. Only what is not plain is parsed one by one."""
    states = column.located.states
    is_odd = (states != kernels.PLAIN) | (column.codes == 0)
    if is_odd.sum() == column.array.null_count:
        return column, {}
    rows = np.flatnonzero(is_odd)
    values = column.only(is_odd).array.to_pylist()
    is_malformed = states[rows] == kernels.MALFORMED
    pairs = zip(values, is_malformed, strict=True)
    parsed = parse_some([None if is_lost else value for value, is_lost in pairs], arcs)
    unread = {int(rows[k]): reason for k, reason in parsed.unread.items()}
    unread |= dict.fromkeys(rows[is_malformed].tolist(), MALFORMED)
    return column.replaced(is_odd, WkbColumn.of(parsed.geometries)), unread


def with_codes(column: WkbColumn, has_z: bool, has_m: bool, kind: int = 0) -> WkbColumn:
    """With Z and M dropped, or added as NaN. If ``kind`` is a plural, its singulars become it."""
    thousands, kinds = np.divmod(column.codes, 1000)
    singular = kind - 3 if wkb.MULTIPOINT <= kind <= wkb.MULTIPOLYGON else -1
    differs = (kinds > 0) & ((thousands != has_z + 2 * has_m) | (kinds == singular))
    if not differs.any():
        return column
    own = map(wkb.read, column.only(differs).array.to_pylist())
    trees = (wkb.Tree(kind, parts=[tree]) if tree.kind == singular else tree for tree in own)
    changed = pa.array([wkb.write(tree, has_z, has_m) for tree in trees], pa.large_binary())
    return column.replaced(differs, WkbColumn(changed))

"""The bounds of a raster's cells (CF's section 7.1). They are read only when a warp needs them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import units
from ...arrays.kinds import Array
from ...errors import IsocolError
from ...grids.cell_bounds import CellBounds, Corners, Edges
from ...grids.cf.attributes import packing, text
from ...grids.curvilinear.nodes import unit_vectors
from ...grids.spec import Template
from ..raster import GeoBox
from ..views import loaded
from .contents import Contents, Stored
from .validity import screened

_GAP = 1e-2  # of a cell: bounds that are further apart than this are not just rounded


def _refused(name: str, flaw: str) -> IsocolError:
    return IsocolError(
        f"The cell bounds {name} {flaw}, so conservative resampling cannot use them. Correct the "
        "bounds, or remove them. Without bounds, cells end halfway between their centres."
    )


class _Variable(NamedTuple):
    name: str
    stored: Stored
    gain: float  # to the unit of the CRS

    def values(self, dims: tuple[str, ...], vertices: int) -> Array:
        """On these dims, and then the vertices."""
        stored = self.stored
        data, nodata = screened(stored.data, stored.attrs, stored.encoding, False, self.name)
        raw, (scale, offset) = loaded(data), packing(stored.attrs, self.name)
        values = (np.where(raw == nodata, np.nan, raw.astype(float)) * scale + offset) * self.gain
        if not set(dims) <= set(stored.dims):
            raise _refused(self.name, f"do not lie on {' and '.join(dims)}")
        last = [axis for axis, dim in enumerate(stored.dims) if dim not in dims][-1:]
        order = [*map(stored.dims.index, dims), *last]
        values = np.moveaxis(values, order, range(-len(order), 0))
        if not last or values.shape[-1] != vertices:
            raise _refused(self.name, f"do not have {vertices} vertices for each cell")
        first, *copies = values.reshape(
            -1, *values.shape[-len(order) :]
        )  # as after xarray's concat
        if not all(np.array_equal(first, copy, equal_nan=True) for copy in copies):
            raise _refused(self.name, "change along another dim")
        return np.asarray(first)


def _edges(variable: _Variable, dim: str, centres: Array, step: float, period: float) -> Array:
    ends, sign = variable.values((dim,), 2), np.sign(step)
    if period and centres.size > 1:
        ends += period * np.rint((centres[:, None] - ends) / period)
    low, high = np.sort(sign * ends, axis=1).T
    slack = _GAP * (high - low)
    if not (
        (low - slack <= sign * centres) & (sign * centres <= high + slack) & (high > low)
    ).all():
        raise _refused(variable.name, "do not lie around the centres of their cells")
    if (abs(low[1:] - high[:-1]) > slack[1:]).any():
        raise _refused(variable.name, "overlap or leave gaps")
    return sign * np.r_[low, high[-1]]


def _check_in_turn(corners: Corners) -> None:
    sample = (values[:: max(len(values) // 16, 1)] for values in corners[:2])
    points = unit_vectors(*sample)
    sides = np.roll(points, -1, axis=-1) - points
    are_crossed = ((sides[..., :2] * sides[..., 2:]).sum(axis=0) > 0).any(axis=-1)
    if are_crossed.mean() > 0.5:
        raise _refused(
            corners.name, "do not list the corners in an order that goes round each cell"
        )


@dataclass(frozen=True)
class StoredBounds:
    x: _Variable | None
    y: _Variable | None
    dims: tuple[str, str]
    is_curvilinear: bool

    def __call__(self, geobox: GeoBox) -> CellBounds:
        if self.is_curvilinear and self.x and self.y:
            corners = Corners(self.x.values(self.dims, 4), self.y.values(self.dims, 4), self.x.name)
            _check_in_turn(corners)
            return corners
        a, _, _, _, e, _ = geobox.transform
        x = geobox.to_map(np.arange(0.5, geobox.columns, dtype=float), 0.5)[0]
        y = geobox.to_map(0.5, np.arange(0.5, geobox.rows, dtype=float))[1]
        return Edges(
            self.x and _edges(self.x, self.dims[1], x, a, geobox.period),
            self.y and _edges(self.y, self.dims[0], y, e, 0),
        )


def _of(contents: Contents, coordinate: str, gain: float | None = None) -> _Variable | None:
    """Without a ``gain``, the coordinate is an angle in its own unit."""
    stored = contents.variables.get(coordinate)
    name = stored.refers_to("bounds") if stored else ""
    if stored is None or name not in contents.variables:
        return None
    gain = gain or units.angle(text(stored.attrs, "units")) or 1
    return _Variable(f"{name} of {contents.name}", contents.variables[name], gain)


def stored_bounds(contents: Contents, template: Template | None) -> StoredBounds | None:
    if template is None:
        return None
    dims = template.y.dim, template.x.dim
    if template.auxiliary:
        lon, lat = (_of(contents, coordinate.name) for coordinate in template.auxiliary[:2])
        return StoredBounds(lon, lat, dims, True) if lon and lat else None
    x, y = (_of(contents, axis.name, axis.gain) for axis in (template.x, template.y))
    return StoredBounds(x, y, dims, False) if x or y else None

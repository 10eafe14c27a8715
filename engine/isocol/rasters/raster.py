"""A source raster, decoded: where it lies, and its layers, in memory, lazy or on disk."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from isocol_kernels import patches
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array
from ..errors import IsocolError
from ..grids.cell_bounds import CellBounds
from ..grids.cf.attributes import Attrs
from ..grids.spec import (
    AuxiliaryCoordinate,
    Axis,
    AxisLabels,
    GridSpec,
    Template,
    Window,
    box_samples,
)
from ..projections.geographic import Geographic, System
from ..projections.quantities import attributes
from ..transforms.angular import angular_unit
from .views import Sliceable

if TYPE_CHECKING:
    import pyproj
    import xarray as xr

    from ..grids.curvilinear.geolocation import Geolocation

Nodata: TypeAlias = np.generic | None

WIDEST_PIECE = 5 / 6  # of a turn: a wider raster is laid out as a world map
_NEARLY_EVEN = 0.02  # pixels


def _piecewise(values: Array, known: Array, wanted: Array) -> Array:
    """Linear between the knots, and at a slope of 1 beyond them."""
    return np.interp(values, known, wanted) + (values - np.clip(values, known[0], known[-1]))


@dataclass(frozen=True)
class GeoBox:
    """``transform`` is (a, b, c, d, e, f): x = a·column + b·row + c, y = d·column + e·row + f.

    An uneven axis has knots: its first edge, every pixel's centre, and its last edge. It is linear
    between them, and ``transform`` is that of even pixels between the same two edges.
    """

    system: System
    transform: tuple[float, ...]
    rows: int
    columns: int
    x_knots: tuple[float, ...] | None = None
    y_knots: tuple[float, ...] | None = None

    @property
    def is_affine(self) -> bool:
        """Whether ``transform`` and ``inverse`` tell the whole of where the pixels are."""
        return self.x_knots is None and self.y_knots is None

    @property
    def is_rotated(self) -> bool:
        return bool(self.transform[1] or self.transform[3])

    @property
    def is_grid(self) -> bool:
        """Whether it is even and upright enough for a geotransform."""
        departures = (abs(even - own).max() for even, own in filter(None, self._knots))
        return not self.is_rotated and max(departures, default=0) <= _NEARLY_EVEN

    @property
    def grid(self) -> GridSpec:
        if self.is_rotated:
            raise IsocolError(
                "A rotated raster cannot be the output grid. Give a target and a resolution "
                "instead of like= (--like)."
            )
        a, _, c, _, e, f = self.transform
        x, y = Axis(c + a / 2, a, self.columns), Axis(f + e / 2, e, self.rows)
        knots = (None, None) if self.is_grid else (self.x_knots, self.y_knots)
        return GridSpec(x, y, self.system, None, *knots)

    def labelled(self, dims: tuple[str, str]) -> GridSpec:
        """Its grid, with the coordinates that rioxarray and odc-geo give a geotransform."""
        grid = self.grid
        if not grid.is_regular:
            across, down = grid.axes(grid.window)
            y, x = (AxisLabels(dim, dim, v) for dim, v in zip(dims, (down, across), strict=True))
            return replace(grid, template=Template(y, x))
        y, x = (
            AxisLabels(dim, dim, np.arange(axis.size) * axis.step + axis.first)
            for dim, axis in zip(dims, (grid.y_axis, grid.x_axis), strict=True)
        )
        return GridSpec(grid.x_axis, grid.y_axis, self.system, Template(y, x, self.transform))

    def resized(self, rows: int, columns: int) -> "GeoBox":
        """The same extent in other pixels, which are even."""
        a, b, c, d, e, f = self.transform
        across, down = self.columns / columns, self.rows / rows
        transform = a * across, b * down, c, d * across, e * down, f
        return GeoBox(self.system, transform, rows, columns)

    @property
    def period(self) -> float:
        """After how much x repeats: a full turn of longitude, or 0."""
        degrees = angular_unit(self.system)
        return degrees and 360 / degrees

    @property
    def is_periodic(self) -> bool:
        """Whether the last column is next to the first."""
        step = abs(self.transform[0])
        return not self.is_rotated and abs(step * self.columns - self.period) < 0.01 * step

    @property
    def window(self) -> Window:
        return Window(range(self.rows), range(self.columns))

    @property
    def pixel_area(self) -> float:
        """In the map's units."""
        a, b, _, d, e, _ = self.transform
        return abs(a * e - b * d)

    @property
    def pixel_metres(self) -> float:
        """The side of a pixel, roughly."""
        system = self.system
        if isinstance(system, Geographic):
            unit = math.radians(system.angles.unit) * system.datum.ellipsoid.semimajor_axis
        else:
            unit = system.unit
        return math.sqrt(self.pixel_area) * unit

    @functools.cached_property
    def inverse(self) -> Array:
        """The inverse geotransform, as the kernels take it."""
        a, b, c, d, e, f = self.transform
        turn = abs(a) * self.columns if self.is_periodic else self.period
        middle = a * (self.columns / 2) + b * (self.rows / 2) + c
        return np.r_[
            np.array([e, -b, -d, a]) / (a * e - b * d), c, f, middle, turn, turn and 1 / turn
        ]

    @functools.cached_property
    def _knots(self) -> list[tuple[Array, Array] | None]:
        """For columns and for rows: an uneven axis's knots in even pixels, and in its own."""
        a, _, c, _, e, f = self.transform
        axes = (self.x_knots, c, a, self.columns), (self.y_knots, f, e, self.rows)
        return [
            ((np.array(knots) - edge) / step, np.r_[0, np.arange(size) + 0.5, size])
            if knots
            else None
            for knots, edge, step, size in axes
        ]

    def to_map(self, column: Array | float, row: Array | float) -> tuple[Array, Array]:
        column, row = np.asarray(column), np.asarray(row)
        if not self.is_affine:
            column, row = (
                _piecewise(values, *reversed(knots)) if knots else values
                for values, knots in zip((column, row), self._knots, strict=True)
            )
        a, b, c, d, e, f = self.transform
        return a * column + b * row + c, d * column + e * row + f

    def centres_to_map(self, x: Array, y: Array) -> None:
        """Turn pixels' columns and rows into the map coordinates of their centres, in place."""
        if self.is_rotated or not self.is_affine:
            x[:], y[:] = self.to_map(x + 0.5, y + 0.5)
            return
        a, _, c, _, e, f = self.transform
        for values, step, edge in (x, a, c), (y, e, f):
            values += 0.5
            values *= step
            values += edge

    def outline(self, inset: float) -> tuple[Array, Array]:
        """Columns and rows along its edges, and a lattice within. ``inset`` is for the columns."""
        along = min(max(self.rows, self.columns, 256), 8192) + 1
        return box_samples((inset, 0, self.columns - inset, self.rows), along, 65)

    def to_pixels(self, x: Array, y: Array) -> None:
        """Turn map coordinates into columns and rows, in place."""
        self.to_even_pixels(x, y)
        self.to_uneven(x, y)

    def to_even_pixels(self, x: Array, y: Array) -> None:
        compiled(patches.to_pixels)(self.inverse, x, y)

    def to_uneven(self, column: Array, row: Array) -> None:
        """Turn the even pixels that ``inverse`` gives into the raster's own, in place."""
        for values, knots in zip((column, row), self._knots, strict=True):
            if knots:
                values[:] = _piecewise(values, *knots)


@dataclass(frozen=True)
class CurvilinearGeoBox(GeoBox):
    """One that lists each pixel's longitude and latitude. ``transform`` gives only a typical size.

    ``to_map`` and ``to_pixels`` are bilinear between the centres. They give NaN within a cut and
    among missing coordinates, and ``to_pixels`` does so from half a pixel outside the raster.
    """

    geolocation: "Geolocation" = field(kw_only=True)

    @property
    def is_affine(self) -> bool:
        return False

    @property
    def is_grid(self) -> bool:
        return False

    @property
    def is_periodic(self) -> bool:
        return self.geolocation.nodes.is_periodic

    @property
    def pixel_metres(self) -> float:
        return self.geolocation.nodes.step * self.system.datum.ellipsoid.semimajor_axis

    @property
    def grid(self) -> GridSpec:
        return replace(super().grid, geolocation=self.geolocation)

    def labelled(self, dims: tuple[str, str]) -> GridSpec:
        lon, lat = (
            AuxiliaryCoordinate(name, ("y", "x"), values, {**attributes(name)})
            for name, values in (("lon", self.geolocation.lon), ("lat", self.geolocation.lat))
        )
        y, x = (AxisLabels(dim, dim, np.empty(0)) for dim in lon.dims)
        return replace(self.grid, template=Template(y, x, None, (lon, lat)))

    def outline(self, inset: float) -> tuple[Array, Array]:
        column, row = np.hstack([super().outline(inset), self.geolocation.rim()])
        return column, row

    def to_map(self, column: Array | float, row: Array | float) -> tuple[Array, Array]:
        return self.geolocation.to_lonlat(column, row)

    def to_even_pixels(self, x: Array, y: Array) -> None:
        self.geolocation.to_pixels(x, y)


def curvilinear_geobox(geolocation: "Geolocation", system: System) -> CurvilinearGeoBox:
    step, (rows, columns) = geolocation.typical_degrees, geolocation.lon.shape
    transform = step, 0, 0, 0, step, 0
    return CurvilinearGeoBox(system, transform, rows, columns, geolocation=geolocation)


def geobox_of(grid: GridSpec) -> GeoBox:
    if grid.geolocation:
        return curvilinear_geobox(grid.geolocation, grid.system)
    return GeoBox(grid.system, grid.transform, *grid.shape, grid.x_knots, grid.y_knots)


@dataclass(frozen=True)
class RasterLayer:
    """``data`` is sliced as ``[..., rows, columns]``, and ``mask`` is true where it is valid.

    Only ``nodata``, NaN and the mask mark what is missing: readers fold all else into them.
    """

    data: Sliceable
    dims: tuple[str, ...]  # before the rows and columns
    nodata: Nodata
    attrs: Attrs
    mask: Sliceable | None = None
    fill: Nodata = None  # the result's nodata, where this layer's would not do for a whole mosaic

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.data.dtype).newbyteorder("=")

    @property
    def bands(self) -> int:
        return math.prod(self.data.shape[:-2])

    @property
    def is_categorical(self) -> bool:
        return self.dtype.kind == "b" or bool(
            {"colormap", "flag_values", "flag_masks"} & self.attrs.keys()
        )


BoundsReader: TypeAlias = Callable[[GeoBox], CellBounds]


class Overview(NamedTuple):
    """A coarser copy that a file holds. ``open`` gives None if it cannot stand for the raster."""

    factor: int  # the side of its pixel, in the raster's
    open: Callable[[], "Raster | None"]


@dataclass(frozen=True)
class Raster:
    name: str
    geobox: GeoBox
    layers: dict[str, RasterLayer]
    attrs: Attrs = field(default_factory=dict)
    extras: "xr.Dataset | None" = None  # what does not lie on the grid
    vertical_crs: "pyproj.CRS | None" = None
    plane: tuple[str, str] = ("y", "x")  # what its source calls the rows and the columns
    block: tuple[int, int] | None = None  # what its file decompresses at a time
    template: Template | None = None  # its own coordinates, if it has such
    overviews: tuple[Overview, ...] = ()
    bounds: BoundsReader | None = None  # of its cells, if it states them


def with_axes(raster: Raster) -> Raster:
    """Refuse one that only a warp can take."""
    if isinstance(raster.geobox, CurvilinearGeoBox):
        raise IsocolError(
            f"{raster.name} is placed by two-dimensional coordinates. Put it on a regular grid "
            "first, with isocol.reproject or `isocol warp`."
        )
    return raster


def representable(value: complex | None, dtype: np.dtype) -> Nodata:
    """A nodata value in the raster's type, or None if no pixel could hold it."""
    if value is None or dtype.kind == "b":
        return None
    number = np.ravel(value).tolist()[0]
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        is_whole = math.isfinite(number) and number == int(number)
        return dtype.type(number) if is_whole and limits.min <= number <= limits.max else None
    with np.errstate(over="ignore"):
        return dtype.type(number)

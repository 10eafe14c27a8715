"""A grid as the engine uses it: two axes in a reference system, and windows of them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from .. import checks
from ..arrays.flat import BLOCK
from ..arrays.kinds import Array, Pair, Pixels
from ..checks import Bounds
from ..errors import IsocolError
from ..projections.geographic import Geographic, System, as_stored
from .cell_bounds import CellBounds

if TYPE_CHECKING:
    from .curvilinear.geolocation import Geolocation

ROUNDING = 1e-7  # of a step
_ARC_UNITS = {"": 1, "d": 1, "°": 1, "m": 60, "'": 60, "′": 60, "s": 3600, '"': 3600, "″": 3600}

# One size, or one for each axis. An angle may be text, such as "30s".
Spacing: TypeAlias = float | str | tuple[float | str, float | str] | list[float]


class Axis(NamedTuple):
    first: float
    step: float
    size: int

    def values(self, indices: range | None = None) -> Array:
        """Coordinates, which do not depend on the range that they are asked for in."""
        k = np.arange(self.size) if indices is None else np.arange(indices.start, indices.stop)
        per_unit = round(1 / self.step)
        start = self.first * per_unit
        if per_unit and abs(per_unit * self.step - 1) < 1e-15 and abs(start - round(start)) < 1e-9:
            return (round(start) + k) / per_unit  # 26.3, not 26.300000000000004
        return self.first + k * self.step

    def cut(self, indices: range) -> "Axis":
        return Axis(self.first + self.step * indices.start, self.step, len(indices))

    @property
    def edge(self) -> float:
        return self.first - self.step / 2

    @property
    def last(self) -> float:
        return self.first + self.step * (self.size - 1)


class Window(NamedTuple):
    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)

    @property
    def spans(self) -> tuple[tuple[int, int], ...]:
        """As rasterio takes a window."""
        return tuple((span.start, span.stop) for span in self)

    def tiles(self, height: int, width: int) -> Iterator["Window"]:
        for i in range(0, len(self.rows), height):
            for j in range(0, len(self.columns), width):
                yield Window(self.rows[i : i + height], self.columns[j : j + width])

    def cells(self, height: int, width: int) -> Iterator["Window"]:
        """Like ``tiles``, but cut at multiples of their size."""
        top, left = self.rows.start // height * height, self.columns.start // width * width
        whole = Window(range(top, self.rows.stop), range(left, self.columns.stop))
        return map(self.meet, whole.tiles(height, width))

    def halves(self) -> Iterator["Window"]:
        height, width = self.shape
        if height > width:
            return self.tiles(-(-height // 2), width)
        return self.tiles(height, -(-width // 2))

    def meet(self, other: "Window") -> "Window":
        pairs = zip(self, other, strict=True)
        return Window(*(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs))

    def within(self, outer: "Window") -> "Window":
        """Counted from another's first pixel."""
        pairs = zip(self, outer, strict=True)
        return Window(*(range(a.start - b.start, a.stop - b.start) for a, b in pairs))


class Block(NamedTuple):
    """Some whole rows of a window, or part of one. ``part`` is its place in the flat window."""

    part: slice
    across: Array
    down: Array


class AxisLabels(NamedTuple):
    """An axis as a template has it, which a result must repeat if xarray is to align the two."""

    dim: str
    name: str  # of the coordinate, which is usually that of the dim
    values: Pixels
    unit: str = ""  # if it is not the CRS's
    gain: float = 1.0  # from that unit to the CRS's
    to_corner: float = 0.0  # if the values are pixels' corners, the step to the opposite ones


class AuxiliaryCoordinate(NamedTuple):
    """A coordinate of a curvilinear template, on one or both of its dims."""

    name: str
    dims: tuple[str, ...]
    values: Pixels
    attrs: dict[str, object]


class Template(NamedTuple):
    y: AxisLabels
    x: AxisLabels
    transform: tuple[float, ...] | None = None  # if it has one in place of coordinates
    auxiliary: tuple[AuxiliaryCoordinate, ...] = ()  # if it has these in place of axes


@dataclass(frozen=True)
class GridSpec:
    """Like every raster, it has its axes in GDAL's order. See ``as_stored``.

    A model's grid may have knots or a geolocation, which then place its pixels.
    """

    x_axis: Axis
    y_axis: Axis
    system: System
    template: Template | None = field(default=None, compare=False)
    x_knots: tuple[float, ...] | None = None
    y_knots: tuple[float, ...] | None = None
    geolocation: "Geolocation | None" = None
    bounds: CellBounds | None = field(default=None, compare=False)  # if a warp needs them

    @property
    def is_regular(self) -> bool:
        """Whether a geotransform describes it."""
        return not (self.x_knots or self.y_knots or self.geolocation)

    @property
    def shape(self) -> tuple[int, int]:
        return self.y_axis.size, self.x_axis.size

    @property
    def size(self) -> int:
        return self.y_axis.size * self.x_axis.size

    @property
    def dims(self) -> tuple[str, str]:
        if self.template:
            return self.template.y.dim, self.template.x.dim
        return ("lat", "lon") if isinstance(self.system, Geographic) else ("y", "x")

    @property
    def labels(self) -> Template:
        """The coordinates that a result is given."""
        y, x = self.dims
        return self.template or Template(AxisLabels(y, y, self.y), AxisLabels(x, x, self.x))

    @property
    def transform(self) -> tuple[float, ...]:
        """As a ``GeoBox`` has it."""
        x, y = self.x_axis, self.y_axis
        stated = self.template and self.template.transform
        return stated or (x.step, 0, x.edge, 0, y.step, y.edge)

    @property
    def is_flipped_in_geotiff(self) -> bool:
        """GIS programs expect north at the top, but a template's own geotransform is kept."""
        return self.y_axis.step > 0 and not (self.template and self.template.transform)

    @property
    def x(self) -> Array:
        return self.x_axis.values()

    @property
    def y(self) -> Array:
        values = self.y_axis.values()
        return onto_poles(values) if isinstance(self.system, Geographic) else values

    @property
    def extent(self) -> Bounds:
        """The first and the last point: x, y, x, y."""
        return self.x_axis.first, self.y_axis.first, self.x_axis.last, self.y_axis.last

    @property
    def window(self) -> Window:
        return Window(range(self.y_axis.size), range(self.x_axis.size))

    def cut(self, window: Window) -> "GridSpec":
        """A part, whose pixels keep their coordinates."""
        y, x, stated, _ = self.labels
        rows, columns = window.slices
        if stated:
            a, b, c, d, e, f = stated
            stated = a, b, c + a * columns.start, d, e, f + e * rows.start
        labels = Template(
            y._replace(values=y.values[rows]), x._replace(values=x.values[columns]), stated
        )
        across, x_knots = _cut_axis(self.x_axis, self.x_knots, window.columns)
        down, y_knots = _cut_axis(self.y_axis, self.y_knots, window.rows)
        return GridSpec(across, down, self.system, labels, x_knots, y_knots)

    def axes(self, window: Window) -> Pair[Array]:
        """The x of a window's columns, and the y of its rows."""
        pairs = (
            (self.x_axis, self.x_knots, window.columns),
            (self.y_axis, self.y_knots, window.rows),
        )
        x, y = (
            np.array(knots[span.start + 1 : span.stop + 1]) if knots else axis.values(span)
            for axis, knots, span in pairs
        )
        return x, y

    def blocks(self, window: Window) -> Iterator[Block]:
        xs, ys = self.axes(window)
        height = max(round(BLOCK / xs.size), 1)
        for i in range(0, ys.size, height):
            for j in range(0, xs.size, BLOCK):
                across, down = xs[j : j + BLOCK], ys[i : i + height]
                start = i * xs.size + j
                yield Block(slice(start, start + across.size * down.size), across, down)

    def points(self, window: Window) -> Iterator[tuple[slice, Array, Array]]:
        """Each block's place in the flat window, and its points, which the caller may overwrite."""
        for part, across, down in self.blocks(window):
            yield part, np.tile(across, down.size), np.repeat(down, across.size)


def _cut_axis(
    axis: Axis, knots: tuple[float, ...] | None, indices: range
) -> tuple[Axis, tuple[float, ...] | None]:
    if not knots:
        return axis.cut(indices), None
    centres = np.array(knots[1:-1])
    edges = np.r_[knots[0], (centres[:-1] + centres[1:]) / 2, knots[-1]]
    first, last = edges[[indices.start, indices.stop]].tolist()
    step = (last - first) / len(indices)
    kept = (first, *knots[indices.start + 1 : indices.stop + 1], last)
    return Axis(first + step / 2, step, len(indices)), kept


def onto_poles(lat: Array) -> Array:
    """Latitudes, with those that rounding has carried past a pole brought back."""
    return np.where(abs(lat) < 90 + 1e-9, lat.clip(-90, 90), lat)


def angle(name: str, value: object) -> float:
    """Degrees, from a number or from text such as ``0.5``, ``5m`` or ``30s``."""
    if isinstance(value, str):
        match = re.fullmatch(r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)\s*(\D?)\s*", value.lower())
        if not match or match[2] not in _ARC_UNITS:
            raise IsocolError(
                f"{name} must be degrees (0.5), arcminutes (5m) or arcseconds (30s), not {value!r}."
            )
        value = float(match[1]) / _ARC_UNITS[match[2]]
    return checks.positive(name, value)


def per_axis(spacing: Spacing) -> Pair[object]:
    if isinstance(spacing, tuple | list) and len(spacing) == 2:
        across, down = spacing
        return across, down
    return spacing, spacing


def box_samples(bounds: Bounds, along_edges: int, across: int) -> tuple[Array, Array]:
    """Points around a box, and a lattice within it."""
    west, south, east, north = bounds
    t = np.linspace(0, 1, along_edges)
    zero = np.zeros(along_edges)
    u, v = np.meshgrid(*[np.linspace(0, 1, across)] * 2)
    u = np.r_[t, t, zero, zero + 1, u.ravel()]
    v = np.r_[zero, zero + 1, t, t, v.ravel()]
    return west + (east - west) * u, south + (north - south) * v


def extent(x: Array, y: Array) -> Bounds:
    return float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))


def _map_length(name: str, value: object) -> float:
    return checks.positive(f"{name}, in the map's unit,", value)


def pixel_grid(system: System, resolution: Spacing, bounds: Bounds, snap: bool) -> GridSpec:
    """North-up pixels that cover ``bounds``; with ``snap``, from multiples of the resolution."""
    read = angle if isinstance(system, Geographic) else _map_length
    dx, dy = (read("resolution", value) for value in per_axis(resolution))
    west, south, east, north = bounds
    if snap:
        west = math.floor(west / dx + ROUNDING) * dx
        north = math.ceil(north / dy - ROUNDING) * dy
    columns = max(math.ceil((east - west) / dx - ROUNDING), 1)
    rows = max(math.ceil((north - south) / dy - ROUNDING), 1)
    return GridSpec(Axis(west + dx / 2, dx, columns), Axis(north - dy / 2, -dy, rows), system)


def given_grid(system: System, resolution: Spacing, bounds: Bounds) -> GridSpec:
    """Pixels on bounds from a user, who puts first the axis that runs east or west."""
    west, south, east, north = bounds
    box = *as_stored(system, west, south), *as_stored(system, east, north)
    return pixel_grid(system, resolution, box, snap=False)

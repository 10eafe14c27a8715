"""A regular grid: a small value that describes points without holding them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays.flat import BLOCK
from ..arrays.kinds import Array
from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy.datum import as_datum
from ..projections.geographic import Geographic, System
from ..projections.lookup import projection as find_projection

_ROUNDING = 1e-7  # of a step
_ARC_UNITS = {"": 1, "d": 1, "°": 1, "m": 60, "'": 60, "′": 60, "s": 3600, '"': 3600, "″": 3600}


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

    @property
    def edge(self) -> float:
        return self.first - self.step / 2


class Window(NamedTuple):
    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)

    def tiles(self, height: int, width: int) -> Iterator["Window"]:
        for i in range(0, len(self.rows), height):
            for j in range(0, len(self.columns), width):
                yield Window(self.rows[i : i + height], self.columns[j : j + width])


def angle(name: str, value: Any) -> float:
    """Degrees, from a number or from text such as ``0.5``, ``5m`` or ``30s``."""
    if isinstance(value, str):
        match = re.fullmatch(r"\s*(-?[\d.]+(?:e-?\d+)?)\s*(\D?)\s*", value.lower())
        try:
            value = float(match[1]) / _ARC_UNITS[match[2]]  # type: ignore[index]
        except (TypeError, KeyError, ValueError):
            raise IsocolError(
                f"{name} must be degrees (0.5), arcminutes (5m) or arcseconds (30s), not {value!r}."
            ) from None
    return checks.positive(name, value)


def _pair(value: Any) -> tuple[Any, Any]:
    return (
        (value[0], value[1])
        if isinstance(value, tuple | list) and len(value) == 2
        else (value, value)
    )


def box_samples(bounds: Bounds, along_edges: int, across: int) -> tuple[Array, Array]:
    """Points around a box, and a lattice within it."""
    west, south, east, north = bounds
    t, zero = np.linspace(0, 1, along_edges), np.zeros(along_edges)
    u, v = np.meshgrid(*[np.linspace(0, 1, across)] * 2)
    u, v = np.r_[t, t, zero, zero + 1, u.ravel()], np.r_[zero, zero + 1, t, t, v.ravel()]
    return west + (east - west) * u, south + (north - south) * v


@dataclass(frozen=True)
class Grid:
    """A regular grid. Make one with ``Grid.geographic`` or ``Grid.projected``."""

    _x: Axis
    _y: Axis
    _system: System | None = None  # None: longitude and latitude on the datum of whatever uses it

    @classmethod
    def geographic(cls, bounds: Any, step: Any, datum: Any = None) -> "Grid":
        """Nodes from (west, south) to (east, north), both included; dims ``lat``, ``lon``.

        ``step`` is degrees, text such as ``"30s"`` or ``"5m"``, or a (longitude, latitude) pair. If
        it does not divide the bounds, the grid stops at the last node within them. Without a
        ``datum``, the grid is on that of the projection or raster that it is used with.

        >>> Grid.geographic((26, 35.5, 45, 42.5), step=0.5).shape
        (15, 39)
        """
        west, south, east, north = checks.geographic_box("bounds", bounds)
        dx, dy = (angle("step", value) for value in _pair(step))
        x = Axis(west, dx, math.floor((east - west) / dx + _ROUNDING) + 1)
        y = Axis(south, dy, math.floor((north - south) / dy + _ROUNDING) + 1)
        return cls(x, y, None if datum is None else Geographic(as_datum(datum)))

    @classmethod
    def projected(cls, projection: Any, resolution: Any, bounds: Any = None) -> "Grid":
        """Pixel centres, north up; dims ``y``, ``x``. The arguments are in map units.

        By default it covers the projection's area, with edges on multiples of the resolution.

        >>> Grid.projected("turkey-cp", resolution=250)
        """
        p = find_projection(projection)
        if bounds is not None:
            return pixel_grid(p, resolution, checks.box("bounds", bounds), snap=False)
        x, y = p.forward(*box_samples(p.area, 1025, 33))
        if np.isnan(x).all():
            raise IsocolError(f"{p.name} has no usable area. Give bounds.")
        return pixel_grid(p, resolution, extent(x, y), snap=True)

    @property
    def shape(self) -> tuple[int, int]:
        return self._y.size, self._x.size

    @property
    def size(self) -> int:
        return self._y.size * self._x.size

    @property
    def dims(self) -> tuple[str, str]:
        return ("lat", "lon") if isinstance(self._system, Geographic | None) else ("y", "x")

    @property
    def x(self) -> Array:
        """The columns' longitudes or eastings."""
        return self._x.values()

    @property
    def y(self) -> Array:
        """The rows' latitudes or northings."""
        values = self._y.values()
        return values.clip(-90, 90) if self._system is None else values

    @property
    def _extent(self) -> Bounds:
        """The first and the last point: x, y, x, y."""
        x, y = self._x, self._y
        return x.first, y.first, x.first + x.step * (x.size - 1), y.first + y.step * (y.size - 1)

    @property
    def _window(self) -> Window:
        return Window(range(self._y.size), range(self._x.size))

    def _blocks(self, window: Window) -> Iterator[tuple[slice, list[Array], list[Array]]]:
        """Blocks of a window: their place in the flattened window, their axes, and two buffers.

        The buffers are the caller's to overwrite, until it asks for the next block.
        """
        xs, ys = self._x.values(window.columns), self._y.values(window.rows)
        height, width = max(round(BLOCK / xs.size), 1), min(BLOCK, xs.size)
        x, y = np.empty((2, min(height, ys.size) * width))
        for i in range(0, ys.size, height):
            for j in range(0, xs.size, width):
                across, down = xs[j : j + width], ys[i : i + height]
                count, start = across.size * down.size, i * xs.size + j
                yield slice(start, start + count), [across, down], [x[:count], y[:count]]

    def _points(self, window: Window) -> Iterator[tuple[slice, Array, Array]]:
        """The same blocks, with the buffers full of their points."""
        for part, (across, down), (x, y) in self._blocks(window):
            x.reshape(-1, across.size)[:] = across
            y.reshape(-1, across.size)[:] = down[:, None]
            yield part, x, y

    def __repr__(self) -> str:
        where = self._system.name if self._system else "longitude and latitude"
        return f"<Grid of {self._y.size:,} × {self._x.size:,} in {where}, step {self._x.step:g}>"


def extent(x: Array, y: Array) -> Bounds:
    return float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))


def pixel_grid(system: System, resolution: Any, bounds: Bounds, snap: bool) -> Grid:
    """North-up pixels that cover ``bounds``; with ``snap``, from multiples of the resolution."""
    read = angle if isinstance(system, Geographic) else checks.positive
    dx, dy = (read("resolution", value) for value in _pair(resolution))
    west, south, east, north = bounds
    if snap:
        west, north = math.floor(west / dx + _ROUNDING) * dx, math.ceil(north / dy - _ROUNDING) * dy
    columns = max(math.ceil((east - west) / dx - _ROUNDING), 1)
    rows = max(math.ceil((north - south) / dy - _ROUNDING), 1)
    return Grid(Axis(west + dx / 2, dx, columns), Axis(north - dy / 2, -dy, rows), system)

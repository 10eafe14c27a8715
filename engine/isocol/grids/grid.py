"""A regular grid: a small value that describes points without holding them."""

import math
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..arrays.kinds import Array
from ..checks import Bounds, BoundsLike
from ..errors import IsocolError
from ..geodesy.datum import Datum, DatumLike, as_datum
from ..projections.base import Projection
from ..projections.geographic import Geographic, System, as_stored
from ..projections.lookup import CRSLike
from ..projections.lookup import projection as find_projection
from .spec import (
    ROUNDING,
    Axis,
    GridSpec,
    Spacing,
    angle,
    box_samples,
    extent,
    given_grid,
    onto_poles,
    per_axis,
    pixel_grid,
)


@dataclass(frozen=True)
class Grid:
    """A regular grid. Make one with ``Grid.geographic`` or ``Grid.projected``."""

    _x: Axis
    _y: Axis
    _system: System | None = None  # None: longitude and latitude on the datum of whatever uses it

    def __post_init__(self) -> None:
        if not (isinstance(self._x, Axis) and isinstance(self._y, Axis)):
            raise IsocolError("Make a Grid with Grid.geographic or Grid.projected.")

    @classmethod
    def geographic(
        cls, bounds: BoundsLike, step: Spacing, datum: DatumLike | None = None
    ) -> "Grid":
        """Nodes from (west, south) to (east, north), both included; dims ``lat``, ``lon``.

        ``step`` is degrees, text such as ``"30s"`` or ``"5m"``, or a (longitude, latitude) pair. If
        it does not divide the bounds, the grid stops at the last node within them. Without a
        ``datum``, the grid is on that of the projection or raster that it is used with.

        >>> Grid.geographic((26, 35.5, 45, 42.5), step=0.5).shape
        (15, 39)
        """
        west, south, east, north = checks.geographic_box("bounds", bounds)
        dx, dy = (angle("step", value) for value in per_axis(step))
        x = Axis(west, dx, math.floor((east - west) / dx + ROUNDING) + 1)
        y = Axis(south, dy, math.floor((north - south) / dy + ROUNDING) + 1)
        return cls(x, y, None if datum is None else Geographic(as_datum(datum)))

    @classmethod
    def projected(
        cls, projection: CRSLike, resolution: Spacing, bounds: BoundsLike | None = None
    ) -> "Grid":
        """Pixel centres, north up; dims ``y``, ``x``. The arguments are in map units.

        By default it covers the projection's area, with edges on multiples of the resolution.

        >>> Grid.projected("turkey-cp", resolution=250)
        """
        p = find_projection(projection)
        if bounds is None:
            spec = pixel_grid(p, resolution, _map_area(p), snap=True)
        else:
            spec = given_grid(p, resolution, checks.box("bounds", bounds))
        return cls(spec.x_axis, spec.y_axis, p)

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
        return onto_poles(values) if self._system is None else values

    def __repr__(self) -> str:
        where = self._system.name if self._system else "longitude and latitude"
        return f"<Grid of {self._y.size:,} × {self._x.size:,} in {where}, step {self._x.step:g}>"


def _map_area(p: Projection) -> Bounds:
    x, y = p.forward(*box_samples(p.area, 1025, 33))
    if np.isnan(x).all():
        raise IsocolError(f"{p.name} has no usable area. Give bounds.")
    return extent(*as_stored(p, x, y))


def as_grid_spec(grid: Grid | GridSpec, datum: Datum) -> GridSpec:
    """The engine's view of a grid. ``datum`` serves a geographic grid that has none of its own."""
    if isinstance(grid, GridSpec):
        return grid
    if not isinstance(grid, Grid):
        raise IsocolError("grid must be a Grid, such as Grid.geographic(bounds, step=0.5).")
    return GridSpec(grid._x, grid._y, grid._system or Geographic(datum))

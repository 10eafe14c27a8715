"""A regular grid: a small value that describes points without holding them."""

from __future__ import annotations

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


@dataclass(frozen=True, init=False)
class Grid:
    """A regular grid of points, for ``isocol.distortion`` and ``isocol.reproject``.

    Make one with ``Grid.geographic`` or ``Grid.projected``; the class itself cannot be called. A
    grid only describes its points, so even a very large grid needs almost no memory.

    Examples
    --------
    >>> isocol.Grid.geographic((26, 35.5, 45, 42.5), step=0.5)
    <Grid of 15 × 39 in longitude and latitude, step 0.5>
    """

    _x: Axis
    _y: Axis
    _system: System | None = None  # None: longitude and latitude on the datum of whatever uses it

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise IsocolError("Make a Grid with Grid.geographic or Grid.projected.")

    @classmethod
    def _from_axes(cls, x: Axis, y: Axis, system: System | None) -> Grid:
        grid = object.__new__(cls)
        vars(grid).update(_x=x, _y=y, _system=system)
        return grid

    @classmethod
    def geographic(cls, bounds: BoundsLike, step: Spacing, datum: DatumLike | None = None) -> Grid:
        """Make a grid of nodes in longitude and latitude. Its rows run from south to north.

        Parameters
        ----------
        bounds : tuple of float
            (west, south, east, north) in degrees. There are nodes on all four edges if the step
            divides the extent. Otherwise the grid ends at the last node inside the bounds. To cross
            the antimeridian, give an east of over 180.
        step : float, str or pair
            The distance between nodes, in degrees. Write arcminutes as ``"5m"``, and arcseconds as
            ``"30s"``. A pair gives the step in longitude and the step in latitude.
        datum : str, int, CRS or Ellipsoid, optional
            The datum of the nodes, such as ``"ED50"``. By default it is the datum of the projection
            or the raster with which the grid is used.

        Returns
        -------
        Grid
            A grid with the dimensions ``lat`` and ``lon``.

        Raises
        ------
        IsocolError
            If the bounds are not degrees in the right order, or the step is not positive.

        Examples
        --------
        >>> isocol.Grid.geographic((26, 35.5, 45, 42.5), step="30m").shape
        (15, 39)
        """
        west, south, east, north = checks.geographic_box("bounds", bounds)
        dx, dy = (angle("step", value) for value in per_axis(step))
        x = Axis(west, dx, math.floor((east - west) / dx + ROUNDING) + 1)
        y = Axis(south, dy, math.floor((north - south) / dy + ROUNDING) + 1)
        return cls._from_axes(x, y, None if datum is None else Geographic(as_datum(datum)))

    @classmethod
    def projected(
        cls, projection: CRSLike, resolution: Spacing, bounds: BoundsLike | None = None
    ) -> Grid:
        """Make a grid of pixel centres on a map. Its rows run from north to south.

        Parameters
        ----------
        projection : str, int, path, CRS or Projection
            The map, in any form that ``isocol.projection`` takes.
        resolution : float or pair of float
            The size of a pixel in the map's unit. A pair gives the width and the height.
        bounds : tuple of float, optional
            The outer edges of the pixels, as (west, south, east, north) in the map's unit. The grid
            starts at the north-west corner, and has enough whole pixels to cover the bounds. By
            default it covers the projection's area, with its edges on multiples of the resolution.

        Returns
        -------
        Grid
            A grid with the dimensions ``y`` and ``x``.

        Raises
        ------
        IsocolError
            If the projection is unknown, the resolution is not positive, or the bounds are in the
            wrong order.

        Examples
        --------
        >>> grid = isocol.Grid.projected("turkey-cp", resolution=250, bounds=(0, 0, 1000, 500))
        >>> grid.x.tolist(), grid.y.tolist()
        ([125.0, 375.0, 625.0, 875.0], [375.0, 125.0])
        """
        p = find_projection(projection)
        if bounds is None:
            spec = pixel_grid(p, resolution, _map_area(p), snap=True)
        else:
            spec = given_grid(p, resolution, checks.box("bounds", bounds))
        return cls._from_axes(spec.x_axis, spec.y_axis, p)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows and the number of columns.

        Examples
        --------
        >>> isocol.Grid.geographic((30, 40, 32, 41), step=1).shape
        (2, 3)
        """
        return self._y.size, self._x.size

    @property
    def size(self) -> int:
        """The number of points.

        Examples
        --------
        >>> isocol.Grid.geographic((30, 40, 32, 41), step=1).size
        6
        """
        return self._y.size * self._x.size

    @property
    def dims(self) -> tuple[str, str]:
        """The names of the rows' dimension and of the columns' dimension in a dataset.

        Examples
        --------
        >>> isocol.Grid.geographic((30, 40, 32, 41), step=1).dims
        ('lat', 'lon')
        """
        return ("lat", "lon") if isinstance(self._system, Geographic | None) else ("y", "x")

    @property
    def x(self) -> Array:
        """The longitude or the easting of each column.

        Examples
        --------
        >>> isocol.Grid.geographic((30, 40, 32, 41), step=1).x
        array([30., 31., 32.])
        """
        return self._x.values()

    @property
    def y(self) -> Array:
        """The latitude or the northing of each row.

        Examples
        --------
        >>> isocol.Grid.geographic((30, 40, 32, 41), step=1).y
        array([40., 41.])
        """
        values = self._y.values()
        return onto_poles(values) if self._system is None else values

    def __repr__(self) -> str:
        where = self._system.name if self._system else "longitude and latitude"
        return f"<Grid of {self._y.size:,} × {self._x.size:,} in {where}, step {self._x.step:g}>"


def _map_area(p: Projection) -> Bounds:
    x, y = p.forward(*box_samples(p.area, 1025, 33))
    if np.isnan(x).all():
        raise IsocolError(
            f"{p.name} gives no coordinates in its own area, so the grid has no default extent. "
            "Give bounds."
        )
    return extent(*as_stored(p, x, y))


def as_grid_spec(grid: Grid | GridSpec, datum: Datum) -> GridSpec:
    """The engine's view of a grid. ``datum`` serves a geographic grid that has none of its own."""
    if isinstance(grid, GridSpec):
        return grid
    if not isinstance(grid, Grid):
        raise IsocolError("grid must be a Grid, such as Grid.geographic(bounds, step=0.5).")
    return GridSpec(grid._x, grid._y, grid._system or Geographic(datum))

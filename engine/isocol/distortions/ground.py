"""The ground: its heights, and the geoid that brings them to the ellipsoid."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import shapely

from ..arrays.kinds import Array
from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy.datum import Datum, as_datum
from ..grids.spec import GridSpec, Window, box_samples
from ..rasters.raster import Raster
from ..regions import sphere
from ..regions.region import Region, to_lonlat
from .geoids import ellipsoid_gap
from .heights import GridHeights, heights_at
from .summits import summits

HIGHEST, HIGHEST_GEOID = 12_000, 1000  # metres

Surface: TypeAlias = Raster | float  # heights in metres: from place to place, or one for all


def _read(surface: Surface, limit: float, datum: Datum, lon: Array, lat: Array) -> Array:
    if not isinstance(surface, Raster):
        return np.full(lon.size, surface)
    height = heights_at(surface, datum, lon, lat)
    if (abs(height) > limit).any():
        raise IsocolError(
            f"{surface.name} has a height of {height[np.nanargmax(abs(height))]:g} m, "
            "which is not possible on the Earth. Declare the raster's nodata value or "
            "its unit."
        )
    return height


@dataclass(frozen=True)
class Ground:
    """``heights`` count from ``geoid``; ``"own"`` are those of an outline or of points.

    A global geoid counts from WGS 84's ellipsoid, and any other from that of the projection.
    It ``is_presumed`` if the heights are taken as ellipsoidal only because nothing says otherwise.
    """

    heights: Surface | Literal["own"] = 0.0
    geoid: Surface = 0.0
    is_global: bool = False
    is_presumed: bool = False

    @property
    def is_own(self) -> bool:
        return isinstance(self.heights, str)

    def at(self, region: Region, lon: Array, lat: Array) -> Array:
        own = region.own_heights(lon, lat) if self.is_own else None
        return self.at_points(region.known_datum, lon, lat, own)

    def at_points(self, datum: Datum, lon: Array, lat: Array, own: Array | None) -> Array:
        """Heights above the geoid's ellipsoid, NaN where there are none."""
        geoid = _read(self.geoid, HIGHEST_GEOID, datum, lon, lat)
        if isinstance(self.heights, str):
            return geoid + (np.nan if own is None else own)
        return _read(self.heights, HIGHEST, datum, lon, lat) + geoid

    def gap(self, datum: Datum, around: Bounds) -> Surface:
        """What to add for heights above a datum's own ellipsoid."""
        west, south, east, north = around
        lon = round(math.remainder((west + east) / 2, 360))
        lat = round((south + north) / 2)
        return (ellipsoid_gap(datum, lon, lat) if self.is_global else None) or 0.0

    def gap_at(self, datum: Datum, around: Bounds, lon: Array, lat: Array) -> Array:
        return _read(self.gap(datum, around), math.inf, as_datum("WGS84"), lon, lat)

    def extremes(self, region: Region) -> Array:
        """Rows of longitude and latitude, where the ground is highest and lowest."""
        if isinstance(self.heights, Raster):
            return summits(region, self.heights)
        if isinstance(self.heights, str):
            return shapely.get_coordinates(region.outline)
        return np.empty((0, 2))

    @property
    def rasters(self) -> list[Raster]:
        return [surface for surface in (self.heights, self.geoid) if isinstance(surface, Raster)]


class GridGround:
    """The ground's heights above a datum's ellipsoid, on a grid."""

    def __init__(self, ground: Ground, grid: GridSpec, datum: Datum) -> None:
        assert not isinstance(ground.heights, str)
        surfaces = [ground.heights, ground.geoid]
        if ground.is_global:
            points = np.column_stack(to_lonlat(grid.system, datum, *box_samples(grid.extent, 0, 9)))
            lon, lat = sphere.beneath(np.nansum(sphere.in_space(*points.T), axis=0))
            surfaces.append(ground.gap(datum, (lon, lat, lon, lat)))
        self._rasters = [GridHeights(each, grid) for each in surfaces if isinstance(each, Raster)]
        self._constant = sum(each for each in surfaces if not isinstance(each, Raster))

    def read(self, window: Window) -> Array:
        total = np.full(window.shape, float(self._constant))
        for raster in self._rasters:
            total += raster.read(window)
        return total

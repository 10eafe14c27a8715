"""The heights of points above the ellipsoid of a map, from which ground lengths follow."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...arrays.kinds import Array
from ...checks import Bounds
from ...crs.heights import Vertical
from ...geodesy.ellipsoid import Geometry
from ...projections.base import Projection
from ...projections.geographic import Geocentric, Geographic, System
from ...transforms.pipeline import Pipeline

if TYPE_CHECKING:
    from ...distortions.ground import Ground

# What --heights and --geoid mean for points whose own heights are of this kind.
GroundOf: TypeAlias = Callable[[Vertical], "Ground"]


class GroundHeights:
    """``vertical`` describes the points' own z. ``tell`` hears once that some have no height."""

    def __init__(
        self,
        ground: "Ground",
        source: System,
        vertical: Vertical,
        p: Projection,
        tell: Callable[[str], None],
    ) -> None:
        self.ground = ground
        self.source = source
        self.vertical = vertical
        self.p = p
        self._tell: Callable[[str], None] | None = tell
        self._around: Bounds | None = None

    def own(self, x: Array, y: Array, z: Array) -> Array:
        """In metres upward."""
        if not isinstance(self.source, Geocentric):
            return z * self.vertical.unit
        height = np.empty((3, x.size))
        Pipeline(self.source, Geographic(self.source.datum), has_z=True).forward(x, y, z, *height)
        return height[2]

    def at(self, lon: Array, lat: Array, own: Array | None) -> Array:
        """Above the map's ellipsoid, and NaN where there are none."""
        is_placed = np.isfinite(lon)
        heights = np.full(lon.size, np.nan)
        lon, lat, own = lon[is_placed], lat[is_placed], None if own is None else own[is_placed]
        if lon.size and not (own is None and self.ground.is_own):
            on_ground = self.ground.at_points(self.p.datum, lon, lat, own)
            heights[is_placed] = on_ground + self._gap(lon, lat)
        if self._tell and np.isnan(heights[is_placed]).any():
            where = " or ".join(raster.name for raster in self.ground.rasters)
            self._tell(
                f"Some points have no height{f', or lie outside {where}' * bool(where)}, so their "
                "results on the ground are empty."
            )
            self._tell = None
        return heights

    def _gap(self, lon: Array, lat: Array) -> Array:
        """From the ellipsoid that the heights count from to that of the map."""
        from ...distortions.ground import Ground

        # One place chooses the datum shift for all points.
        around = self._around = self._around or (lon[0], lat[0], lon[0], lat[0])
        ground, start, finish = self.ground, self.source.datum, self.p.datum
        has_no_geoid = not ground.is_global and ground.geoid == 0
        is_ellipsoidal = ground.is_presumed or (self.vertical.ellipsoidal and has_no_geoid)
        if not (ground.is_own and is_ellipsoidal) or start == finish:
            return ground.gap_at(finish, around, lon, lat)
        old, new = (Ground(is_global=True).gap_at(d, around, lon, lat) for d in (start, finish))
        return new - old

    def factor(self, lat: Array, heights: Array) -> Array:
        from ...distortions.fields import ground_factor

        return ground_factor(Geometry(self.p.datum.ellipsoid), lat, heights)

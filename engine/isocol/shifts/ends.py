"""One end of a shift, as plain values that threads can share."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array, Ordinates
from ..checks import WORLD, Bounds
from ..crs.heights import flat_crs, with_heights_of
from ..crs.running import ProjMap
from ..geodesy.datum import Datum, crs_from_wkt, horizontal
from ..geodesy.ellipsoid import Geometry

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True)
class End:
    """A projected CRS or, without one, the datum's own. ``whole`` is that CRS with its heights.

    A shift works on degrees from Greenwich, with heights in the CRS's own unit; or on geocentric
    coordinates as they are.
    """

    datum: Datum
    projected: str | None = None  # as WKT
    area: Bounds = WORLD
    whole: str | None = None

    @functools.cached_property
    def flat(self) -> "CRS":
        return flat_crs(crs_from_wkt(self.projected) if self.projected else self.datum.to_crs())

    @property
    def crs(self) -> "CRS":
        return crs_from_wkt(self.whole) if self.whole else self.flat

    @functools.cached_property
    def map(self) -> ProjMap:
        return ProjMap(self.flat, self.datum)

    @functools.cached_property
    def is_geocentric(self) -> bool:
        return self.whole is not None and horizontal(self.crs).is_geocentric

    @functools.cached_property
    def unprojected(self) -> "End":
        """On the same datum and with the same heights, but for the whole world."""
        if self.whole is None or self.is_geocentric:
            return End(self.datum, whole=self.whole)
        if self.projected is None:
            return self
        return End(self.datum, whole=with_heights_of(self.crs, self.datum.to_crs()).to_wkt())

    def at(self, lon: Array, lat: Array, *height: Array) -> Ordinates:
        """Points as a shift takes them."""
        if not self.is_geocentric:
            return lon, lat, *height
        geometry, b = Geometry(self.datum.ellipsoid), np.radians(lat)
        normal, (h,) = geometry.normal_radius(b), height
        around = (normal + h) * np.cos(b) * np.exp(1j * np.radians(lon))
        return around.real.copy(), around.imag.copy(), (normal * (1 - geometry.e2) + h) * np.sin(b)

    def to_proj(self, points: Ordinates) -> Ordinates:
        """New arrays, in the CRS's own coordinates and in pyproj's order."""
        if self.is_geocentric:
            return tuple(values.copy() for values in points)
        return *self.map.ordered(*self.map.forward(*points[:2])), *(z.copy() for z in points[2:])

    def from_proj(self, points: Ordinates) -> Ordinates:
        if self.is_geocentric:
            return points
        return *self.map.inverse(*self.map.ordered(*points[:2])), *points[2:]

"""The families that can be centred and turned at will, as a search sees them."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..arrays.kinds import Array
from ..projections.families.oblique_mercator import ObliqueMercator
from ..projections.families.stereographic import Stereographic
from ..projections.parametric import Parametric
from ..regions import sphere
from .search import MINUTE, Family

_HEADINGS = np.arange(-85.0, 91, 5)
# Nearer to 90° than this, but not on it, Hotine's formulas lose digits in other software.
_NEARLY_EAST = 0.99 / MINUTE
_STARTS = 3
_LEAST_STRIDE = 0.02  # degrees


class _Centred(Family):
    @functools.cached_property
    def points(self) -> Array:
        """Some of the region's, on the unit sphere."""
        samples = self.problem.study.fitting_samples
        stride = max(samples.lon.size // 3000, 1)
        return sphere.in_space(samples.lon[::stride], samples.lat[::stride]) / sphere.RADIUS_KM

    @functools.cached_property
    def centre(self) -> tuple[float, float]:
        return sphere.beneath(self.points.mean(axis=0))

    @functools.cached_property
    def size(self) -> float:
        """In degrees of arc."""
        return max(math.degrees(np.linalg.norm(np.ptp(self.points, axis=0))), _LEAST_STRIDE)


class ObliqueMercators(_Centred):
    """The shape is the centre and the azimuth there.

    Sliding the centre along the line changes almost nothing, so the unknowns are only the line's
    heading past the region's middle, and its distance to the right of that, in degrees of arc.
    """

    method = "oblique-mercator"
    grains = (MINUTE, MINUTE, MINUTE)

    def member(self, shape: Sequence[float], scale: float) -> Parametric:
        lon, lat, azimuth = shape
        azimuth = _within(azimuth, 90)
        return ObliqueMercator(
            origin_longitude=_within(lon, 180),
            origin_latitude=lat,
            azimuth=90 if 90 - abs(azimuth) < _NEARLY_EAST else round(azimuth % 360, 12),
            scale_factor=scale,
            **self.problem.placement,
        )

    def shape_of(self, unknowns: Array) -> Array:
        heading, distance = unknowns
        ahead, right = self._directions(heading)
        middle = np.cross(right, ahead)
        arc = math.radians(distance)
        lon, lat = sphere.beneath(middle * math.cos(arc) + right * math.sin(arc))
        east, north = sphere.compass(lon, lat)
        return np.array([lon, lat, math.degrees(math.atan2(ahead @ east, ahead @ north))])

    def _directions(self, heading: float) -> tuple[Array, Array]:
        """Ahead and to the right, at the region's middle."""
        east, north = sphere.compass(*self.centre)
        sine, cosine = math.sin(math.radians(heading)), math.cos(math.radians(heading))
        return sine * east + cosine * north, cosine * east - sine * north

    def starts(self) -> list[Array]:
        """Down the middle of the strips that hold the region and are narrower than the next."""
        rights = np.array([self._directions(heading)[1] for heading in _HEADINGS])
        across = np.degrees(np.arcsin(rights @ self.points.T))
        width = np.ptp(across, axis=1)
        middle = across.min(axis=1) + width / 2
        narrow = np.flatnonzero((width <= np.roll(width, 1)) & (width <= np.roll(width, -1)))
        chosen = narrow[np.argsort(width[narrow])][:_STARTS]
        return list(np.c_[_HEADINGS[chosen], middle[chosen]])

    def strides(self) -> Array:
        return np.array([60, self.size / 2])


class Stereographics(_Centred):
    """The shape is the origin."""

    method = "stereographic"
    grains = (MINUTE, MINUTE)

    def member(self, shape: Sequence[float], scale: float) -> Parametric:
        lon, lat = shape
        return Stereographic(
            origin_longitude=_within(lon, 180),
            origin_latitude=lat,
            scale_factor=scale,
            **self.problem.placement,
        )

    def starts(self) -> list[Array]:
        return [np.array(self.centre), np.array(self.problem.origin)]

    def strides(self) -> Array:
        _, lat = self.centre
        return np.array([min(self.size / math.cos(math.radians(lat)), 180), self.size])


class PolarStereographics(_Centred):
    """It has no shape. The oblique form cannot serve: Gauss's sphere is cut at the poles."""

    method = "stereographic"
    grains = ()

    def member(self, shape: Sequence[float], scale: float) -> Parametric:
        _, lat = self.centre
        return Stereographic(
            origin_latitude=math.copysign(90, lat), scale_factor=scale, **self.problem.placement
        )


def _within(angle: float, limit: float) -> float:
    """The same meridian or line, above −``limit`` and up to it."""
    turns = math.ceil((angle - limit) / (2 * limit))
    return round(angle - 2 * limit * turns, 12) if turns else angle

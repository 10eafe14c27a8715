"""Mittermayer's transverse Mercator, with coefficients fitted for any ellipsoid."""

from __future__ import annotations

import functools
import math
from types import ModuleType
from typing import ClassVar, NamedTuple, cast

import numpy as np

from isocol_kernels import transverse_mercator, wide_zone, zone
from isocol_kernels.compiler import Constants, pack
from isocol_kernels.horner import complex_polynomial, surfaces

from ... import docstrings, parameters
from ...arrays.kinds import Coefficients, ComplexArray
from ...checks import Bounds
from ...crs.methods import SCALED_ORIGIN, WEST_SOUTH, Method
from ...geodesy.constants import in_sine_squared, latitude_constants
from ...geodesy.ellipsoid import Ellipsoid, Geometry
from ...geodesy.fitting import fit_samples
from ...geodesy.power_series import evaluate
from ..base import evaluator_of
from ..evaluator import KernelEvaluator
from ..parametric import Parametric
from .composite import GaussKruger
from .zone_series import REACHES, band_around, zone_series

_FITTED_REACH = math.atanh(math.sin(math.radians(35))) / (math.pi / 2)  # Im z at 35° from the axis
# As fractions of the quadrant: on the Earth, 25 nm in the fit, and 0.05 mm at the domain's edge.
_FIT_TOLERANCE = 2.5e-15
_EDGE_TOLERANCE = 5e-12
_MOST_TERMS = 24
# In degrees, the areas over which one series is short: their reach, height and greatest latitude.
_SERIES_REACH, _SERIES_HEIGHT, _SERIES_LATITUDE = 12, 12, 55
_SERIES_MARGIN = 0.25


class _Polynomials(NamedTuple):
    forward: Coefficients
    reverse: Coefficients
    slope: Coefficients
    reach: float  # the greatest Im z at which both still hold
    sinh: Constants
    cosh: Constants


def _exact(geometry: Geometry, z: ComplexArray) -> ComplexArray:
    """Z/G(90°): the meridian arc of the complex conformal latitude z·90°."""
    chi = z * (np.pi / 2)
    arc = geometry.meridian_arc(chi + geometry.conformal_lag(chi))
    return arc / geometry.meridian_arc(np.pi / 2)


def _odd_fit(z: ComplexArray, image: ComplexArray) -> Coefficients:
    columns = z[:, None] * np.vander(z * z, _MOST_TERMS, increasing=True)
    return fit_samples(columns, image - z, _FIT_TOLERANCE, real=True).coefficients


def _slope_fit(geometry: Geometry, chi: ComplexArray) -> Coefficients:
    """dZ/dw = r, and cos χ = 1/cosh w. So P is r/(a·cos χ), in cos²χ."""
    ratio = geometry.parallel_radius(chi + geometry.conformal_lag(chi)) / (geometry.a * np.cos(chi))
    columns = np.vander(np.cos(chi) ** 2, _MOST_TERMS // 2, increasing=True)
    return fit_samples(columns, ratio, 1e-14, real=True).coefficients


@functools.lru_cache(maxsize=64)
def _fit(ellipsoid: Ellipsoid) -> _Polynomials:
    geometry = Geometry(ellipsoid)
    t = np.sin(np.linspace(0, np.pi / 2, 80))
    z = np.r_[t + 1j * _FITTED_REACH, 1 + 1j * _FITTED_REACH * t]
    image = _exact(geometry, z)
    forward, reverse = _odd_fit(z, image), _odd_fit(image, z)

    heights = np.linspace(_FITTED_REACH, 0.9, 40)
    z = np.linspace(0, 1, 9) + 1j * heights[:, None]
    image = _exact(geometry, z)
    miss = np.maximum(
        abs(z + z * evaluate(forward, z * z) - image),
        abs(image + image * evaluate(reverse, image * image) - z),
    )
    sound = np.maximum.accumulate(miss.max(axis=1)) <= _EDGE_TOLERANCE
    epsilon = geometry.epsilon
    return _Polynomials(
        forward,
        reverse,
        _slope_fit(geometry, (t + 1j * heights[sound][-1]) * (np.pi / 2)),
        reach=float(heights[sound][-1]),
        sinh=in_sine_squared(lambda s: np.cosh(epsilon(s)) - np.sinh(epsilon(s)) / s),
        cosh=in_sine_squared(lambda s: np.cosh(epsilon(s)) - np.sinh(epsilon(s)) * s),
    )


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class TransverseMercator(Parametric):
    """The transverse Mercator projection, in Mittermayer's form.

    It is accurate to 50 nm within 35° of arc from the central meridian, also across the poles. It
    gives NaN where its error would exceed 0.1 mm, which on the Earth is about 48° from that
    meridian. ``origin_longitude`` is the central meridian.

    Parameters
    ----------
    origin_longitude, origin_latitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the datum is unknown.

    Examples
    --------
    >>> p = isocol.TransverseMercator(origin_longitude=33, false_easting=500_000, datum="TUREF")
    >>> [round(value, 3) for value in p.forward(32.85, 39.92)]
    [487175.983, 4420657.093]
    """

    origin_latitude: float = parameters.number(0.0, limit=90)

    _family = "transverse-mercator"
    _methods = (Method(9807, "Transverse Mercator", SCALED_ORIGIN),)
    _sign: ClassVar[int] = 1

    def _default_area(self) -> Bounds:
        return self.origin_longitude - 3, -80, self.origin_longitude + 3, 84

    @property
    def coefficients(self) -> tuple[float, ...]:
        """The coefficients b₀, b₁, … of Mittermayer's series Z = G(90°)·(z + Σ bₖz^(2k+1)).

        Z is northing + i·easting, and G(90°) is the meridian's length from the equator to the pole.
        z is the complex conformal latitude, divided by 90°.

        Examples
        --------
        >>> round(isocol.TransverseMercator(datum="GRS80").coefficients[0], 6)
        0.001679
        """
        return tuple(_fit(self.ellipsoid).forward.tolist())

    def _derived(self) -> dict[str, float]:
        quadrant = float(self._geometry.meridian_arc(np.pi / 2))
        return {"G(90°)": quadrant} | {f"b{k}": b for k, b in enumerate(self.coefficients)}

    def _mittermayer(self) -> Constants:
        fit, geometry = _fit(self.ellipsoid), self._geometry
        gain = self._sign * self._gain
        origin = geometry.meridian_arc(math.radians(self.origin_latitude))
        return pack(
            transverse_mercator.LAYOUT,
            lon0=self.origin_longitude,
            quadrant=gain * geometry.meridian_arc(np.pi / 2),
            false_easting=self.false_easting,
            equator_northing=self.false_northing - gain * origin,
            tanh_reach=math.tanh(fit.reach * math.pi / 2),
            z_reach=fit.reach,
            map_reach=_exact(geometry, np.array(1j * fit.reach)).imag + 1e-9,
            sinh=fit.sinh,
            cosh=fit.cosh,
            value=complex_polynomial(fit.forward),
            slope=complex_polynomial(fit.slope * self.scale_factor),
            reverse=complex_polynomial(fit.reverse),
            ellipsoid=latitude_constants(self.ellipsoid),
        )

    def _zone(self, reach: float) -> Constants:
        least, greatest = band = band_around(*self.area[1::2])
        series = zone_series(self.ellipsoid, reach, band)
        gain = self._sign * self._gain
        return pack(
            zone.LAYOUT,
            reach=reach,
            u_gain=1 / (greatest - least),
            u_offset=-least / (greatest - least),
            degree=gain * self._geometry.meridian_arc(np.pi / 2) / 90,
            forward=surfaces(gain * series.easting, gain * series.northing),
            reverse=surfaces(series.longitude, series.latitude),
            whole=self._mittermayer(),
        )

    def _wide_zone(self, reach: float) -> Constants:
        _, south, _, north = self.area
        middle, lon, margin = (south + north) / 2, self.origin_longitude, _SERIES_MARGIN
        arcs = self._geometry.meridian_arc(np.radians([middle, self.origin_latitude]))
        series = GaussKruger(
            origin_longitude=lon,
            origin_latitude=middle,
            scale_factor=self.scale_factor,
            false_easting=self.false_easting,
            false_northing=self.false_northing + self._gain * (arcs[0] - arcs[1]),
            unit=self.unit,
            datum=self.ellipsoid,
            domain=(lon - reach - margin, south - margin, lon + reach + margin, north + margin),
        )
        inner = cast(KernelEvaluator, evaluator_of(series)).constants
        return pack(wide_zone.LAYOUT, inner=inner, whole=self._mittermayer())

    def _kernel(self) -> tuple[ModuleType, Constants]:
        """Over a narrow or a short area, a series spares most points Mittermayer's form."""
        west, south, east, north = self.area
        off_centre = abs(math.remainder((west + east) / 2 - self.origin_longitude, 360))
        reach = off_centre + (east - west) / 2
        if reach <= REACHES[-1]:
            return zone, self._zone(min(r for r in REACHES if r >= reach))
        is_short = north - south <= _SERIES_HEIGHT and max(north, -south) <= _SERIES_LATITUDE
        if is_short and reach <= _SERIES_REACH and self._sign == 1:
            return wide_zone, self._wide_zone(reach)
        return transverse_mercator, self._mittermayer()

    def _make_evaluator(self) -> KernelEvaluator:
        family, constants = self._kernel()
        return KernelEvaluator(family, constants, self.ellipsoid, self.unit, sign=self._sign)


@parameters.family
class SouthOrientated(TransverseMercator):
    """The transverse Mercator of southern Africa, which gives westing and southing."""

    _family = "south-orientated"
    _methods = (
        Method(9808, "Transverse Mercator (South Orientated)", SCALED_ORIGIN, axes=WEST_SOUTH),
    )
    _sign = -1

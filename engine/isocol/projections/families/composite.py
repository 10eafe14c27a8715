"""The series with derived coefficients: Gauss–Krüger, Roussilhe, and the composite."""

from __future__ import annotations

import functools
import math

import numpy as np

from ... import checks, docstrings, parameters
from ...arrays.kinds import Array
from ...errors import IsocolError
from ...geodesy import power_series
from ...parameters import Parameter
from ..reduction_series import ConicOrigin
from .conic import Parallels, ParallelsLike, checked_parallels, lambert_cone
from .series import MAX_DEGREE, Series

_TRUNCATION = 1.5e-15  # of the semimajor axis: 10 nm


@parameters.family
class _Derived(Series):
    """A Taylor series, cut at ``degree``: by default, where the rest is 10 nm over the domain."""

    degree: Parameter[int | None, int] = Parameter(
        functools.partial(checks.whole, low=1, high=MAX_DEGREE), None
    )

    def _expand(self, b0: float, degree: int) -> Array:
        raise NotImplementedError

    def _default_degree(self) -> int:
        low, high = self._corners
        radius = math.hypot(max(-low.real, high.real), max(-low.imag, high.imag))
        a = self._expand(math.radians(self.origin_latitude), MAX_DEGREE + 8)
        tails = np.cumsum((abs(a) * radius ** np.arange(a.size))[::-1])[::-1]
        degree = int((tails > _TRUNCATION * self.ellipsoid.semimajor_axis).sum()) - 1
        if degree > MAX_DEGREE:
            raise IsocolError(
                f"The series does not converge over the domain {self.domain}. "
                "Give a smaller domain, or use TransverseMercator or LambertConic."
            )
        return max(degree, 1)

    @functools.cached_property
    def _taylor(self) -> Array:
        return self._expand(math.radians(self.origin_latitude), self.degree)

    @property
    def coefficients(self) -> tuple[float, ...]:
        """The coefficients a₁, a₂, … of the series, in metres, as ``ConformalSeries`` takes them.

        Examples
        --------
        >>> [round(a, 2) for a in isocol.projection("turkey-cp").coefficients[:2]]
        [4961635.06, -1561410.18]
        """
        return tuple(self._taylor[1:].tolist())


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class GaussKruger(_Derived):
    """The transverse Mercator projection as a power series about an origin.

    With the default ``degree``, it is accurate to 10 nm in its domain. For a larger region, use
    ``TransverseMercator``.

    Parameters
    ----------
    origin_longitude, origin_latitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, domain, degree, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the domain is too large for a series.

    Examples
    --------
    >>> p = isocol.GaussKruger(origin_longitude=35.5, origin_latitude=39, datum="TUREF")
    >>> round(p.coefficients[0], 3)
    4963327.339
    """

    _family = "gauss-kruger"

    def _expand(self, b0: float, degree: int) -> Array:
        return power_series.gauss_kruger(self._geometry, b0, degree)


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class Roussilhe(_Derived):
    """Roussilhe's stereographic projection, as a power series about an origin.

    It is 2R·tan(u/2R), where u is the Gauss–Krüger series and R is the mean radius of curvature at
    the origin. With the default ``degree``, it is accurate to 10 nm in its domain. PROJ's ``rouss``
    has fewer terms, and differs by 2 cm at 2° from the origin.

    Parameters
    ----------
    origin_longitude, origin_latitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, domain, degree, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the domain is too large for a series.

    Examples
    --------
    >>> p = isocol.Roussilhe(origin_longitude=19, origin_latitude=52, datum="ETRS89")
    >>> [round(value, 2) for value in p.forward(21.0, 52.27)]
    [136516.84, 31924.15]
    """

    _family = "roussilhe"

    def _expand(self, b0: float, degree: int) -> Array:
        return power_series.roussilhe(self._geometry, b0, degree)


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class Composite(_Derived):
    """A weighted sum of the Gauss–Krüger series and the Lambert conic series about one origin.

    With the default ``degree``, positions are accurate to 50 nm in its domain.

    Parameters
    ----------
    gauss_kruger_weight : float
        The weight k₁ of the Gauss–Krüger series. The conic series has the weight 1 − k₁. Either
        weight may be negative.
    standard_parallels : float or pair of float, optional
        The standard parallels of the conic, in degrees. By default the cone touches the ellipsoid
        at the latitude of the origin.
    origin_longitude, origin_latitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, domain, degree, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the domain is too large for a series.

    Examples
    --------
    >>> p = isocol.Composite(origin_longitude=14, origin_latitude=52, gauss_kruger_weight=0.3)
    >>> round(p.factors(16.93, 52.41).scale, 6)
    1.000164
    """

    gauss_kruger_weight: float = parameters.number()
    standard_parallels: Parameter[ParallelsLike | None, Parallels] = Parameter(
        checked_parallels, None
    )

    _family = "composite"

    def _default_standard_parallels(self) -> float:
        return self.origin_latitude

    def _conic_origin(self) -> ConicOrigin:
        false_origin = self.false_easting, self.false_northing
        return ConicOrigin(self.origin_latitude, self._taylor[1], self.scale_factor, *false_origin)

    def _expand(self, b0: float, degree: int) -> Array:
        geometry = self._geometry
        k1 = self.gauss_kruger_weight
        cone = lambert_cone(geometry, self.standard_parallels)
        conic = power_series.conic(cone.delta, cone.slope_at(geometry, b0), degree)
        return k1 * power_series.gauss_kruger(geometry, b0, degree) + (1 - k1) * conic

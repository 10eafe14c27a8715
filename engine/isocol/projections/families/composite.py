"""The series with derived coefficients: Gauss–Krüger, Roussilhe, and the composite."""

import functools
import math

import numpy as np

from ... import checks, parameters
from ...arrays.kinds import Array
from ...errors import IsocolError
from ...geodesy import power_series
from ...parameters import Number, Parameter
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
        """a₁, a₂, … of northing + i·easting = Σ aₖwᵏ, in metres at unit scale."""
        return tuple(self._taylor[1:].tolist())


@parameters.family
class GaussKruger(_Derived):
    """The transverse Mercator as a series about an origin, good to 10 nm over ``domain``.

    >>> GaussKruger(origin_longitude=35.5, origin_latitude=39, datum="TUREF").coefficients[0]
    4963327.3386...
    """

    _family = "gauss-kruger"

    def _expand(self, b0: float, degree: int) -> Array:
        return power_series.gauss_kruger(self._geometry, b0, degree)


@parameters.family
class Roussilhe(_Derived):
    """Roussilhe's stereographic: 2R·tan(u/2R) of the Gauss–Krüger series u, with R = √(M₀N₀).

    It is good to 10 nm over ``domain``. PROJ's ``rouss`` is cut sooner: by 2 cm at 2° out.

    >>> Roussilhe(origin_longitude=19, origin_latitude=52, datum="ETRS89")
    """

    _family = "roussilhe"

    def _expand(self, b0: float, degree: int) -> Array:
        return power_series.roussilhe(self._geometry, b0, degree)


@parameters.family
class Composite(_Derived):
    """A blend of the Gauss–Krüger and the Lambert conic series about one origin.

    The first has the weight k₁ = ``gauss_kruger_weight`` and the second 1 − k₁; either may be
    negative. Without ``standard_parallels`` the cone is tangent at the origin. Positions are good
    to 50 nm over ``domain``.

    >>> Composite(origin_longitude=35.5, origin_latitude=39, gauss_kruger_weight=0.001,
    ...           standard_parallels=(37.5, 40.5), degree=10, datum="TUREF")
    """

    gauss_kruger_weight: Number = parameters.number()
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

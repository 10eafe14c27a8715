"""The series with derived coefficients: Gauss–Krüger, Roussilhe, and the composite."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..errors import IsocolError
from ..geodesy import power_series
from .conic import checked_parallels, lambert_cone
from .series import MAX_DEGREE, Series

_TRUNCATION = 1.5e-15  # of the semimajor axis: 10 nm


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Derived(Series):
    """A Taylor series, cut at ``degree``: by default, where the rest is 10 nm over the domain."""

    degree: Any = None

    def _expand(self, b0: float, degree: int) -> Any:
        raise NotImplementedError

    def _settle_terms(self) -> None:
        if self.degree is None:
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
            self._set(degree=max(degree, 1))
        self._set(degree=checks.whole("degree", self.degree, 1, MAX_DEGREE))

    @functools.cached_property
    def _taylor(self) -> Any:
        return self._expand(math.radians(self.origin_latitude), self.degree)

    @property
    def coefficients(self) -> tuple[float, ...]:
        """a₁, a₂, … of northing + i·easting = Σ aₖwᵏ, in metres at unit scale."""
        return tuple(self._taylor[1:].tolist())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GaussKruger(_Derived):
    """The transverse Mercator as a series about an origin, good to 10 nm over ``domain``.

    >>> GaussKruger(origin_longitude=35.5, origin_latitude=39, datum="TUREF").coefficients[0]
    4963327.3386...
    """

    _family = "gauss-kruger"

    def _expand(self, b0: float, degree: int) -> Any:
        return power_series.gauss_kruger(self._geometry, b0, degree)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Roussilhe(_Derived):
    """Roussilhe's stereographic: 2R·tan(u/2R) of the Gauss–Krüger series u, with R = √(M₀N₀).

    It is good to 10 nm over ``domain``. PROJ's ``rouss`` is cut sooner: by 2 cm at 2° out.

    >>> Roussilhe(origin_longitude=19, origin_latitude=52, datum="ETRS89")
    """

    _family = "roussilhe"

    def _expand(self, b0: float, degree: int) -> Any:
        return power_series.roussilhe(self._geometry, b0, degree)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Composite(_Derived):
    """A blend of the Gauss–Krüger and the Lambert conic series about one origin.

    The first has the weight k₁ = ``gauss_kruger_weight`` and the second 1 − k₁; either may be
    negative. Without ``standard_parallels`` the cone is tangent at the origin. Positions are good
    to 50 nm over ``domain``.

    >>> Composite(origin_longitude=35.5, origin_latitude=39, gauss_kruger_weight=0.001,
    ...           standard_parallels=(37.5, 40.5), degree=10, datum="TUREF")
    """

    gauss_kruger_weight: float
    standard_parallels: Any = None

    _family = "composite"

    def _settle_terms(self) -> None:
        parallels = (
            self.origin_latitude if self.standard_parallels is None else self.standard_parallels
        )
        self._set(
            gauss_kruger_weight=checks.number("gauss_kruger_weight", self.gauss_kruger_weight),
            standard_parallels=checked_parallels(parallels),
        )
        super()._settle_terms()

    def _expand(self, b0: float, degree: int) -> Any:
        geometry, k1 = self._geometry, self.gauss_kruger_weight
        cone = lambert_cone(geometry, self.standard_parallels)
        conic = power_series.conic(cone.delta, cone.slope_at(geometry, b0), degree)
        return k1 * power_series.gauss_kruger(geometry, b0, degree) + (1 - k1) * conic

"""Conformal projections that are a polynomial in w = (q − q₀) + i·l."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from isocol_kernels import series

from .. import checks
from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy import power_series
from ..geodesy.fitting import rectangle_outline
from .base import Conformal
from .evaluator import KernelEvaluator
from .series_constants import series_constants

MAX_DEGREE = 60
LAST_LATITUDE = 89.0
_DEFAULT_REACH = 8.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Series(Conformal):
    """What the projections on the series kernel share. ``domain`` defaults to ±8° of the origin."""

    origin_latitude: float = 0.0
    domain: Any = None

    @property
    def _taylor(self) -> Any:
        """a₀ = 0, a₁, a₂, … in metres, at unit scale."""
        raise NotImplementedError

    def _settle_terms(self) -> None:
        raise NotImplementedError

    def _settle(self) -> Bounds:
        lon, reach = self.origin_longitude, _DEFAULT_REACH
        lat = checks.number("origin_latitude", self.origin_latitude, -LAST_LATITUDE, LAST_LATITUDE)
        south, north = max(lat - reach, (lat - 90) / 2), min(lat + reach, (lat + 90) / 2)
        default = lon - reach, max(south, -LAST_LATITUDE), lon + reach, min(north, LAST_LATITUDE)
        domain = checks.geographic_box("domain", default if self.domain is None else self.domain)
        self._set(origin_latitude=lat, domain=domain)
        low, high = self._corners
        if max(-domain[1], domain[3]) > LAST_LATITUDE or max(-low.imag, high.imag) > math.pi:
            raise IsocolError(
                f"domain {domain} must lie within 180° of the origin's longitude and "
                f"±{LAST_LATITUDE:g}° of latitude. Make it smaller."
            )
        if domain[0] == domain[2] or domain[1] == domain[3]:
            raise IsocolError(f"domain {domain} has no width or no height. Make it larger.")
        self._settle_terms()
        # On a convex domain, a derivative that stays in a half-plane makes a function one-to-one.
        slope = power_series.evaluate(
            power_series.derivative(self._taylor), rectangle_outline(low, high, 256)
        )
        if not (slope.all() and np.ptp(np.unwrap(np.angle(slope))) < math.pi):
            raise IsocolError(
                f"These coefficients may fold the map within the domain {domain}. "
                "Give a smaller domain, or check the coefficients."
            )
        return domain

    @property
    def _corners(self) -> tuple[complex, complex]:
        """The domain's south-west and north-east corners, as values of w."""
        west, south, east, north = self.domain
        centre = self.origin_longitude + 360 * round(
            ((west + east) / 2 - self.origin_longitude) / 360
        )
        steps = np.radians(np.array([south, north]) - self.origin_latitude)
        q = self._geometry.isometric_step(math.radians(self.origin_latitude), steps)
        return complex(q[0], math.radians(west - centre)), complex(
            q[1], math.radians(east - centre)
        )

    @property
    def inverse_coefficients(self) -> tuple[Any, ...]:
        """b₁, b₂, … of the reverted series w = Σ bₖZᵏ, to the same degree.

        They are for comparison with published tables. ``inverse`` is more exact than they are.
        """
        return tuple(power_series.revert(self._taylor)[1:].tolist())

    def _derived(self) -> dict[str, Any]:
        return {f"a{k}": a for k, a in enumerate(self._taylor.tolist()) if k}

    def _make_evaluator(self) -> KernelEvaluator:
        return KernelEvaluator(series, series_constants(self), self.ellipsoid, self.unit)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ConformalSeries(Series):
    """northing + i·easting = scale_factor·Σ aₖwᵏ, from ``coefficients`` a₁, a₂, … in metres.

    w = (q − q₀) + i·l is the isometric latitude and the longitude from the origin, in radians. The
    coefficients may be complex. The map must be one-to-one on ``domain``, beyond which it is NaN;
    round trips close to 0.1 µm.

    >>> ConformalSeries(origin_longitude=35.5, origin_latitude=39, coefficients=[4.96e6, -1.56e6])
    """

    coefficients: Any

    _family = "conformal-series"

    def _settle_terms(self) -> None:
        try:
            a = np.asarray(self.coefficients, complex)
            if a.ndim == 2 and a.shape[1] == 2:  # (real, imaginary) pairs, as they are saved
                a = a[:, 0] + 1j * a[:, 1]
        except (TypeError, ValueError):
            a = np.empty(0)
        if a.ndim != 1 or not 1 <= a.size <= MAX_DEGREE or not np.isfinite(a).all() or not a[0]:
            raise IsocolError(
                f"coefficients must be 1 to {MAX_DEGREE} finite numbers a₁, a₂, …, and a₁ not 0."
            )
        self._set(coefficients=tuple((a if a.imag.any() else a.real).tolist()))

    @property
    def degree(self) -> int:
        return len(self.coefficients)

    @functools.cached_property
    def _taylor(self) -> Any:
        return np.array([0, *self.coefficients])

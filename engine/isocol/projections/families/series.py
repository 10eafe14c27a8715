"""Conformal projections that are a polynomial in w = (q − q₀) + i·l."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from isocol_kernels import series

from ... import docstrings, parameters
from ...arrays.kinds import Coefficients
from ...checks import Bounds, BoundsLike
from ...crs.methods import Horner
from ...errors import IsocolError
from ...geodesy import power_series
from ...geodesy.fitting import rectangle_outline
from ...parameters import Parameter
from ..evaluator import KernelEvaluator
from ..parametric import Parametric
from ..reduction_series import ConicOrigin
from .series_constants import SeriesShape, series_constants

MAX_DEGREE = 60
LAST_LATITUDE = 89.0
_DEFAULT_REACH = 8.0


@parameters.family
class Series(Parametric):
    """What the projections on the series kernel share. ``domain`` defaults to ±8° of the origin."""

    origin_latitude: float = parameters.number(0.0, limit=LAST_LATITUDE)
    domain: Parameter[BoundsLike | None, Bounds] = parameters.box()

    @property
    def _taylor(self) -> Coefficients:
        """a₀ = 0, a₁, a₂, … in metres, at unit scale."""
        raise NotImplementedError

    def _conic_origin(self) -> ConicOrigin | None:
        return None

    def _default_domain(self) -> Bounds:
        lon, lat = self.origin_longitude, self.origin_latitude
        south = max(lat - _DEFAULT_REACH, (lat - 90) / 2, -LAST_LATITUDE)
        north = min(lat + _DEFAULT_REACH, (lat + 90) / 2, LAST_LATITUDE)
        return lon - _DEFAULT_REACH, south, lon + _DEFAULT_REACH, north

    def _default_area(self) -> Bounds:
        return self.domain

    def _check(self) -> None:
        west, south, east, north = self.domain
        low, high = self._corners
        if max(-south, north) > LAST_LATITUDE or max(-low.imag, high.imag) > math.pi:
            raise IsocolError(
                f"domain {self.domain} must lie within 180° of the origin's longitude and within "
                f"±{LAST_LATITUDE:g}° of latitude. Give a smaller domain."
            )
        if west == east or south == north:
            raise IsocolError(
                f"domain {self.domain} has no width or no height. Give a larger domain."
            )
        # On a convex domain, a derivative that stays in a half-plane makes a function one-to-one.
        outline = rectangle_outline(low, high, 256)
        slope = power_series.evaluate(power_series.derivative(self._taylor), outline)
        if not (slope.all() and np.ptp(np.unwrap(np.angle(slope))) < math.pi):
            raise IsocolError(
                f"These coefficients may fold the map within the domain {self.domain}. "
                "Give a smaller domain, or check the coefficients."
            )

    @property
    def _corners(self) -> tuple[complex, complex]:
        """The domain's south-west and north-east corners, as values of w."""
        west, south, east, north = self.domain
        turns = round(((west + east) / 2 - self.origin_longitude) / 360)
        centre = self.origin_longitude + 360 * turns
        steps = np.radians(np.array([south, north]) - self.origin_latitude)
        q_south, q_north = self._geometry.isometric_step(math.radians(self.origin_latitude), steps)
        low = complex(q_south, math.radians(west - centre))
        high = complex(q_north, math.radians(east - centre))
        return low, high

    @property
    def inverse_coefficients(self) -> tuple[complex, ...]:
        """The coefficients b₁, b₂, … of the inverse series w = Σ bₖZᵏ, to the same degree.

        Z is northing + i·easting from the origin, in metres, before ``scale_factor``. Use these
        coefficients to compare with published tables. The method ``inverse`` is more accurate than
        this series.

        Examples
        --------
        >>> f"{isocol.projection('turkey-cp').inverse_coefficients[0]:.6e}"
        '2.015465e-07'
        """
        return tuple(power_series.revert(self._taylor)[1:].tolist())

    def _derived(self) -> dict[str, complex]:
        return {f"a{k}": a for k, a in enumerate(self._taylor.tolist()) if k}

    def _conversion(self) -> Horner:
        coefficients = self._taylor.astype(np.complex128) * self.scale_factor
        coefficients[0] = complex(self.false_northing, self.false_easting) * self.unit
        q0 = self._geometry.isometric_step(0.0, math.radians(self.origin_latitude))
        return Horner(self.origin_longitude, float(q0), coefficients, self._corners)

    def _make_evaluator(self) -> KernelEvaluator:
        shape = SeriesShape(
            ellipsoid=self.ellipsoid,
            origin_longitude=self.origin_longitude,
            origin_latitude=self.origin_latitude,
            domain=self.domain,
            corners=self._corners,
            taylor=self._taylor.astype(np.complex128) * self._gain,
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            unit=self.unit,
        )
        constants = series_constants(shape)
        return KernelEvaluator(
            series, constants, self.ellipsoid, self.unit, conic=self._conic_origin()
        )


def _checked_coefficients(name: str, value: ArrayLike) -> tuple[complex, ...]:
    try:
        a = np.asarray(value, complex)
        if a.ndim == 2 and a.shape[1] == 2:  # (real, imaginary) pairs, as they are saved
            a = a[:, 0] + 1j * a[:, 1]
    except (TypeError, ValueError):
        a = np.empty(0)
    if a.ndim != 1 or not 1 <= a.size <= MAX_DEGREE or not np.isfinite(a).all() or not a[0]:
        raise IsocolError(
            f"{name} must be 1 to {MAX_DEGREE} finite numbers a₁, a₂, …, and a₁ not 0."
        )
    return tuple((a if a.imag.any() else a.real).tolist())


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class ConformalSeries(Series):
    """A conformal projection that is given by the coefficients of a power series.

    The map is northing + i·easting = scale_factor·Σ aₖwᵏ. Here w = (q − q₀) + i·l, where q is the
    isometric latitude, q₀ is that of the origin, and l is the longitude from the origin in radians.
    ``forward`` and then ``inverse`` return to the same point within 0.1 µm.

    Parameters
    ----------
    coefficients : sequence of float or complex
        The coefficients a₁, a₂, … in metres. There may be up to 60, and a₁ must not be 0.
    origin_longitude, origin_latitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, domain, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the map may fold over itself inside the domain.

    Examples
    --------
    >>> p = isocol.ConformalSeries(coefficients=[4.96e6, -1.56e6], origin_latitude=39)
    >>> round(p.factors(0.0, 39.0).scale, 6)
    0.99933
    """

    coefficients: Parameter[ArrayLike, tuple[complex, ...]] = Parameter(_checked_coefficients)

    _family = "conformal-series"

    @property
    def degree(self) -> int:
        """The highest power of the series, which is the number of coefficients.

        Examples
        --------
        >>> isocol.projection("turkey-optimal").degree
        24
        """
        return len(self.coefficients)

    @functools.cached_property
    def _taylor(self) -> Coefficients:
        return np.array([0, *self.coefficients])

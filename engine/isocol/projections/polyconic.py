"""World projections whose parallels are circular arcs, defined by a table or by polynomials."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from isocol_kernels import polyconic
from isocol_kernels.compiler import pack
from isocol_kernels.horner import polynomial

from .. import checks
from ..errors import IsocolError
from ..geodesy.datum import Datum
from ..geodesy.ellipsoid import Ellipsoid
from ..geodesy.power_series import derivative
from .base import Projection
from .evaluator import KernelEvaluator
from .polyconic_fits import CURVES, FITS, Curve, Table, checked_terms, fit_curves, sorted_table

RADIUS = 6_371_116.0  # the sphere of Ginzburg's tables
_BASES = {"multiquadric": polyconic.MULTIQUADRIC, "thin-plate": polyconic.THIN_PLATE}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Polyconic(Projection):
    """A polyconic on a sphere, symmetric about the equator and the central meridian.

    Each parallel is the circular arc through (0, ``y_central``) and (``x_outer``, ``y_outer``),
    divided evenly by longitude. Give each curve as {power: coefficient}, in the latitude in
    radians on the unit sphere, or use ``from_table``. Round trips close to 1 mm, and the inverse is
    NaN outside the outline. Longitudes and latitudes of any datum go onto the sphere unshifted.

    >>> Polyconic(y_central={1: 1}, x_outer={0: 2.6, 2: -0.6}, y_outer={1: 1.3, 3: -0.05})
    """

    y_central: Any
    x_outer: Any
    y_outer: Any
    lat: Any = None
    fit: str = "polynomial"
    terms: Any = None
    origin_longitude: float = 0.0
    radius: float = RADIUS
    false_easting: float = 0.0
    false_northing: float = 0.0
    name: str = "polyconic"

    _family = "polyconic"
    is_conformal = False
    unit = 1.0

    @classmethod
    def from_table(
        cls,
        lat: Any,
        y_central: Any,
        x_outer: Any,
        y_outer: Any,
        fit: str = "polynomial",
        terms: Mapping[str, Sequence[int]] | None = None,
        **options: Any,
    ) -> "Polyconic":
        """Fit a table of northern latitudes in degrees and coordinates on the unit sphere.

        ``fit`` is ``polynomial`` (least squares; ``terms`` maps a curve to its powers), ``spline``
        (smooth, through every node), or ``multiquadric`` or ``thin-plate`` (as published: on the
        outer meridian only, with a kink at the equator). ``options`` go to the class.
        """
        curves = {"y_central": y_central, "x_outer": x_outer, "y_outer": y_outer}
        return cls(lat=lat, fit=fit, terms=terms, **curves, **options)

    def __post_init__(self) -> None:
        lon = checks.number("origin_longitude", self.origin_longitude, -360, 360)
        radius = checks.positive("radius", self.radius)
        checks.choice("fit", self.fit, FITS if self.lat is not None else ["polynomial"])
        shape: dict[str, Any]
        if self.lat is None:
            shape = {curve: _checked_polynomial(curve, getattr(self, curve)) for curve in CURVES}
        else:
            table = sorted_table([self.lat, *(getattr(self, curve) for curve in CURVES)])
            shape = {**table._asdict(), "terms": checked_terms(self.terms)}
        top = 90.0 if self.lat is None else table.lat[-1]
        vars(self).update(
            shape,
            origin_longitude=lon,
            radius=radius,
            false_easting=checks.number("false_easting", self.false_easting),
            false_northing=checks.number("false_northing", self.false_northing),
            name=str(self.name),
            datum=Datum(
                f"a sphere of {radius:.10g} m", Ellipsoid(radius, 0, "sphere"), floating=True
            ),
            area=(lon - 180, -top, lon + 180, top),
            domain=(-180.0, -top, 180.0, top),
        )
        self._refuse_folds(top)

    def _refuse_folds(self, top: float) -> None:
        lat = np.linspace(0, top, 361)[1:-1, None]
        areal = self.tissot(self.origin_longitude + np.linspace(0, 180, 13), lat).areal_scale
        folded = ~(areal > 1e-12).all(axis=1)
        if folded.any():
            raise IsocolError(
                f"With the {self.fit} fit, parallels cross near latitude {lat[folded][0, 0]:.1f}. "
                "Check the rows or coefficients there, or choose another fit."
            )

    @functools.cached_property
    def _curves(self) -> dict[str, Curve]:
        if self.table is None:
            return {curve: Curve(getattr(self, curve)) for curve in CURVES}
        return fit_curves(self.table, self.fit, self.terms)

    @property
    def table(self) -> Table | None:
        """The sorted table, as new arrays that can be edited and given to ``from_table``."""
        if self.lat is None:
            return None
        return Table(*(np.array(getattr(self, column)) for column in Table._fields))

    @property
    def coefficients(self) -> dict[str, tuple[float, ...]]:
        """For each curve, its coefficients by rising power and then its weights by node."""
        return {
            name: (*curve.polynomial.values(), *map(float, curve.weights))
            for name, curve in self._curves.items()
        }

    @property
    def rms_errors(self) -> dict[str, float]:
        """For each curve fitted by least squares, its RMS error with n − u degrees of freedom."""
        errors = {}
        for name, curve in self._curves.items():
            if self.lat is not None and not len(curve.weights):
                phi, spare = np.radians(self.lat), len(self.lat) - len(curve.polynomial)
                miss = sum(a * phi**k for k, a in curve.polynomial.items()) - getattr(self, name)
                errors[name] = math.sqrt(miss @ miss / spare) if spare else math.nan
        return errors

    def _derived(self) -> dict[str, Any]:
        derived: dict[str, float] = {}
        for name, curve in self._curves.items():
            derived |= {f"{name} φ^{k}": a for k, a in curve.polynomial.items()}
            derived |= {
                f"{name} weight at {self.lat[j]:g}°": float(w) for j, w in enumerate(curve.weights)
            }
        return derived | {f"{name} RMS error": error for name, error in self.rms_errors.items()}

    def _make_evaluator(self) -> KernelEvaluator:
        count = max(len(curve.weights) for curve in self._curves.values())
        constants = pack(
            polyconic.LAYOUT,
            lon0=self.origin_longitude,
            radius=self.radius,
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            top=math.radians(self.domain[3]),
            basis=_BASES.get(self.fit, polyconic.CUBIC),
            count=count,
            nodes=_by_node(np.radians(self.lat) if count else ()),
            **{name: _packed(curve) for name, curve in self._curves.items()},
        )
        return KernelEvaluator(polyconic, constants, self.ellipsoid, 1.0, self.origin_longitude)


def _checked_polynomial(curve: str, value: Any) -> dict[int, float]:
    if not isinstance(value, Mapping):
        raise IsocolError(f"{curve} must be {{power: coefficient}}. For a table, use from_table.")
    # JSON has turned the powers of a saved definition into text.
    by_power = {int(k) if isinstance(k, str) and k.isdecimal() else k: a for k, a in value.items()}
    powers = checked_terms({curve: list(by_power)})[curve]
    return {k: checks.number(curve, by_power[k]) for k in powers}


def _by_node(values: Any) -> Any:
    return np.pad(np.array(values, float), (0, polyconic.MAX_NODES - len(values)))


def _packed(curve: Curve) -> Any:
    a = np.zeros(max(curve.polynomial, default=0) + 1)
    a[list(curve.polynomial)] = list(curve.polynomial.values())
    value, slope = polynomial(a), polynomial(derivative(a))
    return pack(polyconic.CURVE, value=value, slope=slope, weights=_by_node(curve.weights))

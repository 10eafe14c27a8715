"""World projections whose parallels are circular arcs, defined by a table or by polynomials."""

import functools
import math
from collections.abc import Mapping
from typing import NoReturn, TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from isocol_kernels import polyconic
from isocol_kernels.compiler import Constants, pack
from isocol_kernels.horner import polynomial

from ... import checks, parameters
from ...arrays.kinds import Array
from ...checks import Bounds
from ...errors import IsocolError
from ...geodesy.datum import Datum
from ...geodesy.ellipsoid import Ellipsoid
from ...geodesy.power_series import derivative
from ...parameters import Number, Parameter
from ..base import Projection, Traits
from ..evaluator import KernelEvaluator
from .polyconic_fits import (
    CURVES,
    FITS,
    Curve,
    PolyconicTable,
    Terms,
    checked_terms,
    fit_curves,
    sorted_table,
)

RADIUS = 6_371_116.0  # the sphere of Ginzburg's tables
_BASES = {"multiquadric": polyconic.MULTIQUADRIC, "thin-plate": polyconic.THIN_PLATE}

CurveLike: TypeAlias = Mapping[int, float] | ArrayLike  # {power: coefficient}, or a table's column


class _MapOptions(TypedDict, total=False):
    origin_longitude: float
    radius: float
    false_easting: float
    false_northing: float
    name: str


@parameters.family
class Polyconic(Projection):
    """A polyconic on a sphere, symmetric about the equator and the central meridian.

    Each parallel is the circular arc through (0, ``y_central``) and (``x_outer``, ``y_outer``),
    divided evenly by longitude. Give each curve as {power: coefficient}, in the latitude in
    radians on the unit sphere, or use ``from_table``. Round trips close to 1 mm, and the inverse is
    NaN outside the outline. Longitudes and latitudes of any datum go onto the sphere unshifted.

    >>> Polyconic(y_central={1: 1}, x_outer={0: 2.6, 2: -0.6}, y_outer={1: 1.3, 3: -0.05})
    """

    y_central: CurveLike
    x_outer: CurveLike
    y_outer: CurveLike
    lat: ArrayLike | None = None
    fit: str = "polynomial"
    terms: Terms | None = None
    origin_longitude: Number = parameters.number(0.0, limit=360)
    radius: Number = parameters.positive(RADIUS)
    false_easting: Number = parameters.number(0.0)
    false_northing: Number = parameters.number(0.0)
    name: Parameter[str, str] = Parameter(lambda _, value: str(value), "polyconic")

    _family = "polyconic"
    is_conformal = False
    unit = 1.0

    @classmethod
    def from_table(
        cls,
        lat: ArrayLike,
        y_central: ArrayLike,
        x_outer: ArrayLike,
        y_outer: ArrayLike,
        fit: str = "polynomial",
        terms: Terms | None = None,
        **options: Unpack[_MapOptions],
    ) -> "Polyconic":
        """Fit a table of northern latitudes in degrees and coordinates on the unit sphere.

        ``fit`` is ``polynomial`` (least squares; ``terms`` maps a curve to its powers), ``spline``
        (smooth, through every node), or ``multiquadric`` or ``thin-plate`` (as published: on the
        outer meridian only, with a kink at the equator). ``options`` go to the class.
        """
        return cls(
            lat=lat,
            y_central=y_central,
            x_outer=x_outer,
            y_outer=y_outer,
            fit=fit,
            terms=terms,
            **options,
        )

    def __post_init__(self) -> None:
        checks.choice("fit", self.fit, FITS if self.lat is not None else ["polynomial"])
        # A table's columns are checked and sorted together, so they cannot be a `Parameter` each.
        for name, value in self._checked_shape().items():
            object.__setattr__(self, name, value)
        self._refuse_folds()

    def _checked_shape(self) -> Mapping[str, object]:
        if self.lat is None:
            checked_terms(self.terms)
            return {curve: _checked_polynomial(curve, getattr(self, curve)) for curve in CURVES}
        table = sorted_table([getattr(self, column) for column in PolyconicTable._fields])
        columns = {name: tuple(values.tolist()) for name, values in table._asdict().items()}
        return {**columns, "terms": checked_terms(self.terms)}

    @functools.cached_property
    def datum(self) -> Datum:
        sphere = Ellipsoid(self.radius, 0, "sphere")
        return Datum(f"a sphere of {self.radius:.10g} m", sphere, floating=True)

    @property
    def area(self) -> Bounds:
        return self.origin_longitude - 180, -self._top, self.origin_longitude + 180, self._top

    @property
    def domain(self) -> Bounds:
        return -180.0, -self._top, 180.0, self._top

    @functools.cached_property
    def _nodes(self) -> Array:
        return np.array(() if self.lat is None else self.lat, float)

    @property
    def _top(self) -> float:
        """The last latitude."""
        return float(self._nodes[-1]) if self._nodes.size else 90.0

    def _traits(self) -> Traits:
        return Traits(
            self.origin_longitude, false_easting=self.false_easting, has_crs=False, has_outline=True
        )

    def _conversion(self) -> NoReturn:
        raise IsocolError(
            f"PROJ cannot express {self.name}, a polyconic defined by a table, so it has no CRS. "
            "Save it as JSON (--format json). isocol's own rasters carry that definition."
        )

    def _refuse_folds(self) -> None:
        lat = np.linspace(0, self._top, 361)[1:-1, None]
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
        return fit_curves(self.table, self.fit, checked_terms(self.terms))

    @property
    def table(self) -> PolyconicTable | None:
        """The sorted table, as new arrays that can be edited and given to ``from_table``."""
        if self.lat is None:
            return None
        return PolyconicTable(
            *(np.array(getattr(self, column)) for column in PolyconicTable._fields)
        )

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
                phi = np.radians(self._nodes)
                spare = phi.size - len(curve.polynomial)
                miss = sum(a * phi**k for k, a in curve.polynomial.items()) - getattr(self, name)
                errors[name] = math.sqrt(miss @ miss / spare) if spare else math.nan
        return errors

    def _derived(self) -> dict[str, float]:
        derived: dict[str, float] = {}
        for name, curve in self._curves.items():
            derived |= {f"{name} φ^{k}": a for k, a in curve.polynomial.items()}
            derived |= {
                f"{name} weight at {self._nodes[j]:g}°": float(w)
                for j, w in enumerate(curve.weights)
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
            top=math.radians(self._top),
            basis=_BASES.get(self.fit, polyconic.CUBIC),
            count=count,
            nodes=_by_node(np.radians(self._nodes[:count])),
            **{name: _packed(curve) for name, curve in self._curves.items()},
        )
        return KernelEvaluator(polyconic, constants, self.ellipsoid, 1.0, self.origin_longitude)


def _checked_polynomial(curve: str, value: object) -> dict[int, float]:
    if not isinstance(value, Mapping):
        raise IsocolError(f"{curve} must be {{power: coefficient}}. For a table, use from_table.")
    # JSON has turned the powers of a saved definition into text.
    by_power = {int(k) if isinstance(k, str) and k.isdecimal() else k: a for k, a in value.items()}
    powers = checked_terms({curve: list(by_power)})[curve]
    return {k: checks.number(curve, by_power[k]) for k in powers}


def _by_node(values: Array) -> Array:
    return np.pad(values, (0, polyconic.MAX_NODES - len(values)))


def _packed(curve: Curve) -> Constants:
    a = np.zeros(max(curve.polynomial, default=0) + 1)
    a[list(curve.polynomial)] = list(curve.polynomial.values())
    value, slope = polynomial(a), polynomial(derivative(a))
    return pack(polyconic.CURVE, value=value, slope=slope, weights=_by_node(curve.weights))

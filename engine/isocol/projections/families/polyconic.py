"""World projections whose parallels are circular arcs, defined by a table or by polynomials."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import NoReturn, TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from isocol_kernels import polyconic
from isocol_kernels.compiler import Constants, pack
from isocol_kernels.horner import polynomial

from ... import checks, docstrings, parameters
from ...arrays.kinds import Array
from ...checks import Bounds
from ...errors import IsocolError
from ...geodesy.datum import Datum
from ...geodesy.ellipsoid import Ellipsoid
from ...geodesy.power_series import derivative
from ...parameters import Parameter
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


class PolyconicOptions(TypedDict, total=False):
    origin_longitude: float
    radius: float
    false_easting: float
    false_northing: float
    name: str


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class Polyconic(Projection):
    """A polyconic world map on a sphere, symmetric about the equator and the central meridian.

    Each parallel is a circular arc that is divided evenly by longitude. The arc runs from (0,
    ``y_central``) on the central meridian to (``x_outer``, ``y_outer``) on the outer meridian. Give
    these three curves as polynomials, or use ``from_table``.

    Longitudes and latitudes of any datum are put on the sphere without a shift. ``forward`` and
    then ``inverse`` return to the same point within 1 mm, and ``inverse`` gives NaN outside the
    map's outline. On a pole itself, ``tissot`` gives NaN. The map is not conformal, and no CRS can
    describe it.

    Parameters
    ----------
    y_central, x_outer, y_outer : dict or array
        The curves, on a sphere of radius 1. Each is a polynomial of the latitude in radians, given
        as ``{power: coefficient}``. If ``lat`` is given, each is a column of a table.
    lat : array, optional
        The latitudes of a table, as in ``from_table``.
    fit : str, default "polynomial"
        How a table is fitted, as in ``from_table``.
    terms : dict, optional
        The powers that are fitted to a table, as in ``from_table``.
    radius : float, default 6371116
        The radius of the sphere, in metres. The map's unit is always the metre.
    origin_longitude, false_easting, false_northing : see help()
    name : str, default "polyconic"
        The name in tables, pictures and saved files.

    Raises
    ------
    IsocolError
        If a curve is not valid, or if two parallels cross on the map.

    Examples
    --------
    >>> outer = {"x_outer": {0: 2.6, 2: -0.6}, "y_outer": {1: 1.3, 3: -0.05}}
    >>> p = isocol.Polyconic(y_central={1: 1}, **outer)
    >>> [round(value) for value in p.forward(180, 0)]
    [16564902, 0]
    """

    y_central: CurveLike
    x_outer: CurveLike
    y_outer: CurveLike
    lat: ArrayLike | None = None
    fit: str = "polynomial"
    terms: Terms | None = None
    origin_longitude: float = parameters.number(0.0, limit=360)
    radius: float = parameters.positive(RADIUS)
    false_easting: float = parameters.number(0.0)
    false_northing: float = parameters.number(0.0)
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
        **options: Unpack[PolyconicOptions],
    ) -> Polyconic:
        """Fit a polyconic to a table of its parallels.

        Parameters
        ----------
        lat : array
            From 4 to 181 northern latitudes, in degrees. The map ends at the highest latitude.
        y_central : array
            The y of each parallel on the central meridian, on a sphere of radius 1.
        x_outer, y_outer : array
            The end of each parallel on the outer meridian, on the same sphere.
        fit : {"polynomial", "spline", "multiquadric", "thin-plate"}, default "polynomial"
            ``"polynomial"`` is a fit by least squares. ``"spline"`` passes smoothly through every
            row. ``"multiquadric"`` and ``"thin-plate"`` are the published models: they pass through
            the rows on the outer meridian only, and have a kink at the equator.
        terms : dict, optional
            The powers of each polynomial, such as ``{"x_outer": (0, 2, 4, 6)}``. By default they
            are (0, 2, 4) for ``x_outer``, and (1, 3) for the other two curves.
        **options
            ``origin_longitude``, ``radius``, ``false_easting``, ``false_northing`` and ``name``, as
            in ``Polyconic``.

        Returns
        -------
        Polyconic
            The fitted projection.

        Raises
        ------
        IsocolError
            If the table cannot be a map. The message names the row or the latitude.

        Examples
        --------
        This makes the polar parallels of Ginzburg VI longer:

        >>> lat, y_central, x_outer, y_outer = isocol.projection("ginzburg6").table
        >>> x_outer *= 1 + 0.2 * (lat / 90) ** 2
        >>> isocol.Polyconic.from_table(lat, y_central, x_outer, y_outer, "spline", name="mine")
        <Polyconic 'mine' on a sphere of 6371116 m>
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
        """The sphere, as a datum that takes the coordinates of any other datum without a shift.

        Examples
        --------
        >>> isocol.projection("ginzburg6").datum.name
        'a sphere of 6371116 m'
        """
        sphere = Ellipsoid(self.radius, 0, "sphere")
        return Datum(f"a sphere of {self.radius:.10g} m", sphere, floating=True)

    @property
    def area(self) -> Bounds:
        """The extent of the map, as (west, south, east, north) in degrees.

        Examples
        --------
        >>> isocol.projection("ginzburg6").area
        (-180.0, -90.0, 180.0, 90.0)
        """
        return self.origin_longitude - 180, -self._top, self.origin_longitude + 180, self._top

    @property
    def domain(self) -> Bounds:
        """The box outside which points give NaN. It ends at the highest latitude of a table.

        Examples
        --------
        >>> isocol.projection("ginzburg6").domain
        (-180.0, -90.0, 180.0, 90.0)
        """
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
            f"PROJ cannot express {self.name}, because it is a polyconic defined by a table. So "
            "the projection has no CRS. Save the projection as JSON (--format json). Rasters that "
            "isocol writes also hold this JSON definition."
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
        """A copy of the table, sorted by latitude. It is None if no table was given.

        Examples
        --------
        >>> isocol.projection("ginzburg6").table.lat[:3].tolist()
        [0.0, 10.0, 20.0]
        """
        if self.lat is None:
            return None
        return PolyconicTable(
            *(np.array(getattr(self, column)) for column in PolyconicTable._fields)
        )

    @property
    def coefficients(self) -> dict[str, tuple[float, ...]]:
        """The coefficients of each curve by rising power, and then any weights of the rows.

        Examples
        --------
        >>> [round(a, 4) for a in isocol.projection("ginzburg6").coefficients["y_central"]]
        [0.9946, 0.0447]
        """
        return {
            name: (*curve.polynomial.values(), *map(float, curve.weights))
            for name, curve in self._curves.items()
        }

    @property
    def rms_errors(self) -> dict[str, float]:
        """The RMS error of each curve that is fitted by least squares, on a sphere of radius 1.

        The degrees of freedom are the number of rows minus the number of terms.

        Examples
        --------
        >>> round(isocol.projection("ginzburg6").rms_errors["y_outer"], 6)
        9e-06
        """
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

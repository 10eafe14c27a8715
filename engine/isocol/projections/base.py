"""What every projection offers."""

import dataclasses
import functools
import json
import os
from typing import Any, ClassVar

from .. import checks
from ..arrays.dispatch import SCALARS, Call, apply
from ..arrays.kinds import Array
from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy.constants import check_flattening
from ..geodesy.datum import Datum, as_datum
from ..geodesy.ellipsoid import Ellipsoid, Geometry
from . import definition
from .evaluator import Evaluator
from .quantities import POSITION, Factors, LineDistortion, Tissot, described

WORLD = (-180.0, -90.0, 180.0, 90.0)


class _Operation:
    """One of a projection's flat operations, in a form that pickles as its recipe."""

    def __init__(self, projection: "Projection", name: str) -> None:
        self.projection, self.name = projection, name

    def __call__(self, *arrays: Array) -> None:
        getattr(self.projection._evaluator, self.name)(*arrays)


class Projection:
    """A map projection: immutable, comparable, picklable and safe to share between threads.

    Get one from ``isocol.projection`` or from a family's class. Its methods take scalars, lists,
    NumPy and masked arrays, pandas Series, DataArrays and dask arrays, broadcast them, and return
    the same kind. East comes first, and angles are degrees from Greenwich and the equator. A point
    that is NaN, infinite or outside the domain gives NaN, or a ``PointError`` under ``errcheck``.

    ``area`` is the default extent of grids, and ``domain`` a box outside which every result is
    NaN; both are (west, south, east, north). ``unit`` is the map's unit in metres.
    """

    name: str
    datum: Any
    area: Any
    domain: Any
    unit: float
    is_conformal: bool = True

    _family: ClassVar[str]  # the key in saved definitions
    _source_crs: str | None = None  # the WKT that it was read from

    def forward(
        self, lon: Any, lat: Any, *, out: Any = None, errcheck: bool = False
    ) -> tuple[Any, Any]:
        """Easting and northing. ``out=(a, b)`` reuses two float64 arrays, even the inputs.

        >>> isocol.projection("turkey-cp").forward(35.5, 39.0)
        (0.0, 0.0)
        """
        if type(lon) in SCALARS and type(lat) in SCALARS and out is None and not errcheck:
            return self._evaluator.forward_point(lon, lat)
        return apply(self._calls["forward"], (lon, lat), out, errcheck)

    def inverse(
        self, easting: Any, northing: Any, *, out: Any = None, errcheck: bool = False
    ) -> tuple[Any, Any]:
        """Longitude, within ±180°, and latitude."""
        plain = out is None and not errcheck
        if type(easting) in SCALARS and type(northing) in SCALARS and plain:
            return self._evaluator.inverse_point(easting, northing)
        return apply(self._calls["inverse"], (easting, northing), out, errcheck)

    def factors(self, lon: Any, lat: Any, *, out: Any = None, errcheck: bool = False) -> Factors:
        """The point scale, and the convergence in degrees, with PROJ's sign."""
        self._require_conformal("scale")
        return Factors(*apply(self._calls["factors"], (lon, lat), out, errcheck))

    def tissot(self, lon: Any, lat: Any, *, out: Any = None, errcheck: bool = False) -> Tissot:
        """Tissot's indicatrix, for conformal projections and others alike."""
        return Tissot(*apply(self._calls["tissot"], (lon, lat), out, errcheck))

    def line_distortion(
        self,
        lon: Any,
        lat: Any,
        azimuth: Any = 45.0,
        length: Any = 1000.0,
        *,
        out: Any = None,
        errcheck: bool = False,
    ) -> LineDistortion:
        """T − t (arcseconds) and S − s (metres) of the geodesic that leaves each point.

        ``azimuth`` (degrees) and ``length`` (metres) are scalars, or given per point. On 1 km the
        results are good to 2e-5″ and 0.1 µm.
        """
        self._require_conformal("line distortion")
        if isinstance(length, int | float) and length < 0:
            raise IsocolError(f"length must be at least 0 metres, not {length:g}.")
        values = (lon, lat, azimuth, length)
        return LineDistortion(*apply(self._calls["lines"], values, out, errcheck))

    def reduce(
        self,
        e1: Any,
        n1: Any,
        e2: Any,
        n2: Any,
        method: str = "exact",
        *,
        out: Any = None,
        errcheck: bool = False,
    ) -> LineDistortion:
        """T − t (arcseconds) and S − s (metres) of lines between points on the map.

        ``"exact"`` solves the geodesic. ``"series"`` is Yildirim and Kadi's pair of eight-term
        formulas, for a conic or a composite that is nearly one: in Turkey it is good to 0.005″ and
        1.1 cm on 1 km.
        """
        self._require_conformal("line reduction")
        call = self._calls["reduce"]
        if checks.choice("method", method, ("exact", "series")) == "series":
            from .reduction_series import EightTerms

            call = call._replace(operation=EightTerms(self))
        return LineDistortion(*apply(call, (e1, n1, e2, n2), out, errcheck))

    def to_crs(self) -> Any:
        """A ``pyproj.CRS`` that gives the same coordinates to 1 µm."""
        from .crs_export import to_crs

        return to_crs(self)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the definition as JSON, which ``isocol.projection(path)`` reads back."""
        from ..atomic import replacing

        with replacing(path, overwrite) as temporary:
            temporary.write_text(definition.dumps(self, indent=2) + "\n", encoding="utf-8")

    @property
    def ellipsoid(self) -> Ellipsoid:
        datum: Datum = self.datum
        return datum.ellipsoid

    def _make_evaluator(self) -> Evaluator:
        raise NotImplementedError

    def _derived(self) -> dict[str, Any]:
        """Derived constants, for ``isocol info``."""
        return {}

    @functools.cached_property
    def _evaluator(self) -> Evaluator:
        return self._make_evaluator()

    @functools.cached_property
    def _calls(self) -> dict[str, Call]:
        west, south, east, north = self.domain
        remedy = f"Check that east comes first, and that the points are where {self.name} holds"
        if self.domain != WORLD:
            remedy += f": longitudes {west:g} to {east:g}, latitudes {south:g} to {north:g}"
        outputs = {
            "forward": POSITION,
            "inverse": ("lon", "lat"),
            "factors": Factors._fields,
            "tissot": Tissot._fields,
            "lines": LineDistortion._fields,
            "reduce": LineDistortion._fields,
        }
        return {
            name: Call(_Operation(self, name), described(fields, self.unit), remedy + ".")
            for name, fields in outputs.items()
        }

    def _require_conformal(self, wanted: str) -> None:
        if not self.is_conformal:
            raise IsocolError(
                f"{self.name} is not conformal: its scale depends on the direction, so it has no "
                f"single {wanted}. Use tissot() or its fields: {', '.join(Tissot._fields)}."
            )

    def _parameters(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.init}

    @functools.cached_property
    def _identity(self) -> str:
        parameters = definition.encode(self._parameters())
        parameters.pop("name", None)
        return json.dumps([self._family, parameters, self._source_crs], sort_keys=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Projection) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        return definition.loads, (definition.dumps(self),)

    def __dask_tokenize__(self) -> str:
        return definition.dumps(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} on {self.datum}>"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conformal(Projection):
    """The parameters that the conformal families share.

    ``datum`` is a datum's name, a geographic CRS, an ellipsoid's name or an ``Ellipsoid``. The
    false origin is in map units.
    """

    origin_longitude: float = 0.0
    scale_factor: float = 1.0
    false_easting: float = 0.0
    false_northing: float = 0.0
    datum: Any = "WGS84"
    unit: float = 1.0
    area: Any = None
    name: str = ""

    def __post_init__(self) -> None:
        self._set(
            origin_longitude=checks.number("origin_longitude", self.origin_longitude, -360, 360),
            scale_factor=checks.positive("scale_factor", self.scale_factor),
            false_easting=checks.number("false_easting", self.false_easting),
            false_northing=checks.number("false_northing", self.false_northing),
            datum=as_datum(self.datum),
            unit=checks.positive("unit", self.unit),
            name=str(self.name) or self._family,
        )
        check_flattening(self.ellipsoid)
        default_area = self._settle()
        area = default_area if self.area is None else self.area
        self._set(area=checks.geographic_box("area", area))

    def _settle(self) -> Bounds:
        """Check and complete the family's own parameters, and return its default area."""
        raise NotImplementedError

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    @property
    def _geometry(self) -> Geometry:
        return Geometry(self.ellipsoid)

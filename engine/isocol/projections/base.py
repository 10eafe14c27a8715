"""What every projection offers: to users, to its family, and to the layers above."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Unpack, overload

from numpy.typing import ArrayLike

from .. import checks
from ..arrays.dispatch import SCALARS, Call, Result, apply
from ..arrays.kinds import Array, Coordinates, Kind, Options, Out, Pair
from ..checks import WORLD, Bounds, FilePath
from ..crs.methods import Conversion, Horner, Method, Values
from ..crs.reading import axes_of
from ..crs.writing import Labels, build_crs
from ..errors import IsocolError
from ..geodesy.datum import Datum
from ..geodesy.ellipsoid import Ellipsoid
from .evaluator import Evaluator
from .quantities import POSITION, Factors, LineDistortion, Tissot, described
from .recipe import Recipe, from_json

if TYPE_CHECKING:
    from pyproj import CRS


_OUTPUTS = {
    "forward": POSITION,
    "inverse": ("lon", "lat"),
    "factors": Factors._fields,
    "tissot": Tissot._fields,
    "lines": LineDistortion._fields,
    "reduce": LineDistortion._fields,
    "reduce_by_series": LineDistortion._fields,
}


class Traits(NamedTuple):
    """What the layers above may ask of a projection, in place of its family."""

    central_meridian: float = 0.0
    scale_factor: float = 1.0
    false_easting: float = 0.0
    has_crs: bool = True
    has_outline: bool = False  # the world ends at a curve, beyond which a raster has no values
    on_kernels: bool = True
    centre: tuple[float, float] | None = None  # of a map that is a disc: longitude and latitude


@dataclasses.dataclass(frozen=True)
class _FlatOperation:
    """One of a projection's flat operations, in a form that pickles as its recipe."""

    projection: "Projection"
    name: str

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

    if TYPE_CHECKING:  # a family has each as a parameter or as a property

        @property
        def name(self) -> str: ...
        @property
        def datum(self) -> Datum: ...
        @property
        def area(self) -> Bounds: ...
        @property
        def domain(self) -> Bounds: ...
        @property
        def unit(self) -> float: ...
        @property
        def is_conformal(self) -> bool: ...

    else:
        domain = WORLD
        is_conformal = True

    @overload
    def forward(self, lon: Kind, lat: Coordinates, **kw: Unpack[Options]) -> Pair[Kind]: ...
    @overload
    def forward(self, lon: ArrayLike, lat: Kind, **kw: Unpack[Options]) -> Pair[Kind]: ...
    @overload
    def forward(self, lon: float, lat: float, **kw: Unpack[Options]) -> Pair[float]: ...
    @overload
    def forward(self, lon: ArrayLike, lat: ArrayLike, **kw: Unpack[Options]) -> Pair[Array]: ...
    def forward(
        self, lon: Coordinates, lat: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> tuple[Result, ...]:
        """Easting and northing. ``out=(a, b)`` reuses two float64 arrays, even the inputs.

        >>> isocol.projection("turkey-cp").forward(35.5, 39.0)
        (0.0, 0.0)
        """
        if type(lon) in SCALARS and type(lat) in SCALARS and out is None and errcheck is False:
            return self._evaluator.forward_point(lon, lat)  # type: ignore[arg-type]
        return apply(self._calls["forward"], (lon, lat), out, errcheck)

    @overload
    def inverse(
        self, easting: Kind, northing: Coordinates, **kw: Unpack[Options]
    ) -> Pair[Kind]: ...
    @overload
    def inverse(self, easting: ArrayLike, northing: Kind, **kw: Unpack[Options]) -> Pair[Kind]: ...
    @overload
    def inverse(self, easting: float, northing: float, **kw: Unpack[Options]) -> Pair[float]: ...
    @overload
    def inverse(
        self, easting: ArrayLike, northing: ArrayLike, **kw: Unpack[Options]
    ) -> Pair[Array]: ...
    def inverse(
        self,
        easting: Coordinates,
        northing: Coordinates,
        *,
        out: Out = None,
        errcheck: bool = False,
    ) -> tuple[Result, ...]:
        """Longitude, within ±180°, and latitude."""
        if (
            type(easting) in SCALARS
            and type(northing) in SCALARS
            and out is None
            and errcheck is False
        ):
            return self._evaluator.inverse_point(easting, northing)  # type: ignore[arg-type]
        return apply(self._calls["inverse"], (easting, northing), out, errcheck)

    @overload
    def factors(self, lon: Kind, lat: Coordinates, **kw: Unpack[Options]) -> Factors[Kind]: ...
    @overload
    def factors(self, lon: ArrayLike, lat: Kind, **kw: Unpack[Options]) -> Factors[Kind]: ...
    @overload
    def factors(self, lon: float, lat: float, **kw: Unpack[Options]) -> Factors[float]: ...
    @overload
    def factors(self, lon: ArrayLike, lat: ArrayLike, **kw: Unpack[Options]) -> Factors[Array]: ...
    def factors(
        self, lon: Coordinates, lat: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> Factors[Result]:
        """The point scale, and the convergence in degrees, with PROJ's sign."""
        require_conformal(self, "scale")
        return Factors(*apply(self._calls["factors"], (lon, lat), out, errcheck))

    @overload
    def tissot(self, lon: Kind, lat: Coordinates, **kw: Unpack[Options]) -> Tissot[Kind]: ...
    @overload
    def tissot(self, lon: ArrayLike, lat: Kind, **kw: Unpack[Options]) -> Tissot[Kind]: ...
    @overload
    def tissot(self, lon: float, lat: float, **kw: Unpack[Options]) -> Tissot[float]: ...
    @overload
    def tissot(self, lon: ArrayLike, lat: ArrayLike, **kw: Unpack[Options]) -> Tissot[Array]: ...
    def tissot(
        self, lon: Coordinates, lat: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> Tissot[Result]:
        """Tissot's indicatrix, for conformal projections and others alike."""
        return Tissot(*apply(self._calls["tissot"], (lon, lat), out, errcheck))

    @overload
    def line_distortion(
        self,
        lon: Kind,
        lat: Coordinates,
        azimuth: Coordinates = ...,
        length: Coordinates = ...,
        **kw: Unpack[Options],
    ) -> LineDistortion[Kind]: ...
    @overload
    def line_distortion(
        self,
        lon: ArrayLike,
        lat: Kind,
        azimuth: Coordinates = ...,
        length: Coordinates = ...,
        **kw: Unpack[Options],
    ) -> LineDistortion[Kind]: ...
    @overload
    def line_distortion(
        self,
        lon: float,
        lat: float,
        azimuth: float = ...,
        length: float = ...,
        **kw: Unpack[Options],
    ) -> LineDistortion[float]: ...
    @overload
    def line_distortion(
        self,
        lon: ArrayLike,
        lat: ArrayLike,
        azimuth: Coordinates = ...,
        length: Coordinates = ...,
        **kw: Unpack[Options],
    ) -> LineDistortion[Array]: ...
    def line_distortion(
        self,
        lon: Coordinates,
        lat: Coordinates,
        azimuth: Coordinates = 45.0,
        length: Coordinates = 1000.0,
        *,
        out: Out = None,
        errcheck: bool = False,
    ) -> LineDistortion[Result]:
        """T − t (arcseconds) and S − s (metres) of the geodesic that leaves each point.

        ``azimuth`` (degrees) and ``length`` (metres) are scalars, or given per point. On 1 km the
        results are good to 2e-5″ and 0.1 µm.
        """
        require_conformal(self, "line distortion")
        if isinstance(length, int | float) and length < 0:
            raise IsocolError(f"length must be at least 0 metres, not {length:g}.")
        values = (lon, lat, azimuth, length)
        return LineDistortion(*apply(self._calls["lines"], values, out, errcheck))

    @overload
    def reduce(
        self,
        e1: Kind,
        n1: Coordinates,
        e2: Coordinates,
        n2: Coordinates,
        method: str = ...,
        **kw: Unpack[Options],
    ) -> LineDistortion[Kind]: ...
    @overload
    def reduce(
        self, e1: float, n1: float, e2: float, n2: float, method: str = ..., **kw: Unpack[Options]
    ) -> LineDistortion[float]: ...
    @overload
    def reduce(
        self,
        e1: ArrayLike,
        n1: ArrayLike,
        e2: ArrayLike,
        n2: ArrayLike,
        method: str = ...,
        **kw: Unpack[Options],
    ) -> LineDistortion[Array]: ...
    def reduce(
        self,
        e1: Coordinates,
        n1: Coordinates,
        e2: Coordinates,
        n2: Coordinates,
        method: str = "exact",
        *,
        out: Out = None,
        errcheck: bool = False,
    ) -> LineDistortion[Result]:
        """T − t (arcseconds) and S − s (metres) of lines between points on the map.

        ``"exact"`` solves the geodesic. ``"series"`` is Yildirim and Kadi's pair of eight-term
        formulas, for a conic or a composite that is nearly one: in Turkey it is good to 0.005″ and
        1.1 cm on 1 km.
        """
        require_conformal(self, "line reduction")
        call = self._calls["reduce"]
        if checks.choice("method", method, ("exact", "series")) == "series":
            require_series(self)
            call = self._calls["reduce_by_series"]
        return LineDistortion(*apply(call, (e1, n1, e2, n2), out, errcheck))

    def to_crs(self) -> "CRS":
        """A ``pyproj.CRS`` that gives the same coordinates to 1 µm."""
        return self._crs

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the definition as JSON, which ``isocol.projection(path)`` reads back."""
        from ..atomic import replacing

        with replacing(checks.path("path", path), checks.flag("overwrite", overwrite)) as temporary:
            temporary.write_text(self._recipe.to_json(indent=2) + "\n", encoding="utf-8")

    @property
    def ellipsoid(self) -> Ellipsoid:
        return self.datum.ellipsoid

    # What a family says of itself.

    _family: ClassVar[str]  # its key in the registry and in saved definitions
    _methods: ClassVar[tuple[Method, ...]] = ()  # that it reads from a CRS

    @classmethod
    def _from_method(
        cls, method: Method, values: Values, ellipsoid: Ellipsoid
    ) -> Mapping[str, object]:
        """The class's keywords, from the values of one of its methods."""
        return values

    def _conversion(self) -> Conversion | Horner:
        """How a CRS says this projection."""
        raise NotImplementedError

    def _make_evaluator(self) -> Evaluator:
        raise NotImplementedError

    def _traits(self) -> Traits:
        return Traits()

    def _derived(self) -> Mapping[str, complex]:
        """Derived constants, for ``isocol info``."""
        return {}

    # What follows from that.

    _source_crs: str | None = None  # the WKT that it was read from

    @functools.cached_property
    def _evaluator(self) -> Evaluator:
        return self._make_evaluator()

    @functools.cached_property
    def _calls(self) -> dict[str, Call]:
        west, south, east, north = self.domain
        remedy = f"Check that east comes first, and that the points are where {self.name} holds"
        if self.domain != WORLD:
            remedy += f": longitudes {west:g} to {east:g}, latitudes {south:g} to {north:g}"
        return {
            name: Call(_FlatOperation(self, name), described(fields, self.unit), remedy + ".")
            for name, fields in _OUTPUTS.items()
        }

    @functools.cached_property
    def _crs(self) -> "CRS":
        import pyproj

        if self._source_crs:
            return pyproj.CRS(self._source_crs)
        labels = Labels(self.name, self.area, self._recipe.to_json())
        return build_crs(self._conversion(), self.datum, self.unit, labels)

    @functools.cached_property
    def _is_stored_swapped(self) -> bool:
        is_from_crs = self._source_crs or not self._traits().on_kernels
        return bool(is_from_crs) and axes_of(self._crs).swapped

    @functools.cached_property
    def _recipe(self) -> Recipe:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        parameters = {field.name: getattr(self, field.name) for field in fields}
        return Recipe(self._family, parameters, self._source_crs)

    @functools.cached_property
    def _identity(self) -> str:
        return self._recipe.identity

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Projection) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[object, ...]:
        return unpickle, (type(self), self._recipe.to_json())

    def __dask_tokenize__(self) -> str:
        return self._recipe.to_json()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} on {self.datum}>"


# The engine's interface to a projection. These are functions so that users do not see them.


def evaluator_of(projection: Projection) -> Evaluator:
    return projection._evaluator


def traits_of(projection: Projection) -> Traits:
    return projection._traits()


def recipe_of(projection: Projection) -> Recipe:
    return projection._recipe


def is_stored_swapped(projection: Projection) -> bool:
    return projection._is_stored_swapped


def constants_of(projection: Projection) -> Mapping[str, complex]:
    return projection._derived()


def methods_of(family: type[Projection]) -> tuple[Method, ...]:
    return family._methods


def keywords_of(
    family: type[Projection], method: Method, values: Values, ellipsoid: Ellipsoid
) -> Recipe:
    """A family's own parameters, for a CRS that uses one of its methods."""
    return Recipe(family._family, family._from_method(method, values, ellipsoid))


def build(family: type[Projection], recipe: Recipe) -> Projection:
    projection = family(**recipe.parameters)
    # The WKT is no field, because `dataclasses.replace` must not carry it to other parameters.
    object.__setattr__(projection, "_source_crs", recipe.crs)
    return projection


def altered(projection: Projection, **changes: object) -> Projection:
    """The same family, with some parameters changed."""
    return type(projection)(**{**projection._recipe.parameters, **changes})


@functools.lru_cache(maxsize=128)
def unpickle(family: type[Projection], text: str) -> Projection:
    """Cached, so that a worker derives a projection's constants once."""
    return build(family, from_json(text))


def require_conformal(projection: Projection, wanted: str) -> None:
    if not projection.is_conformal:
        raise IsocolError(
            f"{projection.name} is not conformal: its scale depends on the direction, so it has no "
            f"single {wanted}. Use tissot() or its fields: {', '.join(Tissot._fields)}."
        )


def require_series(projection: Projection) -> None:
    if projection._evaluator.eight_terms is None:
        raise IsocolError(
            f"The eight-term series does not hold for {projection.name}: it needs a conic, or a "
            "composite that is nearly one, with its origin midway between the standard parallels. "
            "Use the exact method."
        )

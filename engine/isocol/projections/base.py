"""What every projection offers: to users, to its family, and to the layers above."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Unpack, overload

from numpy.typing import ArrayLike

from .. import checks, docstrings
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

    projection: Projection
    name: str

    def __call__(self, *arrays: Array) -> None:
        getattr(self.projection._evaluator, self.name)(*arrays)


class Projection:
    """A map projection.

    Get one from ``isocol.projection`` or ``isocol.design``, or from the class of a family, such as
    ``LambertConic``. A projection cannot be changed. It can be compared, pickled, and shared
    between threads.

    Its methods take numbers or arrays, and return the same kind. East comes first, and angles are
    in degrees. A point that is NaN, infinite or outside the domain gives NaN.

    Attributes
    ----------
    name : str
        The name in tables, pictures and exported files.
    datum : Datum
        The datum of the longitudes and latitudes.
    area : tuple of float
        The default extent of grids and pictures, as (west, south, east, north) in degrees.
    domain : tuple of float
        A box in the same form. Every point outside it gives NaN.
    unit : float
        The length of the map's unit in metres.
    is_conformal : bool
        Whether the scale at a point is the same in every direction.

    Examples
    --------
    >>> p = isocol.projection("EPSG:32636")
    >>> p.name, p.unit, p.is_conformal
    ('WGS 84 / UTM zone 36N', 1.0, True)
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
    @docstrings.shared(docstrings.POINTS)
    def forward(
        self, lon: Coordinates, lat: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> tuple[Result, ...]:
        """Project longitudes and latitudes onto the map.

        Parameters
        ----------
        lon, lat, out, errcheck : see help()

        Returns
        -------
        easting, northing : float or array
            In the map's unit. If the map's axes point west and south, these are the westing and the
            southing.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a point has no result.
        IsocolError
            If the coordinates are not real numbers, or their shapes do not fit together.

        Examples
        --------
        >>> p = isocol.projection("turkey-cp")
        >>> p.forward(35.5, 39.0)
        (0.0, 0.0)
        >>> easting, northing = p.forward([32.85, 100.0], 39.92)  # 100°E is outside the domain
        >>> easting.round(2).tolist()
        [-226477.23, nan]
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
    @docstrings.shared(docstrings.POINTS)
    def inverse(
        self,
        easting: Coordinates,
        northing: Coordinates,
        *,
        out: Out = None,
        errcheck: bool = False,
    ) -> tuple[Result, ...]:
        """Find the longitudes and latitudes of points on the map.

        Parameters
        ----------
        easting, northing, out, errcheck : see help()

        Returns
        -------
        lon, lat : float or array
            In degrees, on the projection's datum. Longitudes are between −180 and 180.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a point has no result.
        IsocolError
            If the coordinates are not real numbers, or their shapes do not fit together.

        Examples
        --------
        >>> lon, lat = isocol.projection("EPSG:32636").inverse(487_000, 4_419_000)
        >>> round(lon, 6), round(lat, 6)
        (32.847879, 39.920999)
        """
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
    @docstrings.shared(docstrings.POINTS)
    def factors(
        self, lon: Coordinates, lat: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> Factors[Result]:
        """Compute the point scale and the meridian convergence of a conformal projection.

        Parameters
        ----------
        lon, lat, out, errcheck : see help()

        Returns
        -------
        Factors
            A named tuple of ``scale``, and ``convergence`` in degrees.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a point has no result.
        IsocolError
            If the projection is not conformal. Use ``tissot`` for such a projection.

        Examples
        --------
        >>> scale, convergence = isocol.projection("EPSG:32636").factors(35.0, 40.0)
        >>> round(scale, 8), round(convergence, 4)
        (0.99995883, 1.2859)
        """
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
    @docstrings.shared(docstrings.POINTS)
    def tissot(
        self, lon: Coordinates, lat: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> Tissot[Result]:
        """Compute Tissot's indicatrix: the distortion of lengths, areas and angles at a point.

        This works for every projection, whether it is conformal or not.

        Parameters
        ----------
        lon, lat, out, errcheck : see help()

        Returns
        -------
        Tissot
            A named tuple of five scales and two angles.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a point has no result.

        Examples
        --------
        >>> tissot = isocol.projection("EPSG:3035").tissot(30.0, 40.0)  # an equal-area map
        >>> round(tissot.areal_scale, 6), round(tissot.angular_distortion, 3)
        (1.0, 1.437)
        """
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
    @docstrings.shared(docstrings.POINTS)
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
        """Compute the corrections of direction and length for lines that start at given points.

        Each line is a geodesic: the shortest line on the ellipsoid. For a line of 1 km, the results
        are accurate to 2e-5 arcseconds and 0.1 µm.

        Parameters
        ----------
        lon, lat, azimuth, length, out, errcheck : see help()

        Returns
        -------
        LineDistortion
            A named tuple of ``arc_to_chord`` (T − t) in arcseconds, and ``distance_distortion`` (S
            − s) in metres.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a line has no result.
        IsocolError
            If the projection is not conformal, or ``length`` is a negative number.

        Examples
        --------
        >>> line = isocol.projection("EPSG:32636").line_distortion(35.0, 40.0, azimuth=0)
        >>> round(line.arc_to_chord, 3), round(line.distance_distortion, 4)
        (0.433, 0.0412)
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
    @docstrings.shared(docstrings.POINTS)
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
        """Compute the corrections of direction and length for lines between points on the map.

        Parameters
        ----------
        e1, n1 : float or array
            The easting and the northing of the start of each line, in the map's unit.
        e2, n2 : float or array
            The easting and the northing of the end of each line, in the map's unit.
        method : {"exact", "series"}, default "exact"
            ``"exact"`` solves the geodesic. ``"series"`` uses Yildirim and Kadi's formulas of eight
            terms. These need a conic, or a composite that is nearly a conic, with its origin midway
            between the standard parallels. In Turkey they are accurate to 0.005 arcseconds and 1.1
            cm for a line of 1 km.
        out, errcheck : see help()

        Returns
        -------
        LineDistortion
            A named tuple of ``arc_to_chord`` (T − t) in arcseconds, and ``distance_distortion`` (S
            − s) in metres.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a line has no result.
        IsocolError
            If the projection is not conformal, or the series does not hold for it.

        Examples
        --------
        >>> line = isocol.projection("EPSG:32636").reduce(500_000, 4_400_000, 500_000, 4_401_000)
        >>> round(line.distance_distortion, 3)  # 1000 m on the map is longer on the ellipsoid
        0.4
        """
        require_conformal(self, "line reduction")
        call = self._calls["reduce"]
        if checks.choice("method", method, ("exact", "series")) == "series":
            require_series(self)
            call = self._calls["reduce_by_series"]
        return LineDistortion(*apply(call, (e1, n1, e2, n2), out, errcheck))

    def to_crs(self) -> CRS:
        """Describe the projection as a CRS, for pyproj, GDAL and other software.

        Returns
        -------
        pyproj.CRS
            A CRS that gives the same coordinates, to 1 µm.

        Raises
        ------
        IsocolError
            If no CRS can describe the projection, as for a ``Polyconic``.

        Examples
        --------
        >>> isocol.projection("turkey-lcc2").to_crs().coordinate_operation.method_name
        'Lambert Conic Conformal (2SP)'
        """
        return self._crs

    @docstrings.shared(docstrings.FILES)
    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the projection's definition to a JSON file, which ``isocol.projection`` reads.

        Parameters
        ----------
        path : str or path
            The file to write. Its name should end in ``.json``.
        overwrite : see help()

        Raises
        ------
        IsocolError
            If the file exists and ``overwrite`` is false, or the file cannot be written.

        Examples
        --------
        >>> p = isocol.projection("turkey-cp")
        >>> p.save("mine.json")
        >>> isocol.projection("mine.json") == p
        True
        """
        from ..atomic import replacing

        with replacing(checks.path("path", path), checks.flag("overwrite", overwrite)) as temporary:
            temporary.write_text(self._recipe.to_json(indent=2) + "\n", encoding="utf-8")

    @property
    def ellipsoid(self) -> Ellipsoid:
        """The ``Ellipsoid`` of the projection's datum.

        Examples
        --------
        >>> isocol.projection("EPSG:23036").ellipsoid.name
        'International 1924'
        """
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
        remedy = f"Check that east comes first, and that the points are where {self.name} is valid"
        if self.domain != WORLD:
            remedy += f": longitudes {west:g} to {east:g}, latitudes {south:g} to {north:g}"
        return {
            name: Call(_FlatOperation(self, name), described(fields, self.unit), remedy + ".")
            for name, fields in _OUTPUTS.items()
        }

    @functools.cached_property
    def _crs(self) -> CRS:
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
            f"{projection.name} is not conformal. Its scale depends on the direction, so it has no "
            f"single {wanted}. Such a map has these fields instead: {', '.join(Tissot._fields)}. "
            "`isocol distortion --fields` computes them, and so does the method tissot in Python."
        )


def require_series(projection: Projection) -> None:
    if projection._evaluator.eight_terms is None:
        raise IsocolError(
            f"The eight-term series does not hold for {projection.name}. The series needs a conic, "
            "or a composite that is nearly a conic, with its origin midway between the standard "
            "parallels. Use the exact method."
        )

"""A system of zones, as users and the layers above see it."""

from __future__ import annotations

import collections
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import shapely

from .. import checks, docstrings
from ..arrays.dispatch import Call, Result, apply
from ..arrays.kinds import Array, Coordinates
from ..atomic import replacing
from ..checks import Bounds, FilePath
from ..errors import IsocolError
from ..geodesy.datum import Datum
from ..projections.base import Projection, require_conformal
from ..projections.quantities import POSITION, Factors, LineDistortion, Tissot, described
from .evaluator import ZoneEvaluator
from .names import ZoneNames, key_of
from .zone import Zone, from_json, to_json

REACH = 10_000.0  # metres: a port or a pier may lie this far outside a simplified outline
_MOST_ZONES = 30_000
_FARTHEST = 1e6  # metres


@dataclass(frozen=True)
class _SystemOperation:
    """A flat operation, in a form that pickles as its system."""

    system: ZoneSystem
    name: str

    def __call__(self, *arrays: Array) -> None:
        getattr(self.system._evaluator, self.name)(*arrays)


def _check(zones: Sequence[Zone]) -> None:
    if not 0 < len(zones) <= _MOST_ZONES or not all(isinstance(zone, Zone) for zone in zones):
        raise IsocolError(
            f"A system has from 1 to {_MOST_ZONES:,} zones. Make one with isocol.zone_system."
        )
    counts = collections.Counter(key_of(zone.name) for zone in zones)
    first = zones[0].projection
    for zone in zones:
        if not isinstance(zone.name, str) or not key_of(zone.name) or counts[key_of(zone.name)] > 1:
            raise IsocolError(
                f"Each zone needs a name of its own, but the name {zone.name!r} is empty, is "
                "repeated, or is not text. Rename the zone."
            )
        if not zone.geometry.length > 0:
            raise IsocolError(f"Zone {zone.name} has no extent. Give it a polygon or a line.")
        checks.geographic_box(f"The bounds of zone {zone.name}", zone.geometry.bounds)
        for what in "datum", "unit":
            if getattr(zone.projection, what) != getattr(first, what):
                raise IsocolError(
                    f"The zones of a system must share one {what}, but {first.name} and "
                    f"{zone.projection.name} have different {what}s. Make a separate system for "
                    f"each {what}."
                )


class ZoneSystem:
    """A system of zones, in which each zone has its own projection.

    Get one from ``isocol.design_zones`` or ``isocol.zone_system``. A system cannot be changed. It
    can be compared, pickled, and shared between threads.

    Its methods take the same kinds of array as those of a ``Projection``, and use the zone in which
    each point lies. A point in no zone has the zone None, and NaN for every number.

    Parameters
    ----------
    zones : iterable of Zone
        The zones, such as some of those of another system. They must share one datum and one unit.
    name : str, default "zones"
        The name in tables, pictures and saved files.
    reach : float, default 10000
        A point that lies outside all zones belongs to the nearest zone, if that zone is within
        about this many metres.

    Raises
    ------
    IsocolError
        If there are no zones, if two zones have the same name, or if the zones differ in their
        datum or their unit.

    Examples
    --------
    >>> isocol.zone_system("utm").forward(33.0, 0.0)
    ('36N', 500000.0, 0.0)
    """

    def __init__(self, zones: Iterable[Zone], name: str = "zones", reach: float = REACH) -> None:
        self._zones = tuple(zones) if np.iterable(zones) else ()
        self._name = str(name)
        self._reach = checks.number("reach", reach, 0, _FARTHEST)
        _check(self._zones)
        self._evaluator = ZoneEvaluator(self._zones, self._reach)
        self._names = ZoneNames(self._zones)

    @property
    def zones(self) -> tuple[Zone, ...]:
        """The zones, as a tuple of ``Zone``.

        Examples
        --------
        >>> len(isocol.zone_system("utm").zones)
        120
        """
        return self._zones

    @property
    def name(self) -> str:
        """The name in tables, pictures and saved files.

        Examples
        --------
        >>> isocol.zone_system("utm").name
        'UTM'
        """
        return self._name

    @property
    def reach(self) -> float:
        """How far outside all zones a point may lie and still get the nearest zone, in metres.

        Examples
        --------
        >>> isocol.zone_system("EPSG:5253-5259").reach
        10000.0
        """
        return self._reach

    @property
    def datum(self) -> Datum:
        """The datum that all the zones share.

        Examples
        --------
        >>> isocol.zone_system("EPSG:5253-5259").datum.name
        'TUREF'
        """
        return self._zones[0].projection.datum

    @property
    def unit(self) -> float:
        """The length in metres of the map unit that all the zones share.

        Examples
        --------
        >>> isocol.zone_system("utm").unit
        1.0
        """
        return self._zones[0].projection.unit

    @property
    def is_conformal(self) -> bool:
        """Whether the projection of every zone is conformal.

        Examples
        --------
        >>> isocol.zone_system("utm").is_conformal
        True
        """
        return all(zone.projection.is_conformal for zone in self._zones)

    @property
    def area(self) -> Bounds:
        """The bounding box of all the zones, as (west, south, east, north) in degrees.

        Examples
        --------
        >>> isocol.zone_system("utm").area
        (-180.0, -80.0, 180.0, 84.0)
        """
        west, south, east, north = shapely.total_bounds([z.geometry for z in self._zones]).tolist()
        return west, south, min(east, west + 360), north

    def _call(self, operation: str, fields: Sequence[str], gives_zone: bool = False) -> Call:
        zone = {"zone": {"long_name": "zone"}} if gives_zone else {}
        remedy = (
            f"Check that east comes first, and that the points lie in the zones of {self.name}."
        )
        return Call(_SystemOperation(self, operation), zone | described(fields, self.unit), remedy)

    @docstrings.shared(docstrings.POINTS)
    def zone_at(self, lon: Coordinates, lat: Coordinates) -> Result:
        """Find the zone in which each point lies.

        Parameters
        ----------
        lon, lat : see help()

        Returns
        -------
        str or array of objects
            The name of each point's zone, or None for a point in no zone.

        Raises
        ------
        IsocolError
            If the coordinates are not real numbers, or their shapes do not fit together.

        Examples
        --------
        >>> isocol.zone_system("utm").zone_at([32.85, 18.42, 0.0], [39.92, -33.92, 89.0]).tolist()
        ['36N', '34S', None]
        """
        (numbers,) = apply(self._call("locate", (), gives_zone=True), (lon, lat))
        return self._names.names_of(numbers)

    @docstrings.shared(docstrings.POINTS)
    def forward(
        self, lon: Coordinates, lat: Coordinates, *, errcheck: bool = False
    ) -> tuple[Result, Result, Result]:
        """Project each point in its own zone.

        Parameters
        ----------
        lon, lat, errcheck : see help()

        Returns
        -------
        zone : str or array of objects
            The name of each point's zone, or None for a point in no zone.
        easting, northing : float or array
            The coordinates in that zone, in the system's unit.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a point lies in no zone.

        Examples
        --------
        >>> zone, easting, northing = isocol.zone_system("utm").forward([28.98, 32.85], 40.0)
        >>> zone.tolist(), easting.round().tolist()
        (['35N', '36N'], [669018.0, 487196.0])
        """
        call = self._call("forward", POSITION, gives_zone=True)
        numbers, easting, northing = apply(call, (lon, lat), None, errcheck)
        return self._names.names_of(numbers), easting, northing

    @docstrings.shared(docstrings.POINTS)
    def inverse(
        self, zone: object, easting: Coordinates, northing: Coordinates, *, errcheck: bool = False
    ) -> tuple[Result, Result]:
        """Find the longitudes and latitudes of points that may lie in different zones.

        Parameters
        ----------
        zone : str, int or array
            The name of each point's zone, or one name for all points. You may also give the zone's
            EPSG code, or the last word of its name, such as ``"TM33"``.
        easting, northing, errcheck : see help()

        Returns
        -------
        lon, lat : float or array
            In degrees, on the system's datum. They are NaN where the zone is None or empty.

        Raises
        ------
        PointError
            If ``errcheck`` is true and a point has no result.
        IsocolError
            If the system has no zone with one of the names.

        Examples
        --------
        >>> lon, lat = isocol.zone_system("utm").inverse(["35N", "36N"], 500_000, 4_400_000)
        >>> lon.round(6).tolist()
        [27.0, 33.0]
        """
        values = self._names.numbers_of(zone), easting, northing
        lon, lat = apply(self._call("inverse", ("lon", "lat")), values, None, errcheck)
        return lon, lat

    def _require_conformal(self, wanted: str) -> None:
        for zone in self._zones:
            require_conformal(zone.projection, wanted)

    @docstrings.shared(docstrings.POINTS)
    def factors(self, lon: Coordinates, lat: Coordinates) -> Factors[Result]:
        """Compute the point scale and the meridian convergence of each point in its own zone.

        Parameters
        ----------
        lon, lat : see help()

        Returns
        -------
        Factors
            A named tuple of ``scale``, and ``convergence`` in degrees.

        Raises
        ------
        IsocolError
            If the projection of a zone is not conformal. Use ``tissot`` for such a system.

        Examples
        --------
        >>> isocol.zone_system("utm").factors([27.0, 30.0], 40.0).scale.round(6).tolist()
        [0.9996, 1.000407]
        """
        self._require_conformal("scale")
        return Factors(*apply(self._call("factors", Factors._fields), (lon, lat)))

    @docstrings.shared(docstrings.POINTS)
    def tissot(self, lon: Coordinates, lat: Coordinates) -> Tissot[Result]:
        """Compute Tissot's indicatrix of each point in its own zone.

        Parameters
        ----------
        lon, lat : see help()

        Returns
        -------
        Tissot
            A named tuple of five scales and two angles.

        Raises
        ------
        IsocolError
            If the coordinates are not real numbers, or their shapes do not fit together.

        Examples
        --------
        >>> round(isocol.zone_system("utm").tissot(33.0, 40.0).areal_scale, 6)
        0.9992
        """
        return Tissot(*apply(self._call("tissot", Tissot._fields), (lon, lat)))

    @docstrings.shared(docstrings.POINTS)
    def line_distortion(
        self,
        lon: Coordinates,
        lat: Coordinates,
        azimuth: Coordinates = 45.0,
        length: Coordinates = 1000.0,
    ) -> LineDistortion[Result]:
        """Compute the corrections of direction and length for lines, in the zone of each start.

        Parameters
        ----------
        lon, lat, azimuth, length : see help()

        Returns
        -------
        LineDistortion
            A named tuple of ``arc_to_chord`` (T − t) in arcseconds, and ``distance_distortion`` (S
            − s) in metres.

        Raises
        ------
        IsocolError
            If the projection of a zone is not conformal.

        Examples
        --------
        >>> round(isocol.zone_system("utm").line_distortion(33.0, 40.0).distance_distortion, 3)
        0.4
        """
        self._require_conformal("line distortion")
        call = self._call("lines", LineDistortion._fields)
        return LineDistortion(*apply(call, (lon, lat, azimuth, length)))

    @docstrings.shared(docstrings.FILES)
    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the system to a JSON file, which ``isocol.zone_system`` reads.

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
        >>> isocol.zone_system("EPSG:5253-5259").save("system.json")
        >>> len(isocol.zone_system("system.json").zones)
        7
        """
        with replacing(path, overwrite) as temporary:
            temporary.write_text(self._text + "\n", encoding="utf-8")

    @functools.cached_property
    def _text(self) -> str:
        return to_json(self._zones, self._name, self._reach)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ZoneSystem):
            return False
        return (self._zones, self._reach) == (other._zones, other._reach)

    def __hash__(self) -> int:
        return hash(self._zones)

    def __reduce__(self) -> tuple[object, ...]:
        return loads, (self._text,)

    def __dask_tokenize__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        count = len(self._zones)
        return f"<ZoneSystem {self.name!r} of {count} zone{'s' * (count > 1)} on {self.datum}>"


Rated: TypeAlias = Projection | ZoneSystem  # what has a distortion


# The engine's interface to a system. These are functions so that users do not see them.


def zone_evaluator(system: ZoneSystem) -> ZoneEvaluator:
    return system._evaluator


def zone_names(system: ZoneSystem) -> ZoneNames:
    return system._names


def projections_of(rated: Rated) -> list[Projection]:
    return [zone.projection for zone in rated.zones] if isinstance(rated, ZoneSystem) else [rated]


def dumps(system: ZoneSystem) -> str:
    return system._text


@functools.lru_cache(maxsize=8)
def loads(text: str) -> ZoneSystem:
    """Cached, so that a worker prepares a system once. Pickles name this function."""
    return ZoneSystem(*from_json(text))

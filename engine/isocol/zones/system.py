"""A system of zones, as users and the layers above see it."""

import collections
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import shapely

from .. import checks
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

    system: "ZoneSystem"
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
            raise IsocolError(f"Each zone needs a name of its own, and {zone.name!r} is not one.")
        if not zone.geometry.length > 0:
            raise IsocolError(f"Zone {zone.name} has no extent. Give it a polygon or a line.")
        checks.geographic_box(f"The bounds of zone {zone.name}", zone.geometry.bounds)
        for what in "datum", "unit":
            if getattr(zone.projection, what) != getattr(first, what):
                raise IsocolError(
                    f"The zones of a system share one {what}, but {first.name} and "
                    f"{zone.projection.name} do not. Make a system for each {what}."
                )


class ZoneSystem:
    """Zones that each have a projection: immutable, picklable and safe to share between threads.

    Get one from ``isocol.design_zones`` or ``isocol.zone_system``. Its methods take the same kinds
    of array as a projection's, and give each point to the zone that it lies in. A point in no zone
    has the name None, and NaN for every number.

    Attributes
    ----------
    zones : tuple
        Each has a ``name``, a shapely ``geometry`` in longitude and latitude, and a ``projection``.
        A section of a route also has a ``chainage``: its start and its end, in metres.
    name : str
    reach : float
        A point up to about this many metres outside all the zones belongs to the nearest.
    datum, unit, area, is_conformal
        As for a projection. All the zones share the datum and the unit.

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
        return self._zones

    @property
    def name(self) -> str:
        return self._name

    @property
    def reach(self) -> float:
        return self._reach

    @property
    def datum(self) -> Datum:
        return self._zones[0].projection.datum

    @property
    def unit(self) -> float:
        return self._zones[0].projection.unit

    @property
    def is_conformal(self) -> bool:
        return all(zone.projection.is_conformal for zone in self._zones)

    @property
    def area(self) -> Bounds:
        west, south, east, north = shapely.total_bounds([z.geometry for z in self._zones]).tolist()
        return west, south, min(east, west + 360), north

    def _call(self, operation: str, fields: Sequence[str], gives_zone: bool = False) -> Call:
        zone = {"zone": {"long_name": "zone"}} if gives_zone else {}
        remedy = (
            f"Check that east comes first, and that the points lie in the zones of {self.name}."
        )
        return Call(_SystemOperation(self, operation), zone | described(fields, self.unit), remedy)

    def zone_at(self, lon: Coordinates, lat: Coordinates) -> Result:
        """The name of the zone of each point.

        Parameters
        ----------
        lon, lat : number or array
            In degrees, on the system's datum.

        Returns
        -------
        str, or an array of objects
            None for a point in no zone.
        """
        (numbers,) = apply(self._call("locate", (), gives_zone=True), (lon, lat))
        return self._names.names_of(numbers)

    def forward(
        self, lon: Coordinates, lat: Coordinates, *, errcheck: bool = False
    ) -> tuple[Result, Result, Result]:
        """Project each point in its own zone.

        Parameters
        ----------
        lon, lat : number or array
            In degrees, on the system's datum.
        errcheck : bool, default False
            Raise ``PointError`` for a point in no zone.

        Returns
        -------
        zone, easting, northing
            The names, as from ``zone_at``, and the coordinates in the system's unit.
        """
        call = self._call("forward", POSITION, gives_zone=True)
        numbers, easting, northing = apply(call, (lon, lat), None, errcheck)
        return self._names.names_of(numbers), easting, northing

    def inverse(
        self, zone: object, easting: Coordinates, northing: Coordinates, *, errcheck: bool = False
    ) -> tuple[Result, Result]:
        """The longitude and latitude of points in mixed zones.

        Parameters
        ----------
        zone : str or array
            The name of each point's zone, or one name for all. An EPSG code serves too, and so
            does the last word of a name, such as ``"TM33"``.
        easting, northing : number or array
            In the system's unit.
        errcheck : bool, default False
            Raise ``PointError`` for a point without a result.

        Returns
        -------
        lon, lat
            In degrees. NaN where the name is None or empty.

        Raises
        ------
        IsocolError
            If the system has no zone of some name.
        """
        values = self._names.numbers_of(zone), easting, northing
        lon, lat = apply(self._call("inverse", ("lon", "lat")), values, None, errcheck)
        return lon, lat

    def _require_conformal(self, wanted: str) -> None:
        for zone in self._zones:
            require_conformal(zone.projection, wanted)

    def factors(self, lon: Coordinates, lat: Coordinates) -> Factors[Result]:
        """As ``Projection.factors``, for each point in its own zone."""
        self._require_conformal("scale")
        return Factors(*apply(self._call("factors", Factors._fields), (lon, lat)))

    def tissot(self, lon: Coordinates, lat: Coordinates) -> Tissot[Result]:
        """As ``Projection.tissot``, for each point in its own zone."""
        return Tissot(*apply(self._call("tissot", Tissot._fields), (lon, lat)))

    def line_distortion(
        self,
        lon: Coordinates,
        lat: Coordinates,
        azimuth: Coordinates = 45.0,
        length: Coordinates = 1000.0,
    ) -> LineDistortion[Result]:
        """As ``Projection.line_distortion``, for each line in the zone where it starts."""
        self._require_conformal("line distortion")
        call = self._call("lines", LineDistortion._fields)
        return LineDistortion(*apply(call, (lon, lat, azimuth, length)))

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the system as JSON, which ``isocol.zone_system(path)`` reads back.

        Parameters
        ----------
        path : str or path
        overwrite : bool, default False
            Replace a file that exists. Otherwise that is an ``IsocolError``.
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

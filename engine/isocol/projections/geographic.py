"""Longitude and latitude as a reference system, so that they can stand where a projection does."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeVar

from isocol_kernels import angles
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array, Flat
from ..checks import WORLD
from ..geodesy.datum import GREENWICH, Angles, Datum, crs_from_wkt
from .base import Projection, Traits, evaluator_of, is_stored_swapped, traits_of

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True)
class Geographic:
    """Coordinates in degrees from Greenwich or, if ``native``, as its CRS counts them.

    Longitudes lie within half a turn of ``middle``, which is PROJ's ``+lon_wrap``. ``stated`` is
    the CRS's WKT, where that says more than the datum does: a range of longitudes, or heights.
    """

    datum: Datum
    native: bool = False
    middle: float = 0.0
    stated: str | None = field(default=None, compare=False, repr=False)

    area = domain = WORLD

    @property
    def name(self) -> str:
        return f"{self.datum} longitude and latitude"

    @property
    def angles(self) -> Angles:
        return self.datum.angles if self.native else GREENWICH

    def to_crs(self) -> "CRS":
        if self.stated:
            return crs_from_wkt(self.stated)
        if self.native or self.datum.angles == GREENWICH:
            return self.datum.to_crs()
        return Datum(f"{self.datum} from Greenwich", self.datum.ellipsoid).to_crs()

    def forward(self, lon: Array, lat: Array, x: Array, y: Array) -> None:
        meridian, unit = self.angles
        compiled(angles.from_degrees)(meridian + self.middle, unit, lon, lat, x, y)
        if self.middle:
            x += self.middle / unit

    def inverse(self, x: Array, y: Array, lon: Array, lat: Array) -> None:
        compiled(angles.to_degrees)(*self.angles, x, y, lon, lat)


@dataclass(frozen=True)
class Geocentric(Geographic):
    """X, Y and Z. Only points may be in it, and a shift leads from it to longitude and latitude."""

    @property
    def name(self) -> str:
        return f"{self.datum} geocentric coordinates"


System: TypeAlias = Projection | Geographic
_Value = TypeVar("_Value")


class FlatMap(Protocol):
    """The flat operations between degrees from Greenwich and a system's own coordinates."""

    @property
    def forward(self) -> Flat: ...
    @property
    def inverse(self) -> Flat: ...


def flat_map(system: System) -> FlatMap:
    return system if isinstance(system, Geographic) else evaluator_of(system)


def system_traits(system: System) -> Traits:
    return Traits() if isinstance(system, Geographic) else traits_of(system)


def is_swapped(system: System) -> bool:
    return isinstance(system, Projection) and is_stored_swapped(system)


def as_stored(system: System, x: _Value, y: _Value) -> tuple[_Value, _Value]:
    """From our order of the axes to that of rasters and vector files, or back.

    They follow GDAL, which leaves a southing before a westing.
    """
    return (y, x) if is_swapped(system) else (x, y)

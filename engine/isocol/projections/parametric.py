"""The parameters that most families share."""

from __future__ import annotations

from .. import parameters
from ..checks import Bounds, BoundsLike
from ..crs.methods import Conversion, Horner, Method
from ..errors import IsocolError
from ..geodesy.constants import check_flattening
from ..geodesy.datum import Datum, DatumLike, as_datum
from ..geodesy.ellipsoid import Geometry
from ..parameters import Parameter
from .base import Projection, Traits


@parameters.family
class Parametric(Projection):
    """A projection with an origin, on any datum.

    ``datum`` is a datum's name, a geographic CRS, an ellipsoid's name or an ``Ellipsoid``. The
    false origin is in map units.
    """

    origin_longitude: float = parameters.number(0.0, limit=360)
    scale_factor: float = parameters.positive(1.0)
    false_easting: float = parameters.number(0.0)
    false_northing: float = parameters.number(0.0)
    datum: Parameter[DatumLike, Datum] = Parameter(lambda _, value: as_datum(value), "WGS84")
    unit: float = parameters.positive(1.0)
    area: Parameter[BoundsLike | None, Bounds] = parameters.box()
    name: Parameter[str, str] = Parameter(lambda _, value: str(value), "")

    def __post_init__(self) -> None:
        check_flattening(self.ellipsoid)
        self._check()
        if not self.name:
            object.__setattr__(self, "name", self._family)

    def _check(self) -> None:
        """Refuse parameters that do not go together."""

    def _default_area(self) -> Bounds:
        return self.origin_longitude - 180, -90, self.origin_longitude + 180, 90

    def _conversion(self) -> Conversion | Horner:
        return self._written_as(self._methods[0])

    def _written_as(self, method: Method) -> Conversion:
        """For a method whose terms are named after the family's parameters."""
        values = {name: getattr(self, name) for name in method.terms.values()}
        if self.scale_factor != values.get("scale_factor", 1):
            raise IsocolError(f"No CRS describes {self.name}. Save the projection as JSON instead.")
        return Conversion(method, values)

    def _traits(self) -> Traits:
        return Traits(self.origin_longitude, self.scale_factor, self.false_easting)

    @property
    def _geometry(self) -> Geometry:
        return Geometry(self.ellipsoid)

    @property
    def _gain(self) -> float:
        """Map units for each metre at unit scale."""
        return self.scale_factor / self.unit


def area_about(lon: float, lat: float) -> Bounds:
    """A country's worth of area, or a cap about a pole."""
    if abs(lat) == 90:
        return lon - 180, min(lat, lat * 2 / 3), lon + 180, max(lat, lat * 2 / 3)
    return lon - 5, max(lat - 5, -90), lon + 5, min(lat + 5, 90)

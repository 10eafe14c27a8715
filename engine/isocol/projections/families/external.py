"""Any other projected CRS, computed by pyproj."""

import functools
import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from isocol_kernels import tissot
from isocol_kernels.compiler import compiled

from ...arrays.flat import blockwise, scratch
from ...arrays.kinds import Array, ComplexArray, Mask
from ...checks import WORLD, Bounds
from ...crs.methods import LONGITUDE
from ...crs.reading import area_of
from ...crs.running import ProjMap
from ...errors import IsocolError
from ...geodesy.datum import Datum, datum_of, horizontal, map_unit
from ...geodesy.ellipsoid import Geometry
from ..base import Projection, Traits
from ..evaluator import Evaluator

if TYPE_CHECKING:
    from pyproj import CRS

_STEP = 2e-3  # degrees of arc, between the samples of a numerical derivative
_CLOSURE = 1e-3  # of the semimajor axis: a round trip that misses by more has left the map
_CONFORMAL = 2e-5  # degrees of angular distortion that the numerical derivatives cannot resolve
_DISCS = re.compile("Azimuthal|Orthographic|Vertical Perspective|Geostationary")  # methods


class _PyprojEvaluator(Evaluator):
    def __init__(self, crs: "CRS", datum: Datum, unit: float) -> None:
        self._map = ProjMap(crs, datum)
        super().__init__(datum.ellipsoid, unit)
        self.east_sign, self.north_sign, _ = self._map.axes

    @blockwise
    def forward(self, lon: Array, lat: Array, east: Array, north: Array) -> None:
        with np.errstate(invalid="ignore"):
            lon = np.where(abs(lon) > 360, np.fmod(lon, 360), lon)
        east[:], north[:] = self._map.forward(lon, np.where(abs(lat) <= 90, lat, np.nan))

    @blockwise
    def inverse(self, east: Array, north: Array, lon: Array, lat: Array) -> None:
        x, y = self._map.inverse(east, north)
        # PROJ often answers a point off the map with some point on it.
        back_east, back_north = self._map.forward(x, y)
        miss = np.hypot(back_east - east, back_north - north) * self.unit
        x -= 360 * np.rint(x / 360)
        on_map = miss <= _CLOSURE * self.ellipsoid.semimajor_axis
        lon[:], lat[:] = np.where(on_map, x, np.nan), np.where(on_map, y, np.nan)

    def _derivative(
        self, lon: Array, lat: Array, east: Array | float, north: float
    ) -> ComplexArray:
        """The change per step, by five points: centred, or to one side at an edge of the map."""

        def at(k: int, chosen: Mask | slice = slice(None)) -> ComplexArray:
            x, y = (lon + k * east)[chosen], (lat + k * north)[chosen]
            self.forward(x, y, x, y)
            return self.east_sign * x + 1j * self.north_sign * y

        near, far = at(1) - at(-1), at(2) - at(-2)
        result = (8 * near - far) / 12
        result[~(abs(far - 2 * near) < 1e-3 * abs(near))] = np.nan
        for side in (1, -1):
            if (edge := np.isnan(result) & np.isfinite(lon + lat)).any():
                steps = np.diff([at(side * k, edge) for k in range(5)], axis=0)
                smooth = abs(steps[0] - steps[3]) < 1e-2 * abs(steps[3])
                result[edge] = np.where(
                    smooth, side * (np.array([25, -23, 13, -3]) @ steps) / 12, np.nan
                )
        return result

    @blockwise
    def partials(self, lon: Array, lat: Array, *outputs: Array) -> None:
        geometry = Geometry(self.ellipsoid)
        lat = np.where((abs(lat) < 90) & np.isfinite(lon), lat, np.nan)
        b, per_radian = np.radians(lat), self.unit / math.radians(_STEP)
        widening = np.minimum(1 / np.cos(b), 30)
        east = self._derivative(lon, lat, _STEP * widening, 0) * per_radian
        north = self._derivative(lon, lat, 0, _STEP) * per_radian
        east = east * (1 / (widening * geometry.parallel_radius(b))) + 0 * north
        north = north * (1 / geometry.meridian_radius(b)) + 0 * east
        for output, value in zip(
            outputs, (east.real, east.imag, north.real, north.imag), strict=True
        ):
            output[:] = value

    @blockwise
    def factors(self, lon: Array, lat: Array, scale: Array, convergence: Array) -> None:
        derivatives, unused = scratch(4, lon), np.empty(0)
        self.partials(lon, lat, *derivatives)
        compiled(tissot.indicatrix)(*derivatives, scale, *[unused] * 5, convergence)


@dataclass(frozen=True, eq=False, repr=False)
class External(Projection):
    """A CRS that has no kernel here. Its derivatives are numerical, and good to about 1e-9."""

    wkt: str

    _family = "pyproj"

    def __post_init__(self) -> None:
        import pyproj

        try:
            _ = self._evaluator
        except pyproj.exceptions.CRSError as error:
            raise IsocolError(f"The definition's CRS is damaged: {error}") from None
        except pyproj.exceptions.ProjError as error:
            raise IsocolError(
                f"PROJ cannot compute {self.name!r} ({error}). Use another CRS."
            ) from None

    @functools.cached_property
    def _crs(self) -> "CRS":
        import pyproj

        return pyproj.CRS(self.wkt)

    @functools.cached_property
    def name(self) -> str:
        return horizontal(self._crs).name

    @functools.cached_property
    def datum(self) -> Datum:
        return datum_of(self._crs)

    @functools.cached_property
    def unit(self) -> float:
        return map_unit(horizontal(self._crs), self.datum)

    @functools.cached_property
    def area(self) -> Bounds:
        return area_of(horizontal(self._crs)) or WORLD

    def _make_evaluator(self) -> Evaluator:
        return _PyprojEvaluator(horizontal(self._crs), self.datum, self.unit)

    def _traits(self) -> Traits:
        conversion = horizontal(self._crs).coordinate_operation
        terms = conversion.params if conversion else []
        meridian = next((term.value for term in terms if term.code == str(LONGITUDE.code)), 0.0)
        return Traits(float(meridian), on_kernels=False, centre=self._centre)

    @functools.cached_property
    def _centre(self) -> tuple[float, float] | None:
        conversion = horizontal(self._crs).coordinate_operation
        if conversion is None or not _DISCS.search(conversion.method_name):
            return None
        angles = {
            term.name.split()[0].lower(): math.degrees(term.unit_conversion_factor)
            * float(term.value)
            for term in conversion.params
            if term.unit_category == "angular"
        }
        meridian = self.datum.angles.meridian
        return angles.get("longitude", 0.0) + meridian, angles.get("latitude", 0.0)

    @functools.cached_property
    def is_conformal(self) -> bool:
        """Measured over the area, and a few degrees beyond it."""
        west, south, east, north = self.area
        lon = np.linspace(west - 2, east + 2, 13)[1:-1]
        lat = np.linspace(max(south - 2, -90), min(north + 2, 90), 13)[1:-1, None]
        angles = self.tissot(lon, lat).angular_distortion
        angles = angles[np.isfinite(angles)]
        return bool(angles.size and np.quantile(angles, 0.75) < _CONFORMAL)

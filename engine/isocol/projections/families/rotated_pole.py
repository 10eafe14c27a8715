"""The rotated pole of weather and climate models, in its three spellings."""

import math
from collections.abc import Mapping
from typing import NoReturn

from isocol_kernels import rotated_pole
from isocol_kernels.compiler import pack

from ... import parameters
from ...crs.methods import Method, Term, Values
from ...errors import IsocolError
from ...geodesy.ellipsoid import Ellipsoid
from ...geodesy.spheres import centre_constants, meridian_constants
from ..evaluator import KernelEvaluator
from ..parametric import Parametric


def _terms(latitude: str, longitude: str, turn: str, suffix: str = "") -> dict[Term, str]:
    names = {latitude: "pole_latitude", longitude: "origin_longitude", turn: "turn"}
    return {Term(0, theirs + suffix, "degree"): ours for theirs, ours in names.items()}


_CF = Method(
    0,
    "Pole rotation (netCDF CF convention)",
    _terms(
        "Grid north pole latitude",
        "Grid north pole longitude",
        "North pole grid longitude",
        " (netCDF CF convention)",
    ),
)
_GRIB = Method(
    0,
    "Pole rotation (GRIB convention)",
    _terms(
        "Latitude of the southern pole",
        "Longitude of the southern pole",
        "Axis rotation",
        " (GRIB convention)",
    ),
)
_PROJ_TERMS = _terms("o_lat_p", "lon_0", "o_lon_p")
_PROJ = [
    Method(0, f"PROJ ob_tran o_proj={name}", _PROJ_TERMS, optional=tuple(_PROJ_TERMS))
    for name in ("longlat", "latlong", "lonlat", "latlon")
]


@parameters.family
class RotatedPole(Parametric):
    """The new north pole lies at ``pole_latitude``, opposite ``origin_longitude``.

    ``turn`` is added to the new longitudes. ``unit`` is the map's angular unit, as an arc of the
    equator.
    """

    pole_latitude: float = parameters.number(90.0, limit=180)
    turn: float = parameters.number(0.0, limit=360)

    is_conformal = False

    _family = "rotated-pole"
    _methods = (_CF, _GRIB, *_PROJ)

    @classmethod
    def _from_method(
        cls, method: Method, values: Values, ellipsoid: Ellipsoid
    ) -> Mapping[str, object]:
        if method is _CF:
            values["origin_longitude"] = math.remainder(values["origin_longitude"] + 180, 360)
        elif method is _GRIB:
            values |= {"pole_latitude": -values["pole_latitude"], "turn": -values["turn"]}
        return values

    def _conversion(self) -> NoReturn:
        raise IsocolError(
            f"{self.name} was changed after it was read from a CRS, so no CRS describes it now. "
            "Give the CRS of the rotated pole that you want."
        )

    def _make_evaluator(self) -> KernelEvaluator:
        radius = self.ellipsoid.semimajor_axis
        constants = pack(
            rotated_pole.LAYOUT,
            lon0=self.origin_longitude,
            turn=self.turn,
            gain=round(math.radians(radius) / self.unit, 13),
            radius=radius,
            centre=centre_constants(90 - self.pole_latitude),
            meridian=meridian_constants(self.ellipsoid),
        )
        return KernelEvaluator(rotated_pole, constants, self.ellipsoid, self.unit)

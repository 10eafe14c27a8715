"""``Proj.get_factors`` on the kernels, in the box where samples agree with PROJ."""

import contextlib
import functools
import itertools
import math
import re
from collections.abc import Iterator

import numpy as np
import pyproj
from pyproj.exceptions import ProjError
from pyproj.proj import Factors

from isocol_kernels import proj_factors, tissot
from isocol_kernels.compiler import compiled, pack

from ..arrays.flat import scratch
from ..arrays.kinds import Array
from ..checks import Bounds
from ..errors import IsocolError
from ..projections.base import Projection, evaluator_of, traits_of
from ..projections.lookup import reference_system
from .buffers import another_like, whole_buffers_for
from .fallback import run_with_fallback
from .proj_trial import is_modelled

# In the order in which the kernels write them. The last one marks the points that are declined.
_INDICATRIX = (
    "meridional_scale",
    "parallel_scale",
    "tissot_semimajor",
    "tissot_semiminor",
    "areal_scale",
    "angular_distortion",
    "meridian_convergence",
)
_DERIVATIVES = "dx_dlam", "dx_dphi", "dy_dlam", "dy_dphi", "meridian_parallel_angle"
_FIELDS = _INDICATRIX + _DERIVATIVES

# PROJ's own axes are good to 3e-8 of the scale at best, and its angles to 3e-6°.
_SCALE_AGREEMENT = 1e-7
_ANGLE_AGREEMENT = 1e-5
_ANGLES = "angular_distortion", "meridian_convergence", "meridian_parallel_angle"
_MARGINS = 0, 1, 3, 10, 30  # degrees
_LAST_LATITUDES = 85, 89, 89.9
_ALONG_A_SIDE = 24
# What gives way to a sphere in a PROJ string. Web Mercator's has a needless +lat_ts beside its +k.
_FIGURE = r"\+(datum|ellps|[abfR]|rf|towgs84|nadgrids)=\S+|\+lat_ts=0 "


class _FactorsInBox:
    """A flat operation from degrees to ``_FIELDS``. PROJ counts longitudes from ``meridian``."""

    def __init__(self, projection: Projection, meridian: float, box: Bounds) -> None:
        self.box = box
        self._evaluator = evaluator_of(projection)
        self._is_conformal = projection.is_conformal
        self._meridian = meridian
        sides = dict(zip(("west", "south", "east", "north"), box, strict=True))
        e2 = self._evaluator.ellipsoid.eccentricity_squared
        self._constants = pack(proj_factors.LAYOUT, e2=e2, **sides)

    def __call__(self, lon: Array, lat: Array, *outputs: Array) -> None:
        place = lon + self._meridian if self._meridian else lon, lat
        indicatrix, derivatives = outputs[: len(_INDICATRIX)], outputs[len(_INDICATRIX) :]
        given = self._constants, lon, lat
        if self._is_conformal:
            scale, *others, convergence = indicatrix
            self._evaluator.factors(*place, scale, convergence)
            compiled(proj_factors.from_scale)(*given, scale, convergence, *others, *derivatives)
        else:
            partials = scratch(4, lon)
            self._evaluator.partials(*place, *partials)
            compiled(tissot.indicatrix)(*partials, *indicatrix)
            compiled(proj_factors.from_partials)(*given, *partials, *derivatives)


def _by_pyproj(proj: pyproj.Proj, lon: object, lat: object, **options: bool) -> list[Array]:
    factors = pyproj.Proj.get_factors(proj, lon, lat, **options)
    return [getattr(factors, name) for name in _FIELDS]


def _agrees(proj: pyproj.Proj, operation: _FactorsInBox) -> bool:
    west, south, east, north = operation.box
    axes = np.linspace((west, south), (east, north), _ALONG_A_SIDE).T
    lon, lat = (np.ravel(values) for values in np.meshgrid(*axes))
    ours = np.empty((len(_FIELDS), lon.size))
    operation(lon, lat, *ours)
    served = ~np.isnan(ours[-1])
    misses = abs(ours - _by_pyproj(proj, lon, lat))[:, served]
    fields = dict(zip(_FIELDS, ours[:, served], strict=True))
    scale = np.maximum(fields["tissot_semimajor"], fields["areal_scale"]).clip(1)
    return bool(served.any()) and all(
        (miss <= (_ANGLE_AGREEMENT if name in _ANGLES else _SCALE_AGREEMENT * scale)).all()
        for name, miss in zip(_FIELDS, misses, strict=True)
    )


def _grown(area: Bounds, margin: float, last_latitude: float) -> Bounds:
    west, south, east, north = area
    west, east = west - margin, east + margin
    if west < -180 or east > 180:
        west, east = -180, 180
    return west, max(south - margin, -last_latitude), east, min(north + margin, last_latitude)


def _widest(
    proj: pyproj.Proj, projection: Projection, meridian: float, area: Bounds
) -> _FactorsInBox | None:
    """Grow the box while samples agree: first outward from the area, and then toward the poles."""
    west, south, east, north = area

    def within(margin: float, last_latitude: float) -> _FactorsInBox:
        box = _grown((west - meridian, south, east - meridian, north), margin, last_latitude)
        return _FactorsInBox(projection, meridian, box)

    def holds(margin: float, last_latitude: float = _LAST_LATITUDES[0]) -> bool:
        return _agrees(proj, within(margin, last_latitude))

    margin = max(itertools.takewhile(holds, _MARGINS), default=None)
    if margin is None:
        return None
    latitudes = itertools.takewhile(functools.partial(holds, margin), _LAST_LATITUDES)
    return within(margin, max(latitudes))


def _projections(proj: pyproj.Proj) -> Iterator[Projection]:
    """The CRS's, and the same on a sphere, as PROJ takes Web Mercator and some others."""
    assert proj.crs.ellipsoid
    on_sphere = f"{re.sub(_FIGURE, '', proj.srs)} +R={proj.crs.ellipsoid.semi_major_metre!r}"
    for system in map(reference_system, (proj.crs.srs, on_sphere)):
        if not isinstance(system, Projection) or not traits_of(system).on_kernels:
            return
        yield system


def _meridians(crs: pyproj.CRS) -> set[float]:
    """For factors, PROJ may count longitudes from the CRS's own prime meridian."""
    prime = crs.prime_meridian
    radians = prime.longitude * float(prime.unit_conversion_factor) if prime else 0.0
    return {0.0, math.degrees(radians)}


@functools.lru_cache(maxsize=256)
def _operation_for(definition: str, proj_string: str) -> _FactorsInBox | None:
    with contextlib.suppress(IsocolError, ProjError):
        proj = pyproj.Proj(definition)
        if proj.srs != proj_string or not is_modelled(proj.crs, proj_string):
            return None
        area = reference_system(definition).area
        for projection in _projections(proj):
            for meridian in _meridians(proj.crs):
                if operation := _widest(proj, projection, meridian, area):
                    return operation
    return None


def factors_on_kernels(
    proj: pyproj.Proj, longitude: object, latitude: object, radians: bool, errcheck: bool
) -> Factors | None:
    """None if the whole call is left to pyproj. Every field takes the kind of ``longitude``."""
    operation = _operation_for(proj.crs.srs, proj.srs)
    given = whole_buffers_for((longitude, latitude)) if operation else None
    if operation is None or given is None:
        return None

    def from_radians(lon: Array, lat: Array, *outputs: Array) -> None:
        with np.errstate(over="ignore"):
            operation(np.degrees(lon), np.degrees(lat), *outputs)

    fields = {name: another_like(longitude, given[0]) for name in _FIELDS}
    run_with_fallback(
        from_radians if radians else operation,
        functools.partial(_by_pyproj, proj, radians=radians, errcheck=errcheck),
        [buffer.input for buffer in given],
        [buffer.output for buffer in fields.values()],
    )
    return Factors._make(fields[name].result() for name in Factors._fields)

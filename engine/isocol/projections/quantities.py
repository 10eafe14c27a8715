"""The quantities that projections give: their names, units and result types."""

from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

_Kind = TypeVar("_Kind", covariant=True)  # that of the coordinates


class Factors(NamedTuple, Generic[_Kind]):
    """The point scale, and the convergence in degrees."""

    scale: _Kind
    convergence: _Kind


class LineDistortion(NamedTuple, Generic[_Kind]):
    """T − t in arcseconds, and S − s in metres."""

    arc_to_chord: _Kind
    distance_distortion: _Kind


class Tissot(NamedTuple, Generic[_Kind]):
    """Tissot's indicatrix, named as in ``pyproj.proj.Factors``. Angles are in degrees."""

    meridional_scale: _Kind
    parallel_scale: _Kind
    tissot_semimajor: _Kind
    tissot_semiminor: _Kind
    areal_scale: _Kind
    angular_distortion: _Kind
    meridian_convergence: _Kind


POSITION = ("easting", "northing")

_DESCRIPTIONS = {
    "lon": ("longitude", "degrees_east"),
    "lat": ("latitude", "degrees_north"),
    "easting": ("easting", "m"),
    "northing": ("northing", "m"),
    "height": ("height", "m"),
    **{axis: (f"geocentric {axis.upper()}", "m") for axis in "xyz"},
    "scale": ("point scale factor", "1"),
    "convergence": ("meridian convergence", "degree"),
    "arc_to_chord": ("arc-to-chord correction (T - t)", "arc_second"),
    "distance_distortion": ("geodesic length less chord length (S - s)", "m"),
    "arc_to_chord_residual": ("exact less series arc-to-chord correction", "arc_second"),
    "distance_residual": ("exact less series distance correction", "m"),
    "ground_scale": ("scale factor at ground level", "1"),
    "meridional_scale": ("scale along the meridian", "1"),
    "parallel_scale": ("scale along the parallel", "1"),
    "tissot_semimajor": ("greatest scale", "1"),
    "tissot_semiminor": ("least scale", "1"),
    "areal_scale": ("areal scale factor", "1"),
    "angular_distortion": ("greatest angular distortion", "degree"),
    "meridian_convergence": ("meridian convergence", "degree"),
}
_STANDARD_NAMES = {
    "lon": "longitude",
    "lat": "latitude",
    "easting": "projection_x_coordinate",
    "northing": "projection_y_coordinate",
}


def attributes(name: str, unit: float = 1.0) -> dict[str, str]:
    """CF attributes of a quantity. ``unit`` is the map's unit in metres."""
    long_name, units = _DESCRIPTIONS[name]
    if name in (*POSITION, "height", *"xyz") and abs(unit) != 1:
        units = f"{abs(unit):.15g} m"
    if unit < 0:
        long_name = "depth"
    standard = {"standard_name": _STANDARD_NAMES[name]} if name in _STANDARD_NAMES else {}
    return {"long_name": long_name, "units": units, **standard}


def described(names: Iterable[str], unit: float = 1.0) -> dict[str, dict[str, str]]:
    return {name: attributes(name, unit) for name in names}

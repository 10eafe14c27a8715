"""The quantities that projections give: their names, units and result types."""

from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

from .. import docstrings

_Kind = TypeVar("_Kind", covariant=True)  # that of the coordinates


@docstrings.result
class Factors(NamedTuple, Generic[_Kind]):
    """The distortion of a conformal projection at points, as ``Projection.factors`` returns it.

    Attributes
    ----------
    scale : float or array
        The point scale: a short length on the map, divided by its length on the ellipsoid.
    convergence : float or array
        The meridian convergence in degrees: the angle from true north clockwise to grid north. The
        sign is the same as in PROJ.

    Examples
    --------
    >>> round(isocol.projection("EPSG:32636").factors(33.0, 40.0).scale, 6)
    0.9996
    """

    scale: _Kind
    convergence: _Kind


@docstrings.result
class LineDistortion(NamedTuple, Generic[_Kind]):
    """The corrections for lines, as ``Projection.line_distortion`` and ``reduce`` return them.

    On the map, a geodesic is a slight curve. Its chord is the straight line between its ends.

    Attributes
    ----------
    arc_to_chord : float or array
        T − t, in arcseconds: the grid bearing of the geodesic at its start, minus the grid bearing
        of the chord.
    distance_distortion : float or array
        S − s, in metres: the length of the geodesic on the ellipsoid, minus the length of the chord
        on the map.

    Examples
    --------
    >>> line = isocol.projection("turkey-cp").line_distortion(32.85, 39.92)
    >>> round(line.arc_to_chord, 3), round(line.distance_distortion, 3)
    (-0.184, 0.212)
    """

    arc_to_chord: _Kind
    distance_distortion: _Kind


@docstrings.result
class Tissot(NamedTuple, Generic[_Kind]):
    """Tissot's indicatrix at points, as ``Projection.tissot`` returns it.

    The indicatrix is the ellipse that a very small circle becomes on the map. The fields have the
    same names as in ``pyproj.proj.Factors``.

    Attributes
    ----------
    meridional_scale : float or array
        The scale along the meridian.
    parallel_scale : float or array
        The scale along the parallel.
    tissot_semimajor : float or array
        The greatest scale in any direction.
    tissot_semiminor : float or array
        The least scale in any direction.
    areal_scale : float or array
        A small area on the map, divided by its area on the ellipsoid.
    angular_distortion : float or array
        The greatest change of any angle, in degrees.
    meridian_convergence : float or array
        The angle from true north clockwise to grid north, in degrees.

    Examples
    --------
    >>> round(isocol.projection("EPSG:3395").tissot(0.0, 60.0).areal_scale, 2)  # Mercator
    3.98
    """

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

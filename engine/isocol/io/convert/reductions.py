"""Reduce a list of lines from the map to the ellipsoid, and to the ground."""

from pathlib import Path

import numpy as np

from ...arrays.kinds import Array
from ...errors import IsocolError
from ...geodesy.ellipsoid import Geometry
from ...projections.base import Projection, evaluator_of
from ...transforms.vertical import presumed_vertical
from ...units import length_name
from ..common.options import ReadOptions
from ..common.paths import VECTOR_SUFFIXES, check_output_suffix, suffix_of
from ..tables.reader import open_points
from ..tables.sinks import ResultColumn
from .ground import GroundHeights
from .job import Computation, Settings
from .rows import height_settings, run


def _unit_names(p: Projection) -> tuple[str, str]:
    """For a column's name, and in words."""
    known = {"foot": ("ft", "international feet"), "US survey foot": ("us_ft", "US survey feet")}
    return known.get(length_name(p.unit) or "", ("map_units", f"the map's unit of {p.unit:.10g} m"))


def _reductions(p: Projection, method: str, settings: Settings) -> Computation:
    """The grid bearing is counted from the map's second axis, which may point south."""
    axes = evaluator_of(p)

    def compute(e1: Array, n1: Array, e2: Array, n2: Array) -> list[Array]:
        angle, excess = p.reduce(e1, n1, e2, n2, method)
        chord = np.hypot(e2 - e1, n2 - n1) + 0 * excess
        bearing = np.where(chord > 0, np.degrees(np.arctan2(e2 - e1, n2 - n1)), np.nan)
        east, north = (e2 - e1) * axes.east_sign, (n2 - n1) * axes.north_sign
        from_north = np.degrees(np.arctan2(east, north)) + 0 * bearing
        azimuth = from_north + p.factors(*p.inverse(e1, n1)).convergence + angle / 3600
        values = [angle, excess, bearing % 360, chord, azimuth % 360, chord * p.unit + excess]
        return values + values[1::2] * (p.unit != 1)

    on_map = metres = ""
    if p.unit != 1:
        short, long = _unit_names(p)
        on_map, metres = f"_{short}", "_m"
        settings.note(f"The grid length is in {long}; S-s and the geodesic's length are in metres.")
    results = [
        ResultColumn("arc_to_chord", 4),
        ResultColumn(f"distance_distortion{metres}", settings.decimals),
        ResultColumn("grid_bearing", 8),
        ResultColumn(f"grid_length{on_map}", settings.decimals),
        ResultColumn("geodesic_azimuth", 8),
        ResultColumn(f"geodesic_length{metres}", settings.decimals),
    ]
    if p.unit != 1:  # scripts read the lengths by the names that they have on every other map
        plain = "distance_distortion", "grid_length", "geodesic_length"
        results += [ResultColumn(name, settings.decimals) for name in plain]
    return Computation(results, compute)


def _in_space(geometry: Geometry, lon: Array, lat: Array, height: Array) -> Array:
    """Rows of geocentric X, Y and Z."""
    lon, lat = np.radians(lon), np.radians(lat)
    normal = geometry.normal_radius(lat)
    across = (normal + height) * np.cos(lat)
    up = (normal * (1 - geometry.e2) + height) * np.sin(lat)
    return np.array([across * np.cos(lon), across * np.sin(lon), up])


def _with_ground(reductions: Computation, heights: GroundHeights, decimals: int) -> Computation:
    """The level length at the ends' mean height, and the straight one between them."""
    p = heights.p
    geometry = Geometry(p.datum.ellipsoid)

    def compute(e1: Array, n1: Array, e2: Array, n2: Array, *own: Array) -> list[Array]:
        values = reductions.compute(e1, n1, e2, n2)
        azimuth, length = np.radians(np.nan_to_num(values[4])), values[5]
        start, end = p.inverse(e1, n1), p.inverse(e2, n2)
        z1, z2 = (z * heights.vertical.unit for z in own) if own else (None, None)
        h1, h2 = heights.at(*start, z1), heights.at(*end, z2)
        middle = np.radians(start[1] + end[1]) / 2
        curvature = np.cos(azimuth) ** 2 / geometry.meridian_radius(middle)  # by Euler's theorem
        curvature += np.sin(azimuth) ** 2 / geometry.normal_radius(middle)
        chord = _in_space(geometry, *end, h2) - _in_space(geometry, *start, h1)
        slope = np.linalg.norm(chord, axis=0) + 0 * length
        return [*values, length * (1 + curvature * (h1 + h2) / 2), slope]

    metres = "_m" * (p.unit != 1)
    added = [ResultColumn(f"{kind}_length{metres}", decimals) for kind in ("ground", "slope")]
    return Computation(reductions.results + added, compute)


def reduce_list(
    path: str, p: Projection, method: str, options: ReadOptions, settings: Settings
) -> None:
    check_output_suffix(settings.output, suffix_of(Path(path)))
    if settings.suffix in (".ncn", *VECTOR_SUFFIXES):
        raise IsocolError(
            f"Reductions cannot be written as {settings.suffix}. Write CSV, xlsx or Parquet."
        )
    p.reduce([], [], [], [], method)  # refuses a method that does not hold
    with open_points(path, p, None, options, pairs=2) as points:
        vertical = presumed_vertical(p)
        if settings.has_own_heights:
            if problem := points.heights.problem:
                raise IsocolError(problem)
            settings = height_settings(points, settings)
        computation = _reductions(p, method, settings)
        settings.note(points.description)
        if heights := settings.ground_heights(p, vertical, p):
            computation = _with_ground(computation, heights, settings.decimals)
        if settings.has_own_heights:
            labels = " and ".join(map(points.sample.label, points.heights.columns))
            settings.note(f"The heights of the ends are {labels}.")
        run(points, computation, settings, vertical if settings.has_own_heights else None)

"""Longitudes and latitudes on the edges of where a pipeline gives results.

A raster's own samples may all miss a small domain, and never show the rim of an azimuthal map.
"""

import numpy as np

from ..arrays.kinds import Array, Pair
from ..grids.spec import box_samples
from ..projections.geographic import System, flat_map, system_traits
from ..transforms.pipeline import Pipeline

_AZIMUTHS = np.linspace(0, 2 * np.pi, 512, endpoint=False)
_BESIDE_ANTIPODE = 0.005  # degrees: near enough, and PROJ still gives a place
_BESIDE_CUT = 1e-7  # degrees
_HALVINGS = 24  # which find a horizon to about a metre
# Of a subgrid's side. The second lies within it from either datum, whatever the shift.
_INSETS = 1e-6, 0.05


def _around(centre: Pair[float], distance: Array) -> Pair[Array]:
    """The points of a sphere at these arcs from a centre, in degrees, one at each azimuth."""
    lat0, arc = np.radians(centre[1]), np.radians(distance)
    east, north, up = np.sin(arc) * np.sin(_AZIMUTHS), np.sin(arc) * np.cos(_AZIMUTHS), np.cos(arc)
    x, z = up * np.cos(lat0) - north * np.sin(lat0), up * np.sin(lat0) + north * np.cos(lat0)
    return centre[0] + np.degrees(np.arctan2(east, x)), np.degrees(np.arctan2(z, np.hypot(x, east)))


def _horizon(system: System, centre: Pair[float]) -> Pair[Array]:
    """The furthest points from its centre that a map shows."""
    near, far = np.zeros(_AZIMUTHS.size), np.full(_AZIMUTHS.size, 180 - _BESIDE_ANTIPODE)
    tried = far
    for _ in range(_HALVINGS):
        x, y = _around(centre, tried)
        flat_map(system).forward(x, y, x, y)
        near, far = np.where(np.isnan(x), near, tried), np.where(np.isnan(x), tried, far)
        if (near == far).all():
            break
        tried = (near + far) / 2
    return _around(centre, near)


def _cut_locus(system: System, centre: Pair[float]) -> Pair[Array]:
    """Both sides of the arc where geodesics from a centre meet: the equidistant map's rim."""
    reach = 180 * system.datum.ellipsoid.flattening * np.cos(np.radians(centre[1]))
    lon = centre[0] + 180 + reach * np.sin(_AZIMUTHS)
    return lon, (np.copysign(_BESIDE_CUT, np.cos(_AZIMUTHS)) - centre[1]).clip(-90, 90)


def _subgrid_samples(box: Array) -> Array:
    insets = np.multiply.outer(_INSETS, np.r_[box[2:] - box[:2], box[:2] - box[2:]])
    return np.hstack([box_samples(tuple(box + inset), 33, 3) for inset in insets])


def inner_edges(pipeline: Pipeline, system: System) -> Array:
    """Of what ends within the domain of one of its systems, as a row for each coordinate."""
    parts = [np.empty((2, 0))]
    if pipeline.shift is not None:
        parts += map(_subgrid_samples, pipeline.shift.grid_boxes)
    if system is pipeline.target and (centre := system_traits(system).centre):
        parts += [np.array(edge(system, centre)) for edge in (_horizon, _cut_locus)]
    return np.hstack(parts)

"""The default output grid of a warp: the sources' footprint within the target's domain."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from .. import checks
from ..arrays.kinds import Array, Flat, Mask, Pair
from ..checks import BoundsLike
from ..errors import IsocolError
from ..grids.spec import GridSpec, Spacing, box_samples, extent, given_grid, per_axis, pixel_grid
from ..projections.geographic import Geographic, System, as_stored, flat_map, system_traits
from ..rasters.raster import WIDEST_PIECE, GeoBox, Raster
from ..transforms.angular import angular_unit
from ..transforms.pipeline import Pipeline
from .domains import inner_edges
from .tile_groups import TileGroup

# Many projections run to infinity. Their default extent stops where Web Mercator's does.
_GREATEST_SCALE = 11.6
_SLACK = 1e-9  # degrees: less than this is rounding
_INSET = 1e-6  # pixels: a raster that only touches a cut lies on one side of it


def _edges(pipeline: Pipeline, system: System) -> Array:
    """Longitudes and latitudes on the edges of a domain, with its poles and cuts, and a lattice."""
    west, south, east, north = system.domain
    shift = system_traits(system).central_meridian if east - west == 360 else 0
    inset = _SLACK if shift else 0  # or rounding may put both sides of the cut on one edge
    points = box_samples((west + shift + inset, south, east + shift - inset, north), 2049, 33)
    return np.hstack([points, inner_edges(pipeline, system)])


def _on_map(system: System, angles: Array) -> Array:
    x, y = angles.copy()
    flat_map(system).forward(x, y, x, y)
    return np.array(as_stored(system, x, y))


def _through(way: Flat, points: Array) -> Array:
    moved = points.copy()
    way(*moved, *moved)
    return moved


class _DomainEdges:
    """The edges of both domains, as seen from one end of a pipeline.

    A projection without a kernel is slow, so only the points in a raster go to the far end.
    """

    def __init__(self, pipeline: Pipeline, is_target: bool) -> None:
        order = -1 if is_target else 1
        near, self._far = (pipeline.source, pipeline.target)[::order]
        self.there, self._back = (pipeline.forward, pipeline.backward)[::order]
        self._near_edges = _on_map(near, _edges(pipeline, near))
        self._far_angles = _edges(pipeline, self._far)
        if pipeline.shift is None:
            self._far_edges = _on_map(near, self._far_angles)
        else:
            self._far_edges = _through(self._back, _on_map(self._far, self._far_angles))

    def near_edges(self, geobox: GeoBox) -> Array:
        """Those of this end's domain within a geobox, in its coordinates."""
        return self._near_edges[:, _holds(geobox, self._near_edges)]

    def far_edges(self, geobox: GeoBox) -> Array:
        """Those of the far end's domain within a geobox, in the far end's coordinates."""
        angles = self._far_angles[:, _holds(geobox, self._far_edges)]
        if not angles.size:
            return angles
        points = _on_map(self._far, angles)
        return points[:, _holds(geobox, _through(self._back, points))]  # some have no way back


_side = functools.lru_cache(maxsize=8)(_DomainEdges)


def _holds(geobox: GeoBox, points: Array) -> Mask:
    column, row = points.copy()
    geobox.to_pixels(column, row)
    left, right = _INSET, geobox.columns - _INSET
    return (column >= left) & (column <= right) & (row >= 0) & (row <= geobox.rows)


def footprint(geobox: GeoBox, pipeline: Pipeline, is_target: bool = False) -> Pair[Array]:
    """Points that outline a geobox at one end of a pipeline, in the coordinates of the other."""
    x, y = geobox.to_map(*geobox.outline(_INSET))
    if geobox.period:  # pixels centred on a pole reach beyond it
        y = y.clip(-geobox.period / 4, geobox.period / 4)
    # The edge of either system's domain, a pole or a cut may lie within the raster.
    side = _side(pipeline, is_target)
    ours = _through(side.there, np.hstack([(x, y), side.near_edges(geobox)]))
    outline, near, far = *np.hsplit(ours, [x.size]), side.far_edges(geobox)
    x, y = np.hstack([outline, near, far] if is_target else [outline, far, near])
    known = np.isfinite(x)
    return x[known], y[known]


def _pixel_size(geobox: GeoBox, pipeline: Pipeline, x: Array, y: Array) -> float:
    """The side of a square as large as a typical source pixel is in the target."""
    column, row = x[:: max(x.size // 500, 1)].copy(), y[:: max(x.size // 500, 1)].copy()
    pipeline.backward(column, row, column, row)
    geobox.to_pixels(column, row)
    u, v = box_samples(extent(column, row), 0, 11)
    x, y = geobox.to_map(u + np.array([[0], [0.01], [0]]), v + np.array([[0], [0], [0.01]]))
    pipeline.forward(x.ravel(), y.ravel(), x.ravel(), y.ravel())
    (x0, x1, x2), (y0, y1, y2) = x, y
    areas = abs((x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0))
    return 100 * float(np.sqrt(np.median(areas[areas > 0])))


def no_overlap(rasters: Sequence[Raster], target: str) -> IsocolError:
    names = ", ".join(f"{raster.name} (in {raster.geobox.system.name})" for raster in rasters[:3])
    return IsocolError(
        f"{target} does not overlap {names}. Check the source's CRS, the target and the bounds."
    )


def _check_angles(resolution: Spacing, span: float) -> None:
    for size in per_axis(resolution):
        if isinstance(size, int | float) and size > span:
            raise IsocolError(
                f"The resolution of a geographic target is in degrees, and {size:g}° is more "
                "than the whole raster. Give an angle, such as 0.01 or 30s."
            )


def _in_one_piece(lon: Array, turn: float) -> Array:
    """Longitudes that pass 180° only if the raster lies across the antimeridian."""
    eastward = lon % turn
    if np.ptp(eastward) >= min(np.ptp(lon) - _SLACK, WIDEST_PIECE * turn):
        return lon
    return eastward - turn if eastward.min() > turn / 2 - _SLACK else eastward


def _enlargement(target: System, x: Array, y: Array) -> Array:
    """The least scale at points, as a share of the greatest that the default extent takes in."""
    if isinstance(target, Geographic) or system_traits(target).centre:  # a disc has an end
        return np.zeros(x.size)
    least = target.tissot(*target.inverse(*as_stored(target, x, y))).tissot_semiminor
    return least / (_GREATEST_SCALE * system_traits(target).scale_factor)


def _outermost(target: System, x: Array, y: Array) -> Pair[Array]:
    """The few points that could bound the output, however longitudes are counted."""
    degrees = angular_unit(target)
    ordinates = (x, y, x % (360 / degrees)) if degrees else (x, y)
    kept = [pick(values) for values in ordinates for pick in (np.argmin, np.argmax)]
    return x[kept], y[kept]


def _extremes(target: System, x: Array, y: Array) -> Pair[Array]:
    """The outermost points of a footprint, without those where the map runs towards infinity.

    Scales are costly, and if the outermost points pass, the others cannot change the extent.
    """
    outermost = _outermost(target, x, y)
    if (_enlargement(target, *outermost) <= 1).all():
        return outermost
    enlargement = _enlargement(target, x, y)
    if not (enlargement > 1).any():
        return outermost
    x, y = x[enlargement <= 1], y[enlargement <= 1]
    return _outermost(target, x, y) if x.size else (x, y)


def default_grid(
    groups: Sequence[TileGroup],
    pipelines: Mapping[System, Pipeline],
    resolution: Spacing | None,
    bounds: BoundsLike | None,
) -> GridSpec:
    first = groups[0].geobox
    target = pipelines[first.system].target
    is_unchanged = len(groups) == 1 and first.system == target and resolution is bounds is None
    if is_unchanged and first.is_grid:
        return first.grid
    corners, sizes = [], []
    for geobox in (geobox for group in groups for geobox in group.outline):
        x, y = footprint(geobox, pipelines[geobox.system])
        if x.size:
            corners.append(_extremes(target, x, y))
            sizes += (
                [_pixel_size(geobox, pipelines[geobox.system], x, y)] if resolution is None else []
            )
    if not corners:
        raise no_overlap([group.tiles[0] for group in groups], f"The domain of {target.name}")
    x, y = np.hstack(corners)
    check = checks.geographic_box if isinstance(target, Geographic) else checks.box
    box = None if bounds is None else check("bounds", bounds)
    if resolution is None:
        resolution = float(f"{min(sizes):.6g}")
    elif angular_unit(target) and x.size:
        west, south, east, north = box or extent(x, y)
        _check_angles(resolution, max(east - west, north - south, np.ptp(x), np.ptp(y), 1))
    if box is not None:
        return given_grid(target, resolution, box)
    if not x.size:
        limit = _GREATEST_SCALE * system_traits(target).scale_factor
        raise IsocolError(
            f"The raster lies where {target.name} is enlarged over {limit:.0f} times. Choose "
            "another target, or give bounds to warp it anyway."
        )
    if degrees := angular_unit(target):
        x = _in_one_piece(x, 360 / degrees)
    return pixel_grid(target, resolution, extent(x, y), snap=True)

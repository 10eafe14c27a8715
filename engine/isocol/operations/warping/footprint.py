"""The default output grid of a warp: the sources' footprint within the target's domain."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...arrays.kinds import Array
from ...errors import IsocolError
from ...projections.geographic import Geographic, flat_map, system_traits
from ..angular import angular_unit
from ..lattice import Lattice, Spacing, box_samples, extent, per_axis, pixel_grid
from ..route import Route
from .raster import Frame, Raster

# Many projections run to infinity. Their default extent stops where Web Mercator's does.
_GREATEST_SCALE = 11.6
_WIDEST_PIECE = 5 / 6  # of a turn: a wider raster is laid out as a world map
_SLACK = 1e-9  # degrees: less than this is rounding


def footprint(frame: Frame, way: Route) -> tuple[Array, Array]:
    """Points that outline the source in the target's coordinates; none if they do not overlap."""
    along = min(max(frame.rows, frame.columns, 256), 8192) + 1
    x, y = frame.to_map(*box_samples((0, 0, frame.columns, frame.rows), along, 65))
    if frame.period:  # pixels centred on a pole reach beyond it
        y = y.clip(-frame.period / 4, frame.period / 4)
    way.forward(x, y, x, y)
    # The edge of either system's domain, a pole or a cut may lie within the raster.
    for system in (way.target, way.source):
        west, south, east, north = system.domain
        shift = system_traits(system).central_meridian if east - west == 360 else 0
        u, v = box_samples((west + shift, south, east + shift, north), 2049, 33)
        flat_map(system).forward(u, v, u, v)
        column, row = u.copy(), v.copy()
        if system is way.target:
            way.backward(column, row, column, row)
        else:
            way.forward(u, v, u, v)
        frame.to_pixels(column, row)
        inside = (column >= 0) & (column <= frame.columns) & (row >= 0) & (row <= frame.rows)
        x, y = np.r_[x, u[inside]], np.r_[y, v[inside]]
    known = np.isfinite(x)
    return x[known], y[known]


def _pixel_size(frame: Frame, way: Route, x: Array, y: Array) -> float:
    """The side of a square as large as a typical source pixel is in the target."""
    column, row = x[:: max(x.size // 500, 1)].copy(), y[:: max(x.size // 500, 1)].copy()
    way.backward(column, row, column, row)
    frame.to_pixels(column, row)
    u, v = box_samples(extent(column, row), 0, 11)
    (x0, y0), (x1, y1), (x2, y2) = (
        way(*frame.to_map(u + j, v + i)) for j, i in ((0, 0), (0.01, 0), (0, 0.01))
    )
    areas = abs((x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0))
    return 100 * float(np.sqrt(np.median(areas[areas > 0])))


def no_overlap(rasters: Sequence[Raster], target: str) -> IsocolError:
    names = ", ".join(f"{raster.name} (in {raster.frame.system.name})" for raster in rasters[:3])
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
    if np.ptp(eastward) >= min(np.ptp(lon) - _SLACK, _WIDEST_PIECE * turn):
        return lon
    return eastward - turn if eastward.min() > turn / 2 - _SLACK else eastward


def default_grid(
    rasters: Sequence[Raster], ways: Sequence[Route], resolution: Any, bounds: Any
) -> Lattice:
    target, frame = ways[0].target, rasters[0].frame
    unchanged = len(rasters) == 1 and frame.system == target and resolution is bounds is None
    if unchanged and frame.is_grid:
        return frame.grid
    outlines = [footprint(raster.frame, way) for raster, way in zip(rasters, ways, strict=True)]
    x, y = np.hstack(outlines)
    if not x.size:
        raise no_overlap(rasters, f"The domain of {target.name}")
    if resolution is None:
        pairs = zip(rasters, ways, outlines, strict=True)
        finest = min(_pixel_size(raster.frame, way, *xy) for raster, way, xy in pairs if xy[0].size)
        resolution = float(f"{finest:.6g}")
    elif angular_unit(target):
        _check_angles(resolution, max(np.ptp(x), np.ptp(y), 1))
    if bounds is not None:
        check = checks.geographic_box if isinstance(target, Geographic) else checks.box
        return pixel_grid(target, resolution, check("bounds", bounds), snap=False)
    if degrees := angular_unit(target):
        x = _in_one_piece(x, 360 / degrees)
    if not isinstance(target, Geographic):
        least = target.tissot(*target.inverse(x, y)).tissot_semiminor
        limit = _GREATEST_SCALE * system_traits(target).scale_factor
        if (least > limit).any():
            x, y = x[least <= limit], y[least <= limit]
        if not x.size:
            raise IsocolError(
                f"The raster lies where {target.name} is enlarged over {limit:.0f} times. "
                "Choose another target, or insist by giving bounds."
            )
    return pixel_grid(target, resolution, extent(x, y), snap=True)

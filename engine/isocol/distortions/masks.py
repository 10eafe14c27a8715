"""The grid for a mask: cropped to it, or else checked for what it leaves out."""

import math

import numpy as np

from ..arrays.kinds import Array
from ..errors import AccuracyWarning, IsocolError, warn
from ..geodesy.angles import nearest_turn
from ..grids.spec import ROUNDING, Axis, GridSpec
from ..projections.geographic import Geographic
from ..regions.percentages import percent
from ..regions.region import Region, Samples
from ..transforms.pipeline import Pipeline
from ..zones.system import Rated

_INSIDE, _ALONG = 20_000, 4000  # samples, besides the mask's vertices


def _on_grid(mask: Region, points: Samples, grid: GridSpec) -> tuple[Array, Array]:
    """Longitudes stay continuous. It is quiet, because the masking itself warns of the shift."""
    source = Geographic(mask.datum or grid.system.datum)
    x, y = Pipeline(source, grid.system, quiet=True, is_stored=True)(points.lon, points.lat)
    return nearest_turn(x, points.lon) if isinstance(grid.system, Geographic) else x, y


def _middle(axis: Axis) -> float:
    return (axis.first + axis.last) / 2


def _spanning(axis: Axis, values: Array) -> Axis:
    """The nodes between the extreme values, also beyond the ends of the axis."""
    places = (values - axis.first) / axis.step
    nodes = range(math.ceil(places.min() - ROUNDING), math.floor(places.max() + ROUNDING) + 1)
    if not nodes:
        raise IsocolError(
            "The mask holds no node of the grid, so nothing is left after cropping. Give a finer "
            "step or resolution."
        )
    return axis.cut(nodes)


def _cropped(grid: GridSpec, x: Array, y: Array) -> GridSpec:
    if isinstance(grid.system, Geographic):
        x = x + 360 * round((_middle(grid.x_axis) - (x.min() + x.max()) / 2) / 360)
    return GridSpec(_spanning(grid.x_axis, x), _spanning(grid.y_axis, y), grid.system)


def _steps_beyond(axis: Axis, values: Array) -> Array:
    return abs(values - _middle(axis)) / abs(axis.step) - (axis.size - 1) / 2


def _warn_if_cut(grid: GridSpec, x: Array, y: Array, weight: Array) -> None:
    if isinstance(grid.system, Geographic):
        x = nearest_turn(x, _middle(grid.x_axis))
    beyond = np.maximum(_steps_beyond(grid.x_axis, x), _steps_beyond(grid.y_axis, y))
    if beyond.max() > 1 - ROUNDING:  # within one step, a larger grid would have no more nodes
        share = float(np.average(beyond > 0.5, weights=weight))
        warn(
            f"The grid leaves out {percent(share) if share > 0.001 else 'under 0.1%'} of the "
            "mask, so the result does not describe the whole mask. To take the grid's extent "
            "from the mask, give crop=True (--crop).",
            AccuracyWarning,
        )


def grid_for_mask(p: Rated, grid: GridSpec, mask: Region | None, crop: bool) -> GridSpec:
    """With ``crop``, the grid keeps its spacing and its alignment, and takes the mask's extent."""
    if mask is None:
        if crop:
            raise IsocolError("crop (--crop) takes the extent from a mask. Give mask (--mask) too.")
        return grid
    points = mask.samples(_INSIDE, _ALONG, 0.5)
    x, y = _on_grid(mask, points, grid)
    if not mask.shape.area or np.isnan(x).any():
        return grid  # GridMask refuses such a mask
    unmapped = np.isnan(p.forward(points.lon, points.lat)[-1])
    if share := float(np.average(unmapped, weights=points.weight)):
        warn(
            f"{p.name} has no values in {percent(share)} of the mask, which lies outside its "
            "domain. The result describes only the rest of the mask.",
            AccuracyWarning,
        )
    if crop:
        return _cropped(grid, x, y)
    _warn_if_cut(grid, x, y, points.weight)
    return grid

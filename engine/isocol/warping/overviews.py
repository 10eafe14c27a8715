"""Choose, for each source of a warp, the coarsest overview that is fine enough."""

import contextlib
import functools
from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import IsocolError
from ..projections.geographic import System
from ..rasters.raster import GeoBox, Overview, Raster
from ..transforms.pipeline import Pipeline
from .survey import shared_points
from .tile_groups import TileGroup

NEED_EVERY_PIXEL = ("sum", "conservative", "min", "max")
_ADVICE = (
    "The source has overviews that are fine enough for this output. --overviews would read an "
    "overview instead of every pixel, which is faster but less exact."
)

# A map's scale is rarely 1, and 240 m in one zone should still take 8 × 30 m of the next.
_SLACK = 1.02
_STEP = 0.01  # pixels


def check_method(resampling: str | None) -> None:
    if resampling in NEED_EVERY_PIXEL:
        raise IsocolError(
            f"{resampling} needs every pixel of the source, so it cannot use an overview. Leave "
            "out overviews= (--overviews)."
        )


def _greatest_factor(group: TileGroup, pipeline: Pipeline, grid: GeoBox) -> float:
    """By which its pixels may grow, before a side of one is anywhere longer than the output's."""
    x, y = shared_points(group.outline, pipeline, grid)
    pipeline.backward(x, y, x, y)
    group.geobox.to_pixels(x, y)
    # Backwards as well, since a step may cross a cut or leave the map.
    steps = _STEP * np.array([[0, 1, 0, -1, 0], [0, 0, 1, 0, -1]])[..., None]
    x, y = group.geobox.to_map(x + steps[0], y + steps[1])
    pipeline.forward(x.ravel(), y.ravel(), x.ravel(), y.ravel())
    width, _, _, _, height, _ = grid.transform
    lengths = np.hypot((x[1:] - x[0]) / width, (y[1:] - y[0]) / height) / _STEP
    sides = np.fmin(lengths[:2], lengths[2:])
    known = sides[sides > 0]
    return _SLACK / known.max() if known.size else 1.0


def _opened_within(limit: float, full: GeoBox, level: Overview) -> Raster | None:
    """A level's factor is that of its width, and a narrow raster's height shrinks more."""
    raster = level.open()
    if raster is None:
        return None
    factor = max(full.rows / raster.geobox.rows, full.columns / raster.geobox.columns)
    return raster if factor <= limit else None


def fine_enough(
    groups: Sequence[TileGroup], pipelines: Mapping[System, Pipeline], grid: GeoBox
) -> dict[int, list[Overview]]:
    """By the ``id`` of each raster that has any: the overviews that would do, coarsest first."""
    found = {}
    for group in groups:
        if any(tile.overviews for tile in group.tiles):
            limit = _greatest_factor(group, pipelines[group.geobox.system], grid)
            for tile in group.tiles:
                opening = functools.partial(_opened_within, limit, tile.geobox)
                levels = [
                    level._replace(open=functools.partial(opening, level))
                    for level in tile.overviews
                    if level.factor <= limit
                ]
                if levels:
                    found[id(tile)] = sorted(levels, key=lambda level: -level.factor)
    return found


def coarsest(raster: Raster, levels: Sequence[Overview]) -> Raster:
    """The first level that can be used, or else the raster itself."""
    return next(filter(None, (level.open() for level in levels)), raster)


def advice(levels: Sequence[Overview]) -> list[str]:
    """A note, if one of these levels could be used. Only opening a level tells."""
    with contextlib.suppress(IsocolError):  # a damaged overview is no fault of a job that skips it
        if any(level.open() for level in levels):
            return [_ADVICE]
    return []


def described(given: Sequence[Raster], chosen: Sequence[Raster]) -> str:
    """What is read, for a command to print."""
    used = [b.geobox for a, b in zip(given, chosen, strict=True) if a is not b]
    if not used:
        return (
            "The source has no usable overview, so every pixel is read. An overview must be fine "
            "enough, and must have the source's mask and nodata value."
        )
    if len(given) == 1:
        return f"Reading the overview of {used[0].columns:,} × {used[0].rows:,} pixels."
    return f"Reading the overviews of {len(used):,} of the {len(given):,} rasters."

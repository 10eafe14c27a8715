"""Paint a window of the output from windows of its sources, wherever those were read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, Mask, Pair, Pixels
from ..grids.lazy_raster import FOOTPRINT
from ..grids.spec import Window
from ..rasters.raster import Nodata
from .height_conversion import HeightConversion
from .locator import Locator
from .patches import Plan
from .resampler import Canvas, Resampler, SourcePixels
from .seams import PaintedGroup, close_cracks
from .sums import Spreader, add_up

Finder = Locator | Spreader


class LayerOutput(NamedTuple):
    """A layer's method, and what its empty pixels hold. If it ``marks``, it sets the footprint."""

    method: str
    fill: Nodata
    marks: bool
    heights: HeightConversion | None = None


class SourceData(NamedTuple):
    """What one group brings to a window."""

    finder: Finder
    sources: Mapping[str, SourcePixels]
    plan: Plan | None = None  # if it is known already


def clear(outputs: Mapping[str, LayerOutput], arrays: Mapping[str, Pixels]) -> None:
    for name, array in arrays.items():
        fill = outputs[name].fill if name in outputs else None
        array[...] = 0 if fill is None else fill


def _hits(
    output: LayerOutput, arrays: Mapping[str, Pixels], window: Window, inputs: int
) -> Mask | None:
    """Where to mark the pixels with a result, if the values cannot tell and anyone asks."""
    if output.marks:
        return arrays[FOOTPRINT]
    return np.zeros(window.shape, bool) if output.fill is None and inputs > 1 else None


def _resample(locator: Locator, plan: Plan, resamplers: Sequence[Resampler]) -> None:
    """The layers share the places that must be spelt out."""
    if locator.geobox.is_affine and all(each.takes_polynomials for each in resamplers):
        for resampler in resamplers:
            resampler.at_points(plan.fitted)
        plan = plan.exact
    for batch in plan.batches():
        if locator.has_boxes:
            boxes = locator.boxes(batch)
            for resampler in resamplers:
                resampler.over_boxes(batch, boxes)
        else:
            x, y = locator.points(batch)
            for resampler in resamplers:
                resampler.at_points(batch.spelt_out(), x, y)


def paint(
    window: Window,
    outputs: Mapping[str, LayerOutput],
    inputs: Sequence[SourceData],
    arrays: Mapping[str, Pixels],
) -> None:
    """Write every pixel of arrays of the window's shape. The later input lies on top."""
    clear(outputs, arrays)
    canvases = {
        name: Canvas(arrays[name], window, output.fill, _hits(output, arrays, window, len(inputs)))
        for name, output in outputs.items()
    }
    painted: dict[str, list[PaintedGroup]] = {name: [] for name in outputs}
    sums: dict[str, list[Pair[Array]]] = {name: [] for name in outputs}
    for finder, sources, plan in inputs:
        if isinstance(finder, Spreader):
            for name, source in sources.items():
                sums[name].append(finder.spread(source, window))
            continue
        patches = plan or finder.fitter.plan(window)
        for name, source in sources.items():
            resampler = Resampler(outputs[name].method, source, canvases[name])
            painted[name].append(PaintedGroup(finder, patches, resampler))
        _resample(finder, patches, [parts[-1].resampler for parts in painted.values()])
    for name, canvas in canvases.items():
        if sums[name]:
            add_up(sums[name], canvas)
        if len(painted[name]) > 1:
            close_cracks(canvas, painted[name])
        canvas.finish()
        if (heights := outputs[name].heights) and inputs:
            heights.apply(window, arrays[name], outputs[name].fill)

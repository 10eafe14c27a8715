"""Paint a window of the output from windows of its sources, wherever those were read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, Mask, Pair, Pixels
from ..grids.lazy_raster import FOOTPRINT
from ..grids.spec import Window
from ..rasters.raster import Nodata
from .conservative import AreaWeigher
from .height_conversion import HeightConversion
from .locator import Locator
from .patches import Boxes, Plan
from .resampler import Canvas, Resampler, SourcePixels
from .seams import PaintedGroup, close_cracks
from .sums import Spreader, add_up

Finder = Locator | Spreader | AreaWeigher


class LayerOutput(NamedTuple):
    """A layer's method, and what its empty pixels hold. If it ``marks``, it sets the footprint."""

    method: str
    fill: Nodata
    marks: bool
    heights: HeightConversion | None = None
    least_cover: float | None = None  # of a pixel, if its sums are to become a mean


class SourceData(NamedTuple):
    """What one group brings to a window."""

    finder: Finder
    sources: Mapping[str, SourcePixels]
    plan: Plan | None = None  # if it is known already
    found: list[Boxes] | None = None  # and its places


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


def _at_points(locator: Locator, batch: Plan, x: Array, y: Array, resampler: Resampler) -> None:
    """Cubic gives way to bilinear where it would reach over a cut, or into another scan."""
    resampler.at_points(batch, x, y)
    if resampler.method == "cubic" and (clearance := locator.clearance(x, y, True)) is not None:
        resampler.at_points(batch, np.where(clearance < 2, x, np.nan), y, "bilinear")


def _resample(
    locator: Locator, plan: Plan, found: list[Boxes] | None, resamplers: Sequence[Resampler]
) -> None:
    """The layers share the places that must be spelt out."""
    if locator.geobox.is_affine and all(each.takes_polynomials for each in resamplers):
        for resampler in resamplers:
            resampler.at_points(plan.fitted)
        plan = plan.exact
    for k, batch in enumerate(plan.batches()):
        places = found[k] if found else locator.spelt_out(batch)
        for resampler in resamplers:
            if locator.has_boxes:
                resampler.over_boxes(batch, places)
            else:
                _at_points(locator, batch.spelt_out(), places.x, places.y, resampler)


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
    for finder, sources, plan, found in inputs:
        if not isinstance(finder, Locator):
            for name, part in finder.spread(sources, window).items():
                sums[name].append(part)
            continue
        patches = plan or finder.fitter.plan(window)
        for name, source in sources.items():
            resampler = Resampler(outputs[name].method, source, canvases[name])
            painted[name].append(PaintedGroup(finder, patches, resampler))
        _resample(finder, patches, found, [parts[-1].resampler for parts in painted.values()])
    for name, canvas in canvases.items():
        if sums[name]:
            add_up(sums[name], canvas, outputs[name].least_cover)
        if len(painted[name]) > 1:
            close_cracks(canvas, painted[name])
        canvas.finish()
        if (heights := outputs[name].heights) and inputs:
            heights.apply(window, arrays[name], outputs[name].fill)

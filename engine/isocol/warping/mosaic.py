"""Make the parts of a mosaic hold the same things in the same way, or refuse them."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import units
from ..errors import AccuracyWarning, IsocolError, warn
from ..grids.cf.attributes import packing, text
from ..grids.cf.labels import coordinates, is_time, labels
from ..grids.spec import box_samples
from ..projections.geographic import Geographic, System, as_stored
from ..rasters.decoding.validity import unpacked
from ..rasters.raster import Raster, RasterLayer
from ..rasters.views import as_type

if TYPE_CHECKING:
    import xarray as xr


def _differ(first: Raster, other: Raster, what: str, ours: object, theirs: object) -> IsocolError:
    shown = " against ".join(f"{value!s:.70}" for value in (ours, theirs))
    return IsocolError(
        f"{first.name} and {other.name} differ in their {what} ({shown}), so they cannot make one "
        "mosaic. Warp them separately, or convert one to match the other."
    )


def _named_like(first: Raster, raster: Raster) -> Raster:
    """With the first's variables in its order. A lone variable may have any name."""
    if len(first.layers) == len(raster.layers) == 1:
        layers = dict(zip(first.layers, raster.layers.values(), strict=True))
    elif first.layers.keys() == raster.layers.keys():
        layers = {name: raster.layers[name] for name in first.layers}
    else:
        raise _differ(first, raster, "variables", list(first.layers), list(raster.layers))
    return dataclasses.replace(raster, layers=layers)


def _with_unit(raster: Raster) -> Raster:
    """The result has no vertical CRS, so the unit of lone heights moves to them."""
    (name, layer), *others = raster.layers.items()
    if raster.vertical_crs is None or others or layer.bands > 1 or text(layer.attrs, "units"):
        return raster
    attrs = {**layer.attrs, "units": raster.vertical_crs.axis_info[0].unit_name}
    return dataclasses.replace(raster, layers={name: dataclasses.replace(layer, attrs=attrs)})


def _meaning(layer: RasterLayer) -> dict[str, object]:
    """What must be equal, for equal numbers to mean the same."""
    unit_names = [text({"": unit}, "") for unit in np.ravel(layer.attrs.get("units", ""))]
    sizes = [units.length(name) for name in unit_names]
    return {
        "bands": layer.data.shape[:-2],
        "order of dims": layer.dims if len(layer.dims) > 1 else (),
        "units": [f"{s:.12g} m" if s else name for s, name in zip(sizes, unit_names, strict=True)],
        "palette": np.ravel(layer.attrs.get("colormap", ())).tolist(),
    }


def _check_layers(first: Raster, other: Raster) -> None:
    for ours, theirs in zip(first.layers.values(), other.layers.values(), strict=True):
        their_meaning = _meaning(theirs)
        for what, value in _meaning(ours).items():
            if value != their_meaning[what]:
                raise _differ(first, other, what, value, their_meaning[what])
        for key in ("long_name", "colorinterp", "flag_meanings"):
            a, b = (" ".join(map(str, np.ravel(x.attrs.get(key, ())))) for x in (ours, theirs))
            is_listed = ours.bands > 1 or key == "flag_meanings"
            if is_listed and a != b and sorted(a.split()) == sorted(b.split()):
                raise _differ(first, other, "order of bands or flags", a, b)


def _check_heights(rasters: Sequence[Raster]) -> None:
    stated = [(r, r.vertical_crs.datum) for r in rasters if r.vertical_crs is not None]
    datums = {datum.name: raster for raster, datum in stated if datum}
    if len(datums) > 1:
        (ours, first), (theirs, other), *_ = datums.items()
        warn(
            f"The heights of {first.name} are above {ours}, and those of {other.name} above "
            f"{theirs}. They are not converted, so the mosaic may have steps at the joins. Warp "
            "the parts to one height system first.",
            AccuracyWarning,
        )


def _shared_extras(rasters: Sequence[Raster]) -> "xr.Dataset | None":
    """The first's, less the labels that hold for it alone. The steps of a stack must agree."""
    first = rasters[0]
    dims = {dim for layer in first.layers.values() for dim in layer.dims}
    ours = coordinates(first.extras)
    our_labels = {name: labels(variable) for name, variable in ours.items()}
    our_times = [name for name in ours if is_time(ours[name]) and ours[name].ndim]
    doubtful: set[str] = set()
    for other in rasters[1:]:
        theirs = coordinates(other.extras)
        their_times = [name for name in theirs if is_time(theirs[name]) and theirs[name].ndim]
        if len(our_times) == len(their_times) == 1:  # under whatever name
            theirs[our_times[0]] = theirs[their_times[0]]
        for name in ours.keys() & theirs.keys():
            if (their_labels := labels(theirs[name])) == our_labels[name]:
                continue
            if name in dims or (name in our_times and dims >= set(ours[name].dims)):
                raise _differ(first, other, name, our_labels[name], their_labels)
            doubtful.add(name)
    if times := sorted(name for name in doubtful if is_time(ours[name])):
        warn(
            f"The parts of the mosaic differ in their {times[0]}, so the result has no "
            f"{times[0]}. Check that the parts belong together.",
            AccuracyWarning,
        )
    return None if first.extras is None else first.extras.drop_vars(doubtful)


def _promoted(layer: RasterLayer, dtype: np.dtype) -> RasterLayer:
    if layer.dtype == dtype:
        return layer
    nodata = None if layer.nodata is None else dtype.type(layer.nodata)
    return dataclasses.replace(layer, data=as_type(layer.data, dtype), nodata=nodata)


def _alike(name: str, rasters: Sequence[Raster]) -> list[RasterLayer]:
    """One variable of every part, in one packing and one type."""
    layers = [raster.layers[name] for raster in rasters]
    if len({packing(r.layers[name].attrs, r.name) for r in rasters}) > 1:
        layers = [unpacked(raster.layers[name], raster.name) for raster in rasters]
    dtype = np.result_type(*{layer.dtype for layer in layers})
    # The result takes the first nodata. A narrower type's would be a real value in a wider one.
    marked = [layer for layer in layers if layer.nodata is not None]
    if marked and marked[0].dtype != dtype:
        own = (layer.nodata for layer in marked if layer.dtype == dtype)
        layers[0] = dataclasses.replace(layers[0], fill=next(own, _spare(dtype)))
    return [_promoted(layer, dtype) for layer in layers]


def _spare(dtype: np.dtype) -> np.generic:
    if dtype.kind in "fc":
        return dtype.type(np.nan)
    return dtype.type(np.iinfo(dtype).min or np.iinfo(dtype).max)


def matched(rasters: Sequence[Raster]) -> list[Raster]:
    """Parts with the same variables, types and packing. The first has the labels of the whole."""
    rasters = [_with_unit(_named_like(rasters[0], raster)) for raster in rasters]
    first, *others = rasters
    if not others:
        return [first]
    for other in others:
        _check_layers(first, other)
    _check_heights(rasters)
    alike = {name: _alike(name, rasters) for name in first.layers}
    parts = [
        dataclasses.replace(raster, layers={name: layers[k] for name, layers in alike.items()})
        for k, raster in enumerate(rasters)
    ]
    parts[0] = dataclasses.replace(parts[0], extras=_shared_extras(rasters))
    return parts


def same_coordinates(a: System, b: System) -> bool:
    """Whether two descriptions of a system give the same map."""
    if isinstance(a, Geographic) or isinstance(b, Geographic) or a == b or a.datum != b.datum:
        return a == b
    points = box_samples(a.area, 0, 5)
    return bool(np.allclose(a.forward(*points), b.forward(*points), 0, 1e-5, equal_nan=True))


def unified(rasters: Sequence[Raster], target: System) -> Iterator[Raster]:
    """With one description of each map, the target's if it is one, so that their grids can meet."""
    chosen = {target: target}
    for raster in rasters:
        if (own := raster.geobox.system) not in chosen:
            in_order = (s for s in chosen.values() if as_stored(s, 1, 2) == as_stored(own, 1, 2))
            chosen[own] = next((s for s in in_order if same_coordinates(own, s)), own)
        geobox = dataclasses.replace(raster.geobox, system=chosen[own])
        yield dataclasses.replace(raster, geobox=geobox, template=None)  # or workers get it

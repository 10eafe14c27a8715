"""Some of a raster's bands, by number or by name."""

import dataclasses
import functools
import json
from collections.abc import Sequence

import numpy as np

from ... import checks
from ...errors import IsocolError
from ...grids.cf.attributes import BAND_TAGS, Attrs
from ..raster import Overview, Raster, RasterLayer
from ..views import picked

_LISTED = ("scales", "offsets", "long_name", "units")


def _band_axis(layer: RasterLayer, owner: str) -> int | None:
    """The dim that counts as bands: the only one beside the grid's that has a choice to offer."""
    sizes = layer.data.shape[:-2]
    long = [axis for axis, size in enumerate(sizes) if size > 1]
    if len(long) > 1:
        raise IsocolError(
            f"{owner} has the dims {layer.dims} besides y and x, so it is not clear which dim "
            "holds the bands. Select the bands in xarray first."
        )
    return long[0] if long else None


def _names(raster: Raster, layer: RasterLayer, axis: int | None) -> list[str]:
    count = 1 if axis is None else layer.data.shape[axis]
    candidates = [np.ravel(layer.attrs.get("long_name", ()))]
    if axis is not None and raster.extras is not None and layer.dims[axis] in raster.extras.coords:
        candidates.insert(0, raster.extras[layer.dims[axis]].values)
    candidates.append(np.array(str(layer.attrs.get("colorinterp", "")).split()))
    named = (names for names in candidates if names.size == count and names.dtype.kind in "UOT")
    return [str(name) for name in next(named, [""] * count)]


def _index(band: int | str, names: list[str], owner: str) -> int:
    if isinstance(band, str) and band and names.count(band) == 1:
        return names.index(band)
    if str(band).isdecimal() and 1 <= int(band) <= len(names):
        return int(band) - 1
    known = [name for name in names if name]
    listed = f", or by name: {', '.join(known[:12])}" if known else ""
    raise IsocolError(
        f"{owner} has no single band {band!r}.{checks.suggestion(band, known)} "
        f"Choose by number, from 1 to {len(names)}{listed}."
    )


def _picked_attrs(attrs: Attrs, indices: list[int], count: int) -> dict[str, object]:
    result = dict(attrs)
    for key in _LISTED:
        if np.ndim(attrs.get(key, 0)) == 1 and len(attrs[key]) == count:
            values = tuple(attrs[key][k] for k in indices)
            del result[key]
            if len(set(values)) > 1:
                result[key] = values
            else:
                result[{"scales": "scale_factor", "offsets": "add_offset"}.get(key, key)] = values[
                    0
                ]
    if len(colours := str(attrs.get("colorinterp", "")).split()) == count:
        result["colorinterp"] = " ".join(colours[k] for k in indices)
    if BAND_TAGS in attrs:
        tags = json.loads(attrs[BAND_TAGS])
        result[BAND_TAGS] = json.dumps([tags[k] for k in indices])
    if indices[0]:
        result.pop("colormap", None)
    return result


def _overview_with_bands(level: Overview, bands: Sequence[int | str]) -> Raster | None:
    raster = level.open()
    return raster and with_bands(raster, bands)


def with_bands(raster: Raster, bands: Sequence[int | str]) -> Raster:
    """Numbers count from 1, as GDAL's do. A variable without the bands' dim is kept whole."""
    if not len(bands):
        raise IsocolError("bands is empty. Name at least one band, or leave out bands.")
    axes = {name: _band_axis(layer, raster.name) for name, layer in raster.layers.items()}
    stacked = {name: axis for name, axis in axes.items() if axis is not None}
    dims = {raster.layers[name].dims[axis] for name, axis in stacked.items()}
    if len(dims) > 1:
        raise IsocolError(
            f"The variables of {raster.name} have different bands. Choose variables that have the "
            "same bands, with variables= (--variables)."
        )
    first = next(iter(stacked or axes))
    names = _names(raster, raster.layers[first], axes[first])
    indices = [_index(band, names, raster.name) for band in bands]
    layers = dict(raster.layers)
    for name, axis in stacked.items():
        layer = layers[name]
        attrs = _picked_attrs(layer.attrs, indices, len(names))
        layers[name] = dataclasses.replace(
            layer, data=picked(layer.data, axis, indices), attrs=attrs
        )
    extras = raster.extras
    if extras is not None:
        extras = extras.isel(dict.fromkeys(dims, indices), missing_dims="ignore")
    overviews = tuple(
        level._replace(open=functools.partial(_overview_with_bands, level, bands))
        for level in raster.overviews
    )
    return dataclasses.replace(raster, layers=layers, extras=extras, overviews=overviews)

"""Decide whether a warp converts heights, and make its result say only what is true of them."""

import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import units
from ..arrays.kinds import Array
from ..crs.heights import Vertical, declared
from ..errors import AccuracyWarning, warn
from ..grids.cf.attributes import PACKING, Attrs, packing, text, without
from ..projections.geographic import Geographic, System
from ..projections.lookup import with_heights
from ..rasters.decoding.validity import unpacked
from ..rasters.elevation import (
    ABOVE_ELLIPSOID,
    ABOVE_SEA_LEVEL,
    could_be_heights,
    elevation_layers,
    heights_crs,
    stated_unit,
)
from ..rasters.raster import GeoBox, Raster, RasterLayer
from ..rasters.views import as_type
from ..transforms.labels import true_pipeline
from ..transforms.pipeline import Pipeline
from ..transforms.vertical import vertical_of, without_heights
from .height_conversion import HeightConversion
from .options import WarpOptions

_SAME_GAIN = 1e-8  # which is 0.1 mm on the highest ground
_OLD_LABEL = re.compile("positive|standard_name|datum|.*(vertical|vert_|geoid).*", re.IGNORECASE)


class HeightPlan(NamedTuple):
    """``system`` is the result's, and ``rasters`` have their heights as floats."""

    system: System
    rasters: list[Raster]
    conversions: dict[str, HeightConversion]


def _warn(message: str) -> None:
    warn(message, AccuracyWarning)


def _source(rasters: Sequence[Raster]) -> System | None:
    """Longitudes and latitudes with the rasters' heights. None if the rasters differ in those."""

    def surface(raster: Raster) -> object:
        vertical = (crs := heights_crs(raster)) and declared(crs)
        return vertical and (vertical, vertical.ellipsoidal and raster.geobox.system.datum)

    first = rasters[0]
    if len(set(map(surface, rasters))) > 1:
        return None
    flat, crs = Geographic(first.geobox.system.datum, native=True), heights_crs(first)
    return flat if crs is None else with_heights(flat, crs)


def _as_floats(raster: Raster, names: list[str]) -> Raster:
    """Whole numbers would round the new heights, and a packing might not hold them."""
    layers = dict(raster.layers)
    for name in names:
        layer = layers[name]
        if not packing(layer.attrs, raster.name).is_uniform:
            layer = unpacked(layer, raster.name)
        dtype = np.result_type(layer.dtype, "f4")
        nodata, fill = (None if v is None else dtype.type(v) for v in (layer.nodata, layer.fill))
        data = layer.data if layer.dtype == dtype else as_type(layer.data, dtype)
        layers[name] = dataclasses.replace(layer, data=data, nodata=nodata, fill=fill)
    return dataclasses.replace(raster, layers=layers)


def _lasting(attrs: Attrs) -> dict[str, object]:
    return {key: value for key, value in attrs.items() if not _OLD_LABEL.fullmatch(str(key))}


def _relabelled(layer: RasterLayer, new: Vertical) -> RasterLayer:
    attrs = _lasting(without(layer.attrs, PACKING)) | {"units": units.symbol(abs(new.unit))}
    standard = text(layer.attrs, "standard_name")
    if new.unit < 0 or "positive" in layer.attrs:
        attrs["positive"] = "down" if new.unit < 0 else "up"
    if new.unit > 0 and standard and (new.ellipsoidal or standard in ABOVE_SEA_LEVEL):
        attrs["standard_name"] = ABOVE_ELLIPSOID if new.ellipsoidal else standard
    return dataclasses.replace(layer, attrs=attrs)


def _gain(whole: Pipeline, lon: Array, lat: Array) -> float | None:
    """The factor on heights, if it is the same at all the points. This also fills the log."""
    low, high = (whole(lon, lat, np.full(lon.size, height))[2] for height in (0.0, 1000.0))
    gains = ((high - low) / 1000)[np.isfinite(high - low)]
    return float(np.median(gains)) if gains.size and np.ptp(gains) < _SAME_GAIN else None


def _changes_nothing(whole: Pipeline) -> bool:
    shift = whole.shift
    candidates = () if shift is None else shift.offer.usable or shift.candidates
    return shift is None or all(shift.directed(c).chain.keeps_heights for c in candidates)


def plan_heights(
    rasters: Sequence[Raster], geobox: GeoBox, options: WarpOptions, samples: Array
) -> HeightPlan:
    """``geobox`` is the output's, and ``samples`` are rows of x and y where it has data."""
    target, first = geobox.system, rasters[0]
    new = vertical_of(target)
    if new is None:
        return HeightPlan(target, list(rasters), {})
    unconverted = HeightPlan(without_heights(target), list(rasters), {})
    names = elevation_layers(first)
    if not any(map(could_be_heights, first.layers.values())):
        return unconverted._replace(system=target)
    if not options.vertical or options.resampling == "sum":
        return unconverted
    if not names:
        if heights_crs(first) is not None:
            _warn(
                f"No variable of {first.name} is known to hold heights, so none is converted, and "
                "the result's CRS has no height system. Choose the variable or band that holds "
                "the heights with variables= (--variables) or bands= (--bands)."
            )
        return unconverted
    if (source := _source(rasters)) is None:
        _warn(
            "The parts of the mosaic have different height systems, so no heights are converted, "
            "and the result's CRS has no height system. Warp each part to the target CRS first."
        )
        return unconverted
    operation, epoch = options.operation, options.epoch
    flat = Pipeline(source, target, operation, epoch, quiet=True, is_stored=True)
    lon, lat = np.empty_like(samples)
    flat.backward(*samples, lon, lat)
    whole = true_pipeline(source, target, operation, epoch, (lon, lat, 0 * lon))
    if whole.target is not target:
        return unconverted
    return _converting(
        rasters, names, HeightConversion(geobox, flat, whole), options.exact, lon, lat
    )


def _converting(
    rasters: Sequence[Raster],
    names: list[str],
    shared: HeightConversion,
    is_exact: bool,
    *samples: Array,
) -> HeightPlan:
    whole, first = shared.whole, rasters[0]
    old, new = vertical_of(whole.source), vertical_of(whole.target)
    assert old is not None and new is not None
    in_crs_unit = {k: (stated_unit(first, first.layers[k]) or 1) / old.unit for k in names}
    if _changes_nothing(whole):
        names = [name for name in names if abs(in_crs_unit[name] - 1) > _SAME_GAIN]
    gain = _gain(whole, *samples)
    rasters = [_as_floats(raster, names) for raster in rasters]
    conversions = {}
    for name in names:
        packed = packing(rasters[0].layers[name].attrs, first.name)
        scale, offset = (part[0] * in_crs_unit[name] for part in packed)
        conversions[name] = dataclasses.replace(
            shared, scale=scale, offset=offset, gain=None if is_exact else gain
        )

    def relabelled(raster: Raster) -> Raster:
        layers = raster.layers | {name: _relabelled(raster.layers[name], new) for name in names}
        return dataclasses.replace(raster, layers=layers, attrs=_lasting(raster.attrs))

    return HeightPlan(whole.target, list(map(relabelled, rasters)), conversions)

"""Describe a lazy raster's variables in GDAL's terms: bands with names, units, colours and tags."""

import itertools
import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...grids.cf.attributes import BAND_TAGS, PACKING, Attrs, packing, without
from ...grids.cf.labels import coordinates, is_time, labels
from ...grids.lazy_raster import LazyRaster, OutputVariable
from ...rasters.labelled import UNNAMED
from .gdal import TIME_TAG

if TYPE_CHECKING:
    import xarray as xr
    from rasterio.io import DatasetWriter

_IN_MODEL = (*PACKING, "units", "colormap", "colorinterp", BAND_TAGS)  # GDAL has places for these
_RASTERIO_ARGUMENTS = ("bidx", "ns")


class Band(NamedTuple):
    description: str
    scale: float
    offset: float
    unit: str
    tags: Attrs


def _each(values: object, count: int) -> list[object]:
    """A value for every band, from one for all or one for each along the last dim."""
    listed = np.ravel(np.array(values, object)).tolist()
    return listed * (count // len(listed)) if listed and count % len(listed) == 0 else [""] * count


def _steps(variable: OutputVariable, extras: "xr.Dataset | None") -> Iterator[dict[str, str]]:
    """For each band, its labels along the variable's other dims, such as its time."""
    dims = [dim for dim, _ in variable.leading]
    found = {}
    for name, coordinate in coordinates(extras).items():
        if coordinate.ndim <= 1 and set(coordinate.dims) <= set(dims):
            is_the_time = name in dims and is_time(coordinate) and TIME_TAG not in found
            found[TIME_TAG if is_the_time else name] = coordinate.dims, labels(coordinate)
    for index in itertools.product(*map(range, variable.shape)):
        place = dict(zip(dims, index, strict=True))
        yield {key: texts[place[str(on[0])] if on else 0] for key, (on, texts) in found.items()}


def _descriptions(name: str, variable: OutputVariable, steps: list[dict[str, str]]) -> list[str]:
    stated = variable.attrs.get("long_name", "")
    if name == UNNAMED or (np.ndim(stated) == 1 and len(stated) == len(steps)):
        return [str(text) for text in _each(stated, len(steps))]
    varying = [key for key in steps[0] if any(step[key] != steps[0][key] for step in steps)]
    dims = {TIME_TAG, *(dim for dim, _ in variable.leading)}
    return [" ".join([name, *(step[key] for key in varying if key in dims)]) for step in steps]


def _bands(name: str, variable: OutputVariable, extras: "xr.Dataset | None") -> Iterator[Band]:
    count = math.prod(variable.shape)
    steps = list(_steps(variable, extras))
    scales, offsets = (np.resize(part, count).tolist() for part in packing(variable.attrs, name))
    units = _each(variable.attrs.get("units", ""), count)
    listed = ("long_name",) if np.ndim(variable.attrs.get("long_name", "")) else ()
    shared = {} if name == UNNAMED else without(variable.attrs, (*_IN_MODEL, *listed))
    own = json.loads(variable.attrs.get(BAND_TAGS, "[]"))
    for k, description in enumerate(_descriptions(name, variable, steps)):
        tags = shared | (own[k] if len(own) == count else {}) | steps[k]
        yield Band(description, scales[k], offsets[k], str(units[k]), tags)


def _as_tags(attrs: Attrs) -> dict[str, str]:
    """A list is written in braces, as GDAL writes NetCDF's."""
    return {
        str(key): f"{{{','.join(map(str, np.ravel(value)))}}}" if np.ndim(value) else str(value)
        for key, value in attrs.items()
        if key not in _RASTERIO_ARGUMENTS
    }


def colours(variables: dict[str, OutputVariable]) -> list[str]:
    """GDAL's colour of each band; none if they are not those of one picture."""
    first, *others = variables.values()
    names = str(first.attrs.get("colorinterp", "")).split()
    return names if not others and len(names) == math.prod(first.shape) else []


def describe(
    dataset: "DatasetWriter", raster: LazyRaster, variables: dict[str, OutputVariable]
) -> None:
    extras = raster.extras()
    bands = [band for name in variables for band in _bands(name, variables[name], extras)]
    dataset.descriptions = [band.description for band in bands]
    dataset.scales = [band.scale for band in bands]
    dataset.offsets = [band.offset for band in bands]
    dataset.units = [band.unit for band in bands]
    for number, band in enumerate(bands, 1):
        dataset.update_tags(number, **_as_tags(band.tags))
    tags = dict(raster.attrs)
    if UNNAMED in variables:
        tags |= without(variables[UNNAMED].attrs, (*_IN_MODEL, "long_name"))
    dataset.update_tags(**_as_tags(tags | raster.definition_tag))

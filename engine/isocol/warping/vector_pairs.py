"""Which of a raster's variables a warp must turn, as the two components of a vector."""

import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import checks
from ..errors import AccuracyWarning, IsocolError, warn
from ..grids.cf.attributes import BAND_TAGS, text
from ..grids.cf.components import component_of, paired, unturned
from ..projections.geographic import Geographic
from ..rasters.raster import GeoBox, Raster
from .directions import GridAxes, axes_of, has_compass_axes, lonlat_at
from .mosaic import same_coordinates
from .options import VectorNames
from .resampler import SIDES

_POLAR = 80  # degrees: nearer the equator, east turns too slowly to matter between two pixels
_NOT_LINEAR = ("min", "max", "mode")
_NAME_THEM = 'vectors=[("u", "v")] (--vectors u,v on the command line)'
_LEAVE_THEM = "vectors=False (--vectors none)"
_GRIB_WINDS = r"GRIB_ELEMENT\W+(10|100)?[UV](GRD|OGRD|ICE)?\b"


class VectorPair(NamedTuple):
    first: str
    second: str

    @property
    def label(self) -> str:
        return f"{self.first} and {self.second}"


def is_along_grid(raster: Raster, name: str) -> bool:
    """A variable that the user names is, unless its attributes say otherwise."""
    component = component_of(raster.layers[name].attrs)
    return component is None or component.is_along_grid


def _named(vectors: VectorNames, raster: Raster) -> list[VectorPair]:
    if vectors is None or isinstance(vectors, bool):
        return []
    given = np.array(vectors, object)
    is_pairs = given.ndim in (1, 2) and given.shape[-1] == 2
    if given.size and not (is_pairs and all(isinstance(name, str) for name in given.flat)):
        raise IsocolError(f"vectors is {vectors!r:.80}. Give pairs of names, as in {_NAME_THEM}.")
    names = given.ravel().tolist()
    for name in names:
        if name not in raster.layers:
            raise IsocolError(
                f"vectors names {name!r}, which is not among the variables of {raster.name} "
                f"that are warped.{checks.suggestion(name, list(raster.layers))}"
            )
        if names.count(name) > 1:
            raise IsocolError(f"vectors names {name!r} twice. Give each component once.")
    return list(map(VectorPair, names[::2], names[1::2]))


def _flaw(raster: Raster, pair: VectorPair, method: str | None) -> str:
    """Why two variables cannot be turned as one vector, if they cannot."""
    first, second = (raster.layers[name] for name in pair)
    stated = [component_of(layer.attrs) for layer in (first, second)]
    units = {text(layer.attrs, "units") for layer in (first, second)} - {""}
    flaws = {
        f"{method} resampling may take each component from a different pixel": method
        in _NOT_LINEAR,
        "their dimensions differ": (first.dims, first.data.shape)
        != (second.dims, second.data.shape),
        "their units differ": len(units) > 1,
        "they are not real numbers": not {first.dtype.kind, second.dtype.kind} <= set("iuf"),
        "the y component is first": any(c and c.axis != k for k, c in enumerate(stated)),
        "only one of them is a component along the grid": len(
            {c.is_along_grid for c in stated if c}
        )
        > 1,
    }
    return next((flaw for flaw, holds in flaws.items() if holds), "")


def _is_polar(geobox: GeoBox) -> bool:
    column, row = (np.linspace(0.5, size - 0.5, 65) for size in (geobox.columns, geobox.rows))
    return bool((abs(lonlat_at(geobox, *np.meshgrid(column, row))[1]) > _POLAR).any())


def _have_same_axes(source: GeoBox, target: GridAxes) -> bool:
    own = axes_of(source)
    if isinstance(own, GeoBox) or isinstance(target, GeoBox):
        return False
    are_geographic = isinstance(own, Geographic) and isinstance(target, Geographic)
    return are_geographic or same_coordinates(own, target)


def _must_turn(source: GeoBox, target: GridAxes, along_grid: bool, method: str | None) -> bool:
    """Whether the components would be wrong if each were resampled by itself."""
    if along_grid:
        return not _have_same_axes(source, target)
    is_sampled = method is None or method in list(SIDES)
    if has_compass_axes(source) and (is_sampled or isinstance(target, Geographic)):
        return False
    return _is_polar(source)


def _left_as_they_are(
    rasters: Sequence[Raster], names: Sequence[str], why: str, remedy: str
) -> list[Raster]:
    along_grid = is_along_grid(rasters[0], names[0])
    effect = "still refer to the source's axes" if along_grid else "are wrong near the pole"
    warn(
        f"{why}. So the values {effect}. {remedy} To accept this without a warning, give "
        f"{_LEAVE_THEM}.",
        AccuracyWarning,
    )
    changed = []
    for raster in rasters:
        layers = dict(raster.layers)
        for name in layers.keys() & names:
            if along_grid and (component := component_of(layers[name].attrs)):
                attrs = unturned(layers[name].attrs, component.axis)
                layers[name] = dataclasses.replace(layers[name], attrs=attrs)
        changed.append(dataclasses.replace(raster, layers=layers))
    return changed


def _has_wind_bands(raster: Raster) -> bool:
    """GDAL does not tell whether a GRIB file's winds are along its grid."""
    attrs = next(iter(raster.layers.values())).attrs
    tags = f"{text(attrs, BAND_TAGS)} GRIB_ELEMENT {text(attrs, 'GRIB_ELEMENT')}"
    return bool(re.search(_GRIB_WINDS, tags))


def pairs_to_turn(
    rasters: Sequence[Raster], target: GridAxes, method: str | None, vectors: VectorNames
) -> tuple[Sequence[Raster], list[VectorPair]]:
    """What should be turned and cannot be gets a warning, and attributes that say so."""
    first = rasters[0]
    named = _named(vectors, first)
    stated = {
        name: component
        for name, layer in first.layers.items()
        if (component := component_of(layer.attrs)) and not any(name in pair for pair in named)
    }
    found = [VectorPair(*pair) for pair in paired(stated)]

    def must_turn(name: str) -> bool:
        parts = (raster for raster in rasters if name in raster.layers)
        return any(_must_turn(r.geobox, target, is_along_grid(r, name), method) for r in parts)

    if (
        _has_wind_bands(first)
        and not has_compass_axes(first.geobox)
        and not _have_same_axes(first.geobox, target)
    ):
        warn(
            f"{first.name} has bands of wind or current, which may be components along its grid. "
            "isocol does not turn bands to the output's axes. To have them turned, open the file "
            "with xarray and cfgrib, and call isocol.reproject. To accept this without a warning, "
            f"give {_LEAVE_THEM}.",
            AccuracyWarning,
        )
    pairs = []
    for pair in (*named, *found):
        whole = [raster for raster in rasters if raster.layers.keys() >= set(pair)]
        flaw = next(filter(None, (_flaw(raster, pair, method) for raster in whole)), "")
        why = f"{pair.label} of {first.name} cannot be turned as a vector: {flaw}"
        if flaw and pair in named:
            raise IsocolError(f"{why}. Correct this, or remove the pair from vectors.")
        if len(whole) < len(rasters) or not must_turn(pair.first):
            continue
        if flaw:
            rasters = _left_as_they_are(rasters, pair, why, "Correct this to have them turned.")
        else:
            pairs.append(pair)
    for name in stated:
        if not any(name in pair for pair in found) and must_turn(name):
            what = first.name if len(first.layers) == 1 else f"{name} of {first.name}"
            why = f"One half of a vector is warped without the other half: {what}"
            remedy = (
                "To have the vector turned, give both components on one grid. If isocol does not "
                f"recognise them as a pair, name them with {_NAME_THEM}."
            )
            rasters = _left_as_they_are(rasters, [name], why, remedy)
    return rasters, pairs

"""Open a raster by GDAL's data model, without reading its pixels or keeping it open."""

import contextlib
import functools
import json
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...arrays.kinds import Pixels
from ...errors import AccuracyWarning, IsocolError, warn
from ...grids.cf.attributes import BAND_TAGS, DEFINITION, PACKING, Attrs, lasting, without
from ...grids.spec import Window
from ...projections.lookup import CRSLike
from ...rasters.decoding import systems
from ...rasters.decoding.validity import with_band_nodata
from ...rasters.labelled import UNNAMED
from ...rasters.raster import GeoBox, Overview, Raster, RasterLayer
from ...rasters.versions import Stamp, Unchanged, stamp
from ...rasters.views import Key, View
from . import grib
from .blocks import Deflated, blocks_of, deflated
from .gdal_options import GdalFile, gdal_file, is_plain, opened, takes_direct_io
from .http_status import status_of
from .names import anchored, local_file, not_served, unreadable
from .remote_sidecars import check_sidecars

if TYPE_CHECKING:
    import pyproj
    import xarray as xr
    from rasterio.io import DatasetReader

TIME_TAG = "time"
_MASK_SAMPLES = 2048  # along each side


def _reading(file: GdalFile, read: Callable[["DatasetReader"], Pixels]) -> Pixels:
    """GDAL reports a block that a server failed to send as it does a damaged one."""

    def attempt() -> Pixels:
        with opened(file) as dataset:
            return read(dataset)

    try:
        return attempt()
    except OSError:
        if status := status_of(attempt):
            raise not_served(file.name, status) from None
        raise


class _Bands(View):
    """A file's bands. Each read opens it anew, so that it is safe in threads and on workers, and
    GDAL's block cache does not grow."""

    def __init__(
        self,
        file: GdalFile,
        shape: tuple[int, ...],
        dtypes: Sequence[str],
        direct_reader: Deflated | None,
    ) -> None:
        types = {dtype.replace("complex_int16", "complex64") for dtype in dtypes}
        super().__init__(shape, np.result_type(*types))
        self.file = file
        self.is_mixed = len(set(dtypes)) > 1
        self.direct_reader = direct_reader

    def read(self, key: Key) -> Pixels:
        bands = [0] if self.ndim == 2 else np.arange(self.shape[0])[key[0]].tolist()
        pixels = self._read(bands, Window(*self.spans(key)))
        return pixels[0] if self.ndim == 2 else pixels

    def _read(self, bands: list[int], window: Window) -> Pixels:
        if self.direct_reader is not None:
            with contextlib.suppress(ValueError):  # GDAL is the judge of a block that is amiss
                return self.direct_reader.read(bands, window)
        return _reading(self.file, functools.partial(self._by_gdal, bands, window))

    def _by_gdal(self, bands: list[int], window: Window, dataset: "DatasetReader") -> Pixels:
        spans = window.spans
        if self.is_mixed:
            return np.array([dataset.read(k + 1, window=spans) for k in bands], self.dtype)
        return dataset.read([k + 1 for k in bands], window=spans)


class _MaskBands(View):
    """Where neither the file's mask nor any of its alpha bands is 0."""

    def __init__(self, file: GdalFile, shape: tuple[int, ...], has_mask: bool, alphas: list[int]):
        super().__init__(shape, np.dtype(bool))
        self.file = file
        self.has_mask = has_mask
        self.alphas = alphas

    def read(self, key: Key) -> Pixels:
        return _reading(self.file, functools.partial(self._by_gdal, Window(*self.spans(key))))

    def _by_gdal(self, window: Window, dataset: "DatasetReader") -> Pixels:
        planes = [dataset.read(band, window=window.spans) for band in self.alphas]
        if self.has_mask:
            if not _has_mask(dataset):  # each worker asks the server for a .msk anew
                reason = "Its mask was found before, but is now missing. Run the job again."
                raise unreadable(dataset.name, reason)
            planes.append(dataset.read_masks(1, window=window.spans))
        return np.logical_and.reduce([plane > 0 for plane in planes])


def _has_mask(dataset: "DatasetReader") -> bool:
    """Whether it has a mask other than nodata and alpha."""
    flags = {flag.name for flag in dataset.mask_flag_enums[0]}
    return not flags or ("per_dataset" in flags and "alpha" not in flags)


def _mask(dataset: "DatasetReader", name: str, file: GdalFile) -> _MaskBands | None:
    if dataset.count > 1 and not all(dataset.mask_flag_enums):
        raise IsocolError(
            f"{name} has a mask for each band, but isocol reads only one mask for all bands. Give "
            "the bands a nodata value instead, or warp them from separate files."
        )
    # GDAL's mask knows alpha only as the second or fourth band, and only without nodata.
    colours = [colour.name for colour in dataset.colorinterp]
    alphas = [k for k, colour in enumerate(colours, 1) if colour == "alpha" and dataset.count > 1]
    has_mask = _has_mask(dataset)
    file = file._replace(is_direct=file.is_direct and not has_mask)  # whose blocks are not checked
    return _MaskBands(file, dataset.shape, has_mask, alphas) if has_mask or alphas else None


def _band_attrs(dataset: "DatasetReader", tags: list[dict[str, object]]) -> dict[str, object]:
    """In rioxarray's names: one value where the bands agree, and a tuple where they do not."""
    # A tag named like the packing is text, and GDAL's own value counts.
    attrs = without(lasting(dataset.tags()) | (tags[0] if len(tags) == 1 else {}), PACKING)
    if len(tags) > 1 and any(tags):
        attrs[BAND_TAGS] = json.dumps(tags)
    for one, many, values, default in (
        ("scale_factor", "scales", dataset.scales, 1),
        ("add_offset", "offsets", dataset.offsets, 0),
        ("long_name", "long_name", [text or "" for text in dataset.descriptions], ""),
        ("units", "units", [text or "" for text in dataset.units], ""),
    ):
        if len(set(values)) > 1:
            attrs[many] = tuple(values)
        elif values[0] != default:
            attrs[one] = values[0]
    colours = [colour.name for colour in dataset.colorinterp]
    if colours[0] == "palette":
        with contextlib.suppress(ValueError):  # it says so, but has none
            attrs["colormap"] = np.array(list(dataset.colormap(1).values()), "u1").ravel()
    elif set(colours) - {"gray", "undefined"}:
        attrs["colorinterp"] = " ".join(colours)
    return attrs


def _times(tags: list[dict[str, object]]) -> "xr.Dataset | None":
    """The times of a stack that was written as bands."""
    stamps = [str(band.get(TIME_TAG, "")) for band in tags]
    if len(tags) < 2 or not all("T" in stamp and stamp[-1].isdigit() for stamp in stamps):
        return None
    try:
        times = np.array(stamps, "M8[ms]")
    except ValueError:
        return None
    import xarray as xr

    return xr.Dataset(coords={TIME_TAG: ("band", times)})


def _check_pixels(dataset: "DatasetReader", name: str) -> None:
    if not dataset.count:
        if parts := dataset.tags(ns="SUBDATASETS"):
            listed = "\n  ".join([v for key, v in parts.items() if key.endswith("NAME")][:20])
            raise IsocolError(f"{name} holds several rasters. Name one of them:\n  {listed}")
        raise unreadable(name, "It has no bands.")


def _direct_reader(dataset: "DatasetReader", name: str) -> Deflated | None:
    """It also refuses a truncated TIFF, which GDAL's direct reads would not notice."""
    if dataset.driver != "GTiff" or not os.path.isfile(dataset.name):
        return None
    blocks = blocks_of(dataset)
    if not blocks.lie_within(dataset.name, sparse=True):
        raise unreadable(name, "It is shorter than its header says.")
    return deflated(dataset, dataset.name, blocks)


def _check_placed(dataset: "DatasetReader", name: str) -> None:
    if not dataset.transform.is_identity:
        return
    if dataset.gcps[0]:
        raise systems.not_a_grid(name, "ground control points", "gdalwarp FILE")
    if dataset.tags(ns="RPC"):
        raise systems.not_a_grid(name, "rational polynomial coefficients", "gdalwarp -rpc FILE")
    raise IsocolError(f"{name} has no geotransform, or is truncated. Georeference it first.")


def _wkt(dataset: "DatasetReader") -> str:
    return dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else ""


def _reference(dataset: "DatasetReader", name: str, source: CRSLike | None) -> systems.Reference:
    crs = grib.on_wgs84(_wkt(dataset))
    if source is not None:
        return systems.reference(source, crs)
    found = systems.stated_reference(crs, dataset.tags().get(DEFINITION, ""), name)
    if found is None:
        raise systems.missing_crs(name)
    return found


def _grib_placement(dataset: "DatasetReader", name: str, keeps_crs: bool) -> grib.Placement | None:
    grid = grib.grid_of(dataset.name, name)
    if grid is None:
        return None
    system, _ = _reference(dataset, name, None)
    gdals = GeoBox(system, tuple(dataset.transform)[:6], *dataset.shape)
    return grib.placement(grid, gdals, _wkt(dataset), name, keeps_crs)


def _check_grib_sources(dataset: "DatasetReader", name: str) -> None:
    """A VRT has GDAL's word on where its GRIB files lie."""
    for path in dataset.files[1:] if grib.CRS_NAME in _wkt(dataset) else ():
        with contextlib.suppress(OSError), opened(gdal_file(path)) as source:
            placed = _grib_placement(source, path, False) if source.driver == "GRIB" else None
            if placed and not placed.is_gdals:
                warn(
                    f"{name} is a VRT of {path}, a GRIB file that GDAL does not place exactly. "
                    "Give the GRIB file itself.",
                    AccuracyWarning,
                )
                return


def _stamps(dataset: "DatasetReader", seen: set[str]) -> Iterator[Stamp]:
    """Of the file, its sidecars, and the sources of a VRT."""
    for k, name in enumerate(dataset.files):
        if name in seen:
            continue
        seen.add(name)
        if span := local_file(name):
            yield stamp(os.path.abspath(name[slice(*span)]))
        if k and name.lower().endswith(".vrt"):
            with opened(gdal_file(name)) as inner:
                yield from _stamps(inner, seen)


def _block(dataset: "DatasetReader", file: GdalFile) -> tuple[int, int] | None:
    """None for a plain TIFF, of which any window is read directly."""
    return None if file.is_direct and is_plain(dataset) else dataset.block_shapes[0]


def _pixels(
    dataset: "DatasetReader", name: str, bands: _Bands, stamps: Sequence[Stamp], attrs: Attrs
) -> RasterLayer:
    data, nodata = with_band_nodata(Unchanged(bands, stamps), dataset.nodatavals)
    mask = _mask(dataset, name, bands.file)
    dims = ("band",) * (bands.ndim - 2)
    return RasterLayer(data, dims, nodata, attrs, mask and Unchanged(mask, stamps))


def _shape(dataset: "DatasetReader") -> tuple[int, ...]:
    return dataset.shape if dataset.count == 1 else (dataset.count, *dataset.shape)


def _validity(dataset: "DatasetReader") -> str:
    """How it marks missing pixels. As text, since NaN differs from itself."""
    return repr((dataset.dtypes, dataset.nodatavals, dataset.mask_flag_enums))


def _lacks_mask(level: "DatasetReader", file: GdalFile) -> bool:
    """Where a mask has no overviews, GDAL gives one without gaps and does not say so."""
    if [flag.name for flag in level.mask_flag_enums[0]] != ["per_dataset"]:
        return False
    shape = tuple(min(size, _MASK_SAMPLES) for size in level.shape)
    with opened(file._replace(overview=None)) as full:
        has_gaps = not full.read_masks(1, out_shape=shape).all()
    return has_gaps and bool(level.read_masks(1, out_shape=shape).all())


def _overview(
    full: Raster, file: GdalFile, stamps: Sequence[Stamp], validity: str
) -> Raster | None:
    """None for one that lacks the raster's mask or nodata, whose gaps would pass for data."""
    try:
        with opened(file) as dataset:
            if _validity(dataset) != validity or _lacks_mask(dataset, file):
                return None
            bands = _Bands(file, _shape(dataset), dataset.dtypes, None)
            layer = _pixels(dataset, full.name, bands, stamps, full.layers[UNNAMED].attrs)
            geobox, block = full.geobox.resized(*dataset.shape), dataset.block_shapes[0]
    except OSError as error:
        raise unreadable(f"an overview of {full.name}", error) from None
    return replace(full, geobox=geobox, layers={UNNAMED: layer}, block=block)


def _with_overviews(
    full: Raster, dataset: "DatasetReader", file: GdalFile, stamps: Sequence[Stamp]
) -> Raster:
    levels = []
    for k, factor in enumerate(dataset.overviews(1) if full.geobox.is_affine else ()):
        level = file._replace(overview=k, is_direct=False)
        opening = functools.partial(_overview, full, level, stamps, _validity(dataset))
        levels.append(Overview(factor, opening))
    return replace(full, overviews=tuple(levels)) if levels else full


def _placed(
    dataset: "DatasetReader", name: str, file: GdalFile, source: CRSLike | None
) -> tuple[GeoBox, "pyproj.CRS | None", GdalFile]:
    """With the vertical CRS, and the way to read the file that goes with the geobox."""
    if dataset.transform.is_identity and dataset.tags(ns="GEOLOCATION"):
        from . import geolocation_arrays

        listed, found = geolocation_arrays.placed(dataset, name, source)
        return listed, found.vertical, file._replace(has_geotransform=False)
    placed = None
    if dataset.driver == "GRIB":
        placed = _grib_placement(dataset, name, keeps_crs=source is not None)
    elif dataset.driver == "VRT":
        _check_grib_sources(dataset, name)
    _check_placed(dataset, name)
    system, vertical = _reference(dataset, name, source)
    geobox = GeoBox(system, tuple(dataset.transform)[:6], *dataset.shape)
    if placed and not placed.is_gdals:
        geobox = placed.geobox if source is None else replace(placed.geobox, system=system)
        file = file._replace(rolls_longitudes=False)
    geobox = systems.migrated(systems.checked(geobox, name), dataset.tags().get(DEFINITION, ""))
    return geobox, vertical, file


def _raster(dataset: "DatasetReader", name: str, file: GdalFile, source: CRSLike | None) -> Raster:
    _check_pixels(dataset, name)
    check_sidecars(dataset, file)
    direct_reader = _direct_reader(dataset, name)
    geobox, vertical, file = _placed(dataset, name, file, source)
    file = file._replace(is_direct=takes_direct_io(dataset))
    stamps = tuple(_stamps(dataset, set()))
    bands = _Bands(file, _shape(dataset), dataset.dtypes, direct_reader)
    tags = [without(lasting(dataset.tags(band)), PACKING) for band in dataset.indexes]
    layers = {UNNAMED: _pixels(dataset, name, bands, stamps, _band_attrs(dataset, tags))}
    full = Raster(name, geobox, layers, {}, _times(tags), vertical, block=_block(dataset, file))
    return _with_overviews(full, dataset, file, stamps)


def open_gdal(name: str, source: CRSLike | None, declined: Sequence[str]) -> Raster | None:
    """None if GDAL would read it with a driver in ``declined``."""
    from rasterio.errors import NotGeoreferencedWarning

    file = gdal_file(anchored(name))
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            opened(file) as dataset,
        ):
            return None if dataset.driver in declined else _raster(dataset, name, file, source)
    except OSError as error:
        grib.explain_failure(file.name, name)
        raise unreadable(name, error) from None

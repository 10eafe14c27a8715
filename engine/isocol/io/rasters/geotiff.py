"""Write a lazy raster as a tiled, compressed GeoTIFF, which may be cloud-optimised."""

import contextlib
import math
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays.kinds import Pixels
from ...arrays.threads import thread_count
from ...errors import IsocolError
from ...grids.lazy_raster import FOOTPRINT, LazyRaster, OutputVariable
from ...grids.spec import Window
from .blocks import Appender, Tiling, blocks_of
from .codec import predictor_for
from .formats import GEOTIFF, WriteOptions
from .sinks import Arrays, TileSink
from .tags import colours, describe

if TYPE_CHECKING:
    from rasterio.io import DatasetWriter

BLOCK = 256
_SETTINGS = {
    "GDAL_CACHEMAX": 1 << 25,  # bytes: GDAL's default is a twentieth of the machine's memory
    "GDAL_TIFF_INTERNAL_MASK": True,
    "GDAL_PAM_ENABLED": True,
}
_JPEG_QUALITY = 90
_RGB = ["red", "green", "blue"]


class _PackedTile(NamedTuple):
    """A tile where the file has it. Its pixels are ``bands``, or else compressed ``blocks``."""

    place: Window
    valid: Pixels | None
    bands: Pixels | None
    blocks: list[tuple[int, bytes]]


class _Packer(NamedTuple):
    """Makes a tile's arrays into bands. With a ``tiling``, it also compresses them."""

    names: list[str]
    dtype: str
    flipped_rows: int  # all the file's, if it has the last row first; or 0
    masked_value: object  # the value that a mask is to hide, or None
    tiling: Tiling | None

    def pack(self, window: Window, arrays: Arrays) -> _PackedTile:
        rows, columns = window
        if self.flipped_rows:
            rows = range(self.flipped_rows - rows.stop, self.flipped_rows - rows.start)
            arrays = {name: array[..., ::-1, :] for name, array in arrays.items()}
        place = Window(rows, columns)
        planes = [arrays[name].reshape(-1, *window.shape) for name in self.names]
        bands = np.concatenate(planes) if len(planes) > 1 else planes[0]
        bands = bands.astype(self.dtype, copy=False)
        valid = arrays.get(FOOTPRINT)
        if valid is None and self.masked_value is not None:
            valid = (bands != self.masked_value).any(axis=0)
        if self.tiling is None:
            return _PackedTile(place, valid, bands, [])
        return _PackedTile(place, valid, None, list(self.tiling.encoded(bands, place)))


class _PendingMask:
    """A mask that waits in a file until the bands are written.

    Turning to the mask frees tags of the bands that GDAL's compressing threads are still reading,
    and libtiff then complains of ExtraSamples.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.places: list[Window] = []

    def add(self, packed_tile: _PackedTile) -> None:
        if packed_tile.valid is not None:
            self.file.write(np.packbits(packed_tile.valid).tobytes())
            self.places.append(packed_tile.place)

    def write(self, path: Path) -> None:
        import rasterio

        if not self.places:
            return
        self.file.seek(0)
        with rasterio.open(path, "r+") as dataset:
            for place in self.places:
                size = math.prod(place.shape)
                bits = np.frombuffer(self.file.read(-(-size // 8)), "u1")
                valid = np.unpackbits(bits, count=size).view(bool)
                dataset.write_mask(valid.reshape(place.shape), window=place.spans)


class _Layout:
    """How a lazy raster's variables become a GeoTIFF's bands."""

    def __init__(self, raster: LazyRaster, compression: str) -> None:
        self.raster = raster
        self.variables = {name: v for name, v in raster.variables.items() if name != FOOTPRINT}
        self.first = next(iter(self.variables.values()))
        self.count = sum(math.prod(v.shape) for v in self.variables.values())
        self.colours = colours(self.variables)
        self.is_lossy = compression == "jpeg"
        self.is_flipped = raster.grid.is_flipped_in_geotiff
        self.has_palette = "colormap" in self.first.attrs
        self._check()

    @property
    def dtype(self) -> str:
        name = self.first.dtype.name
        return {"bool": "uint8", "float16": "float32"}.get(name, name)

    def _check(self) -> None:
        def kind(variable: OutputVariable) -> tuple[np.dtype, str]:
            return variable.dtype, str(variable.nodata)

        if len(set(map(kind, self.variables.values()))) > 1:
            raise IsocolError(
                "A GeoTIFF's bands share one type and nodata value, but these variables differ in "
                "type or nodata. Choose matching variables with --variables, or write NetCDF or "
                "Zarr."
            )
        is_classes = self.has_palette or bool(
            self.first.attrs.keys() & {"flag_values", "flag_masks"}
        )
        if self.is_lossy and (self.first.dtype != "uint8" or is_classes):
            raise IsocolError(
                "JPEG changes values, and is only for 8-bit images without a palette. Choose "
                "deflate, zstd or lzw."
            )

    def profile(self, tile: tuple[int, int]) -> dict[str, object]:
        import rasterio

        rows, columns = self.raster.grid.shape
        a, _, c, _, e, f = self.raster.grid.transform
        e, f = (-e, f + e * rows) if self.is_flipped else (e, f)
        wkt = self.raster.wkt
        # JPEG would blur nodata into real values, so a mask takes its place.
        nodata = None if self.is_lossy else self.first.nodata
        return {
            "driver": "GTiff",
            "width": columns,
            "height": rows,
            "count": self.count,
            "dtype": self.dtype,
            "nodata": None if nodata is None else nodata.real,
            "crs": rasterio.crs.CRS.from_wkt(wkt) if wkt else None,
            "transform": rasterio.Affine(a, 0, c, 0, e, f),
            "tiled": True,
            "blockxsize": min(BLOCK, tile[1]),
            "blockysize": min(BLOCK, tile[0]),
            "bigtiff": "if_safer",
            "num_threads": thread_count(),
        } | self._photometry()

    def _photometry(self) -> dict[str, object]:
        """Other programs know colour by these alone, and want a pixel's bands together."""
        is_rgb = self.colours[:3] == _RGB
        kind = "palette" if self.has_palette else "rgb" if is_rgb else "minisblack"
        first_extra = self.colours[3:4] if is_rgb else self.colours[1:2]
        alpha = {"alpha": "yes"} if first_extra == ["alpha"] else {}
        is_picture = (is_rgb or bool(alpha)) and self.count <= 4
        return {"photometric": kind, "interleave": "pixel" if is_picture else "band", **alpha}

    def codec(self, compression: str) -> dict[str, object]:
        if compression == "jpeg":
            chroma = {"photometric": "ycbcr"} if self.colours == _RGB else {"interleave": "band"}
            return {"compress": "jpeg", "jpeg_quality": _JPEG_QUALITY, **chroma}
        if compression == "none":
            return {}
        predictor = predictor_for(self.first.dtype)
        level = {"deflate": {"zlevel": 1}, "zstd": {"zstd_level": 1}}.get(compression, {})
        return {"compress": compression, "predictor": predictor, **level}

    def paint(self, dataset: "DatasetWriter") -> None:
        from rasterio.enums import ColorInterp

        if self.has_palette:
            entries = np.reshape(self.first.attrs["colormap"], (-1, 4)).tolist()
            dataset.write_colormap(1, dict(enumerate(map(tuple, entries))))
        elif self.colours and self.colours != [colour.name for colour in dataset.colorinterp]:
            dataset.colorinterp = [ColorInterp[name] for name in self.colours]

    def packer(self, tiling: Tiling | None) -> _Packer:
        rows = self.raster.grid.shape[0] if self.is_flipped else 0
        masked = self.first.nodata if self.is_lossy else None
        return _Packer(list(self.variables), self.dtype, rows, masked, tiling)


@contextlib.contextmanager
def _created(path: Path, layout: _Layout, profile: dict[str, object]) -> Iterator["DatasetWriter"]:
    import rasterio

    with rasterio.open(path, "w", **profile) as dataset:
        describe(dataset, layout.raster, layout.variables)
        layout.paint(dataset)
        yield dataset


@contextlib.contextmanager
def _by_gdal(
    path: Path, layout: _Layout, profile: dict[str, object], mask: _PendingMask
) -> Iterator[TileSink[_PackedTile]]:
    def put(window: Window, packed_tile: _PackedTile) -> None:
        dataset.write(packed_tile.bands, window=packed_tile.place.spans)
        mask.add(packed_tile)

    with _created(path, layout, profile) as dataset:
        yield TileSink(layout.packer(None).pack, put)


@contextlib.contextmanager
def _by_blocks(
    path: Path, layout: _Layout, profile: dict[str, object], mask: _PendingMask
) -> Iterator[TileSink[_PackedTile]]:
    """GDAL writes a file without pixels, and the workers compress its blocks."""

    def put(window: Window, packed_tile: _PackedTile) -> None:
        appender.add(packed_tile.blocks)
        mask.add(packed_tile)

    with _created(path, layout, profile | {"sparse_ok": True, "endianness": "little"}) as dataset:
        tiling = Tiling(dataset.shape, dataset.block_shapes[0], profile["interleave"] == "pixel")
    with path.open("ab") as file:
        appender = Appender(file)
        yield TileSink(layout.packer(tiling).pack, put)
    appender.list_in(path)


def _keep_shift_grid(path: Path, wkt: str) -> None:
    """GeoTIFF's keys cannot name the grid that a CRS is bound by, and GDAL drops it in silence."""
    sidecar = path.with_name(f"{path.name}.aux.xml")
    if not (wkt.startswith("BOUNDCRS") and "PARAMETERFILE" in wkt):
        return
    root = ET.parse(sidecar).getroot() if sidecar.exists() else ET.Element("PAMDataset")
    if root.find("SRS") is None:
        ET.SubElement(root, "SRS").text = wkt
        ET.ElementTree(root).write(sidecar, "utf-8")


def _verify(path: Path, has_crs: bool) -> None:
    """GDAL reports no error when it fails to flush, so look at what it left."""
    import rasterio

    with rasterio.open(path) as dataset:
        is_whole = blocks_of(dataset).lie_within(dataset.name, sparse=False)
        if not is_whole or (has_crs and not dataset.crs):
            raise OSError("the file is incomplete")


def _optimise(plain: Path, path: Path, layout: _Layout, options: WriteOptions) -> None:
    """A COG has its overviews before its pixels, so it can only be a copy of a finished file."""
    import rasterio.shutil
    from rasterio._err import CPLE_BaseError

    compression = options.compression(GEOTIFF)
    settings: dict[str, object] = {"quality": _JPEG_QUALITY} if layout.is_lossy else {}
    if compression in ("deflate", "zstd", "lzw") and layout.first.dtype.kind != "c":
        settings["predictor"] = "yes"
    if compression in ("deflate", "zstd"):
        settings["level"] = 1
    picks = options.keeps_values or layout.has_palette
    try:
        rasterio.shutil.copy(
            plain,
            path,
            driver="COG",
            compress=compression,
            resampling="nearest" if picks else "average",
            bigtiff="if_safer",
            num_threads=thread_count(),
            **settings,
        )
    except CPLE_BaseError as error:
        raise OSError(str(error)) from error
    rasterio.shutil.delete(plain)


@contextlib.contextmanager
def _settings() -> Iterator[None]:
    """Within a user's own ``rasterio.Env``, rasterio would leave GDAL's cache as small as ours."""
    import rasterio.env

    usual = rasterio.env.get_gdal_config("GDAL_CACHEMAX")
    try:
        with rasterio.Env(**_SETTINGS):
            yield
    finally:
        rasterio.env.set_gdal_config("GDAL_CACHEMAX", usual)


@contextlib.contextmanager
def geotiff(
    path: Path, raster: LazyRaster, tile: tuple[int, int], options: WriteOptions
) -> Iterator[TileSink[_PackedTile]]:
    compression = options.compression(GEOTIFF)
    layout = _Layout(raster, compression)
    if options.cog and layout.is_lossy and layout.count > 3 and layout.colours != [*_RGB, "alpha"]:
        raise IsocolError("A COG takes JPEG for three bands at most. Choose them with --bands.")
    plain = path.with_name(f"plain-{path.name}") if options.cog else path
    profile = layout.profile(tile) | layout.codec("zstd" if options.cog else compression)
    is_ours = profile.get("compress") == "deflate" and layout.first.dtype.kind != "c"
    writer = _by_blocks if is_ours else _by_gdal
    has_crs = profile["crs"] is not None
    with _settings(), tempfile.TemporaryFile(dir=path.parent) as waiting:
        mask = _PendingMask(waiting)
        with writer(plain, layout, profile, mask) as sink:
            yield sink
        mask.write(plain)
        _verify(plain, has_crs)
        if options.cog:
            _optimise(plain, path, layout, options)
            _verify(path, has_crs)
        _keep_shift_grid(path, raster.wkt)

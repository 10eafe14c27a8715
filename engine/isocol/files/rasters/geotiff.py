"""Write a product as a tiled, compressed GeoTIFF, which may be cloud-optimised."""

import contextlib
import functools
import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias

import numpy as np

from ...arrays.kinds import Pixels
from ...arrays.threads import thread_count
from ...errors import IsocolError
from ...operations.lattice import Window
from ...operations.product import FOOTPRINT, Product, Variable
from .formats import GEOTIFF, WriteOptions
from .gdal import is_complete
from .tags import colours, describe

if TYPE_CHECKING:
    from rasterio.io import DatasetWriter
    from rasterio.windows import Window as Place

Put: TypeAlias = Callable[[Window, dict[str, Pixels]], None]

BLOCK = 256
_SETTINGS = {
    "GDAL_CACHEMAX": 1 << 27,  # bytes: GDAL's default is a twentieth of the machine's memory
    "GDAL_TIFF_INTERNAL_MASK": True,
    "GDAL_PAM_ENABLED": True,
}
_JPEG_QUALITY = 90
_RGB = ["red", "green", "blue"]


class _Mask:
    """A mask that waits in a file until the bands are written.

    Turning to the mask frees tags of the bands that GDAL's compressing threads are still reading,
    and libtiff then complains of ExtraSamples.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.places: list[Place] = []

    def add(self, place: "Place", valid: Pixels) -> None:
        self.file.write(np.packbits(valid).tobytes())
        self.places.append(place)

    def write(self, path: Path) -> None:
        import rasterio

        if not self.places:
            return
        self.file.seek(0)
        with rasterio.open(path, "r+") as dataset:
            for place in self.places:
                size = place.height * place.width
                bits = np.frombuffer(self.file.read(-(-size // 8)), "u1")
                valid = np.unpackbits(bits, count=size).view(bool)
                dataset.write_mask(valid.reshape(place.height, place.width), window=place)


class _Layout:
    """How a product's variables become a GeoTIFF's bands."""

    def __init__(self, product: Product, compression: str) -> None:
        self.product = product
        self.variables = {name: v for name, v in product.variables.items() if name != FOOTPRINT}
        self.first = next(iter(self.variables.values()))
        self.count = sum(math.prod(v.shape) for v in self.variables.values())
        self.colours = colours(self.variables)
        self.is_lossy = compression == "jpeg"
        self.is_flipped = product.grid.y_axis.step > 0  # GIS programs expect north at the top
        self.has_palette = "colormap" in self.first.attrs
        self._check()

    @property
    def dtype(self) -> str:
        name = self.first.dtype.name
        return {"bool": "uint8", "float16": "float32"}.get(name, name)

    def _check(self) -> None:
        def kind(variable: Variable) -> tuple[np.dtype, str]:
            return variable.dtype, str(variable.nodata)

        if len(set(map(kind, self.variables.values()))) > 1:
            raise IsocolError(
                "A GeoTIFF's bands share one type and nodata value, and these variables do not. "
                "Choose some with --variables, or write NetCDF or Zarr."
            )
        is_classes = self.has_palette or bool(
            self.first.attrs.keys() & {"flag_values", "flag_masks"}
        )
        if self.is_lossy and (self.first.dtype != "uint8" or is_classes):
            raise IsocolError(
                "JPEG changes values, and is only for pictures of bytes without a palette. "
                "Choose deflate, zstd or lzw."
            )

    def profile(self, tile: tuple[int, int]) -> dict[str, object]:
        import rasterio

        x, y = self.product.grid.x_axis, self.product.grid.y_axis
        top = y.edge + y.step * y.size if self.is_flipped else y.edge
        wkt = self.product.georeference.get("crs_wkt")
        # JPEG would blur nodata into real values, so a mask takes its place.
        nodata = None if self.is_lossy else self.first.nodata
        return {
            "driver": "GTiff",
            "width": x.size,
            "height": y.size,
            "count": self.count,
            "dtype": self.dtype,
            "nodata": None if nodata is None else nodata.real,
            "crs": rasterio.crs.CRS.from_wkt(wkt) if wkt else None,
            "transform": rasterio.Affine(x.step, 0, x.edge, 0, -abs(y.step), top),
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
        predictor = {"f": 3, "c": 1}.get(self.first.dtype.kind, 2)
        level = {"deflate": {"zlevel": 1}, "zstd": {"zstd_level": 1}}.get(compression, {})
        return {"compress": compression, "predictor": predictor, **level}

    def paint(self, dataset: "DatasetWriter") -> None:
        from rasterio.enums import ColorInterp

        if self.has_palette:
            entries = np.reshape(self.first.attrs["colormap"], (-1, 4)).tolist()
            dataset.write_colormap(1, dict(enumerate(map(tuple, entries))))
        elif self.colours and self.colours != [colour.name for colour in dataset.colorinterp]:
            dataset.colorinterp = [ColorInterp[name] for name in self.colours]

    def put(
        self, dataset: "DatasetWriter", mask: _Mask, window: Window, arrays: dict[str, Pixels]
    ) -> None:
        from rasterio.windows import Window as Place

        rows, columns = window
        start = self.product.grid.shape[0] - rows.stop if self.is_flipped else rows.start
        place = Place(columns.start, start, len(columns), len(rows))
        order = slice(None, None, -1 if self.is_flipped else 1)
        planes = [arrays[name].reshape(-1, *window.shape)[:, order] for name in self.variables]
        bands = np.concatenate(planes, dtype=self.dtype)
        dataset.write(bands, window=place)
        if FOOTPRINT in arrays:
            mask.add(place, arrays[FOOTPRINT][order])
        elif self.is_lossy:
            mask.add(place, (bands != self.first.nodata).any(axis=0))


def _verify(path: Path, has_crs: bool) -> None:
    """GDAL reports no error when it fails to flush, so look at what it left."""
    import rasterio

    with rasterio.open(path) as dataset:
        if not is_complete(dataset, sparse=False) or (has_crs and not dataset.crs):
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
def geotiff(
    path: Path, product: Product, tile: tuple[int, int], options: WriteOptions
) -> Iterator[Put]:
    import rasterio

    compression = options.compression(GEOTIFF)
    layout = _Layout(product, compression)
    if options.cog and layout.is_lossy and layout.count > 3 and layout.colours != [*_RGB, "alpha"]:
        raise IsocolError("A COG takes JPEG for three bands at most. Choose them with --bands.")
    plain = path.with_name(f"plain-{path.name}") if options.cog else path
    profile = layout.profile(tile) | layout.codec("zstd" if options.cog else compression)
    has_crs = profile["crs"] is not None
    with rasterio.Env(**_SETTINGS), tempfile.TemporaryFile(dir=path.parent) as waiting:
        mask = _Mask(waiting)
        with rasterio.open(plain, "w", **profile) as dataset:
            describe(dataset, product, layout.variables)
            layout.paint(dataset)
            yield functools.partial(layout.put, dataset, mask)
        mask.write(plain)
        _verify(plain, has_crs)
        if options.cog:
            _optimise(plain, path, layout, options)
            _verify(path, has_crs)

"""The formats that a grid is written in, and their options. The commands import this early."""

from pathlib import Path
from typing import NamedTuple

from ... import checks
from ...errors import IsocolError

COMPRESSIONS = ("deflate", "zstd", "lzw", "jpeg", "none")


class RasterFormat(NamedTuple):
    name: str
    compressions: tuple[str, ...]  # the default first


GEOTIFF = RasterFormat("GeoTIFF", COMPRESSIONS)
NETCDF = RasterFormat("NetCDF", ("none", "deflate", "zstd"))
ZARR = RasterFormat("Zarr", ("zstd", "deflate", "none"))
CSV = RasterFormat("CSV", ("none",))
_BY_SUFFIX = {".nc": NETCDF, ".tif": GEOTIFF, ".tiff": GEOTIFF, ".zarr": ZARR, ".csv": CSV}


class WriteOptions(NamedTuple):
    cog: bool = False
    compress: str | None = None
    zarr_format: int | None = None
    keeps_values: bool = False  # whether overviews must pick pixels, and not average them

    def compression(self, kind: RasterFormat) -> str:
        return (self.compress or kind.compressions[0]).lower()


DEFAULTS = WriteOptions()


def format_of(path: Path | None, options: WriteOptions) -> RasterFormat | None:
    """An option that has no meaning for the format must not pass for having worked."""
    if path is None:
        if options.cog or options.compress or options.zarr_format:
            raise IsocolError("--cog, --compress and --zarr-format need an output. Give -o.")
        return None
    kind = _BY_SUFFIX.get(path.suffix.lower())
    if kind is None:
        raise IsocolError(
            f"Cannot tell a format from the name {path.name}. End the name in one of "
            f"{', '.join(_BY_SUFFIX)}."
        )
    if options.cog and kind != GEOTIFF:
        raise IsocolError(
            f"--cog makes a GeoTIFF, and {path.name} is {kind.name}. End the name in .tif."
        )
    if options.zarr_format is not None and kind != ZARR:
        raise IsocolError(
            f"--zarr-format is for Zarr, and {path.name} is {kind.name}. Leave it out."
        )
    if options.zarr_format not in (None, 2, 3):
        raise IsocolError(f"--zarr-format must be 2 or 3, not {options.zarr_format}.")
    compression = checks.choice("compression", options.compression(kind), COMPRESSIONS)
    if compression not in kind.compressions:
        raise IsocolError(
            f"{kind.name} has no {compression} compression. "
            f"Choose from {', '.join(kind.compressions)}."
        )
    return kind

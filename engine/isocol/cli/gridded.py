"""What the commands that write a grid share."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from ..io.rasters.formats import DEFAULTS, WriteOptions, format_of
from . import cluster
from .declarations import Option
from .options import Scheduler, Workers
from .terminal import note, progress

if TYPE_CHECKING:
    from ..grids.lazy_raster import LazyRaster
    from ..io.rasters.streaming import Summary

Bounds = Annotated[
    str | None,
    Option(
        metavar="W,S,E,N",
        help="The extent as west,south,east,north, in the units of the output grid.",
    ),
]
Cog = Annotated[
    bool, Option("--cog", help="Write a cloud-optimised GeoTIFF (COG), with overviews.")
]
Compress = Annotated[
    str | None,
    Option(
        metavar="METHOD",
        help="deflate, zstd, lzw, jpeg or none. The default is deflate for GeoTIFF, zstd for "
        "Zarr, and none for NetCDF.",
    ),
]
ZarrFormat = Annotated[
    int | None,
    Option(metavar="2|3", help="The Zarr version. The default is 3. GDAL 3.10 and older need 2."),
]


class Writing(NamedTuple):
    cog: Cog = False
    compress: Compress = None
    zarr_format: ZarrFormat = None
    workers: Workers = None
    scheduler: Scheduler = None


def write_options(
    output: str | None, cog: bool, compress: str | None, zarr_format: int | None
) -> WriteOptions:
    """Checked against the output's format, before any work is done."""
    options = WriteOptions(cog, compress, zarr_format)
    format_of(None if output is None else Path(output), options)
    return options


def write(
    raster: "LazyRaster",
    output: str | None,
    overwrite: bool,
    where: tuple[int | None, str | None],
    summarise: bool,
    options: WriteOptions = DEFAULTS,
) -> "dict[str, Summary]":
    """``where`` holds --workers and --scheduler."""
    from ..arrays.memory import keep_freed_pages
    from ..io.rasters.streaming import stream

    keep_freed_pages()
    with cluster.client(*where) as client, progress(raster.grid.size) as advance:
        start = time.perf_counter()
        summaries = stream(raster, output, overwrite, client, advance, summarise, options)
    rows, columns = raster.grid.shape
    outcome = f"Wrote {output}" if output else "Done"
    cells = "nodes" if summarise else "pixels"
    note(f"{outcome}: {columns:,} × {rows:,} {cells} in {time.perf_counter() - start:.1f} s.")
    if output and Path(f"{output}.aux.xml").exists():
        note(
            f"GDAL and QGIS read this CRS from the sidecar {output}.aux.xml, so keep the two "
            "files together."
        )
    return summaries

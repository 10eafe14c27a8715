"""``isocol warp``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from . import gridded, options
from .terminal import note


def warp(
    rasters: Annotated[
        list[Path], Argument(metavar="RASTER...", help="Several make a mosaic, the later on top.")
    ],
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE", help="A .tif, .nc, .zarr or .csv.")
    ],
    to: Annotated[
        str | None,
        Option(metavar="PROJECTION", help="The target: a projection or a geographic CRS."),
    ] = None,
    resolution: Annotated[
        str | None,
        Option(metavar="SIZE", help="Of a pixel, in the target's units. By default, the source's."),
    ] = None,
    bounds: gridded.Bounds = None,
    like: Annotated[Path | None, Option(metavar="RASTER", help="Use this raster's grid.")] = None,
    resampling: Annotated[
        str | None,
        Option(
            metavar="METHOD",
            help="nearest, bilinear, cubic or average. By default bilinear; "
            "for a palette, nearest.",
        ),
    ] = None,
    nodata: Annotated[
        float | None, Option(metavar="VALUE", help="The output's nodata. By default, the source's.")
    ] = None,
    source: options.Source = None,
    operation: options.Operation = None,
    fit: options.Fit = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Reproject rasters, exactly at every pixel.

    Example: isocol warp dem.tif --to turkey-cp --resolution 250 -o out.tif
    """
    from ..files.inputs import as_raster
    from ..operations.warping.warp import Warp
    from ..projections.base import Projection

    options.check_outputs(overwrite, output)
    target = options.system(to, fit) if to else None
    grid = as_raster(like).frame.grid if like else None
    try:
        size: Any = float(resolution or "")
    except ValueError:
        size = resolution  # none, or an angle such as 30s
    if isinstance(size, float) and isinstance(target, Projection):
        options.check_map_bounds(options.bounds(bounds), size)
    inputs = [as_raster(path, source and options.system(source)) for path in rasters]
    product = Warp(
        inputs, target, size, options.bounds(bounds), grid, resampling, nodata, operation
    )
    for shift in sorted({str(way.typical) for way in product.ways if way.is_shifted}):
        note(f"Datum shift: {shift}.")
    gridded.write(product, output, overwrite, (workers, scheduler), summarise=False)

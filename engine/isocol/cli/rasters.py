"""``isocol distortion`` and ``isocol warp``."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import IsocolError
from . import cluster, options
from .terminal import note, print_table, progress

Bounds = Annotated[
    str | None, Option(metavar="W,S,E,N", help="The extent, in the units of the output grid.")
]
_DEFAULT_STEP = "0.5"


def _stream(
    product: Any, output: Path | None, overwrite: bool, where: tuple[Any, Any], summarise: bool
) -> Any:
    from ..files.rasters.streaming import stream

    with cluster.client(*where) as client, progress(product.grid.size) as advance:
        start = time.perf_counter()
        summaries = stream(product, output, overwrite, client, advance, summarise)
    rows, columns = product.grid.shape
    note(
        f"{f'Wrote {output}' if output else 'Done'}: "
        f"{columns:,} × {rows:,} points in {time.perf_counter() - start:.1f} s."
    )
    if output and Path(f"{output}.aux.xml").exists():
        note(
            f"GDAL and QGIS read this CRS from the sidecar {output}.aux.xml, so keep the two "
            "together."
        )
    return summaries


def _print_summary(product: Any, summaries: dict[str, Any]) -> None:
    rows = [["field", "unit", "minimum", "maximum", "RMS", "valid"]]
    for name, summary in summaries.items():
        unit = product.variables[name].attrs["units"]
        gain, unit, places = (1e6, "ppm from 1", 1) if unit == "1" else (1, unit, 4)
        figures = (
            [f"{v * gain:z.{places}f}" for v in (summary.least, summary.greatest, summary.rms)]
            if summary.valid
            else ["-"] * 3
        )
        rows.append([name, unit, *figures, str(summary.valid)])
    print(f"{product.projection.name} on {product.projection.datum}, {product.grid.size} nodes")
    print_table(rows, left=2)


def distortion(
    projection: options.ProjectionArgument,
    output: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="A .nc, .tif, .zarr or .csv. Without it, only the summary.",
        ),
    ] = None,
    step: Annotated[
        str | None,
        Option(metavar="ANGLE", help="Of a geographic grid: 0.5 (the default), 5m, 30s."),
    ] = None,
    resolution: Annotated[
        float | None,
        Option(metavar="METRES", help="Use a projected grid with pixels of this size."),
    ] = None,
    bounds: Bounds = None,
    fields: Annotated[
        str | None, Option(metavar="A,B", help="Only these fields, such as scale,convergence.")
    ] = None,
    azimuth: options.Azimuth = 45.0,
    length: options.Length = 1000.0,
    datum: options.Datum = None,
    fit: options.Fit = None,
    heights: Annotated[
        Path | None,
        Option(
            metavar="RASTER", help="Adds ground_scale. It expects ellipsoidal heights, in metres."
        ),
    ] = None,
    mask: Annotated[
        Path | None, Option(metavar="FILE", help="Blank what lies outside these polygons.")
    ] = None,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compute a projection's distortion on a grid.

    Example: isocol distortion turkey-cp --step 0.5 -o turkey.nc
    """
    from ..files.inputs import as_raster, as_region
    from ..operations.fields import Fields
    from ..operations.grid import Grid

    p, box = options.projection(projection, datum, fit), options.bounds(bounds)
    if step is not None and resolution is not None:
        raise IsocolError(
            "--step makes a geographic grid and --resolution a projected one. Give one of them."
        )
    options.check_map_bounds(box, resolution)
    grid = (
        Grid.geographic(box or p.area, step or _DEFAULT_STEP)
        if resolution is None
        else Grid.projected(p, resolution, box)
    )
    options.check_outputs(overwrite, output, plot)
    names = None if fields is None else fields.replace(",", " ").split()
    inputs = azimuth, length, heights and as_raster(heights), mask and as_region(mask)
    product = Fields(p, grid, names, *inputs)
    product.check_coverage()
    if heights:
        note(
            "Heights are taken as ellipsoidal. Heights above sea level raise ground_scale by 0.16 "
            "ppm for each metre of geoid height."
        )
    _print_summary(
        product, _stream(product, output, overwrite, (workers, scheduler), summarise=True)
    )
    if plot:
        from ..plot.data import thinned
        from .pictures import draw_fields

        preview = Fields(p, thinned(grid), names, *inputs)
        draw_fields(preview.dataset(preview.compute()), None, None, plot, overwrite)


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
    bounds: Bounds = None,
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
    for shift in sorted({str(way._typical) for way in product.ways if way._is_shifted}):
        note(f"Datum shift: {shift}.")
    _stream(product, output, overwrite, (workers, scheduler), summarise=False)

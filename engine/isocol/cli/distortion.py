"""``isocol distortion``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..errors import IsocolError
from . import gridded, options
from .terminal import note, print_table

_DEFAULT_STEP = "0.5"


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
    bounds: gridded.Bounds = None,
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
    cog: gridded.Cog = False,
    compress: gridded.Compress = None,
    zarr_format: gridded.ZarrFormat = None,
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
    writing = gridded.write_options(output, cog, compress, zarr_format)
    names = None if fields is None else fields.replace(",", " ").split()
    inputs = (
        azimuth,
        length,
        as_raster(heights) if heights else None,
        as_region(mask) if mask else None,
    )
    product = Fields(p, grid, names, *inputs)
    product.check_coverage()
    if heights:
        note(
            "Heights are taken as ellipsoidal. Heights above sea level raise ground_scale by 0.16 "
            "ppm for each metre of geoid height."
        )
    _print_summary(
        product, gridded.write(product, output, overwrite, (workers, scheduler), True, writing)
    )
    if plot:
        from ..plot.data import thinned
        from .pictures import draw_fields

        preview = Fields(p, thinned(product.grid), names, *inputs)
        draw_fields(preview.dataset(preview.compute()), None, None, plot, overwrite)

"""``isocol distortion``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..errors import IsocolError
from ..io.common.options import FILE_OPTIONS, ReadOptions
from . import gridded, options, study_areas
from .declarations import Option
from .terminal import note, print_table

if TYPE_CHECKING:
    from ..distortions.fields import Fields
    from ..io.rasters.streaming import Summary
    from ..regions.region import Region

_DEFAULT_STEP = "0.5"
_FEW_NODES = 25


def _print_summary(result: "Fields", summaries: "dict[str, Summary]") -> None:
    rows = [["field", "unit", "minimum", "maximum", "RMS", "valid"]]
    for name, summary in summaries.items():
        if not (unit := str(result.variables[name].attrs.get("units", ""))):
            continue  # the zones' numbers
        gain, unit, places = (1e6, "ppm from 1", 1) if unit == "1" else (1, unit, 4)
        figures = ["-"] * 3
        if summary.valid:
            values = summary.least, summary.greatest, summary.rms
            figures = [f"{value * gain:z.{places}f}" for value in values]
        rows.append([name, unit, *figures, str(summary.valid)])
    print(f"{result.projection.name} on {result.projection.datum}, {result.grid.size} nodes")
    print_table(rows, left=2)


def _tell_if_sparse(summaries: "dict[str, Summary]", is_default_grid: bool) -> None:
    fewest = min(summary.valid for summary in summaries.values())
    if not fewest:
        note(
            "A field has no valid value: no grid node lies within the mask, the elevation raster "
            "and the projection's domain. Give a finer --step or --resolution, or other --bounds."
        )
    elif is_default_grid and fewest < _FEW_NODES:
        note(
            f"A step of {_DEFAULT_STEP}° is too coarse for this area. Give a finer --step, such "
            "as 30s."
        )


def _mask(path: Path | None, crs: str | None, reading: ReadOptions) -> "Region | None":
    from ..inputs.arguments import as_region

    if path is not None:
        return as_region(path, crs, reading=reading)
    given = ["from"] * bool(crs) + [name for name in FILE_OPTIONS if getattr(reading, name)]
    if given:
        raise IsocolError(f"--{given[0]} says how the mask is read. Give --mask too.")
    return None


def distortion(
    projection: options.ProjectionArgument,
    *,
    output: Annotated[
        str | None,
        options.output(
            "The output: .nc, .tif, .csv or .zarr. A .zarr may be a URL. Without an output, only "
            "the summary is printed."
        ),
    ] = None,
    step: Annotated[
        str | None,
        Option(
            metavar="ANGLE",
            help="The spacing of a longitude/latitude grid: 0.5 is degrees (the default), 5m is "
            "arcminutes, and 30s is arcseconds.",
        ),
    ] = None,
    resolution: Annotated[
        float | None,
        Option(metavar="SIZE", help="Use a projected grid with this pixel size, in map units."),
    ] = None,
    bounds: gridded.Bounds = None,
    fields: Annotated[
        str | None,
        Option(metavar="A,B", help="Compute only these fields, such as scale,convergence."),
    ] = None,
    azimuth: options.Azimuth = 45.0,
    length: options.Length = 1000.0,
    datum: options.Datum = None,
    fit: options.Fit = None,
    heights: Annotated[
        str | None,
        Option(
            metavar="RASTER",
            help="Add ground_scale, the combined scale factor. Give an elevation raster, or one "
            "height such as 290 (metres) or 950ft.",
        ),
    ] = None,
    level: study_areas.GroundOptions,
    mask: Annotated[
        Path | None, Option(metavar="FILE", help="Leave the grid empty outside these polygons.")
    ] = None,
    crop: Annotated[
        bool,
        Option(
            "--crop",
            help="Take the grid's extent from the mask, not from the projection's area of use.",
        ),
    ] = False,
    where: options.Where = None,
    source: Annotated[
        str | None,
        Option(
            "--from", metavar="CRS", help="The mask's CRS, if the file has no CRS or a wrong one."
        ),
    ] = None,
    reading: options.FileOptions,
    writing: gridded.Writing,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compute a projection's distortion on a grid.

    The command prints a summary of each field, such as the scale and the convergence. The scale is
    shown as its difference from 1, in ppm (parts per million, or millimetres per kilometre).

    Example: isocol distortion turkey-cp --step 0.5 -o turkey.nc
    """
    from ..distortions.fields import Fields
    from ..grids.grid import Grid, as_grid_spec
    from ..zones.system import ZoneSystem

    p = options.rated(projection, datum, fit)
    box = options.bounds(bounds)
    if step is not None and resolution is not None:
        raise IsocolError(
            "--step makes a geographic grid and --resolution a projected one. Give one of them."
        )
    if crop and box:
        raise IsocolError("--crop and --bounds both set the grid's extent. Give one of them.")
    options.check_map_bounds(box, resolution)
    if resolution is None:
        grid = Grid.geographic(box or p.area, step or _DEFAULT_STEP)
    elif isinstance(p, ZoneSystem):
        raise IsocolError("A system of zones has no single map. Give --step, not --resolution.")
    else:
        grid = Grid.projected(p, resolution, box)
    options.check_outputs(overwrite, output, plot)
    stored = gridded.write_options(output, writing.cog, writing.compress, writing.zarr_format)
    names = None if fields is None else fields.replace(",", " ").split()
    ground = None
    if level != study_areas.GroundOptions():
        from ..inputs.study_areas import as_ground

        heights_given, geoid_given = map(study_areas.metres_or_name, level)
        ground, notes = as_ground(heights_given, geoid_given)
        study_areas.tell(notes, ground)
    region = _mask(mask, source, reading.options(where))
    nodes = as_grid_spec(grid, p.datum)
    if crop or region is not None:
        from ..distortions.masks import grid_for_mask

        nodes = grid_for_mask(p, nodes, region, crop)
    result = Fields(p, nodes, names, azimuth, length, ground, region)
    result.check_coverage()
    cluster = writing.workers, writing.scheduler
    summaries = gridded.write(result, output, overwrite, cluster, True, stored)
    _print_summary(result, summaries)
    _tell_if_sparse(summaries, step is None and resolution is None)
    if plot:
        from ..plot.data import thinned
        from .pictures import picture_of, save

        preview = Fields(p, thinned(result.grid), names, azimuth, length, ground, region)
        save(picture_of([preview.dataset(preview.compute())], None, None), plot, overwrite)

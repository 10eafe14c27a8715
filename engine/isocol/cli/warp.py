"""``isocol warp``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..errors import IsocolError
from . import gridded, options
from .declarations import Argument, Option
from .terminal import note

if TYPE_CHECKING:
    from ..grids.spec import Spacing


def _size(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # an angle, such as 30s


def _resolution(text: str | None) -> "Spacing | None":
    if text is None:
        return None
    first, *others = map(_size, text.split(","))
    if len(others) > 1:
        raise IsocolError(f"--resolution is one size, or two as X,Y; not {text!r}.")
    return (first, others[0]) if others else first


def _items(text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def _tiles(names: list[str], output: Path) -> list[str]:
    """An earlier output in a folder of tiles is not one of them."""
    from ..io.rasters.names import expanded

    def is_output(tile: str) -> bool:
        return Path(tile).name == output.name and Path(tile).resolve() == output.resolve()

    if numbers := [n for n in names if isinstance(_size(n), float) and not Path(n).exists()]:
        raise IsocolError(
            f"{numbers[0]} is a number, not a raster. Separate an option's numbers by commas, as "
            "in --resolution 30,20."
        )
    return [t for name in names for t in expanded(name) if t == name or not is_output(t)]


def warp(
    rasters: Annotated[
        list[str],
        Argument(
            metavar="RASTER...",
            help="Raster files, folders of tiles, patterns with *, or .txt lists of files. "
            "Several rasters make a mosaic, with later rasters on top.",
        ),
    ],
    output: Annotated[
        str, options.output("The output: .tif, .nc, .zarr or .csv. A .zarr may be a URL.")
    ],
    to: Annotated[
        str | None,
        Option(metavar="PROJECTION", help="The target: a projection or a geographic CRS."),
    ] = None,
    resolution: Annotated[
        str | None,
        Option(
            metavar="SIZE|X,Y",
            help="The pixel size, in the target's units. The default is close to the source's "
            "pixel size.",
        ),
    ] = None,
    bounds: gridded.Bounds = None,
    like: Annotated[
        str | None,
        Option(
            metavar="RASTER", help="Use the grid of this raster: its CRS, extent and pixel size."
        ),
    ] = None,
    resampling: Annotated[
        str | None,
        Option(
            metavar="METHOD",
            help="nearest, bilinear or cubic. For a coarser output: average, mode, min or max. "
            "For counts: sum. For fluxes: conservative. The default is bilinear, or nearest for a "
            "raster with a palette.",
        ),
    ] = None,
    min_coverage: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="For conservative resampling: the fraction of an output pixel that data must "
            "cover, from 0 to 1.",
        ),
    ] = None,
    vectors: Annotated[
        list[str] | None,
        Option(
            metavar="U,V",
            help="Two variables, such as wind components, to rotate to the axes of the output "
            "grid. Pairs that the file marks as such are rotated anyway. Repeat the option for "
            "more pairs. '--vectors none' rotates nothing.",
        ),
    ] = None,
    nodata: Annotated[
        float | None,
        Option(
            metavar="VALUE", help="The output's nodata value. The default is the source's value."
        ),
    ] = None,
    variables: Annotated[
        str | None,
        Option(metavar="A,B", help="Warp only these variables of a NetCDF file or Zarr store."),
    ] = None,
    bands: Annotated[
        str | None,
        Option(metavar="3,2,1", help="Warp only these bands, by number from 1 or by name."),
    ] = None,
    mask: Annotated[
        Path | None, Option(metavar="FILE", help="Leave the output empty outside these polygons.")
    ] = None,
    where: options.Where = None,
    vertical: Annotated[
        bool,
        Option(
            "--vertical/--no-vertical",
            help="Convert the values of an elevation raster, if both CRSs have a height system, "
            "as EPSG:4979 and EPSG:4326+5773 do.",
        ),
    ] = True,
    crop: Annotated[bool, Option("--crop", help="Crop the output's extent to --mask.")] = False,
    cog: gridded.Cog = False,
    compress: gridded.Compress = None,
    zarr_format: gridded.ZarrFormat = None,
    source: options.Source = None,
    operation: options.Operation = None,
    epoch: options.Epoch = None,
    exact: Annotated[
        bool,
        Option(
            "--exact",
            help="Transform every pixel. By default, positions are interpolated, to within 1e-6 "
            "of a pixel.",
        ),
    ] = False,
    overviews: Annotated[
        bool,
        Option(
            "--overviews",
            help="Read the coarsest overview of the source that is fine enough for the output. "
            "This is faster but less exact.",
        ),
    ] = False,
    fit: options.Fit = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Reproject rasters, or join them in a mosaic.

    Example: isocol warp dem.tif --to turkey-cp --resolution 250 -o out.tif
    """
    from ..grids.spec import per_axis
    from ..inputs.arguments import as_rasters, as_region, as_warp
    from ..io.common.options import ReadOptions
    from ..projections.base import Projection
    from ..warping.options import WarpOptions
    from ..warping.resampler import PICKING

    options.check_outputs(overwrite, output)
    writing = gridded.write_options(output, cog, compress, zarr_format)
    target = options.system(to, fit) if to else None
    size = _resolution(resolution)
    box = options.bounds(bounds)
    width = size and per_axis(size)[0]
    if isinstance(width, float) and isinstance(target, Projection):
        options.check_map_bounds(box, width)
    # As text, a CRS keeps its vertical part.
    crs = options.system(source) if source and source.lower().endswith(".csv") else source or None
    inputs = as_rasters(_tiles(rasters, Path(output)), crs, _items(variables), _items(bands))
    settings = WarpOptions(
        target,
        size,
        box,
        resampling,
        nodata,
        operation,
        epoch,
        exact,
        crop,
        overviews=overviews,
        vertical=vertical,
        min_coverage=min_coverage,
        vectors=False if vectors == ["none"] else [_items(pair) or [""] for pair in vectors or ()],
    )
    if where and mask is None:
        raise IsocolError("--where chooses features of the mask. Give --mask too.")
    region = as_region(mask, reading=ReadOptions(where=where)) if mask and where else mask
    warped = as_warp(inputs, settings, like or None, region)
    for line in warped.notes:
        note(line)
    writing = writing._replace(keeps_values=any(m in PICKING for m in warped.methods.values()))
    gridded.write(warped, output, overwrite, (workers, scheduler), False, writing)

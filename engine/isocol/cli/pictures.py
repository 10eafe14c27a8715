"""``isocol plot``, and the pictures of other commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import IsocolError
from ..files.options import ReadOptions
from . import options, sites
from .terminal import note

if TYPE_CHECKING:
    from ..operations.region import Region
    from ..operations.site import Site
    from ..plot.canvas import AxesLike
    from ..plot.sources import Source


def save(axes: "AxesLike", path: Path, overwrite: bool) -> None:
    from ..plot.canvas import save as save_figure

    save_figure(axes, path, overwrite=overwrite)
    note(f"Wrote {path}.")


def picture_of(source: "Source", field: str | None, region: "Region | None") -> "AxesLike":
    from .. import plot as pictures
    from ..plot.sources import is_world_map

    if field is not None:
        return pictures.isocols(source, field, region)
    if region is None and is_world_map(source):
        return pictures.world(source)
    return pictures.panels(source, region)


def _picture_of_all(sources: list["Source"], field: str | None, site: "Site | None") -> "AxesLike":
    from ..plot.maps import comparison_maps
    from ..plot.regions import corridor, is_route, overview

    if site and is_route(site.region):
        if field not in (None, "scale"):
            raise IsocolError("Along a line, only the scale is drawn. Leave --field out.")
        return corridor(sources, site.region)
    if len(sources) == 1:
        return picture_of(sources[0], field, site.region if site else None)
    return overview(sources, site) if field is None else comparison_maps(sources, field, site)


def plot(
    sources: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...",
            help="Projections, or files that `isocol distortion` wrote. Several go side by side.",
        ),
    ],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf.")],
    field: Annotated[
        str | None,
        Option(metavar="NAME", help="Draw only this field, such as scale or convergence."),
    ] = None,
    region: Annotated[
        str | None,
        Option(metavar="FILE", help="An outline to draw over; or a line, to draw along."),
    ] = None,
    where: sites.Where = None,
    mainland: sites.Mainland = False,
    source: options.Source = None,
    columns: options.Columns = None,
    grads: options.Grads = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    strict: options.Strict = False,
    datum: options.Datum = None,
    fit: options.Fit = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw isocols, a corridor's profile, or a world map.

    Example: isocol plot turkey-cp -o turkey.png
    """
    options.check_outputs(overwrite, None, output)
    from ..files.sites import as_site
    from ..plot.sources import is_dataset_file

    chosen: list[Source] = [
        spec if is_dataset_file(spec) else options.projection(spec, datum, fit) for spec in sources
    ]
    reading = ReadOptions(columns, grads, decimal, encoding, sheet, strict, where or ())
    site = None
    if region:
        site = as_site(sites.box_or_file(region), crs=source, reading=reading, mainland=mainland)
        for text in site.notes:
            note(text)
    elif where or mainland:
        raise IsocolError("--where and --mainland choose from a region. Give --region too.")
    save(_picture_of_all(chosen, field, site), output, overwrite)

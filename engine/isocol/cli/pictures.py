"""``isocol plot``, and the pictures of other commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import IsocolError
from . import options
from .study_areas import RegionOptions, StudyOptions
from .terminal import note

if TYPE_CHECKING:
    from ..distortions.study_area import StudyArea
    from ..plot.canvas import AxesLike
    from ..plot.sources import Source
    from ..regions.region import Region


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


def _picture_of_all(
    sources: list["Source"], field: str | None, study: "StudyArea | None"
) -> "AxesLike":
    from ..plot.maps import comparison_maps
    from ..plot.regions import corridor, is_route, overview

    if study and is_route(study.region):
        if field not in (None, "scale"):
            raise IsocolError("Along a line, only the scale is drawn. Leave --field out.")
        return corridor(sources, study.region)
    if len(sources) == 1:
        return picture_of(sources[0], field, study.region if study else None)
    return overview(sources, study) if field is None else comparison_maps(sources, field, study)


def plot(
    sources: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...",
            help="Projections, or files that `isocol distortion` wrote. Several go side by side.",
        ),
    ],
    output: Annotated[Path, options.output("A .png, .svg or .pdf.")],
    reading: options.FileOptions,
    field: Annotated[
        str | None,
        Option(metavar="NAME", help="Draw only this field, such as scale or convergence."),
    ] = None,
    region: Annotated[
        str | None,
        Option(metavar="FILE", help="An outline to draw over; or a line, to draw along."),
    ] = None,
    where: options.Where = None,
    mainland: Annotated[
        bool, Option("--mainland", help="Leave out the region's remote parts, and say which.")
    ] = False,
    source: options.Source = None,
    datum: options.Datum = None,
    fit: options.Fit = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw isocols, a corridor's profile, or a world map.

    Example: isocol plot turkey-cp -o turkey.png
    """
    options.check_outputs(overwrite, None, output)
    from ..plot.sources import is_dataset_file

    chosen: list[Source] = [
        spec if is_dataset_file(spec) else options.projection(spec, datum, fit) for spec in sources
    ]
    if not region and (where or mainland):
        raise IsocolError("--where and --mainland choose from a region. Give --region too.")
    judged = StudyOptions(RegionOptions(where, mainland, source), reading=reading)
    save(
        _picture_of_all(chosen, field, judged.study_area(region) if region else None),
        output,
        overwrite,
    )

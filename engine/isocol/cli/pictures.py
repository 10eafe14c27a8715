"""``isocol plot``, and the pictures of other commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..errors import IsocolError
from . import options
from .declarations import Argument, Option
from .study_areas import GroundOptions, RegionOptions, StudyOptions, own_region
from .terminal import note

if TYPE_CHECKING:
    from ..distortions.study_area import StudyArea
    from ..plot.canvas import AxesLike
    from ..plot.sources import Loaded


def save(axes: "AxesLike", path: Path, overwrite: bool) -> None:
    from ..plot.canvas import save as save_figure

    save_figure(axes, path, overwrite=overwrite)
    note(f"Wrote {path}.")


def picture_of(sources: "list[Loaded]", field: str | None, study: "StudyArea | None") -> "AxesLike":
    from ..plot import globe, maps, regions
    from ..plot.sources import is_world_map, projection_of

    first, *others = sources
    # A line that is widened has an area to draw over.
    if study and regions.is_route(study.region) and not study.region.shape.area:
        if field not in (None, "scale", *["ground_scale"] * bool(study.ground)):
            raise IsocolError("Along a line, only the scale is drawn. Leave --field out.")
        return regions.profiles(sources, study)
    if others:
        is_conformal = all(projection_of(source).is_conformal for source in sources)
        return maps.comparison_maps(
            sources, field or ("scale" if is_conformal else "areal_scale"), study
        )
    if field is not None:
        return maps.field_map(first, field, study)
    if study is None and is_world_map(first):
        return globe.world_map(projection_of(first))
    return maps.panel_maps(first, study)


def plot(
    sources: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...",
            help="Projections, or files that `isocol distortion` wrote. Several sources are drawn "
            "side by side.",
        ),
    ],
    output: Annotated[Path, options.output("The picture to write: .png, .svg or .pdf.")],
    *,
    field: Annotated[
        str | None,
        Option(metavar="NAME", help="Draw only this field, such as scale or convergence."),
    ] = None,
    region: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="The region to show. Polygons give a map, and a line gives a profile along the "
            "line.",
        ),
    ] = None,
    part: RegionOptions,
    ground: GroundOptions,
    weights: Annotated[
        str | None,
        Option(metavar="FILE", help="A table of towns, to mark on the map of a system of zones."),
    ] = None,
    reading: options.FileOptions,
    datum: options.Datum = None,
    fit: options.Fit = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a projection's distortion as a map, or as a profile along a route.

    The maps show isocols, which are lines of equal distortion. A world projection that is not
    conformal is drawn with Tissot's ellipses.

    Example: isocol plot turkey-cp -o turkey.png
    """
    options.check_outputs(overwrite, None, output)
    from ..plot.sources import is_dataset_file, loaded, projection_of

    chosen = [loaded(s) if is_dataset_file(s) else options.rated(s, datum, fit) for s in sources]
    if not region and (part.where or part.mainland or part.buffer):
        raise IsocolError("--where, --mainland and --buffer change a region. Give --region too.")
    study = None
    if region or weights or ground != GroundOptions():
        judged = StudyOptions(part, ground, reading, weights)
        study = judged.study_area(region or own_region(projection_of(chosen[0])))
    save(picture_of(chosen, field, study), output, overwrite)

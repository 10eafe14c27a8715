"""``isocol plot``, and the pictures of other commands."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import IsocolError
from ..files.options import ReadOptions
from . import options
from .terminal import note


def save(axes: Any, path: Path, overwrite: bool) -> None:
    from ..plot.canvas import save as save_figure

    save_figure(axes, path, overwrite=overwrite)
    note(f"Wrote {path}.")


def draw_fields(source: Any, field: str | None, region: Any, path: Path, overwrite: bool) -> None:
    from .. import plot as pictures
    from ..plot.data import is_world_map, projection_of

    if field is not None:
        axes = pictures.isocols(source, field, region)
    elif region is None and is_world_map(source):
        axes = pictures.world(projection_of(source))
    else:
        axes = pictures.panels(source, region)
    save(axes, path, overwrite)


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
    from .. import plot as pictures
    from ..plot.data import is_dataset_file, projection_of
    from ..plot.regions import is_route, overview

    chosen = [
        spec if is_dataset_file(spec) else options.projection(spec, datum, fit) for spec in sources
    ]
    reading = ReadOptions(columns, grads, decimal, encoding, sheet, strict)
    area = options.region(region, source, 0.0, None, reading) if region else None
    if area and is_route(area):
        if field not in (None, "scale"):
            raise IsocolError("Along a line, only the scale is drawn. Leave --field out.")
        save(pictures.corridor([projection_of(item) for item in chosen], area), output, overwrite)
    elif len(chosen) == 1:
        draw_fields(chosen[0], field, area, output, overwrite)
    else:
        save(
            overview(chosen, area, None)
            if field is None
            else pictures.side_by_side(chosen, field, area),
            output,
            overwrite,
        )

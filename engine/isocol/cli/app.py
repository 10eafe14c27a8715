"""The commands, gathered."""

from typing import Annotated

import typer

from ..version import __version__
from . import definitions, designs, distortion, exports, pictures, points, warp

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"isocol {__version__}")
        raise typer.Exit


@app.callback()
def _isocol(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fast map projections and their distortion.

    A PROJECTION is a preset (see `isocol info`), an EPSG code, a PROJ string, WKT, a saved .json,
    or a polyconic's table as .csv. Try: isocol distortion turkey-cp --step 0.5 -o turkey.nc
    """


for _command in (
    distortion.distortion,
    warp.warp,
    points.transform,
    points.reduce,
    designs.design,
    designs.compare,
    pictures.plot,
    exports.export,
    definitions.info,
):
    # A region may be a box that starts with a minus sign.
    app.command(context_settings={"ignore_unknown_options": _command is designs.design})(_command)

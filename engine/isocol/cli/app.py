"""The commands, gathered."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated

import typer

from ..version import __version__
from . import compiling, definitions, designs, distortion, exports, pictures, points, warp, zones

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
    or a polyconic's table as .csv. A system of zones may stand for it: a saved .json, utm,
    or codes such as EPSG:5253-5259. Try: isocol distortion turkey-cp --step 0.5 -o turkey.nc
    """


def _with_groups(command: Callable[..., object]) -> Callable[..., object]:
    """A parameter that is typed as a NamedTuple stands for that group's options.

    An option of the command's own replaces a group's of the same name, to give it another help.
    """
    own = inspect.signature(command).parameters
    kinds = {name: parameter.annotation for name, parameter in own.items()}
    groups = {name: _with_groups(kind) for name, kind in kinds.items() if hasattr(kind, "_fields")}
    flat: dict[str, inspect.Parameter] = {}
    for name, single in own.items():
        members = inspect.signature(groups[name]).parameters if name in groups else {name: single}
        for key, member in members.items():
            flat[key] = own.get(key, member).replace(kind=member.KEYWORD_ONLY)

    @functools.wraps(command, assigned=("__name__", "__doc__"), updated=())
    def run(**values: object) -> object:
        return command(**{k: groups[k](**values) if k in groups else values[k] for k in own})

    run.__signature__ = inspect.Signature(list(flat.values()))  # type: ignore[attr-defined]
    return run


for _command in (
    distortion.distortion,
    warp.warp,
    points.transform,
    points.reduce,
    designs.design,
    zones.zones,
    designs.compare,
    pictures.plot,
    exports.export,
    definitions.info,
):
    # A region may be a box that starts with a minus sign.
    _settings = {"ignore_unknown_options": _command in (designs.design, zones.zones)}
    app.command(context_settings=_settings)(_with_groups(_command))
app.command("compile")(compiling.compile_kernels)

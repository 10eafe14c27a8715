"""The commands, gathered. Each is imported only when it is named."""

from importlib import import_module

import click

from ..version import __version__
from .declarations import Command, as_command

# Each command's module and function, in the order of the help.
_COMMANDS = {
    "warp": ("warp", "warp"),
    "transform": ("points", "transform"),
    "reduce": ("points", "reduce"),
    "distortion": ("distortion", "distortion"),
    "design": ("designs", "design"),
    "zones": ("zones", "zones"),
    "compare": ("designs", "compare"),
    "plot": ("pictures", "plot"),
    "export": ("exports", "export"),
    "info": ("definitions", "info"),
    "compile": ("compiling", "compile_kernels"),
}
_TAKE_A_BOX = ("design", "zones")  # whose argument may start with a minus sign
_OGR_FLAGS = {
    "-s_srs": "--from",
    "-t_srs": "--to",
    "-ct": "--operation",
    "-of": "the ending of the output's name to choose its format",
    "-overwrite": "--overwrite",
}
_GDAL_FLAGS = _OGR_FLAGS | {
    "-tr": "--resolution X,Y",
    "-te": "--bounds W,S,E,N",
    "-r": "--resampling",
    "-dstnodata": "--nodata",
    "-cutline": "--mask",
    "-crop_to_cutline": "--crop",
    "-co": "--compress or --cog",
    "-ovr": "--overviews",
    "-ot": "gdal_translate on the result to change its type",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, name = _COMMANDS[cmd_name]
        function = getattr(import_module(f".{module}", __package__), name)
        command = as_command(cmd_name, function, ignore_unknown_options=cmd_name in _TAKE_A_BOX)
        if cmd_name in ("warp", "transform"):
            command.foreign_flags = _GDAL_FLAGS if cmd_name == "warp" else _OGR_FLAGS
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMANDS:
            ctx.fail(f"No such command {args[0]!r}. The commands are {', '.join(_COMMANDS)}.")
        return super().resolve_command(ctx, args)


@click.group(
    "isocol",
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="isocol %(version)s", help="Show the version.")
def app() -> None:
    """Fast map projections and their distortion.

    A PROJECTION is a name that `isocol info` lists, an EPSG code, a PROJ string, WKT, a saved .json
    file, or the table of a polyconic projection as a .csv file. Most commands also take a system of
    zones: a saved .json file, utm, or a range of codes such as EPSG:5253-5259.

    Example: isocol distortion turkey-cp --step 0.5 -o turkey.nc
    """

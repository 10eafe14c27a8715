"""Make a click command from a function whose parameters are annotated as options and arguments.

Typer does the same, but it imports pydantic, which would add a fifth to the time of a small job.
"""

import inspect
import itertools
import typing
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import MappingProxyType, UnionType

import click

Function = Callable[..., object]


class Option:
    """Without ``flags``, the flag is the parameter's name. ``min`` and ``max`` bound an integer."""

    def __init__(
        self,
        *flags: str,
        help: str,
        metavar: str | None = None,
        min: int | None = None,
        max: int | None = None,
    ) -> None:
        self.flags, self.help, self.metavar, self.limits = flags, help, metavar, (min, max)


class Argument(typing.NamedTuple):
    metavar: str
    help: str


class Command(click.Command):
    """A command whose help also describes its arguments."""

    arguments: tuple[Argument, ...] = ()
    foreign_flags: Mapping[str, str] = MappingProxyType({})  # another program's, with ours for each

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click would take a flag such as ``-overwrite`` for ``-o verwrite``."""
        for flag in itertools.takewhile(lambda word: word != "--", args):
            if flag in self.foreign_flags:
                ctx.fail(f"isocol has no option {flag}. Use {self.foreign_flags[flag]}.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.arguments:
            with formatter.section("Arguments"):
                formatter.write_dl(self.arguments)
        super().format_options(ctx, formatter)


def _is_group(parameter: inspect.Parameter) -> bool:
    return hasattr(parameter.annotation, "_fields")


def _flattened(function: Function) -> Iterator[inspect.Parameter]:
    """A parameter that is typed as a NamedTuple stands for that group's options.

    An option of the command's own replaces a group's of the same name, to give it another help.
    """
    own = inspect.signature(function).parameters
    for parameter in own.values():
        members = _flattened(parameter.annotation) if _is_group(parameter) else [parameter]
        yield from (own.get(member.name, member) for member in members)


def _called(function: Function, values: dict[str, object]) -> object:
    own = inspect.signature(function).parameters.values()
    return function(
        **{p.name: _called(p.annotation, values) if _is_group(p) else values[p.name] for p in own}
    )


def _click_parameter(parameter: inspect.Parameter) -> click.Parameter:
    kind, mark = typing.get_args(parameter.annotation)
    if isinstance(kind, UnionType):
        kind, _ = typing.get_args(kind)  # the other one is None
    is_list = typing.get_origin(kind) is list
    is_required = parameter.default is parameter.empty
    settings: dict[str, typing.Any] = {"required": is_required, "metavar": mark.metavar}
    if not is_required:
        settings["default"] = parameter.default
    if is_list:
        settings["callback"] = lambda context, _, values: list(values or ()) or None
    if isinstance(mark, Argument):
        settings["metavar"] = mark.metavar if is_required else f"[{mark.metavar}]"
        return click.Argument([parameter.name], nargs=-1 if is_list else 1, **settings)
    if kind is bool:
        settings["is_flag"] = True
    elif mark.limits != (None, None):
        settings["type"] = click.IntRange(*mark.limits)
    elif not is_list:
        settings["type"] = click.Path(path_type=Path, readable=False) if kind is Path else kind
    flags = mark.flags or [f"--{parameter.name.replace('_', '-')}"]
    return click.Option(
        [parameter.name, *flags], multiple=is_list, help=mark.help, show_default=True, **settings
    )


def as_command(name: str, function: Function, ignore_unknown_options: bool = False) -> Command:
    parameters = {parameter.name: parameter for parameter in _flattened(function)}.values()
    command = Command(
        name,
        {"ignore_unknown_options": ignore_unknown_options},
        callback=lambda **values: _called(function, values),
        params=[_click_parameter(parameter) for parameter in parameters],
        help=function.__doc__,
    )
    marks = (parameter.annotation.__metadata__[0] for parameter in parameters)
    command.arguments = tuple(mark for mark in marks if isinstance(mark, Argument))
    return command

"""A Sphinx extension that makes a site of pages that also read well in the repository.

It writes the references of the calls and the commands to ``generated``, copies the notebooks there,
and takes the site's menu from the tables of ``index.md``.
"""

import inspect
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import click
from result_types import RESULTS
from sphinx.application import Sphinx

import isocol
import isocol.compat
import isocol.plot
from isocol.cli.app import app as commands

DOCS = Path(__file__).parent
GENERATED = DOCS / "generated"
LINK = re.compile(r"^\| \[(.+?)\]\((.+?)\)", re.MULTILINE)


def _heading(text: str, rule: str = "=") -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def _toctree(entries: list[str], *options: str) -> str:
    return ".. toctree::\n" + "".join(f"   {line}\n" for line in [*options, "", *entries]) + "\n"


def _write_object(name: str, value: object) -> str:
    """Write its page, and return its row in the table of calls."""
    if not inspect.isclass(value):
        body = f".. autofunction:: {name}\n"
    elif issubclass(value, BaseException):
        body = f".. autoexception:: {name}\n"
    elif value in RESULTS:  # its docstring lists its attributes
        body = f".. autoclass:: {value.__module__}::{value.__name__}()\n"
    else:
        body = f".. autoclass:: {name}\n   :members:\n   :special-members: __call__\n"
        if value is not isocol.Projection and issubclass(value, isocol.Projection):
            body += "   :inherited-members: Projection\n\n"
            body += "It also has all the methods of :class:`isocol.Projection`.\n"
    title = value.__name__ if value in RESULTS else name.removeprefix("isocol.")
    (GENERATED / f"{name}.rst").write_text(_heading(title) + body, "utf-8")
    summary = " ".join(inspect.getdoc(value).split("\n\n")[0].split())
    return f"   * - :doc:`{name}`\n     - {summary}\n"


def _groups() -> Iterator[tuple[str, dict[str, object]]]:
    def public(module: object) -> dict[str, object]:
        return {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}

    rest = public(isocol)
    for title, belongs in {
        "Functions": lambda value: not inspect.isclass(value),
        "Projections": lambda value: issubclass(value, isocol.Projection),
        "Other classes": lambda value: not issubclass(value, BaseException),
        "Errors and warnings": lambda value: True,
    }.items():
        yield title, {name: rest.pop(name) for name in list(rest) if belongs(rest[name])}
    yield "Pictures", public(isocol.plot)
    yield "In place of pyproj", public(isocol.compat)
    yield "What the calls return", {f"isocol.{cls.__name__}": cls for cls in RESULTS}


def _calls() -> str:
    page = _heading("All Python calls")
    for title, members in _groups():
        rows = "".join(_write_object(name, value) for name, value in members.items())
        page += f"{_heading(title, '-')}.. list-table::\n\n{rows}\n"
        page += _toctree(list(members), ":hidden:")
    return page


def _plain(text: str) -> str:
    """As Markdown, with an option's two hyphens kept."""
    escaped = re.sub(r"([*_<|\[])", r"\\\1", " ".join(text.split()))
    return re.sub(r"(?<![\w`-])(--[a-z][a-z-]*)", r"`\1`", escaped)


def _paragraph(text: str) -> str:
    example = re.fullmatch(r"Examples?:\s+(isocol .*)", text.replace("\b", "").strip(), re.DOTALL)
    return f"```sh\n{' '.join(example[1].split())}\n```" if example else _plain(text)


def _commands() -> str:
    root = click.Context(commands, info_name="isocol", help_option_names=[])
    parts = ["# All commands and options", *map(_paragraph, commands.help.split("\n\n")[1:])]
    for name in commands.list_commands(root):
        command = commands.get_command(root, name)
        context = click.Context(command, root, name)
        usage = " ".join(["isocol", name, *command.collect_usage_pieces(context)])
        parts += [f"## isocol {name}", f"```text\n{usage}\n```"]
        parts += map(_paragraph, command.help.split("\n\n"))
        options = [
            p.get_help_record(context) for p in command.params if isinstance(p, click.Option)
        ]
        rows = [
            "| `{}` | {} |".format(flags.replace("|", r"\|"), _plain(text))
            for flags, text in [*command.arguments, *options]
        ]
        if rows:
            parts.append("\n".join(["| Argument or option | Meaning |", "|---|---|", *rows]))
    return "\n\n".join(parts) + "\n"


def _generate(_: Sphinx) -> None:
    shutil.copytree(DOCS.parent / "notebooks", GENERATED, dirs_exist_ok=True)
    (GENERATED / "calls.rst").write_text(_calls(), "utf-8")
    (GENERATED / "commands.md").write_text(_commands(), "utf-8")


def _menu(index: str) -> str:
    trees = ""
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        entries = [f"{title} <{path}>" for title, path in LINK.findall(section)]
        if caption == "Reference":
            entries[:0] = ["/generated/calls", "/generated/commands"]
        trees += _toctree(entries, ":hidden:", f":caption: {caption}")
    return f"\n```{{eval-rst}}\n{trees}```\n"


def _adapt(_: Sphinx, name: str, source: list[str]) -> None:
    source[0] = re.sub(r"\]\((\.\./)+notebooks/", "](/generated/", source[0])
    if name == "index":
        source[0] += _menu(source[0])
        for words, page in ("every Python call", "calls.rst"), ("every command", "commands.md"):
            source[0] = source[0].replace(words, f"[{words}](generated/{page})")


def setup(sphinx: Sphinx) -> None:
    sphinx.connect("builder-inited", _generate)
    sphinx.connect("source-read", _adapt)

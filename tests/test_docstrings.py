"""Every public call has a whole docstring that agrees with its signature, and examples that run."""

import ast
import doctest
import functools
import inspect
import re
import shutil
import subprocess
import sys
import warnings

import matplotlib.pyplot as plt
import pytest

import isocol
import isocol.compat
import isocol.plot
from docs.result_types import RESULTS
from isocol import docstrings
from tests.support import ROOT

MODULES = isocol, isocol.plot, isocol.compat
# Users get these from other calls, so their docstrings have no Parameters.
NOT_CALLED = *RESULTS, isocol.Grid, isocol.Projection, isocol.compat.Transformer
SECTION = re.compile(r"^(\w+)\n-+\n", re.MULTILINE)


def members(cls):
    """The methods and properties that isocol defines, also in base classes."""
    for owner in (base for base in cls.__mro__ if base.__module__.startswith("isocol")):
        for name, member in vars(owner).items():
            if name.startswith("_") and name != "__call__":
                continue
            if isinstance(member, property | functools.cached_property):
                yield f"{owner.__name__}.{name}", member
            elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                yield f"{owner.__name__}.{name}", getattr(owner, name)


def public_objects():
    exported = [getattr(module, name) for module in MODULES for name in module.__all__]
    for value in (*exported, *RESULTS):
        yield value.__name__, value
        if inspect.isclass(value):
            yield from members(value)


def is_called(value):
    is_error = inspect.isclass(value) and issubclass(value, BaseException)
    return callable(value) and not is_error and value not in NOT_CALLED


PUBLIC = dict(public_objects())
CALLS = [name for name, value in PUBLIC.items() if is_called(value)]


def sections(value):
    _, *parts = SECTION.split(inspect.cleandoc(value.__doc__))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """Each name with its type. Every entry must have a description."""
    found = []
    for head, description in re.findall(r"^(\S.*)\n?( +\S)?", section, re.MULTILINE):
        assert description, head
        names, _, kind = head.partition(" : ")
        found += [(name, kind) for name in names.split(", ")]
    assert len(dict(found)) == len(found)
    return dict(found)


def stated_default(kind):
    if kind.endswith(", optional"):
        return None
    _, is_stated, default = kind.partition(", default ")
    return ast.literal_eval(default) if is_stated else inspect.Parameter.empty


@pytest.mark.parametrize("name", CALLS)
def test_parameters_and_defaults_are_those_of_the_signature(name):
    described = entries(sections(PUBLIC[name]).get("Parameters", ""))
    actual = {
        "**" * (p.kind is p.VAR_KEYWORD) + p.name: getattr(p.default, "value", p.default)
        for p in inspect.signature(PUBLIC[name]).parameters.values()
        if p.name != "self"
    }
    assert {key: stated_default(kind) for key, kind in described.items()} == actual
    assert all(kind or key.startswith("**") for key, kind in described.items())


@pytest.mark.parametrize("name", [name for name in CALLS if not inspect.isclass(PUBLIC[name])])
def test_a_call_says_what_it_returns_and_raises(name):
    found, signature = sections(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert bool(entries(found.get("Returns", ""))) == (signature.return_annotation != "None")
    assert entries(found.get("Raises", "")) or list(signature.parameters) == ["self"]


@pytest.mark.parametrize("result", RESULTS)
def test_a_result_describes_its_fields(result):
    assert list(entries(sections(result)["Attributes"])) == list(result.__annotations__)


def test_signatures_show_no_private_name_or_module_path():
    hidden = re.compile(r"\b_\w|\b(isocol|numpy|typing|collections)\.|Parameter\[|ForwardRef")
    for name, value in PUBLIC.items():
        if callable(value) and not (inspect.isclass(value) and issubclass(value, BaseException)):
            is_pyprojs = inspect.isclass(value) and name in isocol.compat.__all__
            assert is_pyprojs or not hidden.search(str(inspect.signature(value))), name


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("docstrings") / "examples")


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PUBLIC, "isocol"])
def test_examples_run_and_print_what_they_show(name, examples, monkeypatch):
    monkeypatch.chdir(examples)
    text = PUBLIC.get(name, isocol).__doc__
    test = doctest.DocTestParser().get_doctest(text, {"isocol": isocol}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    with warnings.catch_warnings():
        failed, attempted = runner.run(test)
    plt.close("all")
    assert attempted
    assert not failed


def test_shared_parameters_are_filled_in_at_the_indent_of_their_line():
    def call():
        pass

    call.__doc__ = "Do.\n\n  a, b : see help()\n      More."
    first = {"a": ["a : int", "    Old."], "b": ["b : str", "    Bee."]}
    docstrings.shared(first, {"a": ["a : float", "    New."]})(call)
    assert call.__doc__ == "Do.\n\n  a : float\n      New.\n  b : str\n      Bee.\n      More."


@pytest.mark.slow
def test_the_package_works_without_docstrings():
    program = "import isocol, isocol.compat; print(isocol.Mercator().forward.__doc__)"
    run = [sys.executable, "-B", "-OO", "-c", program]
    assert subprocess.run(run, capture_output=True, text=True, check=True).stdout == "None\n"

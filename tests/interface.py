"""The public interface as plain data. `python -m tests.interface` prints it."""

import inspect
import json

import click

import isocol
import isocol.compat
import isocol.plot
from isocol.cli.app import app


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    names = [name for name in dir(cls) if not name.startswith("_")]
    names += [name for name in getattr(cls, "__dataclass_fields__", ()) if name[0] != "_"]
    return sorted({*names, *({"__call__"} & vars(cls).keys())})


def calls():
    """Every public name. A function, a class or a method has its parameters, and the rest None."""
    found = {}
    public = [(name, getattr(isocol, name)) for name in isocol.__all__]
    public += [(f"plot.{name}", getattr(isocol.plot, name)) for name in isocol.plot.__all__]
    # The rest of these classes is pyproj's, and changes with it.
    found |= {f"compat.{name}": None for name in isocol.compat.__all__}
    for name, value in public:
        if inspect.isclass(value) and issubclass(value, BaseException):
            found[name] = None
            continue
        found[name] = None if name in ("Grid", "Projection") else parameters(value)
        for member in members(value) if inspect.isclass(value) else ():
            attribute = getattr(value, member, None)
            is_method = inspect.isfunction(attribute) or inspect.ismethod(attribute)
            found[f"{name}.{member}"] = parameters(attribute) if is_method else None
    return found


def flags():
    """For each command, what each of its flags or arguments takes, and its default."""
    context = click.Context(app)
    return {
        name: {
            flag: [p.nargs, getattr(p, "is_flag", False), p.required, repr(p.default)]
            for p in app.get_command(context, name).params
            for flag in p.opts
        }
        for name in app.list_commands(context)
    }


if __name__ == "__main__":
    for_commands = {f"isocol {c} {k}": v for c, known in flags().items() for k, v in known.items()}
    rows = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (calls() | for_commands).items()]
    print("{\n" + ",\n".join(rows) + "\n}")

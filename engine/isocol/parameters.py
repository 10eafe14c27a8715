"""Fields of frozen dataclasses that take a loose kind of value and keep a checked one."""

import functools
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from typing import Generic, TypeVar, cast, dataclass_transform, overload

from . import checks

_Given = TypeVar("_Given")
_Kept = TypeVar("_Kept")
_Class = TypeVar("_Class")


@dataclass_transform(eq_default=False, kw_only_default=True)
def family(cls: type[_Class]) -> type[_Class]:
    """Make a projection's class a frozen dataclass of keywords."""
    cls = dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
    declared = fields(cls)  # type: ignore[arg-type]
    cls.__init__.__annotations__ = {field.name: _given(field.type) for field in declared}
    return cls


def _given(annotation: object) -> object:
    """For ``help()``: the type that a caller gives, from the text ``Parameter[given, kept]``."""
    if isinstance(annotation, str) and annotation.startswith("Parameter["):
        return annotation.removeprefix("Parameter[").partition(",")[0]
    return annotation


class Parameter(Generic[_Given, _Kept]):
    """A field whose value goes through ``check(name, value)``. Without a default it is required.

    A default of None is one that depends on other fields. The owner's method ``_default_<name>``
    gives it when it is first read.
    """

    def __init__(self, check: Callable[[str, _Given], _Kept], default: object = MISSING) -> None:
        self._check = check
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: _Given) -> None:
        if value is not None or self._default is not None:
            instance.__dict__[self._name] = self._check(self._name, value)

    @overload
    def __get__(self, instance: None, owner: type) -> _Given: ...
    @overload
    def __get__(self, instance: object, owner: type) -> _Kept: ...
    def __get__(self, instance: object, owner: type) -> object:
        if instance is None:  # `dataclass` asks the class for the default
            if self._default is MISSING:
                raise AttributeError(self._name)
            return self._default
        if self._name not in instance.__dict__:
            derive = getattr(instance, f"_default_{self._name}")
            self.__set__(instance, derive())
        return instance.__dict__[self._name]


# A field that keeps the type that it is given is annotated with that plain type.


def number(default: object = MISSING, limit: float = float("inf")) -> float:
    """A finite number within ±``limit``."""
    return cast(float, Parameter(functools.partial(checks.number, low=-limit, high=limit), default))


def positive(default: object = MISSING) -> float:
    return cast(float, Parameter(checks.positive, default))


def flag() -> bool:
    return cast(bool, Parameter(checks.flag, False))


def derived_number(limit: float) -> Parameter[float | None, float]:
    return cast(Parameter[float | None, float], number(None, limit))


def box() -> Parameter[checks.BoundsLike | None, checks.Bounds]:
    """West, south, east and north in degrees, with a derived default."""
    return Parameter(checks.geographic_box, None)

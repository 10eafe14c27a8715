"""What isocol raises and warns of."""

from importlib import import_module
from types import ModuleType


class IsocolError(ValueError):
    """A bad parameter or file. The message names the cause and the remedy."""


class PointError(IsocolError):
    """A point that cannot be projected, when ``errcheck=True``."""


class MissingExtraError(ImportError):
    """An optional library is not installed. The message says how to install it."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than it looks, such as after a ballpark datum shift."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a library that comes with an extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}. "
            f'Install it from your clone of isocol: pip install ".[{extra}]"'
        ) from error

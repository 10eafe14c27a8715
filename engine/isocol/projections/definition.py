"""Saved definitions. Pickles of format 1 name this module's ``loads``."""

import functools

from . import recipe
from .base import Projection, build, recipe_of
from .families import family_named


def dumps(projection: Projection, indent: int | None = None) -> str:
    return recipe_of(projection).to_json(indent)


@functools.lru_cache(maxsize=128)
def loads(text: str) -> Projection:
    saved = recipe.from_json(text)
    try:
        return build(family_named(saved.family), saved)
    except (KeyError, TypeError) as error:
        raise recipe.damaged(error) from None

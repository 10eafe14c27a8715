"""Saved definitions. Pickles of format 1 name this module's ``loads``."""

import functools
import json

from . import recipe
from .base import Projection, build, is_stored_swapped, recipe_of
from .families import family_named

_ORDER = "raster_axes"


def dumps(projection: Projection, indent: int | None = None) -> str:
    return recipe_of(projection).to_json(indent)


def raster_tag(projection: Projection) -> str:
    """Where the order of a raster's axes is not ours, its definition says so."""
    text = dumps(projection)
    if is_stored_swapped(projection):
        return json.dumps(json.loads(text) | {_ORDER: "southing, westing"})
    return text


def is_in_stored_order(tag: str) -> bool:
    """Also for the tag of another projection, which a program has copied as it reprojected."""
    return not is_stored_swapped(loads(tag)) or _ORDER in json.loads(tag)


@functools.lru_cache(maxsize=128)
def loads(text: str) -> Projection:
    saved = recipe.from_json(text)
    try:
        return build(family_named(saved.family), saved)
    except (KeyError, TypeError) as error:
        raise recipe.damaged(error) from None

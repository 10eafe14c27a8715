"""Which variables are components of a horizontal vector, and along which axes."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from .attributes import Attrs, text

COMPONENT = "vector_component"  # our attribute, for where no standard name says it
ALONG_GRID, COMPASS = ("x", "y"), ("eastward", "northward")

# CF's quantities that have both kinds of name, with the place of the direction in each.
_BOTH_KINDS = {
    "{}_wind": "{}_wind",
    "{}_wind_gust": "{}_wind_gust",
    "sea_water_{}_velocity": "{}_sea_water_velocity",
    "barotropic_sea_water_{}_velocity": "barotropic_{}_sea_water_velocity",
    "sea_ice_{}_velocity": "{}_sea_ice_velocity",
    "sea_ice_{}_displacement": "{}_sea_ice_displacement",
    "land_ice_{}_velocity": "{}_land_ice_velocity",
    "surface_downward_{}_stress": "surface_downward_{}_stress",
    "sea_surface_wave_stokes_drift_{}_velocity": "sea_surface_wave_stokes_drift_{}_velocity",
}
_DIRECTION = r"(?<![a-z])(x|y|eastward|northward)(?![a-z])"
# A square, a derivative of a component, or a total through a cell's face does not turn as a vector.
_NO_VECTOR = (
    r"coordinate|index|offset|product_of|square_of|covariance|variance|derivative|diffusivity"
    r"|viscosity|ocean_.*_transport|sea_ice_[xy]_transport|across_|wavenumber"
)
_WRF_NAMES = r"[UV]|UU|VV|[UV]10|[UV]_PL|[UV]_ZL|[UV]TROP|[UV]MAXW|[UV]OCE|[UV]10MEAN"
_WRF_DESCRIPTIONS = r"([xy])-wind component|([UV]) at 10 M"
_GRIB_NAMES = r"\b([UV])[- ](?:wind )?component"
_GRIB_FLAG = "GRIB_uvRelativeToGrid"
_COUNTERPARTS = ("u", "v"), ("x", "y"), ("east", "north"), ("e", "n"), ("zonal", "meridional")


class Component(NamedTuple):
    """``axis`` is 0 for x or east, and 1 for y or north. ``quantity`` may be empty."""

    axis: int
    is_along_grid: bool
    quantity: str


def _axis_of(letter: str) -> int:
    return int(letter.lower() in "vy")


def marked(name: str, attrs: Attrs) -> Attrs:
    """With what WRF or GRIB says of a component, in an attribute that outlives decoding."""
    if COMPONENT in attrs:
        return attrs
    if flag := text(attrs, _GRIB_FLAG):
        found = re.search(_GRIB_NAMES, text(attrs, "GRIB_name") or text(attrs, "long_name"))
        stated = component_of(attrs)
        axis = _axis_of(found[1]) if found else stated.axis if stated else None
        kind = COMPASS if flag == "0" else ALONG_GRID
        return attrs if axis is None else {**attrs, COMPONENT: kind[axis]}
    if "stagger" in attrs and component_of(attrs) is None:
        found = re.fullmatch(_WRF_DESCRIPTIONS, text(attrs, "description"))
        if found or re.fullmatch(_WRF_NAMES, name):
            letter = found[1] or found[2] if found else name[0]
            return {**attrs, COMPONENT: ALONG_GRID[_axis_of(letter)]}
    return attrs


def _by_standard_name(attrs: Attrs) -> tuple[str, str]:
    """The direction, and the name with a blank in its place."""
    name = text(attrs, "standard_name").removeprefix("grid_")
    words = re.findall(_DIRECTION, name)
    if len(words) != 1 or re.search(_NO_VECTOR, name) or not re.fullmatch(r"\w+_\w+", name):
        return "", ""
    is_grids = name != text(attrs, "standard_name") and words[0] in COMPASS  # CF's former x_wind
    word = ALONG_GRID[COMPASS.index(words[0])] if is_grids else words[0]
    return word, re.sub(_DIRECTION, "{}", name)


def component_of(attrs: Attrs) -> Component | None:
    word, quantity = _by_standard_name(attrs)
    word = text(attrs, COMPONENT) or word
    for kind in ALONG_GRID, COMPASS:
        if word in kind:
            return Component(kind.index(word), kind is ALONG_GRID, quantity)
    return None


def _are_counterparts(first: str, second: str) -> bool:
    """As are u10 and v10, or UU and VV."""
    first, second = first.lower(), second.lower()
    for old, new in _COUNTERPARTS:
        places = (found.start() for found in re.finditer(old, first))
        changed = {first[:k] + new + first[k + len(old) :] for k in places}
        if second in changed | {first.replace(old, new)} - {first}:
            return True
    return False


def paired(components: Mapping[str, Component]) -> list[tuple[str, str]]:
    """By their names, or else as the only two of their quantity."""
    pairs, left = [], dict(components)
    for by_name in True, False:
        for first, component in components.items():
            if first not in left or component.axis:
                continue
            rivals = [name for name in left if left[name] == component]
            seconds = [name for name in left if left[name] == component._replace(axis=1)]
            if by_name:
                seconds = [name for name in seconds if _are_counterparts(first, name)]
            if len(seconds) == 1 and (by_name or (component.quantity and len(rivals) == 1)):
                pairs.append((first, seconds[0]))
                del left[first], left[seconds[0]]
    return pairs


def relabelled(attrs: Attrs, axis: int, is_along_grid: bool) -> dict[str, object]:
    """The attributes of a component that now lies along these axes."""
    word = (ALONG_GRID if is_along_grid else COMPASS)[axis]
    result = {**attrs, COMPONENT: word}
    stated, quantity = _by_standard_name(attrs)
    for names in _BOTH_KINDS.items():
        if quantity in names:
            return result | {"standard_name": names[not is_along_grid].format(word)}
    if is_along_grid and stated in COMPASS:
        del result["standard_name"]
    return result


def unturned(attrs: Attrs, axis: int) -> dict[str, object]:
    """The attributes of a component that still lies along the grid that it has left."""
    kept = {key: value for key, value in attrs.items() if key != "standard_name"}
    return kept | {COMPONENT: f"{ALONG_GRID[axis]} of the source grid"}

"""The one table of units, for axes and for heights, as UDUNITS, PROJ, EPSG and ESRI spell them."""

import math
import re

from .errors import IsocolError

_STANDARD_GRAVITY = 9.80665  # m/s², by which the WMO turns geopotential into height
FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937  # they differ by 2 mm in 1 km
METRES_PER_DEGREE = 111_000  # roughly


def _table(*rows: tuple[float, str]) -> dict[str, float]:
    return {name: size for size, names in rows for name in names.split()}


# Names are in lower case, without what separates their words. See ``_plain``.
_METRES = _table(
    (1.0, "m metre metres meter meters"),
    (1e3, "km kilometre kilometres kilometer kilometers"),
    (0.1, "dm decimetre decimetres decimeter decimeters"),
    (0.01, "cm centimetre centimetres centimeter centimeters"),
    (0.001, "mm millimetre millimetres millimeter millimeters"),
    (FOOT, "ft foot feet internationalfoot internationalfeet footinternational intlfoot ftintl"),
    (SURVEY_FOOT, "ftus usft footus feetus usfoot usfeet surveyfoot surveyfeet"),
    (SURVEY_FOOT, "ussurveyfoot ussurveyfeet ussurveyft"),
    (0.3047972654, "ftcla clarkesfoot footclarke"),
    (0.3048007491, "ftbr36 britishfoot1936 footbritish1936"),
    (0.9144, "yd yard yards"),
    (1.8288, "fath fathom fathoms"),
    (1609.344, "mi mile miles statutemile"),
    (1852.0, "nmi nmile nauticalmile nauticalmiles"),
)
_GEOPOTENTIAL = _table(
    (1.0, "gpm geopotentialmetre geopotentialmetres geopotentialmeter geopotentialmeters"),
    (1 / _STANDARD_GRAVITY, "m2s-2 m2/s2 jkg-1 j/kg"),
)
_DEGREES = _table(
    (1.0, "° deg degree degrees arcdeg arcdegree decimaldegree decimaldegrees"),
    (1 / 60, "arcmin arcminute arcminutes"),
    (1 / 3600, "arcsec arcsecond arcseconds"),
    (0.9, "grad grads grade grades gon gons"),
    (math.degrees(1), "rad radian radians"),
    (math.degrees(1e-6), "urad µrad microrad microradian microradians"),
)
_COMPASS = re.compile(r"(°|deg|degrees?)(e|east|n|north)")
_FACTOR = re.compile(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)?(.*)", re.IGNORECASE | re.DOTALL)
_REFERENCE = re.compile(r"[\s_]*\(?(above[\s_].*|a\.?m?\.?s\.?l\.?|msl)\)?\s*$", re.IGNORECASE)
_SUPERSCRIPTS = str.maketrans("²⁻¹", "2-1")


def _plain(name: str) -> str:
    """``US survey foot``, ``US_survey_foot`` and ``us-ft`` differ only in what this drops."""
    return re.sub(r"[\s_.*^'()]|-(?!\d)", "", name.lower().translate(_SUPERSCRIPTS))


def _size(unit: str, table: dict[str, float]) -> float | None:
    """As in UDUNITS, a number may come first: ``100 km``."""
    parts = _FACTOR.fullmatch(unit)
    if parts is None or parts[2].strip() == "Mm":  # megametres, which lower case would lose
        return None
    size = table.get(_plain(parts[2]))
    return None if size is None else size * float(parts[1] or 1)


def degrees_in(radians: float | str) -> float:
    """The size of one of PROJ's angular units, without the rounding of π."""
    return round(math.degrees(float(radians)), 13)


def length_name(metres: float) -> str | None:
    """EPSG's name for the metre and the two usual feet."""
    names = {1.0: "metre", FOOT: "foot", SURVEY_FOOT: "US survey foot"}
    return next((name for size, name in names.items() if math.isclose(size, metres)), None)


def plural_name(metres: float) -> str:
    """A unit of length, as it follows "in"."""
    name = length_name(metres)
    return f"{name}s".replace("foots", "feet") if name else f"units of {metres:.7g} m"


def length(unit: str) -> float | None:
    """The metres in a unit, or None if it is not a known length."""
    return _size(unit, _METRES)


def angle(unit: str) -> float | None:
    """The degrees in a unit, or None if it is not a known angle."""
    return 1.0 if compass(unit) else _size(unit, _DEGREES)


def compass(unit: str) -> str | None:
    """``east`` or ``north``, for the units by which CF marks a longitude or a latitude."""
    match = _COMPASS.fullmatch(_plain(unit))
    return match and {"e": "east", "n": "north"}[match[2][0]]


def symbol(metres: float) -> str:
    """A length as UDUNITS spells it."""
    names = {"metre": "m", "foot": "ft", "US survey foot": "US_survey_foot"}
    return names.get(length_name(metres) or "", f"{metres:.15g} m")


def _height_size(unit: str) -> float | None:
    return _size(_REFERENCE.sub("", unit), _METRES | _GEOPOTENTIAL)


def is_height(unit: str) -> bool:
    return _height_size(unit) is not None


def height(unit: str, owner: str) -> float:
    """The metres in a unit of height or of geopotential. ``owner`` names its file in the error."""
    size = _height_size(unit)
    if size is None:
        raise IsocolError(
            f"The heights of {owner} are in {unit!r}, which is not a known unit of height. "
            "Set their unit to one such as m, ft or ftUS."
        )
    return size

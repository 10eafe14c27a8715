"""What column headers mean, in English, Turkish, Spanish, Portuguese, French, German, Polish,
Russian, Japanese and Chinese."""

import difflib
import functools
import re
import unicodedata
from typing import NamedTuple

from ... import units
from ...crs.heights import Vertical
from .numbers import EAST, NORTH

NAME, COMPASS, LETTER, XY = 3, 2, 1, 0  # how much a word says: latitude, north, N, Y

_LOOKALIKES = str.maketrans("ıłß", "ils")
_GLUED = re.compile(
    r"(lat|long?|lng)(deg|min|sec|dd|dir|hem|ns|ew|[dms])"
    r"|([xy])([ck]oord?|utm|pos)|([ck]oord?|utm|pos)([xyen])"
)


def words(header: str | None) -> list[str]:
    """Folded so that İ, I, ı and i are one letter, as are ğ and g."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header or "").replace("º", "°")
    decomposed = unicodedata.normalize("NFKD", spaced).casefold().translate(_LOOKALIKES)
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", plain):
        glued = _GLUED.fullmatch(word)
        found += filter(None, glued.groups()) if glued else [word]
    return found


def _vocabulary(*texts: str) -> frozenset[str]:
    return frozenset(words(" ".join(texts)))


class Meaning(NamedTuple):
    axis: str  # EAST or NORTH; or "x" or "y", which surveyors and GIS use in opposite senses
    geographic: bool | None  # None: either
    rank: int
    exact: bool = True  # the header is the name, and does not merely contain it


def _meanings(axis: str, geographic: bool | None, rank: int, *texts: str) -> dict[str, Meaning]:
    return dict.fromkeys(_vocabulary(*texts), Meaning(axis, geographic, rank))


_LONGITUDE = "lon long lng longitude boylam boylamı lambda λ longitud longitudine długość долгота"
_LATITUDE = "lat latitude enlem enlemi phi fi φ latitud latitudine szerokość широта"
_GERMAN_ANGLES = "länge laenge längengrad laengengrad", "breite breitengrad"
_WORDS = {
    **_meanings(EAST, True, NAME, _LONGITUDE, _GERMAN_ANGLES[0]),
    **_meanings(NORTH, True, NAME, _LATITUDE, _GERMAN_ANGLES[1]),
    **_meanings(EAST, True, NAME, "経度 经度 經度"),
    **_meanings(NORTH, True, NAME, "緯度 纬度"),
    **_meanings(EAST, False, NAME, "东坐标 東坐標"),
    **_meanings(NORTH, False, NAME, "北坐标 北坐標"),
    **_meanings(EAST, False, NAME, "easting eastings westing sağa sağadeğer rechtswert ostwert"),
    **_meanings(NORTH, False, NAME, "northing northings southing yukarı yukarıdeğer hochwert"),
    **_meanings(NORTH, False, NAME, "nordwert"),
    **_meanings(EAST, None, COMPASS, "east doğu este leste est ost rechts wschód восток"),
    **_meanings(NORTH, None, COMPASS, "north kuzey norte nord hoch północ север"),
    **_meanings(EAST, None, LETTER, "e"),
    **_meanings(NORTH, None, LETTER, "n"),
    **_meanings("x", None, XY, "x х abscisa abscissa abscisse"),
    **_meanings("y", None, XY, "y у ordenada ordonnée"),
}
# These mean a coordinate only when they are the whole header.
_LONE_WORDS = {
    **_meanings(EAST, True, LETTER, "l w west oeste ouest batı dł"),
    **_meanings(NORTH, True, LETTER, "b s south sur sul sud güney szer"),
    **_meanings(EAST, False, LETTER, "rw"),
    **_meanings(NORTH, False, LETTER, "hw"),
}
_OFTEN_MISSPELT = ("longitude", "latitude", "easting", "northing")

GERMAN = _vocabulary(*_GERMAN_ANGLES, "ow punkt punktnummer höhe ort")
ROMANCE = _vocabulary("longitud latitud longitudine latitudine eo punto ponto nombre nome nom cota")
DEGREES = _vocabulary("d dd deg degree degrees derece grado grados grau graus degré degrés grad")
DEGREES |= _vocabulary("g gr stopnie st град градусы")
MINUTES = _vocabulary("m mm min mins minute minutes dk dak dakika minuto minutos minuten minuty")
MINUTES |= _vocabulary("мин минуты")
SECONDS = _vocabulary("s ss sec secs second seconds sn san saniye seg segundo segundos seconde")
SECONDS |= _vocabulary("secondes sek sekunde sekunden sekundy сек секунды")
HEMISPHERE = _vocabulary("hem hemi hemis hemisphere hemisferio hemisphäre halbkugel yarımküre")
HEMISPHERE |= _vocabulary("półkula полушарие quadrant ns ew we eo ow")
NEGATIVE = {
    EAST: _vocabulary(
        "w west western westliche batı oeste ouest ovest occidental occidentale",
        "ocidental zachód zachodnia з зд запад западная",
    ),
    NORTH: _vocabulary(
        "s south southern südliche suedliche güney sur sul sud austral",
        "południe południowa ю юш юг южная",
    ),
}
POSITIVE = {EAST: _vocabulary("e east este leste est ost"), NORTH: _vocabulary("n north nord")}
_UNITS = {
    **dict.fromkeys(_vocabulary("m metre metres meter meters metro metros м"), "m"),
    **dict.fromkeys(_vocabulary("km kilometre kilometres kilometer kilometers км"), "km"),
    **dict.fromkeys(_vocabulary("ft feet foot ftus usft sft ift pies"), "ft"),
    **dict.fromkeys(_vocabulary("gon gons grads"), "gon"),
    **dict.fromkeys(_vocabulary("rad radian radians"), "rad"),
}
# What may stand beside a name without making it another name.
_DECORATION = DEGREES.union(
    _UNITS,
    *NEGATIVE.values(),
    _vocabulary("coord coor coordinate coordenada coordonnée koord koordinat koordinate"),
    _vocabulary("współrzędna координата value değer değeri decimal dec dms wgs utm us in o ш д"),
    _vocabulary("geographische geografische geogr geograficzna geog ddmm ddmmss mmss dddmm"),
)
_NOT_COORDINATES = _vocabulary(
    "sigma σ std stdev stddev sd dev deviation variance cov rms rmse error errors err accuracy acc",
    "precision uncertainty unc residual delta δ diff difference offset shift correction",
    "velocity velocities vel speed rate yr displacement hata fark hız sapma",
    "erro desvio desviación precisão velocidad velocidade erreur écart vitesse",
    "fehler abweichung standardabweichung genauigkeit geschwindigkeit",
    "błąd odchylenie prędkość ошибка погрешность ско скорость",
)
_REFERENCE = _vocabulary("base basis ref reference referenz referencia baz baza bazy база базы")
_DEPTHS = _vocabulary("depth derinlik profundidad profundidade profondeur tiefe głębokość глубина")
_OTHER_QUANTITIES = _DEPTHS | _vocabulary(
    "mag magnitude time date year month day epoch pdop hdop vdop zone dilim code kod",
)
_HEIGHTS = _vocabulary(
    "z h н kot kotu height ht hgt elevation elev ele alt altitude yükseklik rakım cota altura",
    "altitud elevación elevação cote hauteur höhe hoehe wysokość rzędna высота отметка quota",
    "標高 高程",
)
_ELLIPSOIDAL = _vocabulary("ellipsoid ellipsoidal ellip ell elipsoit elipsoidal ellipsoidische")
_ORTHOMETRIC = _vocabulary("ortho orthometric ortometrik msl")
_HEIGHT_KINDS = _ELLIPSOIDAL | _ORTHOMETRIC | _vocabulary("gps gnss point ground")
NAMES = _vocabulary("name ad adı isim nombre nome nom nazwa имя название наименование label title")
NAMES |= _vocabulary("点名 名称 點名")
NUMBERS = _vocabulary(
    "id no nr num number point pt pid station nokta punto ponto punkt punktnummer numer numero",
    "номер точка пункт 点号 點號 番号",
)
ZONES = _vocabulary("zone dilim huso zona fuso fuseau strefa зона")
SYSTEMS = _vocabulary("epsg srid crs datum")
_ENDS = _vocabulary("2 b to end son bitiş fin final hasta ende bis koniec конец")
_STARTS = _vocabulary("1 a from start baş başlangıç inicio desde anfang von początek начало")


def _misspelt(word: str) -> Meaning | None:
    if len(word) < 6 or word in ("nothing", "eating"):
        return None
    alike = [name for name in _OFTEN_MISSPELT if name[0] == word[0]]  # altitude is no latitude
    close = difflib.get_close_matches(word, alike, 1, 0.82)
    return _WORDS[close[0]]._replace(exact=False) if close else None


def _named(header: str) -> Meaning | None:
    tokens = words(header)
    found = [_WORDS[word] for word in tokens if word in _WORDS]
    found += filter(None, (_misspelt(word) for word in tokens if word not in _WORDS))
    others = [word for word in tokens if not (word in _WORDS or word in _DECORATION)]
    if not found:
        lone = _LONE_WORDS.get(next((word for word in tokens if word not in DEGREES), ""))
        return lone if len(set(tokens) - DEGREES) == 1 else None
    best = max(found, key=lambda meaning: meaning.rank)
    is_number_sign = re.match(r"\s*[Nn]\s*[°º]", header)
    return best._replace(exact=all(map(str.isdecimal, others)) and not is_number_sign)


def is_about_coordinates(header: str) -> bool:
    """An error, a velocity or an offset."""
    tokens = words(header)
    named = _named(header)
    in_millimetres = not {"mm", "cm"}.isdisjoint(tokens) and not (named and named.geographic)
    is_rate = re.search(r"m\s*/\s*(s|a|y)", header)
    return bool(_NOT_COORDINATES.intersection(tokens) or is_rate or (named and in_millimetres))


def is_secondary(header: str) -> bool:
    """Of a base station; or marked, like dE, vN and sX, as a difference, a velocity or an error."""
    tokens = words(header)
    is_marked = (
        len(tokens) > 1 and tokens[0] in ("d", "v", "s") and bool(_named(" ".join(tokens[1:])))
    )
    return is_marked or not _REFERENCE.isdisjoint(tokens)


@functools.lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning | None:
    if is_about_coordinates(header):
        return None
    named = _named(header)
    return None if named and named.rank < COMPASS and is_height(header) else named


def is_height(header: str) -> bool:
    tokens = [word for word in words(header) if word not in _HEIGHT_KINDS]
    is_other = _NOT_COORDINATES.union(_REFERENCE, ("antenna", "ant")).intersection(tokens)
    return bool(tokens) and tokens[0] in _HEIGHTS and not is_other


def is_depth(header: str) -> bool:
    tokens = words(header)
    return not _DEPTHS.isdisjoint(tokens[:1]) and _NOT_COORDINATES.isdisjoint(tokens)


def contradicts(header: str, vertical: Vertical) -> bool:
    """Whether a header names another kind of height than a CRS does. Z may be any."""
    tokens = words(header)
    if vertical.unit < 0:
        return is_height(header) and "z" not in tokens
    others = _ORTHOMETRIC if vertical.ellipsoidal else _ELLIPSOIDAL
    return is_depth(header) or not others.isdisjoint(tokens)


def geocentric_axis(header: str) -> str | None:
    """x, y or z."""
    axes = [word for word in words(header) if word in ("x", "y", "z")]
    is_other = is_about_coordinates(header) or is_secondary(header)
    return axes[0] if len(axes) == 1 and not is_other else None


def is_something_else(header: str) -> bool:
    """Whether a header says that its column is no coordinate."""
    tokens = set(words(header))
    is_label = bool(tokens) and tokens <= NAMES | NUMBERS
    return (
        is_label
        or is_height(header)
        or is_about_coordinates(header)
        or is_secondary(header)
        or not _OTHER_QUANTITIES.isdisjoint(tokens)
    )


def unit(header: str) -> str | None:
    """m, km, ft, gon or rad."""
    return next((_UNITS[word] for word in words(header)[1:] if word in _UNITS), None)


def length_unit(header: str) -> str | None:
    """Any unit of length, as ``units.length`` reads it. Its name may have up to three words."""
    tokens = words(header)[1:]
    runs = ("".join(tokens[k : k + n]) for n in (3, 2, 1) for k in range(len(tokens) - n + 1))
    spelt = next((run for run in runs if run.isalpha() and units.length(run)), None)
    if spelt is None and "sft" in tokens:
        return "usft"
    usual = unit(header)
    is_usual = usual in ("m", "km", "ft") and (spelt is None or spelt in ("feet", "foot"))
    return usual if is_usual else spelt


def is_units_row(cells: list[str]) -> bool:
    """A second line of the header, as under Latitude: D, M, S."""
    known = _DECORATION.union(MINUTES, SECONDS, *POSITIVE.values())
    filled = [cell for cell in cells if cell.strip()]
    fitting = [cell for cell in filled if known.issuperset(words(cell))]
    return len(fitting) >= 2 and not any(re.search(r"\d", cell) for cell in filled)


def is_line_end(header: str) -> bool:
    return words(header)[-1] in _ENDS or words(header)[0] in _ENDS


def without_line_end(header: str) -> str:
    return " ".join(word for word in words(header) if word not in _STARTS | _ENDS)


def name_column(names: list[str], free: list[int]) -> int | None:
    """Of the free columns, the one that names the points, if a header says so."""
    for vocabulary in NAMES, NAMES | NUMBERS:
        for k in free:
            tokens = set(words(names[k]))
            if tokens & vocabulary and tokens <= NAMES | NUMBERS:
                return k
    return None

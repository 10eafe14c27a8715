"""Known points, written in many layouts, give those points or a refusal: never other numbers."""

import random
import re
import shlex
import warnings
from typing import NamedTuple

import numpy as np
import pyproj
import pytest

import isocol
from tests.support import close

ANGLE_NAMES = [
    ("lon", "lat"),
    ("Longitude", "Latitude"),
    ("BOYLAM", "ENLEM"),
    ("Longitud", "Latitud"),
    ("Länge", "Breite"),
    ("Długość", "Szerokość"),
    ("Долгота", "Широта"),
    ("decimalLongitude", "decimalLatitude"),
    ("Longtitude", "Lattitude"),
]
MAP_NAMES = [
    ("Easting", "Northing"),
    ("E", "N"),
    ("Sağa", "Yukarı"),
    ("Este", "Norte"),
    ("Leste", "Norte"),
    ("Est", "Nord"),
    ("Rechtswert", "Hochwert"),
    ("Wschód", "Północ"),
    ("Восток", "Север"),
    ("X", "Y"),
    ("Y", "X"),
]
DESCRIPTIONS = ["IP", "N FENCE", "E CORNER", "FND IRON PIN", "12 IN OAK", "TREE", "W END OF WALL"]


class Place(NamedTuple):
    crs: str
    lon: float
    lat: float


PLACES = [
    Place("EPSG:5255", 32.8, 39.9),
    Place("EPSG:32636", 33.2, 38.5),
    Place("EPSG:27700", -1.6, 52.4),
    Place("EPSG:2229", -118.3, 34.2),
    Place("EPSG:31983", -46.6, -23.5),
    Place("EPSG:25832", 9.2, 48.8),
    Place("EPSG:28356", 151.2, -33.9),
    Place("EPSG:27700", -0.3, 51.5),
]


class Column(NamedTuple):
    name: str
    cells: list[str]


def angle_columns(form, name, values, letters):
    """The columns of one angle. Each value is a whole number of hundredths of a second."""
    hundredths = [round(abs(value) * 360_000) for value in values]
    d = [str(h // 360_000) for h in hundredths]
    m = [str(h // 6000 % 60) for h in hundredths]
    s = [f"{h % 6000 / 100:.2f}" for h in hundredths]
    letter = [letters[int(value < 0)] for value in values]
    signed = ["-" * int(value < 0) + text for value, text in zip(values, d, strict=True)]
    unsigned = [f"{abs(value):.8f}" for value in values]
    minutes = [f"{h % 360_000 / 6000:.6f}" for h in hundredths]
    whole = ["{}°{}′{}″{}".format(*parts) for parts in zip(d, m, s, letter, strict=True)]
    forms = {
        "decimal": [(name, [f"{value:.8f}" for value in values])],
        "one cell": [(name, whole)],
        "letter after": [(name, unsigned), (letters, letter)],
        "letter before": [("Hem", letter), (name, unsigned)],
        "letter in header": [(f"{name}({letter[0]})", unsigned)],
        "split": [(name, signed), ("M", m), ("S", s)],
        "split with stems": [(f"{name}_deg", signed), (f"{name}_min", m), (f"{name}_sec", s)],
        "split with letter": [(name, d), ("Min", m), ("Sec", s), (letters, letter)],
        "minutes": [(name, d), ("min", minutes), (letters, letter)],
    }
    return [Column(*column) for column in forms[form]]


FORMS = ["decimal", "one cell", "letter after", "letter before", "letter in header", "split"]
FORMS += ["split with stems", "split with letter", "minutes", *["map"] * 7]


class Layout(NamedTuple):
    text: str
    source: str | None
    target: str
    x: np.ndarray
    y: np.ndarray
    is_ordinary: bool


def layout(seed):
    rng = random.Random(seed)
    place = rng.choice(PLACES)
    count = rng.choice([1, 2, 5, 12])
    form = rng.choice(FORMS)
    has_header = form == "letter in header" or rng.random() < 0.6

    def near(centre):
        return (
            np.round([(centre + rng.uniform(-0.2, 0.2)) * 360_000 for _ in range(count)]) / 360_000
        )

    def numbers(low, high, decimals):
        return [f"{rng.uniform(low, high):.{decimals}f}" for _ in range(count)]

    x, y = near(place.lon), near(place.lat)
    if form == "map":
        x, y = np.round(pyproj.Proj(place.crs)(x, y), decimals := rng.choice([0, 2, 4]))
        names = rng.choice(MAP_NAMES)
        pair = [
            [Column(n, [f"{v:.{decimals}f}" for v in c])]
            for n, c in zip(names, (x, y), strict=True)
        ]
    else:
        names = rng.choice(ANGLE_NAMES)
        pair = [angle_columns(form, names[0], x, "EW"), angle_columns(form, names[1], y, "NS")]
    rng.shuffle(pair)
    columns = pair[0] + pair[1]
    if rng.random() < 0.8:
        prefix, first = rng.choice(["", "P", "N"]), rng.choice([1, 30, 100_001])
        columns.insert(0, Column("No", [f"{prefix}{first + k}" for k in range(count)]))
    if rng.random() < 0.7:
        columns.append(
            Column(rng.choice(["Z", "Kot", "Höhe"]), numbers(0, rng.choice([50, 3000]), 2))
        )
    has_clutter = rng.random() < 0.4
    if has_clutter and has_header:
        for kind in rng.sample(["sigma_{}", "{}_velocity", "Base_{}", "d_{}"], 2):
            at = rng.choice([0, len(columns)])
            columns[at:at] = [Column(kind.format(n), numbers(20, 45, 4)) for n in names]
    elif has_clutter:
        columns += [Column("", numbers(0, 60, rng.choice([0, 2]))) for _ in range(2)]
    if rng.random() < 0.5:
        columns.append(Column("Description", [rng.choice(DESCRIPTIONS) for _ in range(count)]))
    separator, mark = rng.choice([",.", ";,", ";.", "\t.", " .", " ,"])
    rows = [[column.name for column in columns]] * has_header
    rows += [[c.cells[k].replace(".", mark) for c in columns] for k in range(count)]
    text = "".join(separator.join(row) + "\n" for row in rows)
    is_ordinary = has_header or (form in ("map", "one cell", "letter after") and not has_clutter)
    if form == "map" and place.crs == "EPSG:27700":  # both orders lie in Britain
        is_ordinary = has_header and "X" not in names
    if form == "map" and not (has_header or decimals or count > 1):  # 100001 could be an easting
        is_ordinary = False
    return Layout(text, place.crs if form == "map" else None, place.crs, x, y, is_ordinary)


@pytest.mark.slow
@pytest.mark.parametrize("block", range(10))
def test_a_layout_gives_its_points_or_a_refusal(tmp_path, block):
    path = tmp_path / "points.txt"
    for seed in range(100 * block, 100 * block + 100):
        case = layout(seed)
        path.write_text(case.text, "utf-8")
        try:
            with warnings.catch_warnings(record=True) as guesses:
                warnings.simplefilter("always")
                found = isocol.read_points(path, case.source, case.target)
        except isocol.IsocolError as error:
            assert not case.is_ordinary, f"{seed}: {error}\n{case.text}"
            continue
        assert np.allclose((found.x, found.y), (case.x, case.y), 0, 1e-7), f"{seed}\n{case.text}"
        for guess in guesses:  # the option that it offers gives the same, and settles it
            (columns,) = shlex.split(re.search(r"--columns (.*)\.$", str(guess.message))[1])
            again = isocol.read_points(path, case.source, case.target, columns=columns, strict=True)
            close((again.x, again.y), (found.x, found.y), 0)

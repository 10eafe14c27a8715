import dataclasses
import json

import numpy as np
import pyproj
import pytest

import isocol
from isocol.crs.writing import proj_string
from isocol.projections.families.external import External
from isocol.projections.presets import PRESETS
from tests.support import DATA, close, points, same_place

EXPORTED = [
    *(isocol.projection(name) for name in PRESETS if name.startswith("turkey")),
    isocol.projection("turkey-cp", datum="ED50"),
    isocol.Roussilhe(
        origin_longitude=179, origin_latitude=-41, unit=0.3048, false_easting=1e6, datum="EPSG:4167"
    ),
    isocol.GaussKruger(origin_latitude=70, datum=isocol.Ellipsoid(6378000, 300)),
    isocol.LambertConic(
        standard_parallels=(-20, -35), scale_factor=0.999, origin_latitude=0, datum="sphere"
    ),
    isocol.LambertConic(
        standard_parallels=46.8, origin_longitude=2.337229166666667, datum="EPSG:4807"
    ),
    isocol.Mercator(standard_parallel=41, origin_longitude=100),
    isocol.Mercator(web=True),
    isocol.Stereographic(origin_longitude=19, origin_latitude=52, scale_factor=0.9995, unit=0.3048),
    isocol.Stereographic(origin_longitude=70, origin_latitude=-90, false_easting=2e6),
    *(
        isocol.ObliqueMercator(
            origin_longitude=46, origin_latitude=lat, azimuth=azimuth, natural_origin=natural
        )
        for lat, azimuth, natural in [
            (-19, 19, False),
            (47, 90, False),
            (30, 135, True),
            (4, -37, True),
        ]
    ),
    isocol.ObliqueMercator(origin_latitude=47, azimuth=70, grid_angle=12, false_northing=1e5),
    *(isocol.projection(code, datum="ED50") for code in (5070, 4087, 2053)),
]


def proj_way(crs):
    """PROJ's own mapping, on degrees from Greenwich."""
    base = crs.geodetic_crs
    way = pyproj.Transformer.from_crs(base, crs, always_xy=True)
    unit, meridian = np.degrees(base.axis_info[0].unit_conversion_factor), base.prime_meridian
    zero = (
        2 + 20 / 60 + 14.025 / 3600
        if meridian.name == "Paris"
        else np.degrees(meridian.longitude * meridian.unit_conversion_factor)
    )

    def inverse(x, y):
        lon, lat = way.transform(x, y, direction="INVERSE")
        return lon * unit + zero, lat * unit

    return lambda lon, lat: way.transform((lon - zero) / unit, lat / unit), inverse


@pytest.mark.slow
@pytest.mark.parametrize("p", EXPORTED, ids=repr)
def test_pyproj_reproduces_an_export_and_we_read_it_back(p):
    wkt = p.to_crs().to_wkt()
    forward, inverse = proj_way(pyproj.CRS(wkt))
    lon, lat = points(2000, p.domain if p.domain[1] > -90 else p.area)
    close(forward(lon, lat), p.forward(lon, lat), 1e-6)
    same_place(inverse(*p.forward(lon, lat)), (lon, lat), 1e-6)
    assert isocol.projection(wkt) == p


@pytest.mark.parametrize("code", [3035, 6933, 3068])
def test_an_export_whose_inverse_proj_only_approximates(code):
    p = isocol.projection(code, datum="ED50")
    lon, lat = points(2000, p.area)
    close(proj_way(p.to_crs())[0](lon, lat), p.forward(lon, lat), 1e-6)
    assert isocol.projection(p.to_crs().to_wkt()) == p


@pytest.mark.parametrize(
    "name", ["turkey-lcc2", "turkey-dp", "turkey-tm", "turkey-cp-sheet", "turkey-optimal"]
)
def test_proj_strings(name):
    p, (lon, lat) = isocol.projection(name), points(100)
    text = proj_string(p.to_crs())
    assert ("horner" in text) == (name in ("turkey-cp-sheet", "turkey-optimal"))
    way = (
        pyproj.Transformer.from_pipeline(text).transform if "horner" in text else pyproj.Proj(text)
    )
    close(way(lon, lat), p.forward(lon, lat), 1e-6)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("turkey-lcc2", 'origin",35.5', 'origin",35.6'), ("turkey-cp", "fwd_c=0.0", "fwd_c=7.0")],
)
def test_edited_wkt_outranks_its_remark(name, old, new):
    p = isocol.projection(name)
    edited = p.to_crs().to_wkt().replace(old, new)
    close(
        isocol.projection(edited).forward(33.0, 39.0),
        proj_way(pyproj.CRS(edited))[0](33.0, 39.0),
        1e-6,
    )
    assert isocol.projection(edited) != p


def test_a_name_stays_text_in_wkt():
    p = dataclasses.replace(isocol.projection("turkey-cp"), name='a"],X["{İ} +proj=merc')
    assert p.to_crs().name == 'a"],X["(İ) +proj=merc'
    assert isocol.projection(p.to_crs().to_wkt()).name == p.name


@pytest.mark.parametrize(
    "option", ["+approx", "+R_A", "+algo=auto", "+over", "+algo=evenden_snyder"]
)
def test_an_option_that_we_do_not_model_goes_to_pyproj(option):
    text = f"+proj=tmerc +lon_0=20 +ellps=GRS80 {option}"
    for spec in text, pyproj.CRS(text):
        assert isinstance(isocol.projection(spec), External)
        close(isocol.projection(spec).forward(45.0, 39.0), pyproj.Proj(text)(45, 39), 1e-6)


@pytest.mark.parametrize(
    ("spec", "kind"),
    [
        (5255, "TransverseMercator"),
        ("EPSG:5271", "TransverseMercator"),
        ("epsg:32636+5773", "TransverseMercator"),
        ("EPSG:2263", "LambertConic"),
        ("EPSG:3857", "Mercator"),
        ("EPSG:3035", "LambertAzimuthal"),
        ("EPSG:2056", "ObliqueMercator"),
        ("EPSG:28992", "Stereographic"),
        ("EPSG:3413", "Stereographic"),
        ("EPSG:9311", "External"),  # on the authalic sphere
        ("+proj=omerc +lat_0=40 +lonc=10 +alpha=135", "External"),  # which PROJ mirrors
        ("ESRI:54030", "External"),
    ],
)
def test_which_path_a_crs_takes(spec, kind):
    assert type(isocol.projection(spec)).__name__ == kind


def test_pyproj_gives_no_plausible_point_off_the_map():
    assert np.isnan(isocol.projection("+proj=eck6 +R=6371000").inverse(1.5e7, 8e6)).all()


@pytest.mark.parametrize(
    "p",
    [
        *EXPORTED,
        isocol.projection("ginzburg6", fit="spline"),
        *map(isocol.projection, ["ginzburg4", 5255, 3035, 5513, 9311]),
    ],
    ids=repr,
)
def test_saving(p, tmp_path):
    p.save(tmp_path / "p.json")
    again, (lon, lat) = isocol.projection(tmp_path / "p.json"), points(10, p.area)
    assert (again, again.name) == (p, p.name)
    assert np.array_equal(again.forward(lon, lat), p.forward(lon, lat))
    with pytest.raises(isocol.IsocolError, match="overwrite"):
        p.save(tmp_path / "p.json")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:100], "not valid JSON"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer isocol"),
        (lambda text: text.replace('"degree"', '"degre"'), "damaged"),
        (lambda text: '{"type": "Point"}', "not a saved projection"),
    ],
)
def test_faulty_definitions(edit, message, tmp_path):
    path = tmp_path / "p.json"
    isocol.projection("turkey-cp").save(path)
    path.write_text(edit(path.read_text()))
    with pytest.raises(isocol.IsocolError, match=message):
        isocol.projection(path)


def test_definitions_of_format_1_keep_their_coordinates():
    for entry in json.loads((DATA / "format-1" / "definitions.json").read_text()):
        for spec in filter(None, (json.dumps(entry["definition"]), entry["preset"])):
            close(isocol.projection(spec).forward(27.25, 41.5), entry["at 27.25E 41.5N"], 5e-8)

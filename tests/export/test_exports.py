"""Stand-ins and ESRI's WKT, held to PROJ and GDAL."""

import re
import warnings
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.warp
import shapely

import isocol
from tests.support import ROOT, TURKEY, close, points, same_place

SERIES = {
    "in feet, with no room beyond its area": isocol.Roussilhe(
        origin_longitude=-100, origin_latitude=40, domain=(-101, 39, -99, 41), unit=1200 / 3937
    ),
    "across the antimeridian": isocol.Roussilhe(
        origin_longitude=179.5, origin_latitude=-17, area=(178, -18, 181, -16)
    ),
    "on the equator": isocol.Roussilhe(origin_longitude=30, area=(27, -1, 33, 1)),
    "a building site": isocol.Roussilhe(
        origin_longitude=9, origin_latitude=60, area=(10, 61, 10.002, 61.001), datum="ETRS89"
    ),
    "turkey-cp-sheet": isocol.projection("turkey-cp-sheet"),
}


def installed(name):
    """A stand-in's text, with the whole path of its grid."""
    path = Path(name).resolve()
    grid = path.with_suffix(".gsb")
    return path.read_text("utf-8").replace(grid.name, str(grid))


def printed_error(run):
    return float(re.search(r"through PROJ +([\d.]+) mm", run.out).group(1)) / 1000


def worst_error(p, name, lon, lat):
    way = pyproj.Transformer.from_crs(p.datum.to_crs(), installed(name), always_xy=True)
    expected = p.forward(lon, lat)
    there = np.subtract(way.transform((lon + 180) % 360 - 180, lat), expected)
    back = np.subtract(p.forward(*way.transform(*expected, direction="INVERSE")), expected)
    return max(np.hypot(*there).max(), np.nanmax(np.hypot(*back))) * p.unit


@pytest.mark.slow
@pytest.mark.parametrize("name", SERIES)
def test_an_approximation_keeps_the_error_that_it_prints(name, cli):
    p = SERIES[name]
    p.save("p.json")
    stated = printed_error(cli("export", "p.json", "--tolerance-mm", 3, "-o", "a.gsb"))
    assert stated <= 3e-3
    for file in "a.proj", "a.wkt":
        assert re.search(r'[="]a\.gsb', Path(file).read_text())
        found = worst_error(p, file, *points(50_000, p.area))
        assert found == pytest.approx(stated, rel=0.1, abs=2e-5)


@pytest.mark.slow
def test_the_tolerance_sets_the_size(cli):
    cli("design", ROOT / "examples" / "route.geojson", "--buffer", 10_000, "-o", "line.json")
    p = isocol.projection("line.json")
    for mm in 1, 16:
        cli("export", "line.json", "--format", "ntv2", "--tolerance-mm", mm, "-o", f"{mm}.gsb")
        assert mm / 2 < worst_error(p, f"{mm}.wkt", *points(50_000, p.area)) * 1000 <= mm
    assert 8 < Path("1.gsb").stat().st_size / Path("16.gsb").stat().st_size < 24


@pytest.mark.slow
def test_the_base_suits_the_shape(cli):
    for box, family in ("30,39,40,40", "lambert-conic"), ("30,35,31,45", "transverse-mercator"):
        cli("design", box, "--degree", 4, "-o", "p.json", "--overwrite")
        assert family in cli("export", "p.json", "-o", "a.gsb", "--overwrite").out


@pytest.mark.slow
@pytest.mark.parametrize("name", ["turkey-cp", "turkey-optimal"])
def test_a_presets_approximation_serves_all_turkey(name, cli):
    cli("export", name, "--format", "ntv2", "-o", "a.gsb")
    outline = shapely.segmentize(shapely.from_geojson(TURKEY.read_text()), 0.003)
    p, (lon, lat) = isocol.projection(name), shapely.get_coordinates(outline).T
    assert worst_error(p, "a.proj", lon, lat) < 2e-3
    close(isocol.transform("WGS84", installed("a.wkt"), lon, lat), p.forward(lon, lat), 2e-3)


@pytest.mark.slow
def test_a_lone_grid_serves_beyond_its_shifts_area(cli):
    cli("export", "turkey-cp", "--format", "ntv2", "-o", "a.gsb")
    with warnings.catch_warnings(action="ignore", category=isocol.AccuracyWarning):
        found = isocol.transform("TUREF", installed("a.wkt"), 44.9, 39)
    close(found, isocol.projection("turkey-cp").forward(44.9, 39), 2e-3)


@pytest.mark.slow
def test_a_region_narrows_the_grid(cli):
    countries = ROOT / "examples" / "countries.geojson"
    isocol.Roussilhe(origin_longitude=10, origin_latitude=48).save("p.json")
    where = "--region", countries, "--where", "NAME=Switzerland", "--buffer", 5000
    cli("export", "p.json", *where, "-o", "a.gsb")
    with rasterio.open("a.gsb") as grid:
        close(grid.bounds, (5.9, 45.78, 10.52, 47.82), 0.1)


@pytest.mark.slow
def test_an_absurd_grid_is_refused_with_a_tolerance_that_does(cli, monkeypatch):
    monkeypatch.setattr("isocol.export.approximation._LARGEST_FILE", 2_000_000)
    export = "export", "turkey-optimal", "-o", "a.gsb", "--tolerance-mm"
    assert "No grid can approximate" in cli(*export, 1e-6, status=2).err
    refusal = cli(*export, 2, status=2).err
    assert "would take 20.9 MB" in refusal and not list(Path().iterdir())
    cli(*export, re.search(r"--tolerance-mm ([\d.]+) would work", refusal).group(1))
    assert 700_000 < Path("a.gsb").stat().st_size <= 2_000_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("turkey-cp --datum ED50 -o a.gsb", "ED50 needs a datum shift to WGS 84"),
        ("turkey-cp --datum Krassowsky -o a.gsb", "no known relation"),
        ("kansas.json -o a.gsb", "NAD83 needs a datum shift to WGS 84"),
        ("turkey-tm -o a.gsb", "needs no NTv2"),
        ("turkey-cp --format ntv2", "needs a file"),
        ("turkey-cp --format ntv2 -o a.wkt", "end it with .gsb"),
        ("turkey-cp -o a,b.gsb", "cannot name a grid"),
        ("turkey-cp -o taken.gsb", "taken.wkt exists"),
        ("turkey-cp -o a.gsb --tolerance-mm 0", "greater than 0"),
        ("turkey-cp -o a.gsb --region 20,38,30,40", "beyond the domain"),
        ("turkey-cp -o a.gsb --mainland", "Give --region"),
        ("turkey-cp -o a.gsb --unfenced", "Leave it out"),
        ("turkey-cp -o a.wkt --tolerance-mm 2", "for --format ntv2"),
        ("turkey-cp --format esri", "--format ntv2"),
    ],
)
def test_refusals(arguments, message, cli):
    isocol.Roussilhe(origin_longitude=-98, origin_latitude=38, datum=4269).save("kansas.json")
    Path("taken.wkt").touch()
    assert message in cli("export", *arguments.split(), status=2).err
    assert {path.name for path in Path().iterdir()} == {"kansas.json", "taken.wkt"}


@pytest.mark.slow
@pytest.mark.parametrize("file", ["a.wkt", "a.proj"])
def test_we_say_which_datum_a_approximation_is_on(file, cli):
    cli("export", "turkey-cp", "-o", "a.gsb")
    with pytest.warns(isocol.AccuracyWarning, match=r"own datum, 'Base of .*not on WGS 84.*a\.gsb"):
        base = isocol.projection(file)
    assert "Base of" in repr(base)
    assert "not on WGS 84" in cli("info", file).err
    assert "cannot refer to a.gsb" in cli("export", file, "--format", "esri", status=2).err

    lon, lat = points(100)
    expected = isocol.projection("turkey-cp").forward(lon, lat)
    assert abs(np.subtract(base.forward(lon, lat), expected)).max() > 1
    close(isocol.transform("WGS84", installed(file), lon, lat), expected, 2e-3)
    same_place(isocol.transform(installed(file), "WGS84", *expected), (lon, lat), 2e-3)


@pytest.mark.parametrize("shift", ["+towgs84=-87,-98,-121", "+nadgrids=@null"])
def test_other_bound_systems_give_no_warning(shift):
    text = f"+proj=utm +zone=35 +ellps=intl {shift}"
    close(isocol.projection(text).forward(28, 39), pyproj.Proj(23035)(28, 39), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec", ["turkey-lcc2", "turkey-dp", "turkey-tm", "EPSG:2263", "EPSG:2056", "EPSG:3413"]
)
def test_gdal_reads_esri_wkt(spec, cli):
    cli("export", spec, "--format", "esri", "-o", "a.prj")
    text = Path("a.prj").read_text()
    assert text.startswith("PROJCS[") and 'DATUM["D_' in text and "AUTHORITY" not in text
    p = isocol.projection(spec)
    lon, lat = points(100, p.area)
    crs = rasterio.CRS.from_wkt(text, morph_from_esri_dialect=True)
    close(rasterio.warp.transform(p.datum.crs, crs, lon, lat), p.forward(lon, lat), 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    ["+proj=tmerc +R_A +datum=WGS84", "EPSG:2053", "+proj=utm +zone=35 +axis=wsu +datum=WGS84"],
)
def test_esri_wkt_that_would_be_another_map_is_refused(spec, cli):
    assert "cannot hold all" in cli("export", spec, "--format", "esri", status=2).err


def test_esri_wkt_owns_up_to_a_lost_shift(cli):
    spec = "+proj=utm +zone=35 +ellps=intl +towgs84=-87,-98,-121"
    assert "leaves out the shift" in cli("export", spec, "--format", "esri").err

"""A system finds each point's zone, projects it as PROJ does, and is stored whole."""

import json
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr

import isocol
from isocol import AccuracyWarning, IsocolError
from isocol.inputs.projections import as_rated
from tests.support import DATA, close, points, same_place
from tests.zones.support import COUNTIES, OFFICIAL, collection, shapes

STORED = DATA / "format-1" / "zone-system.json"


def by_proj(code, lon, lat):
    crs = pyproj.CRS(code)
    return pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(lon, lat)


def test_utm_is_proj_s_in_every_zone():
    lon, lat = points(3000, (-180, -80, 180, 84))
    utm = isocol.zone_system("utm")
    names, east, north = utm.forward(lon, lat)
    number = ((lon + 180) // 6 + 1).astype(int)
    assert list(names) == [f"{k}{'NS'[int(y < 0)]}" for k, y in zip(number, lat, strict=True)]
    for name in set(names):
        own = names == name
        way = pyproj.Proj(proj="utm", zone=int(name[:-1]), south=name[-1] == "S", ellps="WGS84")
        close([east[own], north[own]], way(lon[own], lat[own]), 1e-6)
    same_place(utm.inverse(names, east, north), (lon, lat), 1e-6)


@pytest.mark.parametrize(
    ("lon", "lat", "name"),
    [
        (30, 0, "36N"),
        (np.nextafter(30, 0), -1e-300, "35S"),
        (-180, 10, "1N"),
        (180, 84, "60N"),
        (393, 40, "36N"),
        (33, 84.01, None),
        (np.nan, 40, None),
        (np.inf, -np.inf, None),
    ],
)
def test_borders_and_bad_points(lon, lat, name):
    found, east, north = isocol.zone_system("utm").forward(lon, lat)
    assert found == name
    assert np.isnan([east, north]).tolist() == [name is None] * 2


def test_a_list_of_crss_takes_their_areas():
    system = isocol.zone_system(range(5253, 5260))
    assert system == isocol.zone_system(OFFICIAL) == isocol.zone_system("epsg:5253,5254-5259")
    assert system.name == "TUREF, 7 zones"
    lon, lat = points(500, (27, 38, 44.5, 40.5))
    names, east, north = system.forward(lon, lat)
    for k in range(7):
        own = abs(lon - 27 - 3 * k) < 1.5
        assert set(names[own]) == {f"TUREF / TM{27 + 3 * k}"}
        close([east[own], north[own]], by_proj(5253 + k, lon[own], lat[own]), 1e-6)
    for name in "TUREF / TM33", "tm33", "EPSG:5255", 5255, 5255.0, "5255,0", 33:
        same_place(system.inverse(name, *by_proj(5255, 33.3, 39)), (33.3, 39), 1e-6)


def test_polygons_with_a_column_of_crss():
    system = isocol.zone_system(COUNTIES)
    assert [zone.name.split()[-1] for zone in system.zones] == list(map(str, range(1, 15)))
    codes = [f["properties"]["official"] for f in json.loads(COUNTIES.read_text())["features"]]
    lon, lat = points(4000, (-96.7, 40.3, -90.1, 43.6))
    names, east, north = system.forward(lon, lat)
    for code in set(codes):
        own = [shape for shape, c in zip(shapes(COUNTIES), codes, strict=True) if c == code]
        inside = shapely.contains_xy(shapely.union_all(own).buffer(-1e-4), lon, lat)
        assert set(names[inside]) == {pyproj.CRS(code).name}
        close([east[inside], north[inside]], by_proj(code, lon[inside], lat[inside]), 1e-5)
    degrees = shapely.distance(shapely.union_all(shapes(COUNTIES)), shapely.points(lon, lat))
    assert not pd.isna(names[degrees < 0.08]).any()
    assert pd.isna(names[degrees > 0.13]).all()


def test_zones_across_the_antimeridian():
    for system in (
        isocol.zone_system([32660, 32601]),
        isocol.zone_system(
            collection(
                (shapely.box(174, 0, 180, 20), {"epsg": 32660}),
                (shapely.box(-180, 0, -174, 20), {"epsg": 32601}),
            )
        ),
    ):
        names, east, _ = system.forward([177, -177, 183, 0], 10)
        assert [name and name.split()[-1] for name in names] == ["60N", "1N", "1N", None]
        close(east[:3], 500_000, 1e-6)


def test_overlaps_are_told_and_settled():
    with pytest.warns(AccuracyWarning, match="boxes, which overlap"):
        system = isocol.zone_system("EPSG:7057-7070")
    zones = [zone.geometry for zone in system.zones]
    assert sum(shapely.area(zones)) == pytest.approx(shapely.union_all(zones).area)
    pair = (
        (shapely.box(30, 38, 33, 40), {"crs": 5254}),
        (shapely.box(31, 38, 34, 40), {"crs": 5255}),
    )
    with pytest.warns(AccuracyWarning, match="to the first zone"):
        assert isocol.zone_system(collection(*pair)).zone_at(32, 39) == "TUREF / TM30"


@pytest.mark.parametrize(
    "kind",
    [
        list,
        np.ma.array,
        pd.Series,
        xr.DataArray,
        lambda values: da.from_array(values, 2),
        lambda values: xr.DataArray(values).chunk(2),
    ],
)
def test_the_kind_that_goes_in_comes_out(kind):
    system = isocol.zone_system(OFFICIAL)
    lon, lat = kind(np.array([27.0, 33, 0])), kind(np.array([39.0, 39, 0]))
    names, east, north = system.forward(lon, lat)
    if kind not in (list, np.ma.array):
        assert type(names) is type(east) is type(lon)
    assert list(np.asarray(names)[:2]) == ["TUREF / TM27", "TUREF / TM33"]
    assert pd.isna(np.asarray(system.zone_at(lon, lat))[2])
    back = np.asarray(system.inverse(names, east, north)[0])
    close(back[:2], [27, 33], 1e-11)
    assert np.isnan(back[2])


def test_a_saved_system_and_a_pickle_are_the_same(tmp_path):
    system = isocol.zone_system(COUNTIES)
    system.save(tmp_path / "iowa.json")
    with pytest.raises(IsocolError, match="exists"):
        system.save(tmp_path / "iowa.json")
    for copy in isocol.zone_system(tmp_path / "iowa.json"), pickle.loads(pickle.dumps(system)):
        assert (copy, copy.name) == (system, system.name)
        assert copy.forward(-93.6, 41.6) == system.forward(-93.6, 41.6)


def test_format_1_opens():
    system = isocol.zone_system(STORED)
    assert [(zone.name, zone.chainage) for zone in system.zones] == [
        ("1", (0.0, 87000.0)),
        ("2", (85000.0, 173252.80782486527)),
    ]
    for zone, lon in zip(system.zones, (32.2, 33.8), strict=True):
        name, *position = system.forward(lon, 39.005)
        assert name == zone.name
        close(position, by_proj(zone.projection.to_crs(), lon, 39.005), 1e-6)
    close(position, [127429.4366, 100602.778], 1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer isocol"),
        ({"zones": [{"name": "1"}]}, "damaged"),
        ({"zones": []}, "from 1 to"),
        ({"reach": -1}, "reach must be"),
        ({"format": "other"}, "not a saved system"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, message):
    (path := tmp_path / "bad.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(IsocolError, match=message):
        isocol.zone_system(path)


BOX = shapely.box(30, 38, 33, 40)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: isocol.zone_system("EPSG:5255"), "not a system of zones"),
        (lambda: isocol.zone_system([]), "is empty"),
        (lambda: isocol.zone_system("EPSG:5259-5253"), "not a valid range"),
        (lambda: isocol.zone_system([5253, 32637]), "share one datum"),
        (lambda: isocol.zone_system([5255, 5255]), "same area of use"),
        (lambda: isocol.zone_system(OFFICIAL, datum="ED50"), "Only UTM"),
        (lambda: isocol.zone_system("utm", column="crs"), "Give polygons"),
        (lambda: isocol.zone_system(collection((BOX, {"name": "a"}))), "one column of CRSs"),
        (lambda: isocol.zone_system(collection((BOX, {"crs": None}))), "has no CRS"),
        (lambda: isocol.zone_system(collection((None, {"crs": 5255}))), "has no geometry"),
        (lambda: isocol.zone_system(collection((BOX.centroid, {"crs": 5255}))), "has no extent"),
        (lambda: isocol.zone_system("utm").inverse("36T", 5e5, 4e6), "'36T'.*latitude band"),
        (lambda: isocol.zone_system("utm").inverse(36, 5e5, 4e6), "its hemisphere"),
        (lambda: isocol.zone_system(OFFICIAL).inverse(11, 5e5, 4e6), "zones: TUREF / TM27"),
        (lambda: isocol.zone_system(OFFICIAL).forward(39, 33, errcheck=True), "east comes first"),
        (lambda: isocol.ZoneSystem(isocol.zone_system("utm").zones[:1] * 2), "name of its own"),
        (lambda: isocol.projection(STORED), "is a system of zones"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(IsocolError, match=message):
        call()


def two_zones(first, second):
    return collection((BOX, first), (shapely.box(33, 38, 35, 40), second))


def test_a_column_names_the_zones_or_is_reported():
    named = two_zones({"crs": 5254, "zone": 1.0}, {"crs": 5255, "zone": "Doğu "})
    system = isocol.zone_system(named)
    assert [zone.name for zone in system.zones] == ["1", "Doğu"]
    assert system.inverse("Dog\u0306u", 5e5, 4e6) == system.inverse(5255, 5e5, 4e6)
    for other in "A", np.nan:
        unfit = two_zones({"crs": 5254, "zone": "A"}, {"crs": 5255, "zone": other})
        with pytest.warns(UserWarning, match="cannot name the zones"):
            assert isocol.zone_system(unfit).zone_at(34, 39) == "TUREF / TM33"


def test_two_spellings_of_a_crs_are_one_zone():
    (zone,) = isocol.zone_system(two_zones({"crs": 5255}, {"crs": "EPSG:5255"})).zones
    assert (zone.name, zone.geometry.bounds) == ("TUREF / TM33", (30, 38, 35, 40))


def test_a_file_that_another_program_saved_again(tmp_path):
    document = dict(reversed(json.loads(STORED.read_text()).items()))
    (path := tmp_path / "again.json").write_text(json.dumps(document))
    assert as_rated(path) == isocol.zone_system(STORED)
    path.write_text(json.dumps(document | {"name": "Zürich"}, ensure_ascii=False), "cp1252")
    with pytest.raises(IsocolError, match="again as UTF-8"):
        isocol.zone_system(path)


def test_features_are_one_system_in_a_comparison():
    table = isocol.compare(collection((BOX, {"crs": 5254})), (30, 38, 31, 39))
    assert table.equals(isocol.compare([[5254]], (30, 38, 31, 39)))

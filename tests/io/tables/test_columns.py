"""Which columns are read as what, and what is said of it."""

import io
import json
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest

import isocol
from tests.support import close

TM33 = "EPSG:5255"
ON_MAP = 483974.059, 4422606.237
ANKARA = 32 + 51 / 60 + 10.4 / 3600, 39 + 56 / 60 + 15.2 / 3600


@pytest.fixture
def read(tmp_path):
    def run(text, source=None, target="turkey-cp", name="a.csv", strict=True, **options):
        (tmp_path / name).write_text(text, "utf-8")
        points = isocol.read_points(tmp_path / name, source, target, strict=strict, **options)
        return np.c_[points.x, points.y]

    return run


def table(run):
    return pd.read_csv(io.StringIO(run.out))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Station,Lat,NS,Lon,EW\nA,51.501,N,0.142,W\nB,51.4,N,0.01,E",
            [(-0.142, 51.501), (0.01, 51.4)],
        ),
        ("lat,lon,lat_dir,lon_dir\n33.9,70.6,S,W", [(-70.6, -33.9)]),
        ("lat,lon,Hemisphere\n33.9,70.6,SW", [(-70.6, -33.9)]),
        ("Lat,NS,Lon,EW\n33.9,South,-70.6,West", [(-70.6, -33.9)]),
        ("Latitud;;Longitud;\n33,9;S;70,6;O", [(-70.6, -33.9)]),
        ("Breite;;Länge;\n48,1;N;11,6;O", [(11.6, 48.1)]),
        ("Nördliche Breite;Westliche Länge\n48,4;4,5", [(-4.5, 48.4)]),
        (
            "Ponto;Latitude;Longitude\nA;23°30′S;46°45′O\nB;23°30′S;46°45′L",
            [(-46.75, -23.5), (46.75, -23.5)],
        ),
        ("Breite;Länge\n48°30′N;11°45′O", [(11.75, 48.5)]),
        ("Широта;Долгота\n55°45′ с.ш.;37°30′ з. д.", [(-37.5, 55.75)]),
        (
            "Latitud,Longitud\n40.5,3.5\n40.5,3.5\n40.5,3.7O",
            [(3.5, 40.5), (3.5, 40.5), (np.nan, 40.5)],
        ),
        ("lat,lon,lat_min,lat_max,lon_min,lon_max\n39,33,38,40,32,34", [(33, 39)]),
        ("Lat (°S),Lon (°W)\n33.9,70.6", [(-70.6, -33.9)]),
        ("Latitud Sur,Longitud (O)\n33.9,70.6", [(-70.6, -33.9)]),
        ("Lat,Lon\n°N,°W\n51.5,0.142", [(-0.142, 51.5)]),
        ("Lat,,,Lon,,\nD,M,S,D,M,S\n39,56,15.2,32,51,10.4", [(np.nan, np.nan), ANKARA]),
        ("N,W\n51.5,0.142", [(-0.142, 51.5)]),
        ("Lat (N/S),Lon (E/W)\n33.9,70.6", [(70.6, 33.9)]),
        ("lat_s,lon_s\n33.9,70.6", [(70.6, 33.9)]),
        ("Enlem (B),Boylam (L)\n39.9,32.8", [(32.8, 39.9)]),
        ("lat,lon,wind\n39.9,32.8,W\n39.9,32.8,S\n39.9,32.8,N", [(32.8, 39.9)] * 3),
        ("name,Lat,M,S,Lon,M,S\nA,39,56,15.2,32,51,10.4", [ANKARA]),
        ("ad;enlem;;;boylam;;\nA;39;56;15,2;32;51;10,4", [ANKARA]),
        ("LatD,LonD,LatM,LonM,LatS,LonS\n39,32,56,51,15.2,10.4", [ANKARA]),
        ("Lat;Lat;Lat;Lon;Lon;Lon\n39°;56′;15.2″N;32°;51′;10.4″E", [ANKARA]),
        ("Latitude,Longitude,Lat Min,Lon Min\n39,32,56.25,48.75", [(32.8125, 39.9375)]),
        ("A 39 56 15.2 N 32 51 10.4 E", [ANKARA]),
        ("boylam,dk,enlem,dk\n32,48.75,39,56.25", [(32.8125, 39.9375)]),
        ("Lat,M,S,Lon,M,S\n51,30,0,-0,7,30\n51,30,0,0,-7,30", [(-0.125, 51.5)] * 2),
        ("Lat,M,S,Lon,M,S\n51,30,0,1,7,30\n51,61,0,1,,30", [(1.125, 51.5), (np.nan, np.nan)]),
        (
            "Lat,NS,Lon,EW\n51.5,N,1.5,W\n51.5,N,1.5,\n51.5,N,-1.5,E",
            [(-1.5, 51.5), *[(np.nan, 51.5)] * 2],
        ),
        ("lat (DD.MMSS),lon (DD.MMSS)\n39.56152,32.51104", [ANKARA]),
        ("lat ddmm.mm,NS,lon dddmm.mm,EW\n5130.00,N,00007.50,W", [(-0.125, 51.5)]),
        ("lat (gon),lon (gon)\n45,40", [(36, 40.5)]),
        ("Id;Latitude;Longtitude\n1;37.0017;35.3213", [(35.3213, 37.0017)]),
        ("lat,lon,site_lat,site_lon\n39.9,32.8,38,35", [(32.8, 39.9)]),
        ("base_lat,base_lon,rover_lat,rover_lon\n38,35,39.9,32.8", [(32.8, 39.9)]),
        ("East,North,Lon,Lat\n31.2,38.4,32.8,39.9", [(32.8, 39.9)]),
        ("Latitude,Altitude,Longitude\n39.9,35,32.8", [(32.8, 39.9)]),
        ("name,lon,lat,0.5,1.5\nA,32.8,39.9,5,6", [(32.8, 39.9)]),
        ("name,lon,lat,20240501\nA,32.8,39.9,5", [(32.8, 39.9)]),
        ("name,lon,lat,2020,2021\nA,32.8,39.9,5,6", [(32.8, 39.9)]),
    ],
)
def test_all_that_bears_on_an_angle_is_read(read, text, expected):
    np.testing.assert_allclose(read(text, target=None), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "1,{x},{y},912.40,N FENCE,E CORNER\n2,{x},{y},913.10,IP,FOUND",
        "1,{y},{x},912.40,0.012,0.015\n2,{y},{x},913.10,0.011,0.019",
        "1 {y} {x} 312.40 IP\n2 {y} {x} 313.10 FND IRON PIN",
        "Kale Tepe {x} {y} 900\nP2 {x} {y} 901",
        "X,Y,vel_east,vel_north\n{x},{y},21.5,11.2\n{x},{y},21.5,11.2",
        "E,N,old_easting,old_northing\n{x},{y},484000,4422700\n{x},{y},484000,4422700",
        "N°;Est;Nord\n1;{x};{y}\n2;{x};{y}",
        "Nr;Hoch;Rechts;Länge;Breite\n1;{y};{x};20;10\n2;{y};{x};20;10",
        "Easting (km),Northing (km)\n483.974059,4422.606237\n483.974059,4422.606237",
    ],
)
def test_map_coordinates_among_other_numbers(read, text):
    close(read(text.format(x=ON_MAP[0], y=ON_MAP[1]), TM33), [ON_MAP] * 2, 1e-8)


def test_a_first_row_without_its_coordinates_is_no_header(read):
    found = read("1,483974.0x9,4422606.237,IP\n2,483974.059,4422606.237,IP", TM33)
    assert np.isnan(found[0, 0]) and tuple(found[1]) == ON_MAP


def test_a_row_that_lacks_its_name_gives_no_other_numbers(read):
    row = "483974.059 4422606.237 912.4\n"
    assert np.isnan(read(f"A {row}B {row}{row}", TM33)[2]).all()


def test_heights_are_no_eastings(read):
    close(read("1,483974.059,4322606.237,912.40", "EPSG:32636"), [(483974.059, 4322606.237)], 0)
    with pytest.raises(isocol.IsocolError, match="zone prefix 36"):
        read("1,36483974.059,4322606.237,912.40", "EPSG:32636")


def test_a_plain_latitude_holds_just_beside_a_zone(read):
    close(read("Latitude,Longitude\n37.0,35.3", target="EPSG:32637"), [(35.3, 37)], 0)


@pytest.mark.parametrize(
    ("text", "target", "expected"),
    [
        ("Latitude,Wert\n37.0,35.3", "turkey-cp", (35.3, 37)),
        ("A,39,56,15.2,32,51,10.4", "turkey-cp", ANKARA),
        ("base_lat,base_lon\n39.9,32.8", "turkey-cp", (32.8, 39.9)),
        ("a,b\n33.9,151.2", "EPSG:3857", (151.2, 33.9)),
        ("37.0017,35.3213", "EPSG:32637", (37.0017, 35.3213)),
        ("A,51.5,0.142,W", "EPSG:27700", (-0.142, 51.5)),
    ],
)
def test_a_guess_warns_fails_if_strict_and_can_be_settled(read, text, target, expected):
    with pytest.warns(UserWarning, match="--columns") as caught:
        close(read(text, target=target, strict=False), [expected], 1e-10)
    with pytest.raises(isocol.IsocolError, match="--strict"):
        read(text, target=target)
    (columns,) = shlex.split(re.search(r"--columns (.*)\.$", str(caught[0].message))[1])
    close(read(text, target=target, columns=columns), [expected], 1e-10)


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        ("name,depth,mag\na,104.2,5.3", None, "no 2 columns"),
        ("S,M,Lon,S,M,Lat\n10.4,51,32,15.2,56,39", None, "which coordinate"),
        ("Lat,Lon,M,M\n39,32,56,51", None, "which coordinate"),
        ("lon_error,lat_error\n32.8,39.9", None, "no 2 columns"),
        ("lat,NS,lon,hem\n39.9,N,32.8,O", None, "may be west"),
        ("lat,lon\n39°30′N,32°30′O", None, "may be west"),
        ("lat,lon (W)\n51,1.5\n51,-1.5", None, "both signs"),
        ("lat,lon (W)\n51,-1.5", None, "read as west"),
        ("lat,lon,side\n51,1.5,W", None, "not read as the hemisphere"),
        ("lat (DMS),lon (DMS)\n39.5615,32.5110", None, "packed"),
        ("X,Y,Z\n4121948.5,2652187.9,4069023.8", "EPSG:32636", "geocentric"),
        ("E (ft),N (ft)\n483974.1,4422606.2", TM33, "in feet"),
        ("E,N,Zone\n483974.1,4422606.2,36\n483974.1,4422606.2,37", "EPSG:32636", "holds 36, 37"),
        ("E,N,UTM zone\n483974.1,4422606.2,35S", "EPSG:32636", "holds 35"),
    ],
)
def test_what_is_not_understood_is_not_ignored(read, text, source, message):
    with pytest.raises(isocol.IsocolError, match=message):
        read(text, source, None)


def test_lines_with_heights_and_their_units(cli):
    p = pyproj.Proj("EPSG:2229")
    ends = (*p(-118.3, 34.1), *p(*pyproj.Geod(ellps="GRS80").fwd(-118.3, 34.1, 40, 900)[:2]))
    Path("a.csv").write_text("A,{},{},912.40,B,{},{},950.10\n".format(*ends))
    cli("reduce", "a.csv", "--projection", "EPSG:2229", "--strict", "-o", "a.tsv")
    (row,) = pd.read_csv("a.tsv", sep="\t").itertuples()
    close(row.geodesic_length_m, 900, 1e-4)
    close(row.grid_length_us_ft * 1200 / 3937 + row.distance_distortion_m, 900, 2e-4)


def test_ncn_without_names(cli):
    Path("a.ncn").write_text("{} {}\n{} {}\n".format(*ON_MAP * 2))
    cli("transform", "a.ncn", "--from", TM33, "--to", "EPSG:5254", "-o", "b.ncn")
    expected = pyproj.Transformer.from_crs(TM33, 5254, always_xy=True).transform(*ON_MAP)
    close(np.loadtxt("b.ncn"), [expected] * 2, 1e-4)


def test_a_height_goes_into_ncn_and_a_missing_one_stays_missing(cli):
    Path("a.csv").write_text("7,{},{},912.40\n8,{},{},\n".format(*ON_MAP * 2))
    run = cli("transform", "a.csv", "--from", TM33, "--to", TM33, "-o", "a.ncn")
    rows = [line.split()[:4] for line in Path("a.ncn").read_text().splitlines()]
    assert rows == [["7", "483974.0590", "4422606.2370", "912.40"], ["8", *rows[0][1:3]]]
    assert "without a height" in run.err


def test_the_visible_sheet_is_read(cli):
    book = openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    for sheet, lon in (book.active, 30), (book.create_sheet("final"), 33):
        sheet.append(["lon", "lat"])
        sheet.append([lon, 39])
    book.active = 1
    book.save("a.xlsx")
    assert table(cli("transform", "a.xlsx", "--to", TM33, "--strict")).lon.item() == 33
    book.copy_worksheet(book["final"])
    book.save("a.xlsx")
    assert "--sheet" in cli("transform", "a.xlsx", "--to", TM33, "--strict", status=2).err


@pytest.mark.parametrize(("name", "codec"), [("Пункт", "cp1251"), ("Łódź", "cp1250")])
def test_a_code_page_that_is_not_turkish_is_a_guess(cli, name, codec):
    Path("a.csv").write_text(f"name;lon;lat\n{name};33;39\n", codec)
    assert "--encoding" in cli("transform", "a.csv", "--to", TM33).err
    cli("transform", "a.csv", "--to", TM33, "--strict", status=2)
    assert name in cli("transform", "a.csv", "--to", TM33, "--strict", "--encoding", codec).out


@pytest.mark.parametrize(
    "text",
    [
        '[{"id": 9007199254740993, "latitude": "39", "longitude": "33"}]',
        '{"count": 1, "data": [{"id": 9007199254740993, "at": {"lat": 39, "lng": 33}}]}',
        '{"id": 9007199254740993, "lat": 39, "lon": 33}\n{"id": null, "lat": 39, "lon": 33}',
    ],
)
def test_json_records(cli, text):
    run = cli("transform", "--to", TM33, stdin=text.encode())
    assert table(run).easting[0] == 500_000 and "9007199254740993" in run.out
    cli("transform", "--to", TM33, "-o", "a.xlsx", stdin=text.encode())
    assert openpyxl.load_workbook("a.xlsx").active["A2"].value == "9007199254740993"


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return data.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ods", zipped(mimetype="spreadsheet", content_xml=""), "ODS"),
        ("a.zip", zipped(points_csv="33,39"), "points.csv"),
        ("a.xml", b'<?xml version="1.0"?>\n<LandXML><P>39.1 33.2</P></LandXML>', "LandXML"),
        ("a.txt", b"*110001+0000000000000001 81..10+0000000483974059 \n", "GSI"),
        ("a.dwg", b"AC1032\0\0\0", "DWG"),
        ("a.json", json.dumps({"type": "Topology"}).encode(), "TopoJSON"),
        ("a.json", b"[1, 2]", "neither GeoJSON nor a list of records"),
        pytest.param("a.json", b"[" * 200_000 + b"]" * 200_000, "too deeply", id="deep lists"),
        pytest.param("a.geojson", b'{"a":' * 200_000, "too deeply", id="deep objects"),
        pytest.param("a.csv", b"[" * 200_000, "too deeply", id="deep under another name"),
    ],
)
@pytest.mark.parametrize(
    "command", [["transform", "--to", TM33], ["reduce", "--from", TM33], ["design"]]
)
def test_what_is_not_read_is_named_in_a_line(cli, command, name, content, message):
    Path(name).write_bytes(content)
    (line,) = cli(*command, name, status=2).err.splitlines()
    assert message in line and "damaged" not in line


@pytest.mark.parametrize("header", ["n,E,N,H", "N,E,N,Z"])
def test_a_first_column_called_n_numbers_the_points(read, header):
    close(read(f"{header}\n1,530000,180000,10", 27700), [(530_000, 180_000)], 0)


def test_of_several_named_columns_those_that_fit_are_offered(read):
    with pytest.raises(isocol.IsocolError, match="--columns 3,4"):
        read(f"E,N,E,N\n1000.5,2000.5,{ON_MAP[0]},{ON_MAP[1]}", TM33)


@pytest.mark.parametrize(
    ("source", "point"), [(28992, (121687.12, 487484.33)), (5513, (745123.45, 1043210.12))]
)
@pytest.mark.parametrize("order", [1, -1])
def test_an_order_in_the_area_beats_one_across_the_border_as_a_guess(read, source, point, order):
    text = "A {} {} 1.2".format(*point[::order])
    with pytest.warns(UserWarning, match="not far outside"):
        close(read(text, source, strict=False), [point], 0)
    with pytest.raises(isocol.IsocolError, match="not far outside"):
        read(text, source)


@pytest.mark.parametrize(
    ("source", "text"),
    [(5514, "Y,X\n745123.45,1043210.12"), (2048, "Easting,Northing\n-50123.45,-3755000.12")],
)
def test_reversed_signs_are_named(read, source, text):
    with pytest.raises(isocol.IsocolError, match="both signs reversed"):
        read(text, source)


def test_westings_and_southings_are_called_so(cli):
    Path("a.csv").write_text("Y,X\n50123.45,3755000.12\n")
    run = cli("transform", "a.csv", "--from", "EPSG:2048", "--to", "EPSG:2049")
    assert "'Y' as westing and 'X' as southing" in run.err
    assert "under 'easting' are westings" in run.err


@pytest.mark.parametrize(
    ("cells", "packing", "expected"),
    [
        ("N393000.0,W1044500.0", "DDMMSS", (-104.75, 39.5)),
        ("0030S,00045E", "DDMM", (0.75, -0.5)),
    ],
)
def test_packed_angles_with_letters_need_their_header(read, cells, packing, expected):
    with pytest.raises(isocol.IsocolError, match="put DDMMSS or DDMM in the headers"):
        read(f"Lat,Lon\n{cells}", target=None)
    close(read(f"Lat {packing},Lon {packing}\n{cells}", target=None), [expected], 1e-12)


def heights(cli, text, *options):
    Path("a.csv").write_text(text, "utf-8")
    run = cli("transform", "a.csv", *options, "-o", "a.geojson", "--overwrite")
    features = json.loads(Path("a.geojson").read_text())["features"]
    return [feature["geometry"]["coordinates"][2:] for feature in features], run.err


def test_heights_that_are_doubtful_or_unread_are_reported(cli):
    text = 'Lat,Lon,Elevation\n40.1,32.5,"1,234"\n40.1,32.5,987\n40.2,32.5,~300\n'
    _, told = heights(cli, text, "--to", "EPSG:4326")
    assert "use --decimal ." in told and "such as '~300'" in told
    assert heights(cli, text, "--to", "EPSG:4326", "--decimal", ".")[0] == [[1234], [987], []]


def test_a_height_under_a_header_of_two_rows_is_kept(cli):
    text = f"Nokta,Koordinatlar,,Kot\n,Y,X,\nP1,{ON_MAP[0]},{ON_MAP[1]},900.1\n"
    assert heights(cli, text, "--from", TM33, "--to", "EPSG:5254")[0] == [[900.1]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "is_told"),
    [("EPSG:25830+5783", True), ("EPSG:25830+5701", False), ("4326", False)],
)
def test_a_target_that_names_other_heights_gets_a_warning(cli, target, is_told):
    Path("a.csv").write_text("E,N,H\n530000,180000,10\n")
    run = cli("transform", "a.csv", "--from", "EPSG:7405", "--to", target)
    assert ("heights are not converted from ODN height" in run.err) == is_told

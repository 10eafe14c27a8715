import csv
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isocol
from isocol.io.tables.numbers import Style, format_column, parse
from tests.support import POINTS, close, points

CLEAN = pd.read_csv(POINTS / "clean.csv", dtype={"name": str})
SHEET = ["--to", "turkey-cp-sheet"]
TM33 = ["--from", "EPSG:5255"]
EXPECTED = np.transpose(
    pyproj.Transformer.from_crs(
        5252, isocol.projection(SHEET[1]).to_crs(), always_xy=True
    ).transform(CLEAN.lon, CLEAN.lat)
)


def rows(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def results(text):
    return np.array([[cell or "nan" for cell in row[-2:]] for row in rows(text)[1:]], float)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "source"),
    [
        *(
            (name, [])
            for name in ("clean", "bom_latitude_first", "mixed_decimal_marks", "no_header", "dms")
        ),
        ("tm33_title_cp1254", TM33),
        ("tm33_bare_y_x", TM33),
        ("gk11_zone_prefix", ["--from", "EPSG:5271"]),
    ],
)
def test_the_sample_files_give_one_result(cli, name, source):
    path = POINTS / f"{name}.csv"
    result = cli("transform", path, *source, *SHEET)
    close(results(result.out), EXPECTED, 1.1e-4)
    assert [row[name == "no_header"] for row in rows(result.out)[1:]] == list(CLEAN.name)
    assert " as easting" in result.err if source else " as longitude" in result.err
    assert cli("transform", *source, *SHEET, stdin=path.read_bytes()).out == result.out
    cli("transform", path, *source, *SHEET, "-o", "out.csv")
    before, after = (
        file.read_bytes().splitlines(keepends=True) for file in (path, Path("out.csv"))
    )
    for old, new in zip(before, after, strict=True):
        assert new.startswith(old.rstrip(b"\r\n")) and new.endswith(old[len(old.rstrip(b"\r\n")) :])


def test_a_file_keeps_its_decimal_mark(cli):
    cli("transform", POINTS / "tm33_title_cp1254.csv", *TM33, *SHEET, "-o", "out.csv")
    lines = Path("out.csv").read_text("cp1254").splitlines()
    assert lines[2:4] == [
        "Nokta Adı;Sağa (Y);Yukarı (X);Kot;easting;northing",
        "Çınar-1;483974,0586;4422606,2368;900,50;770376,1707;607444,2958",
    ]


def test_a_row_without_coordinates_is_kept_and_reported(cli, tmp_path):
    result = cli("transform", POINTS / "blank_coordinates.csv", *SHEET)
    assert rows(result.out)[3] == ["Depo", "", "", "", ""]
    close(np.delete(results(result.out), 2, axis=0), EXPECTED, 1e-4)
    assert "line 4: no coordinates" in result.err
    assert (
        "line 4"
        in cli(
            "transform",
            POINTS / "blank_coordinates.csv",
            *SHEET,
            "--strict",
            "-o",
            "out.csv",
            status=2,
        ).err
    )
    assert not list(tmp_path.iterdir())


def test_netcad(cli):
    cli("transform", POINTS / "tm33.NCN", *TM33, *SHEET, "-o", "out.ncn")
    assert (
        Path("out.ncn")
        .read_bytes()
        .startswith('Çınar-1 770376.1707 607444.2958 900.50 0 "" "" ""\r\n'.encode("cp1254"))
    )
    back = pd.read_csv(
        io.StringIO(cli("transform", "out.ncn", "--from", SHEET[1], "--to", "TUREF").out),
        dtype={"name": str},
    )
    close(back[["lon", "lat"]], CLEAN[["lon", "lat"]], 2e-9)
    Path("odd.ncn").write_text(
        'P 12 483974.0586 4422606.2368 9.5 0 "a b" "" ""\nfar 1.0 99999999.0 0 0\n'
    )
    cli("transform", "odd.ncn", *TM33, *SHEET, "-o", "odd2.ncn")
    assert (
        Path("odd2.ncn").read_text()
        == 'P 12 770376.1707 607444.2958 9.5 0 "a b" "" ""\nfar "" "" 0 0\n'
    )
    cli("transform", POINTS / "tm33_title_cp1254.csv", *TM33, *SHEET, "-o", "new.ncn")
    assert Path("new.ncn").read_bytes() == Path("out.ncn").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (POINTS / "swapped_headers.csv", [], "swapped.*--columns Lat,Long"),
        (POINTS / "gk11_zone_prefix.csv", TM33, "prefix 11"),
        (POINTS / "gk11_zone_prefix.csv", [*TM33, "--columns", "2,3"], "No row.*prefix 11"),
        (POINTS / "tm33_bare_y_x.csv", ["--from", "EPSG:5271"], "lack the zone prefix"),
        (POINTS / "tm33_bare_y_x.csv", [], "--from"),
        (POINTS / "tm33_title_cp1254.csv", [], "--from"),
        (POINTS / "clean.csv", TM33, "Leave --from out"),
        (POINTS / "clean.csv", ["--columns", "lon,enlem"], "no column 'enlem'"),
        (POINTS / "tm33_bare_y_x.csv", ["--from", "EPSG:32630", "--columns", "Y,X"], "wrong zone"),
        ("a,39.5,37.5\nb,38.5,40.5\n", [], "ambiguous.*--columns"),
        ("name,x,y\na,39.5,37.5\nb,38.5,40.5\n", [], "ambiguous.*--columns (x,y|y,x)"),
        ("lat,lon\n32.8,39.9\n33.5,38.2\n", [], "swapped"),
        ("lon,lat\n39°N,38°E\n", [], "swapped"),
        ("easting,northing\n4422606.2,483974.1\n", TM33, "swapped"),
        ("lon,lat,lon_2,lat_2\n33,39,34,40\n", [], "Several columns"),
        ("name,lon,lat\na,32,8,39,9\n", [], "decimal commas"),
        ("easting;northing\n226.477;105.408\n", ["--from", "turkey-cp"], "--decimal"),
        ("Yer ismi Y X Z\nP1 483974.1 4422606.2 900.5\n", TM33, "5 words for 4 columns"),
        ("", [], "no row"),
        ("lon,lat\n", [], "no row"),
        pytest.param("1" * 3_000_000, [], "limit", id="long line"),
        ("\0\1\2\0\0\3", [], "not text"),
    ],
)
def test_it_stops_rather_than_guess(cli, content, options, message):
    result = cli(
        "transform",
        *options,
        *SHEET,
        stdin=content.read_bytes() if isinstance(content, Path) else content.encode(),
        status=2,
    )
    assert pd.Series([result.err]).str.contains(message.replace("(x", "(?:x")).item(), result.err
    assert not result.out


@pytest.mark.slow
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1254"]
)
@pytest.mark.parametrize(
    ("separator", "newline", "mark"),
    [
        (",", "\n", "."),
        (";", "\r\n", ","),
        ("\t", "\r", ","),
        ("|", "\n", "."),
        (" ", "\r\n", ","),
        (" ", "\n", "."),
    ],
)
def test_any_dialect_is_read_and_kept(cli, encoding, separator, newline, mark):
    body = [
        separator.join([name, *(str(v).replace(".", mark) for v in (lat, lon))])
        for name, lon, lat in CLEAN.to_numpy()
    ]
    lines = [
        "Ölçü listesi 2024",
        "",
        separator.join(["İSİM", "ENLEM", "BOYLAM"]),
        *body[:2],
        "# a remark, 1, 2, 3",
        "",
        *body[2:],
    ]
    Path("in.txt").write_bytes((newline.join(lines) + newline).encode(encoding))
    close(results(cli("transform", "in.txt", *SHEET).out), EXPECTED, 1e-4)
    cli("transform", "in.txt", *SHEET, "-o", "out.txt")
    written = Path("out.txt").read_bytes().decode(encoding).split(newline)
    assert [written[k] for k in (0, 1, 5, 6)] == [lines[k] for k in (0, 1, 5, 6)]
    assert written[3] == separator.join([body[0], f"770376{mark}1707", f"607444{mark}2957"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "header",
    [
        "SAĞA;YUKARI",
        "Saga;Yukari",
        "sağa değer (m);yukarı değer (m)",
        "EASTING;NORTHİNG",
        "E;N",
        "Doğu;Kuzey",
        "X;Y",
        "Y;X",
        "POINT_X;POINT_Y",
    ],
)
@pytest.mark.parametrize(
    "row",
    [
        "483.974,0586;4.422.606,2368",
        "483,974.0586;4,422,606.2368",
        "483 974,0586;4\xa0422\xa0606,2368",
        " 483974.0586 m; 4.4226062368E6",
    ],
)
def test_headers_and_grouped_numbers(tmp_path, header, row):
    (tmp_path / "a.csv").write_text(f"No;{header};Kot\n1;{row};900\n", "utf-8")
    found = isocol.read_points(tmp_path / "a.csv", "EPSG:5255")
    close((found.x, found.y), [[483974.0586], [4422606.2368]], 1e-9)
    assert found.table.loc[2].tolist() == ["1", *row.split(";"), "900"]


def test_whole_metres_with_thousands_separators(tmp_path):
    (tmp_path / "a.csv").write_text("Y;X\n483.974;4.422.606\n")
    assert isocol.read_points(tmp_path / "a.csv", "EPSG:5255").x == 483974


@pytest.mark.parametrize(
    ("text", "value", "axis"),
    [
        *(
            (text, 39.9375, "north")
            for text in [
                "39°56′15″K",
                "39 56 15 N",
                "N39°56'15\"",
                "39d56m15sN",
                "39º56’15,0” k",
                "39°56.25'N",
                "39.9375N",
                "39°56'15''N",
            ]
        ),
        *(
            (text, 39.9375, None)
            for text in ["39:56:15", "39-56-15", "39d56m15s", "39.56.15", "39,9375°", "+39 56 15"]
        ),
        ("39 56 15S", -39.9375, "north"),
        ("39°56′15″G", -39.9375, "north"),
        ("32.5D", 32.5, "east"),
        ("B 0°30'", -0.5, "east"),
        ("−0°30'", -0.5, None),
    ],
)
def test_angles(text, value, axis):
    assert parse(text, Style()) == (pytest.approx(value, abs=1e-12), axis)


@pytest.mark.parametrize(
    "text", ["39°61'", "39.5°30'", "-39S", "N39E", "39..5", "12.03.2024", "1_0", "abc", ""]
)
def test_what_is_no_angle(text):
    assert np.isnan(parse(text, Style())[0])


@pytest.mark.slow
@given(st.lists(st.floats(-4e7, 4e7), min_size=1), st.integers(0, 9))
def test_formatting_rounds_to_the_last_place(values, decimals):
    texts = format_column(np.array(values), decimals).to_pylist()
    close(np.array(texts, float), values, 0.5 * 10.0**-decimals + 1e-8)
    assert {len(text.partition(".")[2]) for text in texts} == {decimals}


def test_grads_factors_and_taken_names(cli):
    result = cli(
        "transform", "--grads", "--factors", "--to", "turkey-cp", stdin=b"lon,lat,Scale\n40,45,x\n"
    )
    header, row = rows(result.out)
    assert header[3:] == ["easting_2", "northing_2", "scale_2", "convergence_2"]
    close(np.array(row[5:], float), isocol.projection("turkey-cp").factors(36, 40.5), 1e-9)


def test_awkward_rows_lose_nothing(cli, monkeypatch):
    monkeypatch.setattr("isocol.io.common.decoding._BLOCK", 16)
    text = 'name,lon,lat\r\n"two\nlines, ""quoted""",33,39\r\n#7,33,39\r\nslip,3,33,39\r\n'
    text += 'short,33\r\n"open,33,39\r\nfar,3300,39\r\nlast,33,39,,'
    Path("in.csv").write_bytes(text.encode())
    result = cli("transform", "in.csv", "--to", "turkey-cp")
    assert [row[0] for row in rows(result.out)[1:]] == [
        'two\nlines, "quoted"',
        "#7",
        "slip",
        "short",
        '"open',
        "far",
        "last",
    ]
    assert np.isfinite(results(result.out)[:, 0]).tolist() == [
        True,
        True,
        False,
        False,
        True,
        False,
        True,
    ]
    assert "line 5: it has more cells" in result.err and "line 8" in result.err
    cli("transform", "in.csv", "--to", "turkey-cp", "-o", "out.csv")
    written = Path("out.csv").read_bytes()
    assert (
        b'"two\nlines, ""quoted""",33,39,-2' in written
        and b"slip,3,33,,,39\r\nshort,33,,,\r\n" in written
    )


@pytest.mark.parametrize(
    "header", ["Yer ismi   Y   X   Z", "Nokta No Y X Z", "NOKTA ADI Sağa (Y) Yukarı (X) Kot"]
)
def test_names_of_two_words_between_spaces(cli, header):
    text = f"{header}\nP1 483974.0586 4422606.2368 900.5\n"
    close(results(cli("transform", *TM33, *SHEET, stdin=text.encode()).out), EXPECTED[:1], 1.1e-4)


def test_a_stray_row_is_pointed_out(cli):
    data = (POINTS / "tm33_bare_y_x.csv").read_bytes() + b"turned,4235365.9,543766.8\n"
    assert "Check line 7" in cli("transform", *TM33, "--to", "TUREF", stdin=data).err


@pytest.mark.slow
def test_a_clean_file_is_spared_the_import_of_pandas(tmp_path):
    arguments = ["transform", POINTS / "clean.csv", "--to", "turkey-cp", "-o", tmp_path / "a.csv"]
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "isocol", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "pyarrow" in result.stderr and "pandas" not in result.stderr


def test_mixed_encodings_are_not_garbled(cli):
    data = (POINTS / "clean.csv").read_bytes() + "Ödemiş,28,38\n".encode("cp1254")
    assert "mix two encodings" in cli("transform", *SHEET, stdin=data, status=2).err


@pytest.mark.slow
def test_a_long_file_with_a_late_surprise(cli):
    lon, lat = points(60_000)
    text = pd.DataFrame({"id": range(60_000), "lon": lon, "lat": lat}).to_csv(index=False)
    Path("in.csv").write_bytes((text + "Söğüt,x,39\n").encode("cp1254"))
    result = cli("transform", "in.csv", "--to", "turkey-cp")
    close(results(result.out)[:-1].T, isocol.projection("turkey-cp").forward(lon, lat), 0.51e-4)
    assert result.out.endswith("Söğüt,x,39,,\n") and "line 60002" in result.err


def test_workbooks_keep_text_formulas_and_sheets(cli):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Noktalar")
    for row in (
        ["Liste"],
        [],
        ["Ad", "Enlem", "Boylam", "f"],
        ["=A1", 39.9375, 32.8125, "=1+1"],
        ["007", "38,25", "33°30'"],
    ):
        sheet.append(row)
    sheet["A4"].data_type = "s"
    book.save("in.xlsx")
    cli("transform", "in.xlsx", *SHEET, "-o", "out.xlsx")
    found = openpyxl.load_workbook("out.xlsx")
    assert found.sheetnames == book.sheetnames
    assert [
        (found["Noktalar"][k].value, found["Noktalar"][k].data_type)
        for k in ("A4", "A5", "D4", "E3")
    ] == [("=A1", "s"), ("007", "s"), ("=1+1", "f"), ("easting", "s")]
    close([[cell.value for cell in row] for row in found["Noktalar"]["E4:F5"]], EXPECTED[:2], 1e-4)
    Path("a.csv").write_text(cli("transform", "in.xlsx", *SHEET).out, "utf-8")
    cli("transform", "a.csv", *SHEET, "-o", "new.xlsx")
    assert [
        (cell.value, cell.data_type) for cell in openpyxl.load_workbook("new.xlsx").active["A"]
    ] == [("Ad", "s"), ("=A1", "s"), ("007", "s")]


def test_a_huge_workbook_is_refused_unread(cli):
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 101_000_000)
    assert "limit" in cli("transform", "big.xlsx", *SHEET, status=2).err


def test_parquet_keeps_its_types(cli):
    source = CLEAN.assign(
        when=pd.Timestamp("2024-05-01"), count=pd.array([1, None, 3, 4, 5], "Int16")
    )
    source.to_parquet("in.parquet")
    cli("transform", "in.parquet", *SHEET, "-o", "out.parquet")
    found = pd.read_parquet("out.parquet")
    pd.testing.assert_frame_equal(found[source.columns], pd.read_parquet("in.parquet"))
    close(found[["easting", "northing"]], EXPECTED, 1e-4)
    close(results(cli("transform", "in.parquet", *SHEET).out), EXPECTED, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "series"])
@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("e1,n1,e2,n2", [0, 1, 2, 3]),
        ("Yukarı 2,Sağa 2,Yukarı 1,Sağa 1", [3, 2, 1, 0]),
        ("from_easting,to_easting,from_northing,to_northing", [0, 2, 1, 3]),
    ],
)
def test_reducing_a_file_of_lines(cli, method, header, order):
    p, geod = isocol.projection("turkey-cp-sheet-medium"), pyproj.Geod(ellps="GRS80")
    ends = np.array([*p.forward(33.0, 40.0), *p.forward(*geod.fwd(33, 40, 250, 900)[:2])])
    text = f"line,{header}\nA-B,{','.join(map(str, ends[order]))}\n"
    row = pd.read_csv(
        io.StringIO(
            cli("reduce", "--projection", p.name, "--method", method, stdin=text.encode()).out
        )
    ).iloc[0]
    close(row.geodesic_azimuth, 250, 1e-8 if method == "exact" else 1e-6)
    close(row.geodesic_length, 900, 1e-4 if method == "exact" else 0.01)
    close(
        (row.grid_length, row.grid_bearing),
        (np.hypot(*(ends[2:] - ends[:2])), np.degrees(np.arctan2(*(ends[2:] - ends[:2]))) % 360),
        1e-4,
    )
    close((row.arc_to_chord, row.distance_distortion), p.reduce(*ends, method=method), 1e-4)


def test_a_list_becomes_geojson(cli):
    cli("transform", POINTS / "tm33_bare_y_x.csv", *TM33, "--to", "EPSG:4326", "-o", "out.geojson")
    features = json.loads(Path("out.geojson").read_text("utf-8"))["features"]
    close([f["geometry"]["coordinates"] for f in features], CLEAN[["lon", "lat"]], 2e-9)
    assert features[-1]["properties"]["No"] == "007"

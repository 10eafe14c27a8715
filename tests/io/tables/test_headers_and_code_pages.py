"""Headers whose words are not their columns, comments, code pages, and cells like formulas."""

import io
from pathlib import Path

import pandas as pd
import pytest

import isocol
from tests.support import close

ROWS = "101  451110.120  206110.004  57.100  {}\n102  451120.500  206120.900  57.310  {}\n"
SOLUTION = """\
% program   : RTKPOST
% antenna1  :                       ( 0.0000  0.0000  0.0000)
% ref pos   : 41.400000000  -104.400000000  1500.0000
%
% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,ns=# of satellites)
"""


@pytest.fixture
def read(tmp_path):
    def run(text, source=None, codec="utf-8", **options):
        (tmp_path / "a.txt").write_bytes(text.encode(codec))
        return isocol.read_points(tmp_path / "a.txt", source, **({"strict": True} | options))

    return run


@pytest.mark.parametrize(
    "codes", [("TOP WALL", "ROAD EDGE"), ("12 OAK", "14 ELM"), ("IP", "A B C")]
)
@pytest.mark.parametrize(
    "header",
    [
        "Point ID  Easting  Northing  Height  Code",
        "Point ID Easting Northing Height Code",
        "Survey mark  Easting  Northing  Ground height  Code",
        "Pt  Local Easting  Local Northing  Height  Code",
        '"Survey mark" Easting Northing Height Code',
    ],
)
def test_a_name_of_two_words(read, header, codes):
    points = read(f"{header}\n{ROWS.format(*codes)}", "EPSG:27700")
    close([points.x[0], points.y[0]], [451110.12, 206110.004], 0)
    assert tuple(points.table["Code"]) == codes


@pytest.mark.parametrize(("codes", "strict"), [(("A B", "C D"), False), (("12 A", "14 B"), True)])
def test_a_name_that_cannot_be_told_from_two(read, codes, strict):
    with pytest.raises(isocol.IsocolError, match="'Survey mark' may be one name"):
        read(f"Survey mark E N Z Code\n{ROWS.format(*codes)}", "EPSG:27700", strict=strict)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("GPST   latitude(deg) longitude(deg) height(m) Q", "2024/05/06 10:00:00.000 {} {} 15.1 1"),
        ("GPST latitude(deg) longitude(deg)", "2024/05/06 10:00:00.00000000 {} {}"),
        ("UTC    latitude(deg) longitude(deg) height(m) Q", "2313 122400.000 {} {} 15.1 1"),
        ("GPST  , latitude(deg),longitude(deg), height(m), Q", "2313,122400.000, {}, {}, 15.1, 1"),
        (
            "GPST, latitude(deg),longitude(deg), height(m), Q",
            "2024/05/06 10:00:00, {}, {}, 15.1, 1",
        ),
        (
            "GPST   latitude(d'\")  longitude(d'\") height(m) Q",
            "2024/05/06 10:00:00.000  41 30 36.00000 -104 30 36.00000 15.1 1",
        ),
    ],
)
def test_solutions_of_rtklib(cli, header, row):
    rows = (row.format("41.510000000", "-104.510000000") + "\n") * 3
    Path("a.pos").write_text(f"{SOLUTION}%  {header}\n{rows}% a remark, 1.5 2.5\n{rows}")
    cli("transform", "a.pos", "--to", "EPSG:32613", "--strict", "-o", "b.pos")
    for name in "a.pos", "b.pos":
        points = isocol.read_points(name, strict=True)
        close([points.x, points.y], [[-104.51] * 6, [41.51] * 6], 1e-12)
    assert Path("b.pos").read_text().startswith(SOLUTION)


def test_a_long_time_is_not_taken_for_a_coordinate(read):
    rows = "1 1700000000.125 41.5100 14.5100 A\n2 1700000001.125 41.5200 14.5200 B\n"
    assert list(read(f"id time  lat  lon  name\n{rows}").x) == [14.51, 14.52]


def test_a_per_cent_sign_in_a_row_is_no_comment(read):
    points = read("share,lon,lat\n%50,32.1,39.1\n50%,32.2,39.2\n% remark\n")
    assert list(points.table.share) == ["%50", "50%"]


def test_a_point_that_is_commented_out(read):
    assert list(read("lat lon id\n%35.872989 138.389669 a\n35.5 138.5 b\n").x) == [138.5]


@pytest.mark.parametrize(
    ("codec", "names"),
    [
        ("cp932", ["基準点1", "境界2"]),
        ("cp932", ["ｷｼﾞｭﾝ1", "東京タワー"]),
        ("gbk", ["控制点1", "北京"]),
        ("cp950", ["控制點1", "臺北車站"]),
        ("cp949", ["서울특별시", "부산기준점"]),
        ("cp1251", ["ПК12", "РЕПЕРЫ"]),
        ("cp1251", ["Москва", "Київ"]),
        ("cp1252", ["Šibenik", "Århus"]),
        ("cp1252", ["Orléans", "Málaga"]),
    ],
)
def test_a_code_page_is_guessed_and_the_right_one_is_offered(read, codec, names):
    text = "name,lon,lat\n" + "".join(f"{name},10.5,50.5\n" for name in names)
    with pytest.warns(UserWarning, match=f"--encoding.*{codec}"):
        assert list(read(text, codec=codec, strict=False).table.name) == names


@pytest.mark.parametrize(
    ("codec", "header"), [("cp932", "点名,緯度,経度"), ("gbk", "点号,纬度,经度")]
)
def test_japanese_and_chinese_headers_and_digits(read, codec, header):
    points = read(f"{header}\nA,３５．５,－４５\nB,36,45\n", codec=codec, encoding=codec)
    close([points.x, points.y], [[-45, 45], [35.5, 36]], 0)


def test_the_right_columns_are_among_many_choices(read):
    row = "{0} 1.5 2.5 3.5 4.5 5.5 6.5 41.51000{0} 14.51000{0} 7.5\n"
    with pytest.raises(isocol.IsocolError, match="--columns 9,8"):
        read(row.format(1) + row.format(2))


@pytest.mark.slow
@pytest.mark.parametrize("output", [[], ["-o", "b.csv"], ["-o", "b.tsv"]])
@pytest.mark.parametrize("cell", ["=A1", '"=SUM(1,2)"', "@SUM(A1)", "+A1", "-2+3", "-A1"])
def test_a_cell_like_a_formula_gets_one_warning(cli, cell, output):
    Path("a.csv").write_text(f"lon,lat,note\n-3.5,40.5,{cell}\n-3.5,40.5,{cell}\n")
    run = cli("transform", "a.csv", "--to", "EPSG:3857", *output)
    assert run.err.count(".xlsx") == 1
    assert cell.strip('"') in (Path(output[1]).read_text() if output else run.out)


def test_signs_are_no_formulas(cli):
    cells = ["-", "-1.5e-3", "+12", "-3°30'", "a=b", "me@example.org", "2024-05-06T10:00+03:00"]
    Path("a.csv").write_text("lon,lat,note\n" + "".join(f"-3.5,-40.5,{c}\n" for c in cells))
    assert "formula" not in cli("transform", "a.csv", "--to", "EPSG:3857").err


def test_lengths_on_a_map_in_feet_have_their_plain_names_too(cli):
    lines = b"l,e1,n1,e2,n2\nA,6480000,1850000,6481000,1851000\n"
    table = pd.read_csv(io.StringIO(cli("reduce", "--projection", "EPSG:2229", stdin=lines).out))
    assert list(table)[-3:] == ["distance_distortion", "grid_length", "geodesic_length"]
    named = table[["distance_distortion_m", "grid_length_us_ft", "geodesic_length_m"]]
    close(table.iloc[:, -3:], named, 0)

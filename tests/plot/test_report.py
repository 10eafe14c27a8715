import base64
import dataclasses
import io
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest

import isocol
from isocol.distortions.comparison import Errors
from isocol.plot.shares import cumulative
from tests.designs.support import ppm_in_proj
from tests.support import ROOT, close

NAME = '<b class="x">$\\Ş&amp;{$</b>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def after(self, text, count=1):
        return self.texts[self.texts.index(text) + count]

    def pictures(self):
        data = (source.removeprefix("data:image/png;base64,") for source in self.sources)
        return [plt.imread(io.BytesIO(base64.b64decode(each, validate=True))) for each in data]


@pytest.mark.slow
def test_a_designs_report_holds_it_all_and_names_stay_text(cli, tmp_path):
    quoted = NAME.replace('"', '""')
    towns = f'name,lon,lat,population\nKonya,32.5,37.9,9\n"{quoted}",33,39,70\nAthens,23.7,38,1\n'
    (tmp_path / "towns.csv").write_text(towns, "utf-8")
    options = "--weights", tmp_path / "towns.csv", "--name", NAME, "--heights", 900
    cli(
        "design", "30,37,36,41", "--method", "conic", *options, "-o", "a.json", "--report", "a.html"
    )
    page, p = Page("a.html"), isocol.projection("a.json")
    assert not page.tags & {"b", "script", "link", "a"}
    assert [picture.std() > 0.05 for picture in page.pictures()] == [True, True]
    assert str(tmp_path) not in "".join(page.texts)
    assert (page.after("70", -1), page.after("Konya")) == (NAME, "9")
    close(float(page.after("70")), ppm_in_proj(p, 33, 39, 900), 0.06)
    assert float(page.after("scale factor")) == p.scale_factor
    assert pyproj.CRS(page.after("As WKT:")).equals(p.to_crs())
    row = isocol.compare(p, (30, 37, 36, 41), heights=900).iloc[0]
    assert page.after("Scale error, worst (ppm)") == f"{row.scale_worst_ppm:.1f}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "pictures", "text"),
    [
        (["turkey-cp", "utm", "--tolerances", "50,75"], 2, "Within 75 ppm"),
        (["EPSG:3034", "--region", ROOT / "examples" / "route.geojson"], 2, "As WKT:"),
        (["ginzburg6", "EPSG:3395", "--region", "-180,40,180,70"], 3, "Airy–Kavrayskiy"),
    ],
)
def test_a_comparisons_report(cli, arguments, pictures, text):
    cli("compare", *arguments, "--report", "a.html")
    page = Page("a.html")
    assert len(page.pictures()) == pictures and text in page.texts


def test_a_report_is_checked_before_any_work(cli):
    Path("a.html").write_text("mine")
    assert "exists" in cli("design", "30,37,36,41", "--report", "a.html", status=2).err
    assert ".html" in cli("compare", "turkey-cp", "--report", "a.pdf", status=2).err
    assert Path("a.html").read_text() == "mine"


def test_a_name_is_no_formula_in_a_spreadsheet(cli):
    dataclasses.replace(isocol.projection("turkey-cp"), name="=1+1").save("a.json")
    assert cli("compare", "a.json", "--format", "csv").out.splitlines()[1].startswith("'=1+1,")


def test_the_curve_of_shares():
    error = np.array([-30, 5, np.nan, 20])
    errors = Errors(error, error, np.array([1, 2, 3, 4.0]))
    close(cumulative(errors, np.array([1, 5, 25, 1e9])), [0, 0.2, 0.6, 0.7], 1e-15)


@pytest.mark.slow
def test_a_whole_share_is_not_repeated_and_the_line_is_named(cli):
    run = cli("compare", 32636, "--region", "32,39,34,40", "--length", 500, "--report", "a.html")
    shares = [text for text in Page("a.html").texts if text.startswith("Within")]
    assert shares == ["Within 100 ppm", "Within 400 ppm"]
    assert "Within 1000 ppm" in run.out
    assert "a line of 500 m at an azimuth of 45°" in run.err

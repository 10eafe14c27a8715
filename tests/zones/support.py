"""Systems and study areas for the tests of zones."""

import json

import shapely

from tests.support import DATA, DEM, ROOT

COUNTIES = DATA / "iowa" / "counties.geojson"
IOWA = {"heights": DATA / "iowa" / "dem.tif", "weights": DATA / "iowa" / "towns.csv"}
PROVINCES = ROOT / "examples" / "provinces.geojson"
TURKEY = {"heights": DEM, "weights": ROOT / "examples" / "towns.csv"}
OFFICIAL = "EPSG:5253-5259"
# 1,301 km, from Istanbul by Eskişehir, Ankara, Sivas and Erzurum to Kars.
RAILWAY = [
    (28.98, 41.01),
    (29.92, 40.77),
    (30.52, 39.78),
    (32.85, 39.92),
    (34.81, 39.82),
    (37.02, 39.75),
    (39.49, 39.75),
    (41.27, 39.9),
    (43.1, 40.6),
]


def shapes(path):
    features = json.loads(path.read_text("utf-8"))["features"]
    return [shapely.geometry.shape(feature["geometry"]) for feature in features]


def collection(*features):
    """From pairs of a geometry and its properties."""
    listed = [
        {"type": "Feature", "geometry": shape and shape.__geo_interface__, "properties": properties}
        for shape, properties in features
    ]
    return {"type": "FeatureCollection", "features": listed}

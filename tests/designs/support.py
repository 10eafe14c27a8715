"""Regions and towns for the tests of designs, and scale errors worked out without isocol."""

import functools
import json

import numpy as np
import pyproj
import rasterio
from scipy.ndimage import map_coordinates

import isocol
from tests.support import ROOT

COUNTRIES = ROOT / "engine" / "isocol" / "data" / "countries.geojson"
EGM96 = ROOT / "engine" / "isocol" / "data" / "egm96.tif"
TOWNS = ROOT / "examples" / "towns.csv"


@functools.cache
def features():
    found = json.loads(COUNTRIES.read_text("utf-8"))["features"]
    return {feature["properties"]["NAME"]: feature for feature in found}


def country(*names):
    return {"type": "FeatureCollection", "features": [features()[name] for name in names]}


def worst(p, region, **options):
    return isocol.compare([p], region, **options).scale_worst_ppm.item()


def in_proj(p):
    crs = p.to_crs()
    return pyproj.Transformer.from_crs(p.datum.to_crs(), crs, always_xy=True)


def ppm_in_proj(p, lon, lat, height=0):
    """From a north-south chord of 20 m on PROJ's map, and on the ground."""
    geod = pyproj.Geod(a=p.ellipsoid.semimajor_axis, f=p.ellipsoid.flattening)
    south, north = np.subtract(lat, 1e-4), np.add(lat, 1e-4)
    way = in_proj(p)
    on_map = np.hypot(*np.subtract(way.transform(lon, south), way.transform(lon, north))) * p.unit
    radius = geod.b / (1 - geod.es * np.sin(np.radians(lat)) ** 2)
    return (on_map / geod.inv(lon, south, lon, north)[2] / (1 + height / radius) - 1) * 1e6


def bilinear(path, lon, lat):
    """With nodata as 0."""
    with rasterio.open(path) as file:
        values = file.read(1, masked=True).filled(0) * float(file.scales[0])
        a, _, west, _, e, north = file.transform[:6]
    pixels = (np.asarray(lat) - north) / e - 0.5, (np.asarray(lon) - west) / a - 0.5
    return map_coordinates(values, pixels, order=1, mode="grid-wrap")

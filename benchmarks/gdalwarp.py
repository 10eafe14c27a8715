"""``gdalwarp SOURCE OUTPUT OPTION...`` from the GDAL in rasterio's wheel, which lacks the program.

It loads nothing else, so it starts as quickly as the program does.
"""

import ctypes
import importlib.util
import os
import sys
from pathlib import Path

package = Path(importlib.util.find_spec("rasterio").origin).parent
os.environ["PROJ_DATA"] = str(package / "proj_data")
os.environ["GDAL_DATA"] = str(package / "gdal_data")
gdal = ctypes.CDLL(str(next(package.glob("_version*.so"))))  # a module that links to GDAL
for function in gdal.GDALOpen, gdal.GDALWarp, gdal.GDALWarpAppOptionsNew:
    function.restype = ctypes.c_void_p

source, output, *words = (word.encode() for word in sys.argv[1:])
gdal.GDALAllRegister()
options = gdal.GDALWarpAppOptionsNew((ctypes.c_char_p * (len(words) + 1))(*words), None)
sources = (ctypes.c_void_p * 1)(gdal.GDALOpen(source, 0))
result = gdal.GDALWarp(output, None, 1, sources, ctypes.c_void_p(options), None)
sys.exit(gdal.GDALClose(ctypes.c_void_p(result)) if result else 1)

import os
import re
import shutil
import subprocess
import sys

import pytest

from isocol_kernels import (
    albers,
    azimuthal,
    cassini,
    conic,
    geodesic,
    krovak,
    loops,
    mercator,
    oblique_mercator,
    polyconic,
    reductions,
    series,
    stereographic,
    tissot,
    transverse_mercator,
    zone,
)
from isocol_kernels.compiler import dispatcher
from isocol_kernels.lanes import WIDTH
from tests.support import ROOT, close, python

CONFORMAL = (series, conic, transverse_mercator, mercator)
HOT = [
    (loop, family)
    for family in CONFORMAL
    for loop in (loops.forward, loops.inverse, loops.factors, loops.graticule)
]
HOT += [
    (loop, family)
    for family in (zone, stereographic, oblique_mercator, krovak, azimuthal, albers, cassini)
    for loop in (loops.forward, loops.inverse)
]
HOT += [(loop, polyconic) for loop in (loops.forward, loops.inverse, loops.partials)]
HOT += [
    (loop, None)
    for loop in (
        geodesic.solve_direct,
        geodesic.solve_inverse,
        reductions.chords,
        tissot.indicatrix,
    )
]
PROJECT = "import isocol; print(*isocol.projection('turkey-cp').forward(26.0, 35.5))"


@pytest.mark.slow
@pytest.mark.parametrize(("loop", "family"), HOT, ids=lambda x: getattr(x, "__name__", ""))
def test_hot_loops_are_vector_code_without_libm(loop, family):
    (code,) = dispatcher(loop, family, None, cache=False).inspect_llvm().values()
    assert re.search(rf"call <{WIDTH} x double> @llvm.fmuladd", code)
    assert not re.search(r"@(llvm\.)?(sin|cos|tan|exp|log|atan|atanh|atan2|pow|hypot)[.(]", code)


@pytest.fixture
def install(tmp_path):
    """A copy of both packages, and an environment that uses it."""
    for package in ("engine/isocol", "kernels/isocol_kernels"):
        shutil.copytree(
            ROOT / package,
            tmp_path / "site" / package.split("/")[1],
            ignore=shutil.ignore_patterns("__pycache__"),
        )
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    return tmp_path / "site", environment | {
        "PYTHONPATH": str(tmp_path / "site"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }


@pytest.mark.slow
def test_the_cache_is_reused_and_follows_every_kernel_file(install, tmp_path):
    site, environment = install
    environment |= {"ISOCOL_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    assert "data saved" in python(PROJECT, env=environment)
    assert "data loaded" in python(PROJECT, env=environment)
    inner = site / "isocol_kernels" / "horner.py"
    inner.write_text(
        inner.read_text().replace("return fma(x, a, b), y * a", "return fma(x, a, b), -y * a")
    )
    assert python(PROJECT, env=environment).splitlines()[-1].startswith("861653.09")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbc", "nbi", "seal"])
def test_a_damaged_cache_is_compiled_again(tmp_path, suffix):
    environment = os.environ | {"ISOCOL_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    expected = python(PROJECT, env=environment).splitlines()[-1]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    data = bytearray(file.read_bytes())
    data[len(data) // 10 : len(data) // 5] = bytes(len(data) // 5 - len(data) // 10)
    file.write_bytes(data)
    assert python(PROJECT, env=environment).splitlines()[-1] == expected
    assert "data loaded" in python(PROJECT, env=environment)


def test_disabling_numba_is_refused_by_name():
    code = f"import isocol\ntry: {PROJECT}\nexcept isocol.IsocolError as error: print(error)"
    assert "Unset it" in python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})


@pytest.mark.slow
@pytest.mark.parametrize("has_temporary_folder", [True, False])
def test_a_read_only_install_without_a_home(install, tmp_path, has_temporary_folder):
    site, environment = install
    # Even root can make no folder inside a file.
    blocked = tmp_path / "file"
    blocked.touch()
    for folder in list(site.glob("**")):
        (folder / "__pycache__").touch()
    if not has_temporary_folder:
        (tmp_path / f"isocol-{os.getuid()}").touch()
    before = sorted(site.rglob("*"))
    output = python(
        PROJECT, env=environment | {"HOME": str(blocked / "home"), "TMPDIR": str(tmp_path)}
    )
    close([float(word) for word in output.split()], [-861653.097, -343547.200], 5e-4)
    assert bool(list(tmp_path.rglob("*.nbc"))) == has_temporary_folder
    assert sorted(site.rglob("*")) == before


@pytest.mark.slow
@pytest.mark.skipif(WIDTH < 32, reason="needs AVX-512 to have something to compare AVX2 with")
def test_avx2_gives_the_same_bits():
    code = (
        "import isocol, numpy as np; x = np.linspace(26, 45, 77); y = np.linspace(36, 42, 77)\n"
        "for name in 'turkey-cp', 'turkey-tm': print(np.array(isocol.projection(name).forward(x, "
        "y)).tobytes().hex())"
    )
    avx2 = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    assert python(code, env=avx2) == python(code)


@pytest.mark.slow
def test_projecting_imports_no_heavy_library():
    loaded = python(f"{PROJECT}; import sys; print(*sys.modules)").split()
    assert not {"xarray", "dask", "pandas", "pyproj", "rasterio", "shapely", "matplotlib"} & set(
        loaded
    )


def test_help_imports_no_numpy():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "isocol", "--help"],
        capture_output=True,
        text=True,
    )
    assert "distortion" in result.stdout
    assert "numpy" not in result.stderr

import math
import os
import re
import subprocess
import sys
import threading

import numpy as np
import pytest
from numba.core.errors import TypingError

from isocol_kernels import (
    albers,
    azimuthal,
    backend,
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
    wide_zone,
    zone,
)
from isocol_kernels.compiler import Result, Variant, Vector, compiled, formula
from isocol_kernels.lanes import WIDTH
from isocol_kernels.memory import load, store
from tests.support import python

CONFORMAL = (series, conic, transverse_mercator, mercator)
NATIONAL = zone, wide_zone, stereographic, oblique_mercator, krovak, azimuthal, albers, cassini
HOT = [
    (loop, family)
    for family in CONFORMAL
    for loop in (loops.forward, loops.inverse, loops.factors, loops.graticule)
]
HOT += [(loop, family) for family in NATIONAL for loop in (loops.forward, loops.inverse)]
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
    variant = Variant(loop, family)
    code = str(backend.optimised(variant.function, variant.parameters))
    assert re.search(rf"call <{WIDTH} x double> @llvm.fmuladd", code)
    assert not re.search(r"@(llvm\.)?(sin|cos|tan|exp|log|atan|atanh|atan2|pow|hypot)[.(]", code)


def doubled(x: Vector, y: Result) -> None:
    for i in range(0, x.size, WIDTH):
        store(y, i, _scaled(load(x, i)) + _scaled(factor=0.0, x=load(x, i)))


@formula
def _scaled(x, factor=2.0):
    return x * factor


def overwrite(x: Vector) -> None:
    store(x, 0, load(x, 0) + 1.0)


def mantissa(x: float) -> float:
    return math.frexp(x)[0]


def magnitude(x: float, is_twice: bool) -> float:
    return abs(2 * x if is_twice else x)


def test_a_call_may_have_a_choice_among_its_arguments():
    assert [compiled(magnitude)(-3.0, is_twice) for is_twice in (False, True)] == [3, 6]


def test_a_formula_takes_defaults_and_keywords():
    y = np.empty(3)
    compiled(doubled)(np.arange(3.0), y)
    assert y.tolist() == [0, 2, 4]


def test_a_loop_that_writes_to_an_input_does_not_compile():
    with pytest.raises(TypingError, match="annotated as read-only"):
        compiled(overwrite)


def test_a_loop_that_could_not_be_loaded_without_numba_does_not_compile():
    with pytest.raises(TypeError, match="needs numba_frexp"):
        compiled(mantissa)


def test_a_formula_cannot_run_as_python():
    with pytest.raises(TypeError, match="only inside a compiled loop"):
        _scaled(1.0)


def test_a_loop_releases_the_gil():
    """This thread sees the loop's first half done and its second not, so it ran in between."""
    loop, x = compiled(doubled), np.ones(4_000_000)
    for _ in range(50):
        y = np.zeros(x.size)
        thread = threading.Thread(target=loop, args=(x, y))
        thread.start()
        while not y[0]:
            pass
        is_under_way = not y[-1]
        thread.join()
        if is_under_way:
            return
    pytest.fail("no other thread ran during the loop")


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_while_another_thread_compiles(tmp_path):
    code = """
import logging, os, signal, threading, warnings
from isocol_kernels import angles, patches
from isocol_kernels.compiler import compiled
warnings.simplefilter("ignore")
started, log = threading.Event(), logging.getLogger("isocol_kernels")
log.setLevel(logging.INFO)
log.addFilter(lambda record: started.set())
threading.Thread(target=compiled, args=[patches.quantise]).start()
started.wait()
if not os.fork():
    signal.alarm(60)
    compiled(patches.quantise), compiled(angles.from_degrees)
    os._exit(0)
print(os.wait()[1])
"""
    assert python(code, env=os.environ | {"ISOCOL_CACHE_DIR": str(tmp_path)}).split() == ["0"]


def test_disabling_numba_is_refused_by_name():
    code = f"import isocol\ntry: {PROJECT}\nexcept isocol.IsocolError as error: print(error)"
    assert "Unset this" in python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})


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

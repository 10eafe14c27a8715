"""Two fixtures: ``race`` times isocol and its peers in turn, and ``budget`` measures one thing."""

import ctypes
import os
import time

import pytest

from benchmarks import tables
from isocol.arrays import memory

# One thread on every side, unless a case says otherwise. Set before Numba and GDAL load.
for variable in ("ISOCOL", "NUMBA_NUM", "OMP_NUM", "OPENBLAS_NUM", "GDAL_NUM"):
    os.environ[f"{variable}_THREADS"] = "1"

ROWS = []
_trim = getattr(ctypes.CDLL(None), "malloc_trim", lambda _: None)


def pytest_addoption(parser):
    parser.addoption("--large", action="store_true", help="also run the cases that take gigabytes")


def pytest_configure(config):
    config.addinivalue_line("markers", "large: takes minutes, and gigabytes of memory or disk")


def pytest_runtest_setup(item):
    if item.get_closest_marker("large") and not item.config.getoption("--large"):
        pytest.skip("needs --large")


def pytest_terminal_summary(terminalreporter):
    for section, rows in tables.sections(ROWS).items():
        terminalreporter.section(section)
        terminalreporter.write_line(tables.markdown(rows))


@pytest.fixture(autouse=True)
def bytecode(tmp_path_factory, monkeypatch):
    """As in an install, Python does not parse the source at each start."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "bytecode"))


def _recorder(benchmark, request):
    def record(**row):
        row["section"] = request.module.SECTION
        benchmark.extra_info.setdefault("rows", []).append(row)
        ROWS.append(row)

    return record


@pytest.fixture
def race(benchmark, request):
    """``peers`` maps a name to (call, least ratio or None). ``agree`` checks the two results first.

    The best of each side's rounds counts. Each round of isocol also has a first call, before which
    all freed memory goes back to the system, so that its outputs pay for fresh pages.
    """
    record = _recorder(benchmark, request)

    def run(work, count, ours, peers, agree, rounds=7, peer_rounds=3, repeat=1):
        expected = ours()
        for name, (call, _) in peers.items():
            agree(expected, call(), name)
        del expected
        times, fresh = {name: [] for name in peers}, []

        def many(call):
            start = time.perf_counter()
            for _ in range(repeat):
                call()
            return time.perf_counter() - start

        def others_turn():
            for name, (call, _) in peers.items():
                if len(times[name]) < peer_rounds or max(times[name]) < 0.1:
                    times[name].append(many(call))
            memory.spare.clear()
            _trim(0)
            fresh.append(many(ours))

        benchmark.pedantic(many, setup=lambda: others_turn() or ((ours,), {}), rounds=rounds)
        for name, (_, target) in peers.items():
            best = {"ours": benchmark.stats["min"], "fresh": min(fresh), "theirs": min(times[name])}
            each = {key: seconds / repeat / count for key, seconds in best.items()}
            record(work=work, peer=name, target=target, **each)

    return run


@pytest.fixture
def budget(benchmark, request):
    """``measure`` returns {work: (value, unit, limit or None)}."""
    record = _recorder(benchmark, request)

    def run(measure):
        for work, (value, unit, limit) in benchmark.pedantic(measure, rounds=1).items():
            record(work=work, value=value, unit=unit, limit=limit)

    return run

"""Designs on the ground, for people and for every country."""

import contextlib
import time
import warnings

import isocol
from benchmarks.support import best_seconds
from tests.designs.support import TOWNS, country, features
from tests.support import DEM, TURKEY

SECTION = "Designs"
LIMIT = 10  # seconds
FOR_PEOPLE = {"objective": "share", "tolerance": 100, "heights": DEM, "weights": TOWNS}
STANDARD = {"method": "standard", "rounded": True}
DESIGNS = {
    "Turkey on the ground, for people": (TURKEY, FOR_PEOPLE),
    "The same, standard and rounded": (TURKEY, FOR_PEOPLE | STANDARD),
    "Switzerland, standard and rounded": (country("Switzerland"), STANDARD),
    "Madagascar, standard and rounded": (country("Madagascar"), STANDARD),
    "Czechia with Slovakia, standard and rounded": (country("Czechia", "Slovakia"), STANDARD),
    "A polyconic for 40–70°N": ((-180, 40, 180, 70), {"method": "polyconic"}),
}


def test_designs(budget):
    def seconds(region, options):
        return best_seconds(lambda: isocol.design(region, **options))

    budget(lambda: {work: (seconds(*given), "s", LIMIT) for work, given in DESIGNS.items()})


def test_every_country(budget):
    def measure():
        seconds = {}
        for name in features():
            start = time.perf_counter()
            with contextlib.suppress(isocol.IsocolError), warnings.catch_warnings(action="ignore"):
                isocol.design(country(name), mainland=True)
                seconds[name] = time.perf_counter() - start
        assert features().keys() - seconds.keys() == {"Russia", "Antarctica"}
        return {f"The slowest of {len(seconds)} countries": (max(seconds.values()), "s", LIMIT)}

    budget(measure)

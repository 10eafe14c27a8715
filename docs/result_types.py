"""The classes that public calls return, but that users do not import."""

from isocol.designs.regression import Regression
from isocol.geodesy.datum import Datum
from isocol.io.tables.reader import Points
from isocol.projections.families.polyconic_fits import PolyconicTable
from isocol.projections.quantities import Factors, LineDistortion, Tissot
from isocol.shifts.candidates import Operation
from isocol.zones.zone import Zone

RESULTS = (
    *(Datum, Factors, LineDistortion, Operation, Points),
    *(PolyconicTable, Regression, Tissot, Zone),
)

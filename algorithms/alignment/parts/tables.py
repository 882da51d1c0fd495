"""The classes that compute the parts of a problem's table: with the kernels, or cost-only along its guide."""

from typing import NamedTuple

from scanwave.algorithms.alignment.cost_only.row_table import GuidedRowTable
from scanwave.algorithms.alignment.cost_only.tables import (
    GuidedDescent,
    GuidedDiagonalScan,
    GuidedGrid,
    GuidedRegionSweep,
)
from scanwave.algorithms.alignment.parts.descent import Descent
from scanwave.algorithms.alignment.parts.diagonal_scan import DiagonalScan
from scanwave.algorithms.alignment.parts.grid import Grid
from scanwave.algorithms.alignment.parts.regions import RegionSweep
from scanwave.algorithms.alignment.parts.row_table import RowTable
from scanwave.algorithms.alignment.problem import Problem


class Tables(NamedTuple):
    descent: type[Descent]
    grid: type[Grid]
    row_table: type[RowTable]
    region_sweep: type[RegionSweep]
    diagonal_scan: type[DiagonalScan]


_COMPUTED = Tables(Descent, Grid, RowTable, RegionSweep, DiagonalScan)
_GUIDED = Tables(GuidedDescent, GuidedGrid, GuidedRowTable, GuidedRegionSweep, GuidedDiagonalScan)


def tables(problem: Problem) -> Tables:
    return _GUIDED if problem.guide else _COMPUTED

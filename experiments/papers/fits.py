"""Which figures of which preset are fitted to which table. A table's `use` column says which rows are held out."""

from pathlib import Path
from typing import NamedTuple

from scanwave.experiments import calibrate
from scanwave.experiments.calibration.result import Calibration
from scanwave.harness.ledger import Progress

TABLES = Path(__file__).parent


class Fit(NamedTuple):
    preset: str
    tables: list[str]
    parameters: list[str]

    def redo(self, folder: Path, progress: Progress | None) -> Calibration:
        tables, output = [TABLES / table for table in self.tables], folder / f"{self.preset}.toml"
        return calibrate(output, timings=tables, machine=self.preset, fit=self.parameters, progress=progress)

    @property
    def command(self) -> str:
        words = [f"-o {self.preset}.toml --machine {self.preset}", *(f"--from {table}" for table in self.tables)]
        return " \\\n    ".join([f"scanwave calibrate {' '.join(words)}", *(f"--fit {key}" for key in self.parameters)])


FITS = [
    Fit(
        "pentium2-jiajia",
        ["melo.csv"],
        [
            "node.cost.regions",  # a cell
            "shared_memory.slowdown",  # of a cell whose rows lie in shared pages
            "shared_memory.acknowledgement",  # the CPU that a message of the protocol takes
        ],
    ),
    Fit(
        "xseries-myrinet",
        ["rajko.csv", "futamura.csv"],
        [
            "node.cost.tile+node.cost.traceback",  # a cell of Myers and Miller's method
            "node.cost.pointer_row",  # a cell of the partition
            "node.cost.syntenic_tile+node.cost.syntenic_traceback",
            "node.cost.syntenic_pointer_row.unit",  # a cell of the decomposition, in the cache
            "node.cost.syntenic_pointer_row.uncached",  # and out of it
            "network.overhead",
        ],
    ),
    Fit(
        "ibm-sp",
        ["kalyanaraman.csv"],
        [
            "node.cost.est_buckets+node.cost.est_merge",  # one for each phase
            "node.cost.est_tree",
            "node.cost.est_nodes",
            "node.cost.est_extension",
        ],
    ),
]

"""Which figures of which preset are fitted to which table. A table's `use` column says which rows are held out."""

from pathlib import Path
from typing import NamedTuple

from scanwave.experiments import calibrate
from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.calibration.timings import Timing, read_timings
from scanwave.harness.ledger import Progress

TABLES = Path(__file__).parent


class ByHand(NamedTuple):
    """An input that was chosen to suit the fitted times, and so is fitted too."""

    figures: int
    what: str


class Fit(NamedTuple):
    preset: str
    tables: list[str]
    parameters: list[str]
    by_hand: tuple[ByHand, ...] = ()
    collectives: str = "portable"

    def timings(self) -> list[Timing]:
        return [timing for table in self.tables for timing in read_timings(TABLES / table, self.collectives)]

    def redo(self, folder: Path, progress: Progress | None) -> Calibration:
        tables, output = [TABLES / table for table in self.tables], folder / f"{self.preset}.toml"
        return calibrate(
            output,
            timings=tables,
            machine=self.preset,
            fit=self.parameters,
            progress=progress,
            collectives=self.collectives,
        )

    @property
    def command(self) -> str:
        words = [f"-o {self.preset}.toml --machine {self.preset}", *(f"--from {table}" for table in self.tables)]
        words += [f"--collectives {self.collectives}"] * (self.collectives != "portable")
        return " \\\n    ".join([f"scanwave calibrate {' '.join(words)}", *(f"--fit {key}" for key in self.parameters)])


# Each starts from a fixed estimate, and not from the last fit, so that it always ends at the same figures.
FITS = [
    Fit(
        "pentium2-jiajia",
        ["melo.csv"],
        [
            "node.cost.regions=1250ns",  # a cell
            "shared_memory.slowdown=1",  # of a cell whose rows lie in shared pages
            "shared_memory.acknowledgement=35us",  # the CPU that a message of the protocol takes
        ],
    ),
    Fit(
        "xseries-myrinet",
        ["rajko.csv", "futamura.csv"],
        [
            "node.cost.tile=100ns+node.cost.traceback=150ns",  # a cell of Myers and Miller's method
            "node.cost.pointer_row=250ns",  # a cell of the partition
            "node.cost.syntenic_tile=230ns+node.cost.syntenic_traceback=340ns",
            "node.cost.syntenic_pointer_row.unit=1100ns",  # a cell of the decomposition, in the cache
            "node.cost.syntenic_pointer_row.uncached=3100ns",  # and out of it
            "network.overhead=1us",
        ],
        (ByHand(3, "`futamura-path.json`, by hand: the column of its one skip, and its first and last rows"),),
        "library",  # whose scan exchanges in both directions
    ),
    Fit(
        "ibm-sp",
        ["kalyanaraman.csv"],
        [
            "node.cost.est_buckets=300ns+node.cost.est_merge=60ns",  # one for each phase
            "node.cost.est_tree=450ns",
            "node.cost.est_nodes=600ns",
            "node.cost.est_extension=75ns",
        ],
    ),
]

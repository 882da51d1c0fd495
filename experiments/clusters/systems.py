"""The clusters whose timings have been published, and by whom. Each has a table of timings under its name."""

from typing import NamedTuple

_EPCC = "EPCC's IMB runs, in hpc-uk/archer-benchmarks on GitHub (GPL-3.0)"
_METRICS = "the OSU runs in converged-computing/metrics-operator-experiments on GitHub (MIT)"
_STUDY = "the OSU runs in converged-computing/google-performance-study on GitHub (MIT)"


class System(NamedTuple):
    description: str
    source: str
    is_preset: bool = False


SYSTEMS = {
    "archer2": System("ARCHER2: 128 EPYC 7742 cores a node, Slingshot, Cray MPICH 8.0.", _EPCC, True),
    "athena": System("Athena: 28 Xeon E5-2680 v4 cores a node, EDR InfiniBand, Intel MPI 2018.", _EPCC, True),
    "tesseract": System("Tesseract: 24 Xeon Silver 4116 cores a node, Omni-Path, Intel MPI 2018.", _EPCC),
    "fulhame": System("Fulhame: 64 ThunderX2 cores a node, EDR InfiniBand, Open MPI 4.0.", _EPCC),
    "fulhame-mpt": System("Fulhame again, with HPE MPT 2.20.", _EPCC),
    "lassen": System("Lassen: one rank on each POWER9 node.", _METRICS),
    "gke-c2d-1ppn": System("Google's cloud: one rank on each C2D instance, virtual Ethernet, Open MPI.", _METRICS),
    "gke-h3": System("Google's cloud: 88 cores of each H3 instance, virtual Ethernet, Open MPI.", _STUDY, True),
}

"""What a simulated script imports as `mpi4py`: its names, over `Comm`. It needs no MPI library."""

from scanwave.harness.face.modules import modules_for

__all__ = ["modules_for"]

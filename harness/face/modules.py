"""The modules that one rank finds in place of mpi4py's."""

from types import ModuleType, SimpleNamespace

from scanwave.harness.calls import operators, requests
from scanwave.harness.comm import Comm
from scanwave.harness.messages import constants

_SHARED = {
    **{name: getattr(constants, name) for name in ("ANY_SOURCE", "ANY_TAG", "IN_PLACE", "PROC_NULL", "UNDEFINED")},
    **{name: getattr(operators, name) for name in ("SUM", "PROD", "MAX", "MIN", "LAND", "LOR", "MAXLOC", "MINLOC")},
    "Comm": Comm,
    "Intracomm": Comm,
    "Request": requests.Request,
    "Status": requests.Status,
}


def modules_for(comm: Comm) -> dict[str, ModuleType]:
    """The entries for `sys.modules` of the rank whose `COMM_WORLD` this is."""
    package, mpi = ModuleType("mpi4py"), ModuleType("mpi4py.MPI")
    vars(mpi).update(_SHARED, COMM_WORLD=comm, Wtime=comm.time)
    vars(package).update(__path__=[], MPI=mpi, rc=SimpleNamespace())
    return {"mpi4py": package, "mpi4py.MPI": mpi}

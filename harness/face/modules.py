"""The modules that one rank finds in place of mpi4py's."""

from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType
from typing import Any

from scanwave.harness.calls.topologies import Compute_dims
from scanwave.harness.comm import Comm
from scanwave.harness.face import comms, constants, environment, errors, files, groups, info, memory, requests, windows
from scanwave.harness.face.datatypes import BY_CODE, Datatype
from scanwave.harness.face.messages import Message
from scanwave.harness.face.operators import OPERATORS, Op
from scanwave.harness.face.pickling import Pickle
from scanwave.harness.face.predefined import DATATYPES, from_numpy_dtype, to_numpy_dtype
from scanwave.harness.face.process import Process, Rc
from scanwave.harness.face.refusals import C_HANDLES, NEW_RANKS, UNSUPPORTED, refused


def _from(module: ModuleType, names: str) -> dict[str, Any]:
    return {name: getattr(module, name) for name in names.split()}


def _functions(module: ModuleType) -> dict[str, Any]:
    own = {name: each for name, each in vars(module).items() if type(each) is FunctionType}
    return {name: each for name, each in own.items() if each.__module__ == module.__name__}


_MPI = {
    **constants.ALL,
    **DATATYPES,
    **OPERATORS,
    **info.HANDLERS,
    **_functions(environment),
    **_functions(memory),
    **_from(comms, "Comm Intracomm Intercomm Topocomm Cartcomm Graphcomm Distgraphcomm COMM_NULL"),
    **_from(errors, "Get_error_class Get_error_string"),
    **_from(files, "File FILE_NULL"),
    **_from(groups, "Group GROUP_NULL GROUP_EMPTY"),
    **_from(info, "Info INFO_NULL Errhandler"),
    **_from(memory, "buffer IN_PLACE InPlaceType BOTTOM BottomType BUFFER_AUTOMATIC BufferAutomaticType"),
    **_from(requests, "Status Request Prequest REQUEST_NULL"),
    **_from(windows, "Win WIN_NULL"),
    **{kind.__name__: kind for kind in (Datatype, Message, Op, Pickle)},
    "Exception": errors.MpiError,
    "Compute_dims": errors.translating(Compute_dims),
    "ERRHANDLER_NULL": info.Errhandler._named("ERRHANDLER_NULL"),
    "MESSAGE_NULL": Message._named("MESSAGE_NULL"),
    "memory": memory.buffer,
    "_typedict": BY_CODE,
    "_typedict_c": BY_CODE,
    "_typecode": Datatype.tocode,
    **refused("MPI", UNSUPPORTED, "_typedict_f _typealign _datatype_create _datatype_decode _keyval_registry"),
    **refused("MPI", UNSUPPORTED, "_commctx_inter _commctx_intra"),
    **refused("MPI", NEW_RANKS, "Open_port Close_port Publish_name Unpublish_name Lookup_name"),
    **refused("MPI", C_HANDLES, "_addressof _handleof _sizeof Get_abi_version Get_abi_info Get_abi_fortran_info"),
    **refused(
        "MPI", UNSUPPORTED, "Session SESSION_NULL Grequest MESSAGE_NO_PROC Register_datarep Get_hw_resource_info"
    ),
    **refused("MPI", UNSUPPORTED, "Add_error_class Add_error_code Add_error_string _comm_lock _comm_lock_table"),
    **refused("MPI", UNSUPPORTED, "Remove_error_class Remove_error_code Remove_error_string _set_abort_status"),
}
_FUTURES = "MPIPoolExecutor MPICommExecutor ThreadPoolExecutor ProcessPoolExecutor get_comm_workers wait as_completed"
_TYPES = """SupportsBuffer SupportsDLPack SupportsCAI Buffer Bottom InPlace Aint Count Displ Offset TypeSpec BufSpec
    BufSpecB BufSpecV BufSpecW TargetSpec"""
_OTHERS = {
    "mpi4py": {"__version__": "4.1.2", "Rc": Rc, **refused("mpi4py", C_HANDLES, "get_include get_config profile")},
    "mpi4py.futures": refused("mpi4py.futures", NEW_RANKS, _FUTURES),
    "mpi4py.run": refused("mpi4py.run", UNSUPPORTED, "main set_abort_status"),
    "mpi4py.bench": refused("mpi4py.bench", UNSUPPORTED, "main helloworld ringtest pingpong futures"),
    "mpi4py.typing": dict.fromkeys(_TYPES.split(), Any),
    "mpi4py.util": {},
    "mpi4py.util.dtlib": {each.__name__: errors.translating(each) for each in (from_numpy_dtype, to_numpy_dtype)},
    "mpi4py.util.pkl5": {**_from(comms, "Comm Intracomm Intercomm"), "Request": requests.Request, "Message": Message},
    "mpi4py.util.pool": refused("mpi4py.util.pool", NEW_RANKS, "Pool ThreadPool"),
    "mpi4py.util.sync": refused("mpi4py.util.sync", UNSUPPORTED, "Sequential Counter Mutex Condition Semaphore"),
}


def modules_for(comm: Comm) -> dict[str, ModuleType]:
    """The entries for `sys.modules` of the rank that is running, whose `COMM_WORLD` this is."""
    modules: dict[str, ModuleType] = {}
    for name, contents in (_OTHERS | {"mpi4py.MPI": _MPI}).items():
        module = modules[name] = ModuleType(name)
        vars(module).update(contents, __spec__=ModuleSpec(name, None), __file__=__file__)
        if parent := modules.get(name.rpartition(".")[0]):
            vars(parent).update({name.rpartition(".")[2]: module, "__path__": [__file__]})
    names = vars(modules["mpi4py.MPI"])
    names["COMM_WORLD"] = comms.Intracomm._named("COMM_WORLD", comm)
    names["COMM_SELF"] = comms.Intracomm._named("COMM_SELF", comm.Create_group(comm.Get_group().Incl([comm.rank])))
    names["INFO_ENV"] = info.Info._named("INFO_ENV", {})
    names["pickle"] = vars(modules["mpi4py.util.pkl5"])["pickle"] = Pickle()
    rc: Any = Rc()
    vars(modules["mpi4py"])["rc"] = modules["mpi4py.rc"] = rc
    Process(comm, names, rc)
    return modules

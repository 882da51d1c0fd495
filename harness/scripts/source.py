"""A script's file, and what its source shows before it is run."""

import ast
import dis
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from scanwave.harness.job import ProgramFile

_REFUSED = "can't be simulated, and the run will stop if it gets there"
_LINKING = (
    *("petsc4py", "slepc4py", "dolfin", "dolfinx", "fenics", "firedrake", "PyTrilinos", "horovod", "mpi4jax"),
    *("mpi4py_fft", "pfft", "pmesh", "pypar", "boost.mpi"),
)
_POOLS = ("mpi4py.futures", "mpi4py.util.pool")
_LAUNCHERS = (
    *("PMI_RANK", "PMI_SIZE", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    *("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_PROCID", "SLURM_LOCALID", "SLURM_NTASKS"),
)
_COMPILED_RANDOM = "random under numba"
_DOUBTS = {
    **dict.fromkeys(("Spawn", "Spawn_multiple"), f"starts new ranks, which {_REFUSED}"),
    **dict.fromkeys(
        ("Create_intercomm", "Open_port", "Lookup_name", "Publish_name", "Accept", "Connect"),
        f"is for intercommunicators, which {_REFUSED}",
    ),
    **dict.fromkeys(_POOLS, _REFUSED),
    **dict.fromkeys(_LINKING, f"links MPI itself, so it {_REFUSED}"),
    "mpio": f"is parallel HDF5, which links MPI itself, so it {_REFUSED}",
    **dict.fromkeys(
        ("Thread", "ThreadPoolExecutor", "ThreadPool", "start_new_thread"),
        "starts threads, which can't be simulated: one that calls MPI stops the run, "
        "and others are charged as if they shared the rank's core",
    ),
    **dict.fromkeys(
        ("multiprocessing", "ProcessPoolExecutor", "joblib", "fork"),
        "starts processes, which can't be simulated: they are charged as if they shared the rank's core",
    ),
    **dict.fromkeys(("getpid", "gethostname"), "is the same in all simulated ranks, as they are one process"),
    _COMPILED_RANDOM: "draws from one generator for all simulated ranks: pass it a numpy Generator of the rank's own",
    **dict.fromkeys(_LAUNCHERS, "is set by a launcher, and a simulation has none: ask COMM_WORLD"),
}
_MODULES = frozenset((*_LINKING, *_POOLS, "multiprocessing", "joblib"))


@dataclass(frozen=True)
class Script(ProgramFile):
    """A file that is run from top to bottom, as `__main__`."""

    needs_main = False

    @property
    def folder(self) -> Path:
        """Where Python looks first for what it imports."""
        return Path(os.path.realpath(self.path)).parent


class Survey(NamedTuple):
    doubts: list[str]  # the first place of each thing that can't be simulated
    neighbours: set[str]  # the modules beside the script that it imports, directly or through each other
    files: list[Path]  # theirs


def survey(script: Script) -> Survey:
    doubts: dict[str, str] = {}
    neighbours, seen, waiting = set[str](), {script.path}, [(script.path, script.source)]
    for path, source in waiting:
        shown = os.path.normpath(Path(script.argv[0]).parent / os.path.relpath(path, script.path.parent))
        for line, level, name, is_module in sorted(_mentions(source)):
            if not is_module:
                doubts.setdefault(_DOUBTS[name], f"{shown}, line {line}: {name} {_DOUBTS[name]}")
                continue
            files = list(_files(path.parents[min(level, len(path.parents)) - 1] if level else script.folder, name))
            neighbours |= {name.partition(".")[0]} if files and not level else set()
            for known in (each for each in _MODULES if not files and f"{name}.".startswith(f"{each}.")):
                doubts.setdefault(_DOUBTS[known], f"{shown}, line {line}: {known} {_DOUBTS[known]}")
            for file in (each for each in files if each not in seen):
                seen.add(file)
                with suppress(OSError):
                    if file.suffix == ".py":
                        waiting.append((file, file.read_bytes()))
                    elif b"libmpi" in file.read_bytes():
                        doubts[name] = f"{shown}, line {line}: {name} {_DOUBTS[_LINKING[0]]}"
    return Survey(list(doubts.values()), neighbours, sorted(seen - {script.path}))


def imported_names(code: CodeType) -> Iterable[str]:
    """By its own statements, and not those of the functions that it defines."""
    return (step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME")


def _mentions(source: bytes) -> Iterator[tuple[int, int, str, bool]]:
    """The line, the dots of a relative import, and the name: of each module, and each doubtful call or variable."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # which the run will report, if it ever imports that file
        return
    for node in ast.walk(tree):
        names: list[object] = []
        if isinstance(node, ast.Import):
            yield from ((node.lineno, 0, alias.name, True) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = f"{node.module}." if node.module else ""
            yield from ((node.lineno, node.level, package + alias.name, True) for alias in node.names)
        elif isinstance(node, ast.Call):
            drivers = [getattr(each.value, "value", None) for each in node.keywords if each.arg == "driver"]
            names = [_last_name(node.func), *(each for each in drivers if each == "mpio")]
        elif isinstance(node, ast.ClassDef):
            names = [*map(_last_name, node.bases)]
        elif isinstance(node, ast.FunctionDef) and _names(*node.decorator_list) & {"jit", "njit"}:
            names = [_COMPILED_RANDOM] * _calls_random(node)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value in _LAUNCHERS:
            names = [node.value]
        line = getattr(node, "lineno", 0)
        yield from ((line, 0, str(name), False) for name in names if name in _DOUBTS and name not in _MODULES)


def _names(*nodes: ast.AST) -> set[str | None]:
    return {_last_name(each) for node in nodes for each in ast.walk(node)}


def _calls_random(function: ast.FunctionDef) -> bool:
    """The module's own functions, and not a generator's."""
    return any(_last_name(each.value) == "random" for each in ast.walk(function) if isinstance(each, ast.Attribute))


def _last_name(node: ast.AST) -> str | None:
    return getattr(node, "attr", None) or getattr(node, "id", None)


def _files(folder: Path, name: str) -> Iterator[Path]:
    """Those under the folder that importing a dotted name would load."""
    for part in name.split("."):
        candidates = folder / part / "__init__.py", *(folder / f"{part}{end}" for end in (*EXTENSION_SUFFIXES, ".py"))
        yield from filter(os.path.isfile, candidates)
        folder /= part

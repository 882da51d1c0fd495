"""The modules of which each simulated rank has its own copy, and the extensions that none may load.

A rank's own are `__main__`, mpi4py's, those that aren't installed, and the Python modules of any installed package that
imports mpi4py or another such package. They are in `sys.modules` only while that rank runs.
"""

import ctypes
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from types import CodeType, FrameType, ModuleType
from typing import Any, NoReturn

from scanwave.harness.errors import is_users
from scanwave.harness.process.patching import replace
from scanwave.harness.process.table import ProcessTable
from scanwave.harness.scripts.importing import Importer
from scanwave.harness.scripts.meter import Meter
from scanwave.harness.scripts.source import imported_names

# They can't be run twice, and name mpi4py only for a back end that could not be simulated anyway.
_NEVER_COPIED = frozenset(("scanwave", "h5py", "jax", "torch", "tensorflow"))
_MISSING_MPI = re.compile(r"lib(?:p?mpi|mpich)\w*\.(?:so|\d)|undefined symbol: (?:P?MPI_|ompi_)")


class OwnModules(Importer):
    """`shadowing` names the modules beside the script. `refuse` is told what can't be simulated."""

    def __init__(
        self,
        table: ProcessTable,
        meter: Meter,
        shadowing: Collection[str],
        refuse: Callable[[str], NoReturn],
        undo: ExitStack,
    ) -> None:
        super().__init__(meter, True, undo)
        self._refuse = refuse
        self._names = table.own_modules
        self._packages = {"mpi4py"}
        self._adopted: set[str] = set()  # own modules in a package that the ranks share
        self._loaded: defaultdict[str, set[str]] = defaultdict(set)  # in this run, by their package's name
        self._unseen: list[str] = []  # Python modules that only the running rank can have imported so far
        self._kept: dict[int, dict[str, ModuleType]] = {}
        self._holder: int | None = None
        self._hide_callers(shadowing, undo)
        self._watch_ctypes(undo)
        table.followers.append(self._pass_to)
        table.apart = True

    def add(self, modules: dict[str, ModuleType]) -> None:
        self._names.update(modules)
        sys.modules.update(modules)

    def found(self, spec: ModuleSpec) -> None:
        if spec.origin is None and any(map(is_users, spec.submodule_search_locations or ())):  # a bare folder
            self._own(spec.name)

    def create(self, spec: ModuleSpec, plain: Callable[[ModuleSpec], ModuleType | None]) -> ModuleType | None:
        """An extension is looked at before it is initialised, which might start MPI."""
        self._loaded[spec.parent or ""].add(spec.name)
        if spec.origin and spec.origin.endswith(tuple(EXTENSION_SUFFIXES)):
            with suppress(OSError):  # which the loader then reports in its own words
                self._check(spec.name, lambda: _Library(spec.origin, sys.getdlopenflags()))
        return plain(spec)

    def prepare(self, module: ModuleType, code: CodeType) -> bool:
        name = module.__name__
        self._unseen.append(name)
        if name not in self._names:
            if is_users(code.co_filename):
                self._own(name)
            elif _top(name) in self._packages or self._needs_mpi(code):
                self._own_packages(_top(name))
        if name in self._names:
            for child in self._loaded.get(name, set()) - self._names:  # which the importer binds only as it loads them
                if child in sys.modules:
                    setattr(module, child.rpartition(".")[2], sys.modules[child])
        return name in self._names

    def _needs_mpi(self, code: CodeType) -> bool:
        """Whether it imports mpi4py anywhere, or at its top level a package that does."""
        if not self._packages.isdisjoint(map(_top, code.co_names)):
            return not self._packages.isdisjoint(map(_top, imported_names(code)))
        return any(map(_imports_mpi4py, code.co_consts))

    def _own_packages(self, package: str) -> None:
        """With those whose importing has led to it."""
        if package not in _NEVER_COPIED:
            self._packages |= {package, *map(_top, _being_imported())} - _NEVER_COPIED - sys.stdlib_module_names
            for name in self._unseen:
                if _top(name) in self._packages:
                    self._own(name)

    def _own(self, name: str) -> None:
        self._names.add(name)
        if (parent := name.rpartition(".")[0]) and parent not in self._names:
            self._adopted.add(name)

    def _pass_to(self, rank: int) -> None:
        taken = self._take_out()
        if self._holder is not None:
            self._kept[self._holder] = taken
        self._put_in(self._kept.pop(rank, {}))
        self._holder = rank
        self._unseen.clear()

    def _take_out(self) -> dict[str, ModuleType]:
        for parent, child, _ in self._adoptions():
            parent.pop(child, None)
        return {name: sys.modules.pop(name) for name in self._names if name in sys.modules}

    def _put_in(self, modules: dict[str, ModuleType]) -> None:
        sys.modules.update(modules)
        for parent, child, name in self._adoptions():
            if name in modules:
                parent[child] = modules[name]

    def _adoptions(self) -> Iterator[tuple[dict[str, Any], str, str]]:
        for name in self._adopted:
            parent, _, child = name.rpartition(".")
            yield getattr(sys.modules.get(parent), "__dict__", {}), child, name

    def _hide_callers(self, shadowing: Collection[str], undo: ExitStack) -> None:
        """The caller may have loaded some of them itself, and gets those back."""
        loaded = {name: vars(module) for name, module in sys.modules.items() if type(module) is ModuleType}
        real = [sys.modules[name] for name in ("mpi4py", "mpi4py.MPI") if name in sys.modules]
        for name, names in loaded.items():
            if any(names.get(key) is module for key in ("mpi4py", "MPI") for module in real):
                self._packages |= {_top(name)} - _NEVER_COPIED
        for name, names in loaded.items():
            file = str(names.get("__file__") or "")
            is_own = file.endswith(".py") and (is_users(file) or _top(name) in self._packages)
            if is_own or _top(name) in ("__main__", "mpi4py", *shadowing):
                self._names.add(name)
            elif _top(name) in self._packages:
                self._loaded[name.rpartition(".")[0]].add(name)
        undo.callback(self._put_in, self._take_out())
        undo.callback(self._take_out)

    def _watch_ctypes(self, undo: ExitStack) -> None:
        def load(library: ctypes.CDLL, name: Any, *args: Any, **keywords: Any) -> None:
            def plain() -> ctypes.CDLL:
                _Library.__init__(library, name, *args, **keywords)
                return library

            if name is None:  # the whole process, in which the caller may have MPI
                plain()
            else:
                self._check(str(name), plain)

        replace(ctypes.CDLL, "__init__", load, undo)

    def _check(self, name: str, load: Callable[[], ctypes.CDLL]) -> None:
        """The search for a symbol takes in the libraries that this one needs. A serial stub of MPI has no PMPI."""
        try:
            links_mpi = hasattr(load(), "PMPI_Init")
        except OSError as error:
            if not (links_mpi := bool(_MISSING_MPI.search(str(error)))):
                raise
        if links_mpi:
            self._refuse(f"{name}, which links MPI itself")


class _Library(ctypes.CDLL):
    __init__ = ctypes.CDLL.__init__  # the plain one, also while that is replaced


def _top(name: str) -> str:
    return name.partition(".")[0]


def _imports_mpi4py(code: object) -> bool:
    if not isinstance(code, CodeType):
        return False
    if "mpi4py" in code.co_names or "mpi4py.MPI" in code.co_names:
        return "mpi4py" in map(_top, imported_names(code))
    return any(map(_imports_mpi4py, code.co_consts))


def _being_imported() -> Iterator[str]:
    """The installed modules among them."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_code.co_name == "<module>" and not is_users(frame.f_code.co_filename):
            yield frame.f_globals["__name__"]
        frame = frame.f_back

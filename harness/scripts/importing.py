"""Imports whose time is not the script's. Only the statements of its own modules are, as they run in every rank."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib.machinery import ExtensionFileLoader, ModuleSpec, SourceFileLoader, SourcelessFileLoader
from types import CodeType, ModuleType
from typing import Any

from scanwave.harness.errors import is_users
from scanwave.harness.scripts.libraries import excuse_numba
from scanwave.harness.scripts.meter import Meter

_LOADERS = (SourceFileLoader, SourcelessFileLoader, ExtensionFileLoader)


class Importer:
    """The first of `sys.meta_path` until `undo` ends. It finds what the others do, and sees to the loading."""

    def __init__(self, meter: Meter, one_thread: bool, undo: ExitStack) -> None:
        self._meter, self._one_thread, self._undo = meter, one_thread, undo
        self._codes: dict[tuple[str, int], CodeType] = {}  # of the files that run again and again
        self._has_numba = False
        self._look_for_numba()
        sys.meta_path.insert(0, self)
        undo.callback(lambda: sys.meta_path.remove(self) if self in sys.meta_path else None)

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return self._meter.aside(self._find, name, path, target)

    def found(self, spec: ModuleSpec) -> None:
        """For a subclass, as are the next two."""

    def create(self, spec: ModuleSpec, plain: Callable[[ModuleSpec], ModuleType | None]) -> ModuleType | None:
        return plain(spec)

    def prepare(self, module: ModuleType, code: CodeType) -> bool:
        """Returns whether the module's code will be needed again."""
        return False

    def _find(self, name: str, path: Sequence[str] | None, target: ModuleType | None) -> ModuleSpec | None:
        for finder in sys.meta_path:
            if finder is not self and hasattr(finder, "find_spec") and (spec := finder.find_spec(name, path, target)):
                self.found(spec)
                if isinstance(spec.loader, _LOADERS):
                    spec.loader = _Loader(self, spec.loader)  # type: ignore[assignment]
                return spec
        return None

    def _execute(self, module: ModuleType, loader: Any) -> None:
        if isinstance(loader, ExtensionFileLoader):
            loader.exec_module(module)
            return
        version = loader.path, os.stat(loader.path).st_mtime_ns
        code = self._codes.get(version) or loader.get_code(loader.name)
        if self.prepare(module, code):
            self._codes[version] = code
        if is_users(loader.path):
            self._meter.counting(exec, code, vars(module))
        else:
            exec(code, vars(module))
        if loader.name == "numba":
            self._look_for_numba()

    def _look_for_numba(self) -> None:
        if not self._has_numba and hasattr(sys.modules.get("numba"), "core"):
            self._has_numba = True
            excuse_numba(self._meter, self._one_thread, self._undo)


class _Loader:
    """Stands in for a module's loader until that module is run."""

    def __init__(self, importer: Importer, loader: Any) -> None:
        self._importer, self._loader = importer, loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._importer._meter.aside(self._importer.create, spec, self._loader.create_module)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        if self._importer in sys.meta_path:
            self._importer._meter.aside(self._importer._execute, module, self._loader)
        else:  # a lazy module, which is first used after the run
            self._loader.exec_module(module)

"""Keeping compiled kernels for the next run. This file alone builds on the private parts of numba's cache."""

import hashlib
import inspect
import logging
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

from scanwave.harness.host.locking import locked
from scanwave.harness.host.scratch import private_folder

_LOCATORS = CompileResultCacheImpl._locator_classes
_InTree: Any = next(each for each in _LOCATORS if each.__name__.endswith("InTreeCacheLocator"))  # once with a leading _
_IMPORT = re.compile(r"^ *(?:from|import) scanwave\.(\w+)([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def attach(kernel: Any, notice: str) -> None:
    """Raises `RuntimeError` or `OSError` if there is no place to write."""
    kernel._cache = _SharedCache(kernel.py_func)
    kernel._cache.notice = notice


class _LastResort(_InTree):
    def get_cache_path(self) -> str:
        return str(private_folder() / self.get_suitable_cache_subpath(self._py_file))


class _Naming(CompileResultCacheImpl):
    """The source's digest is in each file's name.

    numba's own stamp would not do: it writes the index before the code, and so can leave old code under a new stamp.
    """

    _locator_classes = (*_LOCATORS, _LastResort)

    def __init__(self, function: Callable[..., Any]) -> None:
        self.source = Path(inspect.getfile(function))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        checked = ".checked" if numba.config.BOUNDSCHECK else ""
        return super().get_filename_base(f"{fullname}.{_digest(self.source)}{checked}", abiflags)


class _SharedCache(FunctionCache):
    _impl_class = _Naming
    notice = ""

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._load(signature, context)
        if found is None and self.notice and os.isatty(2):
            logging.getLogger("scanwave").warning(self.notice)
        return found

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except OSError:  # on NFS, a sound file that another host has just replaced
            return None
        except Exception:  # a damaged file can raise anything
            with suppress(OSError), locked(self.cache_path):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        """Under a lock: two processes that save at once can leave one's code under the other's signature."""
        folder, source = Path(self.cache_path), self._impl.source
        with suppress(Exception):  # a kernel that can't be kept is compiled again next time
            folder.mkdir(parents=True, exist_ok=True)
            with locked(folder):
                super().save_overload(signature, compiled_code)
                for path in folder.glob(f"{source.stem}.*.nb[ic]*"):
                    if _digest(source) not in path.name:
                        path.unlink()


@cache
def _digest(source: Path) -> str:
    """Of a kernel's file and all that it imports, however indirectly: their code and constants are compiled in."""
    files = [source]
    for file in files:
        files += sorted(_imported_by(file) - set(files))
    return hashlib.sha256(repr([numba.__version__, *map(_text, files)]).encode()).hexdigest()[:16]


@cache
def _imported_by(file: Path) -> set[Path]:
    """A layer's public face is left out: it holds no compiled code, and imports nearly everything."""
    found = set()
    for layer, dotted, names in _IMPORT.findall(_text(file)):
        module = _folder(layer).joinpath(*dotted.split("."))
        for place in (module, *(module / name for name in re.findall(r"\w+", names))):
            found |= {place.with_suffix(".py"), place / "__init__.py"}
        found.discard(_folder(layer) / "__init__.py")
    return set(filter(Path.is_file, found))


@cache
def _folder(layer: str) -> Path:
    return Path(inspect.getfile(import_module(f"scanwave.{layer}"))).parent


@cache
def _text(file: Path) -> str:
    return file.read_text("utf-8")

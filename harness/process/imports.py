"""What importing a module does to a process, such as seeding it, done to every rank whose program imports it.

The module itself runs only once, for the first rank of the first run.
"""

import builtins
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import ModuleType
from typing import Any

from scanwave.harness.process.generators import Generator, global_generators
from scanwave.harness.process.table import Place, ProcessTable

_SEEDING = {"seed", "setstate", "set_state", "set_bit_generator"}

_effects: dict[str, tuple[object, dict[Place, Any]]] = {}  # by a module's name: the module, and the values that it left


@contextmanager
def loading(table: ProcessTable, program: ModuleType) -> Iterator[None]:
    """For running the top level of a program's file, whose import statements are watched."""
    plain, imported = builtins.__import__, set[str]()

    def importing(name: str, globals: Any = None, *args: Any, **keywords: Any) -> ModuleType:
        if globals is not vars(program):
            return plain(name, globals, *args, **keywords)
        if name not in imported:
            imported.add(name)
            _repeat(table, name)
        statement = partial(plain, name, globals, *args, **keywords)
        builtins.__import__ = plain
        try:
            return _noting(table, name, statement) if table.rank == 0 else statement()
        finally:
            builtins.__import__ = importing

    builtins.__import__, table.loading = importing, True
    try:
        yield
    finally:
        builtins.__import__, table.loading = plain, False


def _noting(table: ProcessTable, name: str, statement: Callable[[], ModuleType]) -> ModuleType:
    before, seeded = {place: place.get() for place in table.claims}, dict[Generator, Any]()

    def look(generator: Generator, function: str) -> None:
        if function in _SEEDING and generator not in seeded:
            seeded[generator] = generator.get()

    with ExitStack() as watches:
        for generator in global_generators():
            watches.enter_context(generator.watched(partial(look, generator)))
        result = statement()
    after = {place: place.get() for place in table.claims if place in before or table.has_changed(place)}
    changes = {place: value for place, value in after.items() if place not in before or value != before[place]}
    changes |= {generator: generator.get() for generator, state in seeded.items() if generator.get() != state}
    if changes:
        _effects[name] = sys.modules.get(name), _known_effects(name) | changes
    table.on_import()
    return result


def _repeat(table: ProcessTable, name: str) -> None:
    for place, value in _known_effects(name).items():
        if isinstance(place, Generator):
            place.announce("seed")
        else:
            table.claim(place)
        place.set(value)


def _known_effects(name: str) -> dict[Place, Any]:
    module, effects = _effects.get(name, (None, {}))
    return effects if module is sys.modules.get(name) else {}

"""A rank's own global generators: that of `random`, and numpy's.

Their functions are left alone, since they are called in loops that are timed, and numba knows them by identity. It is
the first look at one of them that is noticed. From then on the generator's state goes with the running rank.
"""

import pickle
import random
import struct
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from scanwave.harness.process.patching import extended, works_for_program
from scanwave.harness.process.table import ProcessTable

_WORDS = struct.Struct("625I")  # a tenth of the room of as many ints
_SALT = 0x5CA9  # so that no rank's numbers are those of a small seed
_NO_RANK = 2**32 - 1


class Generator(ABC):
    """The one behind the public functions of a module, and those that are `also` named."""

    def __init__(self, module: ModuleType, *also: str) -> None:
        names = {*vars(module)["__all__"], *also} - {"default_rng"}
        self.functions = {name: vars(module)[name] for name in names if name.islower()}
        self.module: Any = module
        self._plain = type(module)
        self._listeners: list[Callable[[str], None]] = []

        def look(module: ModuleType, name: str) -> Any:
            if name in self.functions and works_for_program(sys._getframe(1)):
                self.announce(name)
            return ModuleType.__getattribute__(module, name)

        self._watched = extended(module, __getattribute__=look)

    @abstractmethod
    def get(self) -> Any: ...

    @abstractmethod
    def set(self, state: Any) -> None: ...

    @abstractmethod
    def start(self, rank: int | None) -> None:
        """Seed it for a simulated rank, or without one as a new process does."""

    def take_off(self) -> Any:
        """`get`, for a state that will not be used until it is given, once, to `put_on`."""
        return self.get()

    def put_on(self, taken: Any) -> None:
        self.set(taken)

    def announce(self, name: str) -> None:
        """The function of that name is about to be used."""
        for listener in self._listeners[:]:
            listener(name)

    @contextmanager
    def watched(self, listener: Callable[[str], None]) -> Iterator[None]:
        self._listeners.append(listener)
        self.module.__class__ = self._watched
        try:
            yield
        finally:
            self._listeners.remove(listener)
            self.module.__class__ = self._watched if self._listeners else self._plain


class _Python(Generator):
    def get(self) -> Any:
        version, words, gauss = random.getstate()
        return version, _WORDS.pack(*words), gauss

    def set(self, state: Any) -> None:
        version, words, gauss = state
        random.setstate((version, _WORDS.unpack(words), gauss))

    def start(self, rank: int | None) -> None:
        random.seed(None if rank is None else f"{_SALT} {rank}")


class _Numpy(Generator):
    """Copying numpy's state would take as long as ten messages, so each rank has a bit generator that keeps it.

    Only `get_state` tells of a normal deviate that is held in reserve. It is asked with the bit generator hushed.
    """

    def __init__(self) -> None:
        super().__init__(np.random, "get_bit_generator", "set_bit_generator")
        self._hushed = False
        words: Any = np.random.MT19937.state

        def tell(bits: object) -> Any:
            return {"bit_generator": "MT19937", "state": None} if self._hushed else words.__get__(bits)

        def take(bits: object, values: Any) -> None:
            if not (isinstance(values, dict) and values.get("state", ()) is None):
                words.__set__(bits, values)

        def pickled(bits: Any) -> tuple[Any, ...]:
            return np.random.MT19937, (0,), bits.state

        self._bits = type("MT19937", (np.random.MT19937,), {"state": property(tell, take), "__reduce__": pickled})

    def get(self) -> Any:
        bits, values = self.module.get_bit_generator(), np.random.get_state(legacy=False)
        return None if type(bits) is self._bits else bits, pickle.dumps(values)

    def set(self, state: Any) -> None:
        self.put_on((state[0] or self._bits(0), pickle.loads(state[1])))

    def take_off(self) -> Any:
        self._hushed = True
        values = np.random.get_state(legacy=False)
        self._hushed = False
        return self.module.get_bit_generator(), values

    def put_on(self, taken: Any) -> None:
        self.module.set_bit_generator(taken[0])
        np.random.set_state(taken[1])

    def start(self, rank: int | None) -> None:
        self.module.set_bit_generator(self._bits(None if rank is None else [_SALT, rank]))


@cache
def global_generators() -> tuple[Generator, ...]:
    """Made on demand, as numpy loads its own only then."""
    return _Python(random), _Numpy()


def renew_generators(undo: ExitStack) -> None:
    """For a real rank in the caller's process."""
    for generator in global_generators():
        undo.callback(generator.put_on, generator.take_off())
        generator.start(None)


def part_generators(table: ProcessTable, taken: set[int], undo: ExitStack) -> None:
    """For simulated ranks. `taken` has the identities of the functions that they can call without a look."""
    for generator in global_generators():
        undo.callback(generator.put_on, generator.take_off())
        generator.start(_NO_RANK)  # for the libraries that draw from it unseen
        turns = _Turns(table, generator, undo)
        if not taken.isdisjoint(map(id, generator.functions.values())):
            turns.begin()


class _Turns:
    """The ranks' turns with one generator."""

    def __init__(self, table: ProcessTable, generator: Generator, undo: ExitStack) -> None:
        self._table, self._generator = table, generator
        self._states: dict[int, Any] = {}
        self._holder: int | None = None
        self._watch = undo.enter_context(ExitStack())
        self._watch.enter_context(generator.watched(lambda name: self.begin()))

    def begin(self) -> None:
        self._watch.close()
        self._table.followers.append(self._pass_to)
        self._table.apart = True
        if self._table.running:
            self._pass_to(self._table.rank)

    def _pass_to(self, rank: int) -> None:
        if self._holder is not None:
            self._states[self._holder] = self._generator.take_off()
        if rank in self._states:
            self._generator.put_on(self._states.pop(rank))
        else:
            self._generator.start(rank)
        self._holder = rank

"""Running one rank of a simulated job again, alone, so that a profiler sees that rank and nothing else."""

import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from scanwave.harness import Comm, Request

_LOCAL_CALLS = ("work", "phase", "steps")


class _Unprepared:
    """Prepared calls as the plain ones, whose results can be written down."""

    sendrecv: Callable[..., Any]
    exscan: Callable[..., Any]

    def prepare_sendrecv(self, dest: int, source: int) -> Callable[[Any], Any]:
        return lambda value: self.sendrecv(value, dest, source=source)

    def prepare_exscan(self, op: Any) -> Callable[[Any], Any]:
        return lambda value: self.exscan(value, op)


class Recording(_Unprepared):
    """Stands in for a `Comm`, and writes down what each of its calls returns."""

    def __init__(self, comm: Comm, tape: io.BytesIO) -> None:
        self._comm, self._tape, self.rank, self.size = comm, tape, comm.rank, comm.size
        pickle.dump((comm.rank, comm.size), tape)

    def Split(self, *args: Any, **options: Any) -> "Recording | None":
        group = self._comm.Split(*args, **options)
        pickle.dump(group is not None, self._tape)
        return group and Recording(group, self._tape)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        call = getattr(self._comm, name)

        def record(*args: Any, **options: Any) -> Any:
            result = call(*args, **options)
            self._tape.write(pickle.dumps(None if isinstance(result, Request) else result))
            return result

        setattr(self, name, call if name in _LOCAL_CALLS else record)
        return getattr(self, name)


class Playback(_Unprepared):
    """Stands in for the same `Comm` again. `on_phase_end` is told each phase's name."""

    def __init__(self, tape: io.BytesIO, on_phase_end: Callable[[str], None]) -> None:
        self._tape, self._on_phase_end = tape, on_phase_end
        self.rank, self.size = pickle.load(tape)

    @contextmanager
    def phase(self, name: str, expected_units: float = 0) -> Iterator[None]:
        yield
        self._on_phase_end(name)

    def work(self, *_: Any) -> nullcontext[None]:
        return nullcontext()

    def steps(self, n: int) -> range:
        return range(n)

    def Split(self, *_: Any, **__: Any) -> "Playback | None":
        return Playback(self._tape, self._on_phase_end) if pickle.load(self._tape) else None

    def isend(self, *_: Any) -> Request:
        return Request(pickle.load(self._tape), None)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *_, **__: pickle.load(self._tape)

"""A simulated rank's threads may compute, but not communicate: the simulator can stop and resume only the rank."""

import signal
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from scanwave.harness import RankFailed
from scanwave.harness.endpoint import Endpoint
from scanwave.harness.process.patching import replace
from scanwave.harness.process.table import ProcessTable

_GUARDED = (
    *("post", "expect", "wait", "wait_any", "test", "test_each", "cancel", "probe", "exchange"),
    *("serve", "serve_until", "meet", "call_library"),
)
_WAKE = signal.SIGURG  # which is ignored by default, and so does no harm if it comes late


class Threads:
    """Calls are checked only once some rank has started a thread, or where other threads were there before."""

    def __init__(self) -> None:
        self._started: defaultdict[int, list[threading.Thread]] = defaultdict(list)
        self._failure: RankFailed | None = None
        self._guarding = False

    def are_busy(self, rank: int) -> bool:
        """Whether the rank has a thread that a real one would wait for at its end."""
        if threads := self._started.get(rank):
            threads[:] = [thread for thread in threads if thread.is_alive()]
        return bool(threads)

    @contextmanager
    def kept_from(self, ranks: Sequence[Endpoint], table: ProcessTable) -> Iterator[None]:
        """The block fails if one of the ranks' threads communicates, even if the rank never hears of it."""
        plain_start = threading.Thread.start

        def start(thread: threading.Thread) -> None:
            if ProcessTable.calling() is table:
                self._guard(ranks, undo)
                self._started[table.rank] += [thread] * (not thread.daemon)
            plain_start(thread)

        try:
            with ExitStack() as undo:
                replace(threading.Thread, "start", start, undo)
                if not all(thread.daemon or thread is threading.current_thread() for thread in threading.enumerate()):
                    self._guard(ranks, undo)  # perhaps a pool, which a rank can use without starting anything
                yield
        finally:
            if self._failure:
                raise self._failure from None

    def _guard(self, ranks: Sequence[Endpoint], undo: ExitStack) -> None:
        if self._guarding:
            return
        self._guarding, own = True, threading.current_thread()
        if wakes := own is threading.main_thread():
            undo.callback(signal.signal, _WAKE, signal.signal(_WAKE, self._fail) or signal.SIG_DFL)

        def guarded(method: Callable[..., Any]) -> Callable[..., Any]:
            def call(rank: Endpoint, *args: Any, **keywords: Any) -> Any:
                if threading.get_ident() == own.ident:
                    return method(rank, *args, **keywords)
                if not self._failure:
                    self._failure = _refusal(rank)
                    if wakes and own.ident:  # the rank may be waiting for this thread
                        signal.pthread_kill(own.ident, _WAKE)
                raise SystemExit  # which ends a thread without a traceback

            return call

        kind = type(ranks[0])
        checking = type(kind.__name__, (kind,), {name: guarded(getattr(kind, name)) for name in _GUARDED})
        for rank in ranks:
            rank.__class__ = checking

    def _fail(self, number: int, frame: object) -> None:
        if self._failure and ProcessTable.calling():
            raise self._failure


def _refusal(rank: Endpoint) -> RankFailed:
    what = rank.describe_wait(["for a thread that uses comm"], sys._getframe()).removeprefix("waits for ")
    return RankFailed(f"rank {rank.rank} has {what}: threads can't be simulated, so use isend and irecv instead")

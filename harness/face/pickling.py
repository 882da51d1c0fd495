"""`MPI.pickle`. As in mpi4py an object travels as its pickle, so it has the same size as in a real run."""

import pickle
from collections.abc import Callable
from typing import Any

from scanwave.harness.face.costs import charged
from scanwave.harness.face.process import current
from scanwave.harness.face.refusals import UNSUPPORTED, lacking


@lacking(UNSUPPORTED, "dumps_oob loads_oob")
class Pickle:
    PROTOCOL: int | None = None
    THRESHOLD = 2**18

    def __init__(
        self,
        dumps: Callable[..., bytes] | None = None,
        loads: Callable[[Any], Any] | None = None,
        protocol: int | None = None,
        threshold: int | None = None,
    ) -> None:
        self._dumps, self._loads = dumps, loads
        self.PROTOCOL = pickle.HIGHEST_PROTOCOL if protocol is None and dumps is None else protocol
        self.THRESHOLD = threshold or Pickle.THRESHOLD

    def dumps(self, obj: Any) -> bytes:
        return charged(self._dumps or pickle.dumps, obj, *[self.PROTOCOL] * (self.PROTOCOL is not None))

    def loads(self, data: Any) -> Any:
        return charged(self._loads or pickle.loads, data)


def pickled(obj: Any) -> bytes:
    return current().names["pickle"].dumps(obj)


def unpickled(data: Any) -> Any:
    """Nothing, as from `PROC_NULL`, is None."""
    return unpickled_each([data])[0]


def unpickled_each(pickles: list[Any]) -> list[Any]:
    loads = current().names["pickle"]._loads or pickle.loads
    return charged(lambda: [None if data is None or not len(data) else loads(data) for data in pickles])

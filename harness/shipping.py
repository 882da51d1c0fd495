"""Pickling what plain pickle can't: functions and classes that another process could not import."""

import io
import marshal
import sys
from types import CodeType
from typing import Any

import cloudpickle

PROGRAM_MODULE = "__program__"  # the name under which a user's file is loaded


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):  # cloudpickle would drop the file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def ship(obj: Any, to_a_rank: bool = False) -> bytes:
    """`pickle.loads` reads it back. A rank has the user's file loaded, so its classes need not travel there."""
    program = None if to_a_rank else sys.modules.get(PROGRAM_MODULE)
    shipment = io.BytesIO()
    if program:
        cloudpickle.register_pickle_by_value(program)
    try:
        _Pickler(shipment).dump(obj)
    finally:
        if program:
            cloudpickle.unregister_pickle_by_value(program)
    return shipment.getvalue()

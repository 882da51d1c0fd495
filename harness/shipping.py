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


def ship(obj: Any) -> bytes:
    """`pickle.loads` reads it back."""
    if PROGRAM_MODULE in sys.modules:
        cloudpickle.register_pickle_by_value(sys.modules[PROGRAM_MODULE])
    shipment = io.BytesIO()
    _Pickler(shipment).dump(obj)
    return shipment.getvalue()

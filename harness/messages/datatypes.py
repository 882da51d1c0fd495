"""The layout of whatever a program gives as a datatype. One of mpi4py's is asked how it was made."""

from dataclasses import replace
from typing import Any

import numpy as np

from scanwave.harness.errors import misuse
from scanwave.harness.messages.layouts import Layout, derive, pair, plain

PAIRS = {
    "2INT": "ii",
    "SHORT_INT": "hi",
    "LONG_INT": "li",
    "FLOAT_INT": "fi",
    "DOUBLE_INT": "di",
    "LONG_DOUBLE_INT": "gi",
    "2INTEGER": "ii",
    "2REAL": "ff",
    "2DOUBLE_PRECISION": "dd",
}
_MOST_REMEMBERED = 128

_remembered: dict[int, tuple[Any, Layout]] = {}  # by id, which is safe while the datatype is held here


def layout_of(datatype: Any) -> Layout:
    """Of a datatype of mpi4py's or of the face's, or of anything that names a numpy dtype."""
    if type(layout := getattr(datatype, "_committed", datatype)) is Layout:
        return layout
    if _is_freed(datatype):
        raise misuse("TYPE", "the datatype is MPI.DATATYPE_NULL, or has been freed")
    if hasattr(datatype, "_committed"):
        raise misuse("TYPE", "the datatype has not been committed: call its Commit()")
    if id(datatype) not in _remembered:
        for key in [key for key, (held, _) in _remembered.items() if _is_freed(held)]:
            del _remembered[key]
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        is_mpi4pys = hasattr(datatype, "Get_envelope")
        layout = _decode(datatype) if is_mpi4pys else plain(str(np.dtype(datatype)), np.dtype(datatype))
        _remembered[id(datatype)] = datatype, layout
    return _remembered[id(datatype)][1]


def predefined(name: str, typestr: str) -> Layout:
    """Characters are reduced as numbers."""
    if codes := PAIRS.get(name.removeprefix("MPI_")):
        return pair(name, codes)
    layout = plain(name, np.dtype({"S1": "i1"}.get(typestr, typestr)))
    return replace(layout, element=None) if typestr.startswith("V") else layout


def in_words(given: dict[str, Any], mpi: Any) -> dict[str, Any]:
    """A constructor's arguments as `derive` takes them, without the constants of this MPI."""
    words = dict(given)
    if "order" in given:
        words["order"] = "C" if given["order"] == mpi.ORDER_C else "F"
    if "distribs" in given:
        names = {getattr(mpi, f"DISTRIBUTE_{name}"): name for name in ("NONE", "BLOCK", "CYCLIC")}
        words["distribs"] = [names[each] for each in given["distribs"]]
    return words


def _is_freed(datatype: Any) -> bool:
    return hasattr(datatype, "Get_envelope") and not datatype


def _decode(datatype: Any) -> Layout:
    from mpi4py import MPI  # which is loaded, or there would be no datatype

    if datatype.is_predefined:
        return predefined(datatype.Get_name(), datatype.typestr)
    base, combiner, given = datatype.decode()
    parts = given.get("datatypes", [base])
    try:
        layouts = [_decode(part) for part in parts]
    finally:
        for part in parts:  # `decode` made handles of its own
            if not part.is_predefined:
                part.Free()
    name = datatype.Get_name() or f"Create_{combiner.lower()}"
    return replace(derive(name, combiner, in_words(given, MPI), layouts), extent=datatype.extent)

"""The datatypes that MPI names, as they are on a 64-bit Linux, and those that go with numpy's types."""

from typing import Any

import numpy as np

from scanwave.harness.errors import misuse
from scanwave.harness.face.datatypes import BY_CODE, DATATYPE_NULL, Datatype
from scanwave.harness.messages.datatypes import PAIRS, predefined

# By numpy's code. The first of each is the one that an array of that type gets; a/b is two names for one datatype.
_NAMES = {
    "?": "C_BOOL/BOOL CXX_BOOL",
    "c": "CHAR CHARACTER",
    "U": "WCHAR",
    "b": "SIGNED_CHAR INT8_T/SINT8_T INTEGER1",
    "h": "SHORT/SIGNED_SHORT INT16_T/SINT16_T INTEGER2",
    "i": "INT/SIGNED_INT INT32_T/SINT32_T INTEGER/F_INT INTEGER4 LOGICAL/F_BOOL",
    "l": "LONG/SIGNED_LONG INT64_T/SINT64_T INTEGER8",
    "q": "LONG_LONG_INT/LONG_LONG/SIGNED_LONG_LONG",
    "p": "AINT OFFSET COUNT",
    "B": "UNSIGNED_CHAR UINT8_T BYTE PACKED",
    "H": "UNSIGNED_SHORT UINT16_T",
    "I": "UNSIGNED/UNSIGNED_INT UINT32_T",
    "L": "UNSIGNED_LONG UINT64_T",
    "Q": "UNSIGNED_LONG_LONG",
    "e": "FLOAT16_T",
    "f": "FLOAT/FLOAT32_T REAL/F_FLOAT REAL4",
    "d": "DOUBLE/FLOAT64_T DOUBLE_PRECISION/F_DOUBLE REAL8",
    "g": "LONG_DOUBLE REAL16",
    "F": "C_COMPLEX/C_FLOAT_COMPLEX CXX_FLOAT_COMPLEX COMPLEX/F_COMPLEX/F_FLOAT_COMPLEX COMPLEX8",
    "D": "C_DOUBLE_COMPLEX CXX_DOUBLE_COMPLEX DOUBLE_COMPLEX/F_DOUBLE_COMPLEX COMPLEX16",
    "G": "C_LONG_DOUBLE_COMPLEX CXX_LONG_DOUBLE_COMPLEX COMPLEX32",
    "": "2INT/INT_INT/TWOINT " + " ".join(name for name in PAIRS if not name.startswith("2")),
}
_OTHER_CODES = {"c": "S a s 1s", "U": "w 1w", "u2": "u 1u", "i8": "M M8 m m8", "p": "n", "L": "N P"}
_OTHER_CODES |= {"F": "Zf", "D": "Zd", "G": "Zg"}
_ABSENT = "DATATYPE_NULL BFLOAT16_T LOGICAL1 LOGICAL2 LOGICAL4 LOGICAL8 LOGICAL16 INTEGER16 REAL2 COMPLEX4"

DATATYPES: dict[str, Datatype] = dict.fromkeys(_ABSENT.split(), DATATYPE_NULL)


def _define() -> None:
    for code, names in _NAMES.items():
        for aliases in (each.split("/") for each in names.split()):
            name, notes = f"MPI_{aliases[0]}", {"code": code} if code else {}
            layout = predefined(name, {"c": "S1", "U": "U1"}.get(code, code))
            datatype = Datatype._named(aliases[-1], layout, name=name, committed=True, **notes)
            DATATYPES.update({alias: datatype for alias in aliases if alias.isidentifier()})
            for key in (code, datatype.typestr) if code else ():
                BY_CODE.setdefault(key, datatype)
    for bits in (8, 16, 32, 64):
        BY_CODE.update({f"i{bits // 8}": DATATYPES[f"INT{bits}_T"], f"u{bits // 8}": DATATYPES[f"UINT{bits}_T"]})
    BY_CODE.update({code: BY_CODE[usual] for usual, codes in _OTHER_CODES.items() for code in codes.split()})


_define()


def from_numpy_dtype(dtype: Any) -> Datatype:
    """A new datatype, which is still to be committed."""
    dtype = np.dtype(dtype)
    if dtype.hasobject or not dtype.isnative:
        raise ValueError(f"no datatype stands for {dtype}")
    if dtype.fields:
        parts, places = zip(*(dtype.fields[name][:2] for name in dtype.names), strict=True)
        packed = Datatype.Create_struct([1] * len(parts), places, list(map(from_numpy_dtype, parts)))
        return packed.Create_resized(0, dtype.itemsize)
    if dtype.subdtype:
        return from_numpy_dtype(dtype.base).Create_contiguous(dtype.itemsize // dtype.base.itemsize)
    item = BY_CODE.get(dtype.char, BY_CODE["B"])
    return item.Dup() if item.size == dtype.itemsize else item.Create_contiguous(dtype.itemsize // item.size)


def to_numpy_dtype(datatype: Datatype) -> np.dtype:
    base, combiner, given = datatype.decode()
    if combiner == "NAMED":
        return (
            np.dtype(datatype._it.element.descr, align=True)
            if datatype.typechar == "V"
            else np.dtype(datatype.typechar)
        )
    if combiner == "STRUCT":
        return _record(given, datatype.extent)
    if combiner == "RESIZED" and base.decode()[1] == "STRUCT":
        return _record(base.decode()[2], datatype.extent)
    if combiner in ("DUP", "CONTIGUOUS"):
        return np.dtype((to_numpy_dtype(base), (given["count"],) if given else ()))
    raise misuse("UNSUPPORTED_OPERATION", f"a datatype made by Create_{combiner.lower()} is not supported")


def _record(struct: dict[str, Any], itemsize: int) -> np.dtype:
    items = zip(map(to_numpy_dtype, struct["datatypes"]), struct["blocklengths"], strict=True)
    formats = [item if count == 1 else (item, (count,)) for item, count in items]
    names = [f"f{place}" for place in range(len(formats))]
    fields: Any = {"names": names, "formats": formats, "offsets": struct["displacements"], "itemsize": itemsize}
    return np.dtype(fields)

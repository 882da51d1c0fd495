"""`MPI.Datatype`, over a `Layout`."""

from collections.abc import Sequence
from operator import index
from typing import Any, Self

import numpy as np

from scanwave.harness.errors import misuse
from scanwave.harness.face import constants
from scanwave.harness.face.constants import ORDER_C
from scanwave.harness.face.handles import Named
from scanwave.harness.face.refusals import UNSUPPORTED, lacking
from scanwave.harness.messages.buffers import Buffer, as_bytes, lend, unpack_into
from scanwave.harness.messages.datatypes import in_words
from scanwave.harness.messages.layouts import Layout, derive

Ints = Sequence[int]

BY_CODE: dict[str, "Datatype"] = {}  # the predefined ones, by numpy's codes for them
_MAY_BE_NEGATIVE = ("stride", "displacements", "lb", "extent", "dargs")


@lacking(UNSUPPORTED, "Create_f90_integer Create_f90_real Create_f90_complex Get_value_index Match_size")
@lacking(UNSUPPORTED, "Pack_external Unpack_external Pack_external_size")
@lacking(UNSUPPORTED, "Create_keyval Free_keyval Get_attr Set_attr Delete_attr")
class Datatype(Named):
    """`Comm` reads the layout that it has `_committed` to, from `Commit` until `Free`."""

    _kind = "TYPE"

    @property
    def _committed(self) -> Layout | None:
        return self._held if self._notes.get("committed") else None

    def Commit(self) -> Self:
        self._notes["committed"] = bool(self._it)
        return self

    def Dup(self) -> Self:
        twin = self._derive("DUP")
        twin._notes.update({key: self._notes[key] for key in ("committed", "code") if key in self._notes})
        return twin

    def Create_contiguous(self, count: int) -> Self:
        return self._derive("CONTIGUOUS", count=count)

    def Create_vector(self, count: int, blocklength: int, stride: int) -> Self:
        return self._derive("VECTOR", count=count, blocklength=blocklength, stride=stride)

    def Create_hvector(self, count: int, blocklength: int, stride: int) -> Self:
        return self._derive("HVECTOR", count=count, blocklength=blocklength, stride=stride)

    def Create_indexed(self, blocklengths: Ints, displacements: Ints) -> Self:
        return self._derive("INDEXED", blocklengths=blocklengths, displacements=displacements)

    def Create_hindexed(self, blocklengths: Ints, displacements: Ints) -> Self:
        return self._derive("HINDEXED", blocklengths=blocklengths, displacements=displacements)

    def Create_indexed_block(self, blocklength: int, displacements: Ints) -> Self:
        return self._derive("INDEXED_BLOCK", blocklength=blocklength, displacements=displacements)

    def Create_hindexed_block(self, blocklength: int, displacements: Ints) -> Self:
        return self._derive("HINDEXED_BLOCK", blocklength=blocklength, displacements=displacements)

    def Create_subarray(self, sizes: Ints, subsizes: Ints, starts: Ints, order: int = ORDER_C) -> Self:
        if any(start + part > whole for whole, part, start in zip(sizes, subsizes, starts, strict=True)):
            raise misuse("ARG", f"a subarray of {list(subsizes)} from {list(starts)} does not fit in {list(sizes)}")
        return self._derive("SUBARRAY", sizes=sizes, subsizes=subsizes, starts=starts, order=order)

    def Create_darray(
        self, size: int, rank: int, gsizes: Ints, distribs: Ints, dargs: Ints, psizes: Ints, order: int = ORDER_C
    ) -> Self:
        axes = {"gsizes": gsizes, "distribs": distribs, "dargs": dargs, "psizes": psizes}
        return self._derive("DARRAY", size=size, rank=rank, **axes, order=order)

    def Create_resized(self, lb: int, extent: int) -> Self:
        return self._derive("RESIZED", lb=lb, extent=extent)

    @classmethod
    def Create_struct(cls, blocklengths: Ints, displacements: Ints, datatypes: Sequence["Datatype"]) -> Self:
        return cls._make("STRUCT", datatypes, {"blocklengths": blocklengths, "displacements": displacements})

    Create_dup, Resized = Dup, Create_resized

    def Get_size(self) -> int:
        return self._it.size

    def Get_extent(self) -> tuple[int, int]:
        return self._it.lower, self._it.extent

    def Get_true_extent(self) -> tuple[int, int]:
        return self._it.span

    size = property(Get_size)
    lb = property(lambda self: self._it.lower)
    extent = property(lambda self: self._it.extent)
    ub = property(lambda self: self.lb + self.extent)
    true_lb = property(lambda self: self._it.span[0])
    true_extent = property(lambda self: self._it.span[1])
    true_ub = property(lambda self: sum(self._it.span))

    def decode(self) -> tuple["Datatype", str, dict[str, Any]]:
        if "recipe" not in self._notes:
            return self, "NAMED", {}
        combiner, bases, given = self._notes["recipe"]
        bases = [base if base._predefined else Datatype(base) for base in bases]
        if combiner == "STRUCT":
            return DATATYPE_NULL, combiner, {**given, "datatypes": bases}
        return bases[0], combiner, dict(given)

    def Get_contents(self) -> tuple[list[int], list[int], list[int], list["Datatype"]]:
        """All its numbers are given as large counts."""
        base, _, given = self.decode()
        bases = given.pop("datatypes", [base] * (base is not self))
        return [], [], [int(number) for value in given.values() for number in np.ravel(value)], bases

    def Get_envelope(self) -> tuple[int, ...]:
        *_, counts, bases = self.Get_contents()
        return 0, 0, len(counts), len(bases), self.combiner

    contents, envelope = property(Get_contents), property(Get_envelope)
    combiner = property(lambda self: constants.ALL[f"COMBINER_{self._notes.get('recipe', ['NAMED'])[0]}"])
    is_named = is_predefined = property(lambda self: "recipe" not in self._notes)

    @classmethod
    def fromcode(cls, code: str) -> "Datatype":
        if code not in BY_CODE:
            raise ValueError(f"no datatype has the code {code!r}")
        return BY_CODE[code]

    def tocode(self) -> str:
        if "code" not in self._notes:
            raise ValueError("this datatype has no code")
        return self._notes["code"]

    typechar = property(lambda self: self._notes.get("code", "V" if self else ""))

    @property
    def typestr(self) -> str:
        if "code" not in self._notes:
            return f"V{self.extent}" if self else ""
        return {"c": "S1", "U": "U1"}.get(self.typechar) or np.dtype(self.typechar).str[1:]

    def Pack(self, inbuf: Buffer, outbuf: Buffer, position: int, comm: Any) -> int:
        parcel = lend([inbuf, self])
        unpack_into(lend(as_bytes(lend(outbuf)[0])[position:]), parcel)
        return position + parcel[1]

    def Unpack(self, inbuf: Buffer, position: int, outbuf: Buffer, comm: Any) -> int:
        room = lend([outbuf, self])
        unpack_into(room, lend([inbuf, room[1], position, np.uint8]))
        return position + room[1]

    def Pack_size(self, count: int, comm: Any) -> int:
        return count * self.size

    def __reduce__(self) -> Any:
        if "recipe" not in self._notes:
            return super().__reduce__()
        return _remade, (*self._notes["recipe"], self._notes.get("committed", False))

    def _derive(self, combiner: str, **given: Any) -> Self:
        return self._make(combiner, [self], given)

    @classmethod
    def _make(cls, combiner: str, bases: Sequence["Datatype"], given: dict[str, Any]) -> Self:
        given = {key: list(map(index, each)) if np.iterable(each) else int(each) for key, each in given.items()}
        lengths = {len(each) for each in given.values() if type(each) is list}
        if len(lengths | ({len(bases)} if combiner == "STRUCT" else set())) > 1:
            raise ValueError(f"the lists given to Create_{combiner.lower()} differ in length")
        for key, each in given.items():
            if key not in _MAY_BE_NEGATIVE and min(each if type(each) is list else [each], default=0) < 0:
                raise misuse("ARG", f"{key} is {each}, but can't be negative")
        name = f"Create_{combiner.lower()}"
        layout = derive(name, combiner, in_words(given, constants), [base._it for base in bases])
        return cls._of(
            layout, recipe=(combiner, [base if base._predefined else Datatype(base) for base in bases], given)
        )


def _remade(combiner: str, bases: list[Datatype], given: dict[str, Any], committed: bool) -> Datatype:
    datatype = Datatype._make(combiner, bases, given)
    return datatype.Commit() if committed else datatype


DATATYPE_NULL = Datatype._named("DATATYPE_NULL")

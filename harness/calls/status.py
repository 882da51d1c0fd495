"""Opening a message that has come, and saying where it came from."""

from dataclasses import dataclass
from typing import Any

from scanwave.harness.calls.group import Group
from scanwave.harness.endpoint import FROM_NOBODY, Arrival
from scanwave.harness.messages.buffers import unpack_into
from scanwave.harness.messages.constants import ANY_SOURCE, ANY_TAG, UNDEFINED
from scanwave.harness.messages.datatypes import layout_of
from scanwave.harness.messages.parcels import PLAIN, Parcel, unpack


@dataclass
class Status:
    """Where a message came from. `count` is in bytes."""

    source: int = ANY_SOURCE
    tag: int = ANY_TAG
    count: int = 0
    cancelled: bool = False

    def Get_source(self) -> int:
        return self.source

    def Get_tag(self) -> int:
        return self.tag

    def Get_count(self, datatype: Any = "B") -> int:
        """In items of a numpy dtype, or of one of mpi4py's datatypes. `UNDEFINED` if the last is incomplete."""
        size = layout_of(datatype).size
        items, rest = divmod(self.count, size) if size else (0, self.count)
        return UNDEFINED if rest else items

    def Is_cancelled(self) -> bool:
        return self.cancelled


def fill_status(status: Status | None, arrival: Arrival, group: Group) -> None:
    if status is not None:
        (_, source, status.tag), (_, status.count, _) = arrival
        status.source = source if source < 0 else group.members.index(source)
        status.cancelled = False


def empty_status(status: Status | None, cancelled: bool = False) -> None:
    if status is not None:
        status.source, status.tag, status.count, status.cancelled = ANY_SOURCE, ANY_TAG, 0, cancelled


def open_message(arrival: Arrival, room: Parcel | None, status: Status | None, group: Group) -> Any:
    """See a message into its buffer, or without one return the object that it holds."""
    if status is not None:
        fill_status(status, arrival, group)
    parcel = arrival[1]
    if room is None:
        return parcel[0] if parcel[2] == PLAIN else None if arrival is FROM_NOBODY else unpack(parcel)
    if parcel is not room:
        try:
            unpack_into(room, parcel)
        except ValueError as error:
            vars(error).update(envelope=arrival[0], nbytes=parcel[1])  # by which the face finds the sender's line
            raise
    return None

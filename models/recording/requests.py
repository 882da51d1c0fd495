"""A rank's nonblocking calls. They are written late, once their tags are known, and which are waited for."""

from scanwave.harness.messages.mailbox import Message, Receive
from scanwave.models.recording.operations import ABANDON, ABSENT, START, WAIT, Operations
from scanwave.models.recording.tape import Tape


class Requests:
    __slots__ = ("_open", "_operations", "_rank", "_tape", "_waits")

    def __init__(self, rank: int, tape: Tape, operations: Operations) -> None:
        self._rank, self._tape, self._operations = rank, tape, operations
        self._open: dict[Message | Receive, int] = {}  # where on the tape each was started
        self._waits: dict[int, int] = {}  # the same, by where it was waited for

    def start(self, transfer: Message | Receive) -> None:
        """A message has the envelope with which it was sent."""
        self._open[transfer] = len(self._tape)
        self._tape.append(0)

    def finish(self, transfer: Message | Receive) -> None:
        start = self._waits[len(self._tape)] = self._open.pop(transfer)
        self._tape.append(0)
        self._write(start, START, transfer)

    def close(self) -> bool:
        """False if a receive was never waited for: whether it frees its sender may depend on time."""
        if any(isinstance(transfer, Receive) for transfer in self._open):
            return False
        for transfer, start in self._open.items():
            self._write(start, ABANDON, transfer)
        pending: list[int] = []
        for place in sorted([*self._waits, *self._waits.values()]):
            if place in self._waits:
                older = pending.index(self._waits[place])
                self._tape[place] = self._operations[WAIT, older]
                del pending[older]
            else:
                pending.append(place)
        return True

    def _write(self, place: int, kind: int, transfer: Message | Receive) -> None:
        if isinstance(transfer, Message):
            context, dest, tag = transfer.envelope
            self._tape[place] = self._operations[kind, context, dest - self._rank, tag, transfer.parcel[1], ABSENT, 0]
        elif transfer.message:
            context, source, tag = transfer.message.envelope
            self._tape[place] = self._operations[kind, context, ABSENT, 0, 0, source - self._rank, tag]

"""Mistakes that a real MPI may let pass, or answer by hanging. A simulation sees all the ranks, and names them."""

from collections.abc import Callable
from copy import copy
from functools import wraps
from typing import Any

from scanwave.harness.calls.requests import Request
from scanwave.harness.comm import Comm
from scanwave.harness.errors import programs_line
from scanwave.harness.face.process import current, fail
from scanwave.harness.messages.buffers import Buffer, checksum, lend

_MOST_SENDS = 256  # whose lines a rank remembers


def attend(comm: Comm, call: str, **details: Any) -> None:
    """The ranks of a group must make the same collective calls in the same order, and agree on these details."""
    if comm.size == 1:
        return
    process = current()
    process.collectives[comm._context] += 1
    key, meetings = (comm._context, comm._members[0], process.collectives[comm._context]), process.run.collectives
    if (first := meetings.get(key)) is None:
        meetings[key] = [comm.size - 1, call, details, process.world.rank, programs_line()]
    elif first[1] != call or first[2] != details:
        both = sorted([first[1:], [call, details, process.world.rank, programs_line()]], key=lambda each: each[2])
        fail("\n".join(["collectives that don't match:", *(_describe(*each) for each in both)]))
    elif first[0] > 1:
        first[0] -= 1
    else:
        del meetings[key]


def _describe(call: str, details: dict[str, Any], rank: int, line: str) -> str:
    given = ", ".join(f"{key} {value}" for key, value in details.items())
    return f"  rank {rank} calls {call}{given and f' with {given}'}, at {line}"


def note_send(buf: Buffer, tag: int) -> str:
    """So that a receive which it does not fit can name the line, which is returned."""
    sends = current().sends
    if len(sends) >= _MOST_SENDS:
        del sends[next(iter(sends))]
    line = sends[tag, lend(buf)[1]] = programs_line()
    return line


def left_alone(buf: Buffer, call: str, line: str) -> Callable[[Any], None]:
    """A function to be called when the buffer's request is completed."""
    memory = lend(buf)[0]
    before = checksum(memory)

    def check(result: None) -> None:
        if checksum(memory) != before:
            fail(
                f"rank {current().world.rank} changed a buffer while its send was pending: "
                f"it is given to {call} at {line}, and the request is completed at {programs_line()}"
            )

    return check


def expect_filled(request: Request) -> Request:
    """Scripts leave a later call to tell them that an `Irecv` is over, and MPI has then filled the buffer."""
    unfinished = current().unfinished
    unfinished[request] = copy(request)  # which `Free` leaves as it is

    def forget(result: None) -> None:
        unfinished.pop(request, None)

    return request.then(forget)


def filling(call: Callable[..., Any]) -> Callable[..., Any]:
    """For such a call."""

    @wraps(call)
    def and_fill(*args: Any, **keywords: Any) -> Any:
        result = call(*args, **keywords)
        if unfinished := current().unfinished:
            for request in [each for each, receive in unfinished.items() if receive.fill_early()]:
                del unfinished[request]
        return result

    return and_fill

"""All that a back end has to provide. `Comm` is written once on top of it."""

import contextlib
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from types import FrameType
from typing import Any, NoReturn

from scanwave.harness.errors import RUNTIME_FOLDERS
from scanwave.harness.ledger import Ledger
from scanwave.harness.messages.constants import PROC_NULL
from scanwave.harness.messages.envelopes import ANY, DATAGRAM, Envelope, describe_pattern
from scanwave.harness.messages.mailbox import Mailbox, Message, Receipt, Receive
from scanwave.harness.messages.parcels import EMPTY, Parcel, pack, unpack

Transfer = Message | Receive  # one that this rank sends, or one that it receives
Wait = Envelope | str  # a message that a rank waits for, or words that follow "waits"
Arrival = tuple[Envelope, Parcel]
Link = Callable[[Any], Any]  # given the object to send, returns the one that was received

FROM_NOBODY: Arrival = (0, PROC_NULL, ANY), EMPTY

_NOT_THE_PROGRAM = (*RUNTIME_FOLDERS, contextlib.__file__, "<frozen runpy>")


class Endpoint(ABC):
    """One rank's clock and its access to the network. Ranks here are those of the whole job.

    A receive's `room` is the buffer that its message is bound for. An endpoint may put the data straight there.
    """

    ticks_per_second: int
    borrows = False  # whether it can send the large arrays inside an object from where they lie
    meets = False  # whether it is to be offered whole collectives
    uses_library = False  # whether the job has asked for MPI's own
    shares_process = False  # with all the other ranks
    background: Any = None  # its nonblocking collectives, once it has started one

    def __init__(self, rank: int, size: int) -> None:
        self.rank = rank
        self.size = size
        self.mailbox = Mailbox()
        self.ledger = Ledger(self.ticks_per_second)
        self.newest_context = 0  # of the groups that this rank belongs to
        self.working = False
        self.handlers: dict[int, Callable[[Message], None]] = {}  # of datagrams, by context
        self.at_exit: list[Callable[[], None]] = []  # timed as part of the program

    @abstractmethod
    def now(self) -> float:
        """Ticks since all ranks were ready."""

    @abstractmethod
    def begin_work(self, kind: str) -> None: ...

    @abstractmethod
    def end_work(self, kind: str, units: float, working_set: float, edge: float) -> float:
        """Returns the ticks that the work took."""

    @abstractmethod
    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> Message:
        """Start to send a message, and count it. If it is `awaited`, its memory stays lent until it has gone."""

    @abstractmethod
    def wait(self, transfer: Transfer) -> None: ...

    @abstractmethod
    def wait_any(self, transfers: Sequence[Transfer]) -> int:
        """Wait until one of them is complete, and return its index."""

    @abstractmethod
    def test(self, transfers: Sequence[Transfer]) -> bool:
        """Whether all of them are complete."""

    @abstractmethod
    def probe(self, pattern: Envelope, block: bool) -> Message | None:
        """The first message that has arrived and matches, left for a receive to take."""

    @abstractmethod
    def send_datagram(self, envelope: Envelope, parcel: Parcel, confirmed: bool) -> None:
        """Send to another rank's handler. Nothing sent after a `confirmed` datagram, by anyone, can overtake it."""

    @abstractmethod
    def serve(self) -> None:
        """Give the datagrams that have arrived to their handlers. Every wait does so too."""

    @abstractmethod
    def serve_until(self, done: Callable[[], bool], wait: str) -> None: ...

    @abstractmethod
    def spend(self, chore: str) -> None:
        """Charge for one of the chores that a machine file's [shared_memory] table prices."""

    def spend_reducing(self, nbytes: int) -> None:  # noqa: B027
        """The same, for the operand of a reduction that has come as a datagram."""

    def post_synchronous(self, envelope: Envelope, parcel: Parcel) -> Transfer:
        """`post`, but complete only once a receive has matched it. This will do for a message to the rank itself."""
        return Receipt(self.mailbox, self.post(envelope, parcel))

    def test_each(self, transfers: Sequence[Transfer], polling: bool) -> list[int]:
        """The indices of those that are complete. Unless the rank is `polling`, it has something to go on with."""
        return [index for index, transfer in enumerate(transfers) if self.test([transfer])]

    def cancel(self, receive: Receive) -> bool:
        """Whether it was withdrawn before a message matched it."""
        return self.mailbox.withdraw(receive)

    def node_name(self) -> str:
        return socket.gethostname()

    def prepare_to_serve(self, ranks: int) -> None:  # noqa: B027
        """So many ranks are about to depend on each other's handlers."""

    def read_clock(self) -> float:
        """`now`, when it is the program that asks."""
        return self.now()

    def steps(self, n: int) -> Iterable[int]:
        return range(n)

    def meet(self, attendance: Any) -> bool:
        """Whether it has seen to this rank's part in a collective, whose messages then need not be sent."""
        return False

    def call_library(self, attendance: Any) -> bool:
        """The same for a collective that is to be MPI's own."""
        return False

    def abort(self, failure: Exception) -> NoReturn:
        """End the run. A back end that can sees to it that the program does not catch this."""
        raise failure

    def check_not_working(self, action: str) -> None:
        """A model charges a work block at its end, so what came inside it would come too early."""
        if self.working:
            raise RuntimeError(f"{action} inside a work block: a model could not tell when it happens. Put it outside")

    def first_datagrams(self) -> list[Message]:
        """The oldest one for each handler."""
        oldest = (self.mailbox.peek((context, ANY, DATAGRAM)) for context in self.handlers)
        return [datagram for datagram in oldest if datagram]

    def handle(self, datagram: Message) -> None:
        self.mailbox.take(datagram.envelope)
        self.handlers[datagram.envelope[0]](datagram)

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        self.check_not_working("a message is received")
        return self.mailbox.expect(pattern, room)

    def exchange(
        self, envelope: Envelope | None, parcel: Parcel, pattern: Envelope | None, room: Parcel | None
    ) -> Arrival:
        """Every blocking call: send one message while receiving another, or only do one of the two."""
        receive = self.expect(pattern, room) if pattern else None
        if envelope:
            self.wait(self.post(envelope, parcel, True))
        if receive is None:
            return FROM_NOBODY
        self.wait(receive)
        assert receive.message is not None
        return receive.message.envelope, receive.message.parcel

    def link(self, envelope: Envelope | None, pattern: Envelope | None) -> Link:
        """An `exchange` of objects that will be made many times. A back end may prepare for it."""
        exchange, lending = self.exchange, self.borrows

        def call(value: Any) -> Any:
            parcel = exchange(envelope, pack(value, lending) if envelope else EMPTY, pattern, None)[1]
            return unpack(parcel) if pattern else None

        return call

    def describe_wait(self, waits: Sequence[Wait], frame: FrameType | None) -> str:
        """What this rank waits for, and at which line of the program, given its innermost frame."""
        while frame and frame.f_code.co_filename.startswith(_NOT_THE_PROGRAM):
            frame = frame.f_back
        place = f", at {frame.f_code.co_filename}:{frame.f_lineno}" if frame else ""
        return (
            "waits " + " or ".join(each if isinstance(each, str) else describe_pattern(each) for each in waits) + place
        )

"""All that a back end has to provide. `Comm` is written once on top of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import FrameType

from scanwave.harness.collectives import NAMES_BY_TAG
from scanwave.harness.errors import RUNTIME_FOLDERS
from scanwave.harness.ledger import Ledger
from scanwave.harness.mailbox import ANY_SOURCE, ANY_TAG, Envelope, Mailbox, Message, Receive
from scanwave.harness.parcels import Parcel

Transfer = Message | Receive  # one that this rank sends, or one that it receives


class Endpoint(ABC):
    """One rank's clock and its access to the network. Ranks here are those of the whole job."""

    ticks_per_second: int

    def __init__(self, rank: int, size: int) -> None:
        self.rank = rank
        self.size = size
        self.mailbox = Mailbox()
        self.ledger = Ledger(self.ticks_per_second)
        self.groups: list[tuple[int, Sequence[int]]] = [(0, range(size))]  # (context, members), oldest first
        self.working = False

    @abstractmethod
    def now(self) -> int:
        """Ticks since all ranks were ready."""

    @abstractmethod
    def begin_work(self, kind: str) -> None: ...

    @abstractmethod
    def end_work(self, kind: str, units: float) -> int:
        """Returns the ticks that the work took."""

    @abstractmethod
    def post(self, dest: int, envelope: Envelope, parcel: Parcel) -> Message:
        """Start to send a message, and count it."""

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

    def send(self, dest: int, envelope: Envelope, parcel: Parcel) -> None:
        self.wait(self.post(dest, envelope, parcel))

    def exchange(self, dest: int, envelope: Envelope, parcel: Parcel, pattern: Envelope) -> Message:
        """Send one message while receiving another."""
        receive = self.mailbox.expect(pattern)
        self.send(dest, envelope, parcel)
        self.wait(receive)
        assert receive.message is not None
        return receive.message

    def receive(self, pattern: Envelope) -> Message:
        receive = self.mailbox.expect(pattern)
        self.wait(receive)
        assert receive.message is not None
        return receive.message

    def describe_wait(self, patterns: Sequence[Envelope], frame: FrameType | None) -> str:
        """What this rank waits for, and at which line of the program, given its innermost frame."""
        while frame and frame.f_code.co_filename.startswith(RUNTIME_FOLDERS):
            frame = frame.f_back
        place = f", at {frame.f_code.co_filename}:{frame.f_lineno}" if frame else ""
        return "waits " + " or ".join(self._describe(*pattern) for pattern in patterns) + place

    def _describe(self, context: int, source: int, tag: int) -> str:
        sender = "any rank" if source == ANY_SOURCE else f"rank {dict(self.groups)[context][source]}"
        if tag in NAMES_BY_TAG:
            return f"in {NAMES_BY_TAG[tag]} for {sender}"
        return f"for a message from {sender} with {'any tag' if tag == ANY_TAG else f'tag {tag}'}"

"""Recording a rank's timeline, by wrapping its endpoint's methods. A run that is not traced pays nothing."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from scanwave.harness.endpoint import Arrival, Endpoint
from scanwave.harness.messages.envelopes import DATAGRAM, NAMES_BY_TAG, Envelope
from scanwave.harness.messages.mailbox import Message
from scanwave.harness.messages.parcels import Parcel
from scanwave.harness.records import NO_PHASE

PHASE, WORK, SEND, RECEIVE = "phase", "work", "send", "receive"
MOST_SPANS = 400_000  # of all ranks together, besides their phases

Journey = tuple[int, int, int, int, int]  # sender, receiver, context, tag, and which of the messages that share those


class Span(NamedTuple):
    what: str  # PHASE, WORK, SEND or RECEIVE
    name: str
    start: float
    end: float
    amount: float = 0  # units of work, or bytes
    journey: Journey | None = None  # the same at both ends of a message


class Timeline(NamedTuple):
    spans: list[Span]
    cut_at: float | None  # when it grew too long; only phases come after


class Tracer:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint, self._spans = endpoint, list[Span]()
        self._cut_at: float | None = None
        self._counts: Counter[tuple[str, Envelope]] = Counter()
        self._phase, self._work_began = (NO_PHASE, 0.0), 0.0
        self._noted: dict[str, Parcel] = {}  # the last that was sent and received, since the last blocking call
        self._watch(endpoint.ledger, "enter", lambda began, result, name, now: self._enter(name, began))
        self._watch(endpoint, "begin_work", lambda began, *_: setattr(self, "_work_began", began))
        self._watch(endpoint, "end_work", self._worked)
        if hasattr(endpoint, "compute"):
            self._watch(endpoint, "compute", self._computed)
        self._watch(endpoint, "post", self._sent)
        self._watch(endpoint, "wait", lambda began, _, transfer: self._got(began, getattr(transfer, "message", None)))
        self._watch(endpoint, "exchange", self._exchanged)
        endpoint.link = partial(Endpoint.link, endpoint)  # type: ignore[method-assign]  # which calls `exchange`
        self._watch(endpoint, "handle", lambda began, _, datagram: self._got(began, datagram))

    def close(self) -> Timeline:
        self._enter(NO_PHASE, self._now())
        return Timeline(self._spans, self._cut_at)

    def _watch(self, owner: object, name: str, note: Callable[..., None]) -> None:
        """After each call of a method, `note` is told when it began, what it returned, and its arguments."""
        method = getattr(owner, name)

        def watched(*args: Any) -> Any:
            began = self._now()
            result = method(*args)
            note(began, result, *args)
            return result

        setattr(owner, name, watched)

    def _now(self) -> float:
        return self._endpoint.now() / self._endpoint.ticks_per_second

    def _enter(self, name: str, now: float) -> None:
        (left, since), self._phase = self._phase, (name, now)
        if left != NO_PHASE and self._has_room(2):
            self._spans.append(Span(PHASE, left, since, now))

    def _worked(self, began: float, ticks: int, kind: str, units: float, *_: float) -> None:
        self._add(Span(WORK, kind, self._work_began, self._now(), units))

    def _computed(self, began: float, _: None, kind: str, nanoseconds: int) -> None:
        self._add(Span(WORK, kind, began, self._now(), nanoseconds / 1e9))

    def _sent(self, began: float, message: Message, envelope: Envelope, parcel: Parcel, *_: object) -> None:
        self._add_message(SEND, began, self._now(), envelope, parcel)

    def _got(self, began: float, message: Message | None) -> None:
        if message is not None:
            self._add_message(RECEIVE, began, self._now(), message.envelope, message.parcel)

    def _exchanged(
        self,
        began: float,
        arrival: Arrival,
        envelope: Envelope | None,
        parcel: Parcel,
        pattern: Envelope | None,
        _: object,
    ) -> None:
        """A blocking call may have gone through `post` and `wait`, which have then noted its messages."""
        if envelope and self._noted.get(SEND) is not parcel:
            self._add_message(SEND, began, began if pattern else self._now(), envelope, parcel)
        if pattern and self._noted.get(RECEIVE) is not arrival[1]:
            self._add_message(RECEIVE, began, self._now(), *arrival)
        self._noted.clear()

    def _add_message(self, what: str, start: float, end: float, envelope: Envelope, parcel: Parcel) -> None:
        context, other, tag = envelope
        ends = (self._endpoint.rank, other) if what == SEND else (other, self._endpoint.rank)
        self._counts[what, envelope] += 1
        if tag != DATAGRAM:
            self._noted[what] = parcel
        name = self._datagram_name(context) if tag == DATAGRAM else NAMES_BY_TAG.get(tag, f"tag {tag}")
        self._add(Span(what, name, start, end, parcel[1], (*ends, context, tag, self._counts[what, envelope])))

    def _datagram_name(self, context: int) -> str:
        if context == 0:
            return "nonblocking collective"
        return "shared memory" if self._endpoint.ledger.shared else "window"

    def _add(self, span: Span) -> None:
        if self._has_room(1):
            self._spans.append(span)

    def _has_room(self, allowances: int) -> bool:
        if len(self._spans) * self._endpoint.size < allowances * MOST_SPANS:
            return True
        self._cut_at = self._cut_at or self._now()
        return False

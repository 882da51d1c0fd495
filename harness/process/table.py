"""The ranks that share this process, and which of them has it now.

Nothing is kept for a rank until it is about to change something. It then *claims* that place, and from there on its
value is put in whenever the rank runs, and taken out when it stops. So a program pays only for what it touches.
"""

import operator
import os
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from threading import get_ident
from typing import Any, ClassVar, Protocol, TypeVar

from scanwave.harness.endpoint import Endpoint

T = TypeVar("T")


class Place(Protocol):
    """Something that a process has one of, such as its working folder."""

    def get(self) -> Any: ...

    def set(self, value: Any) -> None: ...


class ProcessTable:
    """Before a rank runs, its back end calls `switch`. While the ranks are not `apart`, setting `running` will do."""

    active: ClassVar["ProcessTable | None"] = None

    def __init__(self) -> None:
        self.running: Endpoint | None = None
        self.loading = False  # whether that rank is at the top level of the program's file, where time is not counted
        self.apart = False  # whether anything has to be swapped between ranks
        self.followers: list[Callable[[int], None]] = []  # each is told the rank that is about to run
        self.on_import: Callable[[], None] = lambda: None  # called after each import at that top level
        self.aside: Callable[..., Any] = operator.call  # makes a call whose time is not charged to a script
        self.counting: Callable[..., Any] = operator.call  # and one whose time is
        self.own_modules: set[str] = set()  # the names of those that run afresh in each rank of a script
        self.thread = get_ident()
        self.date = int(time.time())  # whole seconds, so that differences of simulated dates round alike in every run
        self._common: dict[Place, Any] = {}  # what a claimed place holds for those who have not claimed it
        self._claims: defaultdict[int, dict[Place, Any]] = defaultdict(dict)  # as of when each rank last stopped
        self._belongings: defaultdict[int, dict[Hashable, Any]] = defaultdict(dict)

    @classmethod
    def calling(cls) -> "ProcessTable | None":
        """The table, if one of its ranks is running on this thread."""
        table = cls.active
        return table if table and table.running and table.thread == get_ident() else None

    @property
    def rank(self) -> int:
        assert self.running
        return self.running.rank

    @property
    def claims(self) -> dict[Place, Any]:
        return self._claims[self.rank]

    @property
    def belongings(self) -> dict[Hashable, Any]:
        """What the running rank has that is in no place, such as its list of exit handlers."""
        return self._belongings[self.rank]

    def own(self, key: Hashable, make: Callable[[], T]) -> T:
        """One of those, made when it is first asked for."""
        belongings = self.belongings
        if key not in belongings:
            belongings[key] = make()
        return belongings[key]

    def claim(self, place: Place) -> None:
        """The running rank is about to change it."""
        if self.running and place not in self.claims:
            self.claims[place], self.apart = None, True
            if place not in self._common:
                self._common[place] = place.get()

    def has_changed(self, place: Place) -> bool:
        return place in self._common and place.get() != self._common[place]

    def switch(self, endpoint: Endpoint) -> None:
        if endpoint is not self.running:
            self._take_out()
            self._put_in(endpoint)
            for follow in self.followers:
                follow(endpoint.rank)

    def remove(self) -> None:
        """Let go of all that the running rank had."""
        rank = self.rank
        self._take_out()
        self._claims.pop(rank, None)
        self._belongings.pop(rank, None)

    @contextmanager
    def as_caller(self) -> Iterator[None]:
        """For the caller's own code, when it is called from inside a rank."""
        endpoint = self.running
        self._take_out()
        try:
            yield
        finally:
            self._put_in(endpoint)

    def _take_out(self) -> None:
        endpoint, self.running = self.running, None
        if endpoint and (claims := self._claims.get(endpoint.rank)):
            for place in claims:
                claims[place] = place.get()
                place.set(self._common[place])

    def _put_in(self, endpoint: Endpoint | None) -> None:
        if endpoint and (claims := self._claims.get(endpoint.rank)):
            for place, value in claims.items():
                place.set(value)
        self.running = endpoint


def claim(place: Place) -> None:
    """For whichever rank is running, if any. Its threads change its process too."""
    if ProcessTable.active:
        ProcessTable.active.claim(place)


os.register_at_fork(after_in_child=lambda: setattr(ProcessTable, "active", None))  # a rank's child is no rank

"""The events to come, earliest first."""

from math import inf

from scanwave.harness.compiling.structs import Struct, Table


class Event(Struct):
    """Of two at one time, that with the lower key comes first."""

    time: float
    key: int

    def is_before(self, time: float, key: int) -> bool:
        return (self.time < time) | ((self.time == time) & (self.key < key))  # `or` would branch, unpredictably


class Agenda(Struct):
    """A heap in which each event has four children."""

    events: Table[Event]
    count: int

    def first_time(self) -> float:
        return self.events[0].time if self.count else inf

    def push(self, time: float, key: int) -> None:
        events, hole = self.events, self.count
        self.count += 1
        while hole:
            parent = events[(hole - 1) >> 2]
            if parent.is_before(time, key):
                break
            events[hole].time, events[hole].key = parent.time, parent.key
            hole = (hole - 1) >> 2
        events[hole].time, events[hole].key = time, key

    def pop(self) -> int:
        """The first event's key."""
        events, first, count, hole = self.events, self.events[0].key, self.count - 1, 0
        time, key, self.count = events[count].time, events[count].key, count
        while 4 * hole + 1 < count:
            child = 4 * hole + 1  # one that is past the end stands for the last event, which is the one being placed
            least = self.earlier(
                self.earlier(child, min(child + 1, count)), self.earlier(min(child + 2, count), min(child + 3, count))
            )
            if not events[least].is_before(time, key):
                break
            events[hole].time, events[hole].key = events[least].time, events[least].key
            hole = least
        events[hole].time, events[hole].key = time, key
        return first

    def earlier(self, one: int, other: int) -> int:
        return one + (other - one) * self.events[other].is_before(self.events[one].time, self.events[one].key)

"""Transfers that share links max-min fairly: none can go faster without slowing one that is no faster than itself."""

from math import inf

import numpy as np

from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, lengthened, new_table

_SAME_SHARE = 1 + 1e-12


class Flow(Struct):
    left: float  # the ticks that it would need at full speed, as of `since`
    since: float
    rate: float  # as a share of full speed
    fair: float  # its next rate, while that is worked out
    finish: float  # inf while another that it depends on will finish sooner, and so have it worked out again
    seats: Index  # how many links it is on
    found: Index  # whether it is in the crowd that is being worked on


class Seat(Struct):
    """A flow's place in the list of those on a link."""

    load: float  # the share of the link that it takes at full speed
    flow: Index
    link: Index
    before: Index
    after: Index


class SharedLink(Struct):
    unused: float  # of its capacity, by the flows whose rates are fixed
    demand: float  # the load of the others
    unfixed: Index  # and how many they are
    head: Index
    changed: Index  # whether it is among the `changes`
    found: Index


class Flows(Struct):
    """A flow has its flight's index. When some have joined or left, `share_out` finds the new rates."""

    links: Table[SharedLink]
    flows: Table[Flow]
    seating: Table[Seat]
    stride: int  # the seats that each flow has room for
    changes: Table[Index]  # links
    change_count: int
    crowd: Table[Index]  # flows that depend on each other, however indirectly
    crowd_size: int
    crowded: Table[Index]  # their links

    def __init__(self, links: int, longest_route: int) -> None:
        super().__init__(links=new_table(SharedLink, links, head=NONE), stride=longest_route)
        self.changes, self.crowded = new_table(Index, links), new_table(Index, links)
        self.flows, self.seating = new_table(Flow, 0), new_table(Seat, 0)

    def make_room(self, flows: int) -> None:
        self.flows, self.seating = lengthened(self.flows, flows), lengthened(self.seating, flows * self.stride)
        self.crowd = new_table(Index, flows)

    def join(self, index: int, route: Table[Index], loads: Table[float], length: int, ticks: float, now: float) -> bool:
        """`ticks` is its time at full speed. Returns whether nothing holds it back."""
        flow, alone = self.flows[index], True
        flow.left, flow.since, flow.rate, flow.seats = ticks, now, 1, length
        for hop in range(length):
            at = index * self.stride + hop
            seat, link = self.seating[at], self.links[route[hop]]
            seat.flow, seat.link, seat.before, seat.after = index, route[hop], NONE, link.head
            seat.load = loads[hop]
            if link.head != NONE:
                self.seating[link.head].before = at
            if link.head != NONE or seat.load > 1:
                alone = False
                self.note_change(seat.link)
            link.head = at
        flow.finish = now + ticks if alone else inf
        return alone

    def leave(self, index: int) -> None:
        for hop in range(self.flows[index].seats):
            seat = self.seating[index * self.stride + hop]
            link = self.links[seat.link]
            if seat.before == NONE:
                link.head = seat.after
            else:
                self.seating[seat.before].after = seat.after
            if seat.after != NONE:
                self.seating[seat.after].before = seat.before
            if link.head != NONE:
                self.note_change(seat.link)

    def note_change(self, link: int) -> None:
        if not self.links[link].changed:
            self.links[link].changed, self.changes[self.change_count] = 1, link
            self.change_count += 1

    def share_out(self, now: float) -> None:
        """For the `crowd` around the last of the changes, whose flows then have their new `finish`."""
        self.change_count -= 1
        link, self.crowd_size = self.changes[self.change_count], 0
        if self.links[link].changed:
            self.fill(self.find_crowd(link))
        first = inf
        for member in range(self.crowd_size):
            flow = self.flows[self.crowd[member]]
            if flow.fair != flow.rate:
                flow.left, flow.since, flow.rate = flow.left - (now - flow.since) * flow.rate, now, flow.fair
            flow.finish, flow.found = flow.since + np.rint(flow.left / flow.rate), 0
            first = min(first, flow.finish)
        for member in range(self.crowd_size):
            flow = self.flows[self.crowd[member]]
            if flow.finish > first:
                flow.finish = inf

    def find_crowd(self, start: int) -> int:
        """Returns the number of its links."""
        self.crowded[0], self.links[start].found = start, 1
        count, done = 1, 0
        while done < count:
            link = self.links[self.crowded[done]]
            link.unused, link.demand, link.unfixed, link.changed, at = 1, 0, 0, 0, link.head
            done += 1
            while at != NONE:
                link.demand += self.seating[at].load
                index, at = self.seating[at].flow, self.seating[at].after
                flow = self.flows[index]
                link.unfixed += 1
                if flow.found:
                    continue
                flow.found, flow.fair, self.crowd[self.crowd_size] = 1, 0, index
                self.crowd_size += 1
                for hop in range(flow.seats):
                    other = self.seating[index * self.stride + hop].link
                    if not self.links[other].found:
                        self.links[other].found, self.crowded[count] = 1, other
                        count += 1
        return count

    def fill(self, count: int) -> None:
        """All rates rise together. Those on a link that is full stop there, and the rest go on, up to full speed."""
        while count:
            share, kept = 1.0, 0
            for member in range(count):
                link = self.links[self.crowded[member]]
                link.found = 0
                if link.unfixed:
                    share, self.crowded[kept] = min(share, link.unused / link.demand), self.crowded[member]
                    kept += 1
            count = kept
            for member in range(count):
                link = self.links[self.crowded[member]]
                if link.unfixed and (share == 1 or link.unused / link.demand <= share * _SAME_SHARE):
                    self.fix_rates(link, share)

    def fix_rates(self, full: SharedLink, share: float) -> None:
        at = full.head
        while at != NONE:
            index, at = self.seating[at].flow, self.seating[at].after
            if not self.flows[index].fair:
                self.flows[index].fair = share
                for hop in range(self.flows[index].seats):
                    seat = self.seating[index * self.stride + hop]
                    link = self.links[seat.link]
                    link.unused -= share * seat.load
                    link.demand -= seat.load
                    link.unfixed -= 1

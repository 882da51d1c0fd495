"""Pairing sends with receives. Every sender and tag is known, so the n-th of each on a channel belong together."""

from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, lengthened, new_table

_ODD = 0x3779B97F4A7C15  # a large number that scatters what it multiplies


class Half(Struct):
    """A send that has no receive yet, or the reverse. It has its flight's index."""

    context: Index
    sender: Index
    dest: Index
    tag: Index
    is_send: Index
    next: Index


class Bucket(Struct):
    first: Index
    last: Index


class Matching(Struct):
    """A hash table of channels, in which each bucket is a queue."""

    buckets: Table[Bucket]
    halves: Table[Half]

    def __init__(self, ranks: int) -> None:
        buckets = 1 << max(min(64 * ranks * ranks, 2**17), ranks).bit_length()
        super().__init__(buckets=new_table(Bucket, buckets, first=NONE), halves=new_table(Half, 0))

    def make_room(self, flights: int) -> None:
        self.halves = lengthened(self.halves, flights)

    def bucket_of(self, context: int, sender: int, dest: int, tag: int) -> Bucket:
        """Ranks that do alike use buckets that are side by side."""
        scatter = (((sender - dest) * _ODD + tag) * _ODD + context) * _ODD
        return self.buckets[((scatter >> 32) + dest) & (len(self.buckets) - 1)]

    def take_other(self, context: int, sender: int, dest: int, tag: int, is_send: bool) -> int:
        """The oldest half that completes this one, or `NONE`."""
        bucket = self.bucket_of(context, sender, dest, tag)
        before, index = NONE, bucket.first
        while index != NONE:
            half = self.halves[index]
            if half.dest == dest and half.sender == sender and half.tag == tag and half.context == context:
                if half.is_send == is_send:
                    return NONE
                if before == NONE:
                    bucket.first = half.next
                else:
                    self.halves[before].next = half.next
                if half.next == NONE:
                    bucket.last = before
                return index
            before, index = index, half.next
        return NONE

    def keep_half(self, index: int, context: int, sender: int, dest: int, tag: int, is_send: bool) -> None:
        bucket, half = self.bucket_of(context, sender, dest, tag), self.halves[index]
        half.context, half.sender, half.dest, half.tag = context, sender, dest, tag
        half.is_send, half.next = is_send, NONE
        if bucket.first == NONE:
            bucket.first = index
        else:
            self.halves[bucket.last].next = index
        bucket.last = index

"""Whom a message is for, and which receives it suits."""

# (the group's context, the other rank, tag). Ranks are those of the whole job: on a message that is to be sent it is
# the receiver, and on one that has come, or on a receive's pattern, the sender.
Envelope = tuple[int, int, int]

ANY = -1  # in a pattern, for the sender or the tag. Lower tags belong to the runtime

# A tag for each collective, so that ranks which call different ones deadlock instead of mixing their data.
_NAMES = ("barrier", "bcast", "reduce", "allreduce", "scan", "exscan", "gather", "scatter", "allgather", "alltoall")
_UNEVEN = ("Gatherv", "Scatterv", "Allgatherv", "Alltoallv", "Reduce_scatter", "a neighbour collective", "Create_group")
NAMES_BY_TAG = {-2 - index: name for index, name in enumerate(_NAMES + _UNEVEN)}
BARRIER, BCAST, REDUCE, ALLREDUCE, SCAN, EXSCAN, GATHER, SCATTER, ALLGATHER, ALLTOALL, *_UNEVEN_TAGS = NAMES_BY_TAG
GATHERV, SCATTERV, ALLGATHERV, ALLTOALLV, REDUCE_SCATTER, NEIGHBOURS, CREATE_GROUP = _UNEVEN_TAGS
REDUCTIONS = REDUCE, ALLREDUCE, SCAN, EXSCAN

DATAGRAM = min(NAMES_BY_TAG) - 1  # the tag of a message for a handler, and not for a receive


def matches(pattern: Envelope, envelope: Envelope) -> bool:
    context, source, tag = pattern
    return (
        context == envelope[0]
        and source in (ANY, envelope[1])
        and (tag == envelope[2] or (tag == ANY and envelope[2] >= 0))
    )


def describe_pattern(pattern: Envelope) -> str:
    """Words to follow "waits"."""
    _, source, tag = pattern
    sender = "any rank" if source == ANY else f"rank {source}"
    if tag == DATAGRAM:
        return f"for {sender} to answer a request to its window"
    if tag in NAMES_BY_TAG:
        return f"in {NAMES_BY_TAG[tag]} for {sender}"
    return f"for a message from {sender} with {'any tag' if tag == ANY else f'tag {tag}'}"

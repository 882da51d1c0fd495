import os
import time

import pytest
from processes import alive, eventually

from scanwave.harness import Deadlock, RankFailed


def test_a_deadlock_says_who_waits_for_what_and_where(on_ranks):
    def main(comm):
        odd = comm.Split(comm.rank % 2, -comm.rank)
        if comm.rank == 1:
            odd.recv(source=0, tag=7)
        if comm.rank == 2:
            comm.bcast(None, root=0)
        if comm.rank == 3:
            comm.probe()

    with pytest.raises(Deadlock) as raised:
        on_ranks(4, main)
    line = main.__code__.co_firstlineno
    assert str(raised.value).splitlines() == [
        "deadlock:",
        f"  rank 1 waits for a message from rank 3 with tag 7, at {__file__}:{line + 3}",
        f"  rank 2 waits in bcast for rank 0, at {__file__}:{line + 5}",
        f"  rank 3 waits for a message from any rank with any tag, at {__file__}:{line + 7}",
        "  finished: rank 0",
    ]


@pytest.mark.parametrize("ranks", [1, 2])
def test_all_ranks_receiving_is_a_deadlock(on_ranks, ranks):
    with pytest.raises(Deadlock, match=f"rank 0 waits for a message from rank {ranks - 1} with any tag"):
        on_ranks(ranks, lambda comm: comm.recv(source=comm.size - 1 - comm.rank))


def test_different_collectives_do_not_mix(on_ranks):
    with pytest.raises(Deadlock, match=r"(?s)rank 0 waits in barrier.*rank 1 waits in allreduce"):
        on_ranks(2, lambda comm: comm.allreduce(1) if comm.rank else comm.barrier())


def test_slow_ranks_and_unread_messages_are_no_deadlock(on_ranks):
    def main(comm):
        comm.isend(bytes(1_000_000), (comm.rank + 1) % 3, tag=1)
        for slow in (2, 1):
            if comm.rank == slow:
                time.sleep(0.6)
            comm.barrier()
        return comm.rank

    assert on_ranks(3, main) == [0, 1, 2]


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (ZeroDivisionError("no luck"), r"(?s)rank 1 failed.*test_failures.py.*in main.*ZeroDivisionError"),
        (SystemExit(3), r"^rank 1 exited with status 3, at \S*test_failures.py:\d+$"),
    ],
    ids=["exception", "exit"],
)
def test_a_rank_that_raises_ends_the_job(on_ranks, tmp_path, failure, message):
    def main(comm):
        (tmp_path / str(os.getpid())).touch()
        comm.barrier()
        if comm.rank == 1:
            raise failure
        comm.recv(source=1)

    with pytest.raises(RankFailed, match=message):
        on_ranks(3, main)
    others = [int(path.name) for path in tmp_path.iterdir() if int(path.name) != os.getpid()]
    assert eventually(lambda: not any(map(alive, others)))

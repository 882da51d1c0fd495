"""Prepared calls against the plain ones."""

import time
from functools import partial

import pytest

from scanwave.experiments import run
from scanwave.harness import ANY_SOURCE, MAX, PROC_NULL

NUMBERS = (3, -(2**63) + 1, 2**70, 0.5, 0)


def main(comm):
    rank, size, got = comm.rank, comm.size, {}
    line = rank + 1 if rank + 1 < size else PROC_NULL, rank - 1 if rank else PROC_NULL
    ways = line, ((rank + 1) % size, (rank - 1) % size), (line[0], ANY_SOURCE if rank else PROC_NULL)
    plain = [partial(comm.sendrecv, dest=dest, source=source, recvtag=0) for dest, source in ways[:2]]
    plain += [plain[0], comm.exscan, partial(comm.exscan, op=MAX)]
    prepared = [*(comm.prepare_sendrecv(*way) for way in ways), comm.prepare_exscan(), comm.prepare_exscan(MAX)]
    for name, calls in (("plain", plain), ("prepared", prepared)):
        with comm.phase(name):
            time.sleep(0.01 * (rank == 0))  # so that the others lose patience
            got[name] = [call(number * (-1) ** rank) for number in NUMBERS * 40 for call in calls]
    return got


@pytest.mark.parametrize(("machine", "ranks"), [(None, 1), (None, 3), ("permutation", 7)])
def test_the_same_results_and_messages(machine, ranks):
    result = run(main, ranks=ranks, machine=machine)
    for got, record in zip(result.returns, result.run.per_rank, strict=True):
        plain, prepared = record.phases["plain"], record.phases["prepared"]
        assert got["prepared"] == got["plain"]
        assert (prepared.messages, prepared.bytes) == (plain.messages, plain.bytes)

"""A buffer means what it means in MPI. Programs that import mpi4py run in a process of their own."""

import json
from pathlib import Path

import numpy as np
import pytest

from scanwave.harness import IN_PLACE


def test_datatypes_and_constants(scanwave, machine):
    program, model = Path(__file__).parent / "programs/datatypes.py", ["--machine", machine] * bool(machine)
    done = scanwave("run", program, "-n", 2, "--format", "json", *model)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["returns"] == ["done"] * 2
    assert result["run"]["per_rank"][0]["phases"]["column"]["bytes"] == 24


def test_our_constants_may_pass_through_an_array_beside_mpi4py(scanwave, write):
    program = """import numpy as np
from mpi4py import MPI
from scanwave.harness import PROC_NULL
def main(comm):
    left, right = np.array([[PROC_NULL, 1], [0, PROC_NULL]])[comm.rank]
    comm.Sendrecv([np.ones(1), MPI.DOUBLE], right, recvbuf=(got := np.zeros(1)), source=left)
    return int(got[0])"""
    done = scanwave("run", write("edge.py", program), "-n", 2, "--machine", "permutation")
    assert done.stdout.startswith("rank 0: 0\nrank 1: 1\n"), done.stderr


def test_byte_orders_must_agree(on_ranks):
    def main(comm):
        def pair(sent, received):
            return np.array([1.0, 2, 3], sent) if comm.rank == 0 else np.zeros(3, received)

        def post(array):
            return comm.Irecv(array, 0, 4).Wait() if comm.rank else comm.Send(array, 1, 4)

        for call in (comm.Bcast, post, lambda array: comm.Scan(IN_PLACE, array)):
            for orders in ((">f8", "<f8"), ("<f8", ">f8")):
                comm.barrier()
                if comm.rank:
                    with pytest.raises(ValueError, match="byte order"):
                        call(pair(*orders))
                else:
                    call(pair(*orders))
        with pytest.raises(ValueError, match="byte order"):
            comm.Allreduce(np.ones(2, ">i4"), np.ones(2, "<i4"))
        both, raw = pair(">f8", ">f8"), pair(">f8", "<f8")
        comm.Bcast(both)
        comm.Allreduce(IN_PLACE, both)
        comm.Bcast([raw, "B"])
        return both.tolist(), raw.view(">f8").tolist()

    assert on_ranks(2, main) == [([2, 4, 6], [1, 2, 3])] * 2


def test_arrays_of_any_type_travel(on_ranks):
    def main(comm):
        arrays = [np.array(["2020-01-01"], "M8[D]"), np.array([(1, 2.5)], "i,d"), np.array(["ab"]), np.array(3.5)]
        arrived = []
        for array in [*arrays, np.zeros((0, 3)), np.ma.array([4, 5])]:
            comm.Sendrecv(array, 1 - comm.rank, recvbuf=(into := np.zeros_like(array)))
            request = comm.Isend(array, 1 - comm.rank)
            comm.Irecv(again := np.zeros_like(array)).Wait()
            request.Wait()
            arrived.append(np.array_equal(into, array) and np.array_equal(again, array))
        return arrived

    assert on_ranks(2, main) == [[True] * 6] * 2

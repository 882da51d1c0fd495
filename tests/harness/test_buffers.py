"""A buffer means what it means in MPI. Programs that import mpi4py run in a process of their own."""

import json
import subprocess
import sys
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


def test_a_plain_int_is_mpi4pys_constant_only_if_the_program_names_that(write, tmp_path):
    edge = """import numpy as np
from mpi4py import MPI
from scanwave.harness import ANY_SOURCE, PROC_NULL
def main(comm):
    left, right = np.array([[PROC_NULL, 1], [0, PROC_NULL]])[comm.rank].tolist()
    comm.Sendrecv([np.ones(1), MPI.DOUBLE], right, recvbuf=(got := np.zeros(1)), source=left)
    return comm.iprobe(ANY_SOURCE) or int(got[0])"""
    write("edge.py", edge)
    write("helper.py", "from mpi4py import MPI as M\nANY = M.ANY_SOURCE")
    headings = [
        "from mpi4py.MPI import ANY_SOURCE as ANY",
        "from mpi4py import MPI\nfrom scanwave.harness import PROC_NULL\nANY = MPI.ANY_SOURCE",
        "from helper import ANY",
    ]
    for number, heading in enumerate(headings):
        write(f"p{number}.py", f"{heading}\ndef main(comm): return comm.sendrecv({10 + number}, 0, source=ANY)")
    trial = """from scanwave.experiments import run
print(run("edge.py", ranks=2, machine="permutation").returns)
for number in range(3):
    try:
        print(run(f"p{number}.py", machine="permutation").returns == [10 + number])
    except RuntimeError as error:
        print("which is MPI.ANY_SOURCE" in str(error))"""
    done = subprocess.run([sys.executable, write("trial.py", trial)], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[0, 1]\n" + "True\n" * 3, done.stderr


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
        for sent in (np.zeros(2, [("x", ">f8", 2)]), [bytearray(32), ">f8"]):
            with pytest.raises(ValueError, match="byte order"):
                comm.Sendrecv(sent, comm.rank, recvbuf=np.zeros(4))
        counted = np.full(2, 200, ">i4")
        comm.Allreduce(IN_PLACE, [counted, 1])
        comm.Allreduce(IN_PLACE, [counted, counted.dtype])
        assert counted.tolist() == [800, 400]
        comm.Sendrecv([None, 0, "B"], 1 - comm.rank, recvbuf=[None, 0, "B"])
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

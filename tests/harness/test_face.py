"""What a simulated script is told when it goes wrong, or uses what can't be simulated."""

import re
import subprocess
import sys

import pytest

from scanwave.experiments import run, run_script
from scanwave.harness import RunError
from scanwave.harness.face import modules_for

START = "from mpi4py import MPI; import numpy as np; comm = MPI.COMM_WORLD; rank = comm.rank\n"


@pytest.fixture
def simulate(write):
    """Its lines are numbered from 2."""
    return lambda *lines: run_script(write("s.py", START + "\n".join(lines)), ranks=2, machine="infiniband")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (
            ["if rank == 0: comm.bcast(1)", "else: comm.Barrier()"],
            "don't match:\n  rank 0 calls bcast with root 0, at s.py:2\n  rank 1 calls Barrier, at s.py:3",
        ),
        (["comm.bcast(1, root=rank)"], "rank 0 calls bcast with root 0, at s.py:2\n  rank 1 calls bcast with root 1"),
        (
            ["comm.allreduce(1, [MPI.MAX, MPI.SUM][rank])"],
            "with op MAX, at s.py:2\n  rank 1 calls allreduce with op SUM",
        ),
        (
            ["comm.Gather(np.zeros(2 + rank), np.zeros(4))"],
            "rank 1 calls Gather with root 0, bytes a rank 24, at s.py:2",
        ),
        (
            ["if rank == 0: comm.Send(np.zeros(9), 1)", "else: comm.Recv(np.zeros(2), 0)"],
            "MPI_ERR_TRUNCATE: a message of 72 bytes does not fit a buffer of 16. Rank 0 sent it, at s.py:2",
        ),
        (["comm.isend(bytes(40_000), 1 - rank)", "comm.irecv().wait()"], "does not fit a buffer of 32768"),
        (
            ["a = np.zeros(3)", "request = comm.Isend(a, 1 - rank)", "a[0] = rank", "request.Wait()"],
            "rank 1 changed a buffer while its send was pending: it is given to Isend at s.py:3, "
            "and the request is completed at s.py:5",
        ),
        (
            ["a = np.ones(3)", "request = comm.Iallreduce(a, a.copy())", "a[0] = rank", "request.Wait()"],
            "rank 0 changed a buffer while its send was pending: it is given to Iallreduce at s.py:3",
        ),
        (
            ["a = np.ones(3)", "request = comm.Bcast_init(a, 1); request.Start()", "a[0] = 2", "request.Wait()"],
            "rank 1 changed a buffer while its send was pending: it is given to Start at s.py:3",
        ),
        (
            ["comm.Allreduce(MPI.IN_PLACE, np.array([[1, 0.5][rank]]))"],
            "type int64, at s.py:2\n  rank 1 calls Allreduce with op SUM, bytes 8, type float64",
        ),
        (["if rank: comm.Ibarrier().Wait()"], "rank 1 waits in barrier for rank 0, at s.py:2"),
        (
            ["comm.Bcast([np.zeros(2), MPI.DOUBLE.Create_contiguous(2)])"],
            "MPI_ERR_TYPE: the datatype has not been comm",
        ),
        (
            ["win = MPI.Win.Allocate(8, comm=comm); win.Fence()", "if rank: win.Put(np.zeros(2), 0)", "win.Fence()"],
            "rank 1, at s.py:3, reaches byte 16 of this rank's window, which has 8",
        ),
        (
            ["comm.Set_errhandler(MPI.ERRORS_ARE_FATAL)", "try: comm.send(1, 5)", "except MPI.Exception: pass"],
            "rank 0 has a fatal error, at s.py:3: dest is 5",
        ),
    ],
)
def test_a_mistake_is_named_with_its_ranks_and_lines(simulate, lines, words):
    with pytest.raises(RunError) as caught:
        simulate(*lines)
    assert words in re.sub(r"/\S+/s\.py", "s.py", str(caught.value))


@pytest.mark.parametrize(
    ("statement", "name"),
    [
        ("comm.Spawn('a.out')", "MPI.Intracomm.Spawn"),
        ("comm.Create_intercomm(0, comm, 1)", "MPI.Intracomm.Create_intercomm"),
        ("comm.py2f()", "MPI.Intracomm.py2f"),
        ("MPI._addressof(comm)", "MPI._addressof"),
        ("MPI.Session.Init()", "MPI.Session.Init"),
        ("from mpi4py.futures import MPIPoolExecutor; MPIPoolExecutor()", "mpi4py.futures.MPIPoolExecutor"),
        ("comm.Bcast([MPI.BOTTOM, 1, MPI.INT])", "Bcast"),
        ("comm.Bcast(type('A', (), {'__cuda_array_interface__': {'data': (64, 0), 'shape': (1,)}})())", "Bcast"),
    ],
)
def test_a_refusal_cannot_be_caught(simulate, statement, name):
    with pytest.raises(RunError, match=rf"rank 0 uses {name}, at \S+s\.py:2: "):
        simulate(f"try: {statement}", "except BaseException: pass")


def test_what_mpi4py_lets_pass_is_let_pass(simulate, capfd):
    simulate(
        "got, total = np.zeros(1), np.zeros(1)",
        "comm.Irecv(got, 1 - rank); comm.Isend(np.float64(rank + 5), (1 - rank) / 1); comm.Barrier()",
        "comm.Allreduce(np.float64(2), total); comm.Irecv(np.zeros(1), tag=9)",
        "line = MPI.Intracomm.Create_cart(comm.Split(rank >= 0), [2])",
        "win = MPI.Win.Allocate(8, comm=comm); np.frombuffer(win)[:] = 7",
        "try: comm.send(1, 5)",
        "except MPI.Exception as error: kind = error.Get_error_class() == MPI.ERR_RANK",
        "if rank: print(got, total, line.Shift(0, 1), np.frombuffer(win.tomemory()), kind, hasattr(MPI, 'Nothing'))",
    )
    assert capfd.readouterr().out == "[5.] [4.] (0, -1) [7.] True False\n"


@pytest.mark.parametrize(
    "later", ["comm.allreduce(1)", "comm.sendrecv(0, 1 - rank)", "request.Free(); comm.Barrier()", "comm.Barrier()"]
)
def test_a_receive_that_a_later_call_shows_to_be_over_has_filled_its_buffer(simulate, capfd, later):
    simulate(
        "got = np.zeros(1); request = comm.Irecv(got, 1 - rank); comm.Send(np.ones(1), 1 - rank)",
        later,
        "print(got, request.wait())",
    )
    assert capfd.readouterr().out == "[1.] None\n" * 2


def test_every_name_of_mpi4py_is_there_if_only_to_be_refused():
    listing = """if True:
        from mpi4py import MPI
        for name, each in vars(MPI).items():
            print(name, *(f"{name}.{inner}" for inner in (dir(each) if isinstance(each, type) else ())))
    """
    theirs = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True, check=True).stdout.split()

    def main(comm):
        ours = vars(modules_for(comm)["mpi4py.MPI"])
        wanted = [name.partition(".") for name in theirs if "__" not in name]
        return [
            (name, inner)
            for name, _, inner in wanted
            if name not in ours or (inner and not hasattr(ours[name], "why") and inner not in dir(ours[name]))
        ]

    assert len(theirs) > 1000
    assert run(main, ranks=1, machine="infiniband").returns == [[]]

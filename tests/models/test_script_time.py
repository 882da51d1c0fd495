"""What a script's rank is charged for. The host's CPU clock is replaced by one that only `burn` moves."""

import builtins
import pickle
import sys
import textwrap

import numpy as np
import pytest

from scanwave.experiments import run_script
from scanwave.harness import errors
from scanwave.harness.messages.buffers import Selection
from scanwave.harness.scripts import meter

START = "import time\nfrom mpi4py import MPI\ncomm = MPI.COMM_WORLD\n"
MACHINE = 'version = 1\n[network]\nmodel = "permutation"\nlatency = "1ms"\nbandwidth = "1000GB/s"\n[node]\n'


@pytest.fixture
def simulate(write, monkeypatch):
    used = [0]

    def burn(seconds):
        used[0] += round(seconds * 1e9)

    monkeypatch.setattr(meter, "process_time_ns", lambda: used[0])
    monkeypatch.setattr(builtins, "burn", burn, raising=False)

    def run(text, ranks=2, node="", **options):
        script, machine = write("script.py", START + textwrap.dedent(text)), write("m.toml", MACHINE + node)
        return run_script(script, ranks=ranks, machine=machine, **options).run

    return run


def burning(function, seconds):
    return lambda *args, **keywords: builtins.burn(seconds) or function(*args, **keywords)


def computing(record):
    return [round(rank.work["script"].seconds, 6) for rank in record.per_rank]


def test_computing_is_the_cpu_time_between_calls_times_the_host_factor(simulate, capsys):
    script = """
        began = MPI.Wtime(), time.time(), time.perf_counter()
        burn(1 + comm.rank)
        comm.Barrier()
        time.sleep(10)
        burn(4)
        now = MPI.Wtime(), time.time(), time.perf_counter()
        print(*(round(late - early, 1) for early, late in zip(began, now)))
    """
    record = simulate(script, node="host_factor = 0.5")
    assert capsys.readouterr().out == "13.0 13.0 13.0\n" * 2
    assert computing(record) == [2.5, 3]
    assert record.phases == pytest.approx({"script": 13, "Barrier": 0.501}, abs=0.002)
    assert (record.host_timed, "host-timed" in record.caveats[0]) == (("script",), True)


def test_of_importing_only_the_statements_of_its_own_modules_are_charged(simulate, write, tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    write("site/heavy.py", "burn(100)")
    write("helper.py", "import heavy\nburn(1)")
    monkeypatch.setattr(errors, "_LIBRARIES", (*errors._LIBRARIES, str(tmp_path / "site")))
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert computing(simulate("import helper")) == [1, 1]
    del sys.modules["heavy"]


def test_compiling_is_not_charged(simulate):
    script = """
        import numba.extending

        def two():
            pass

        @numba.extending.overload(two)
        def slow_to_compile():
            burn(100)
            return lambda: 2

        burn(numba.njit(lambda: two())())
    """
    assert computing(simulate(script, ranks=1)) == [2]


def test_pickling_and_its_own_operators_are_charged_but_not_the_simulator(simulate, monkeypatch):
    from scanwave.models.executing.rank import SimulatedRank

    monkeypatch.setattr(SimulatedRank, "post", burning(SimulatedRank.post, 100))
    monkeypatch.setattr(pickle, "dumps", burning(pickle.dumps, 1))
    assert computing(simulate("comm.recv() if comm.rank else comm.send([], 1)")) == [1, 0]
    monkeypatch.setattr(pickle, "dumps", pickle._dumps)
    assert sum(computing(simulate("comm.reduce(1, op=lambda a, b: burn(5))"))) == 5


def test_a_named_operator_on_objects_is_charged(simulate):
    script = """
        class Slow:
            def __add__(self, other):
                return burn(2) or self

        comm.allreduce(Slow())
    """
    assert sum(computing(simulate(script, ranks=3))) == 4


@pytest.mark.parametrize(
    ("call", "ranks", "copies"),
    [
        ("Alltoall(a, b)", 1, [1]),
        ("Iallreduce(a, b).Wait()", 1, [1]),
        ("Allreduce(MPI.IN_PLACE, a)", 1, [0]),
        ("Bcast(a)", 1, [0]),
        ("Sendrecv(a, comm.rank, 0, b)", 2, [1, 1]),
        ("Sendrecv(a, 1 - comm.rank, 0, b)", 2, [0, 0]),
        ("Alltoallv(a, b)", 2, [1, 1]),
        ("Gatherv(a[:4096], b, 1)", 2, [0, 1]),
        ("Scatterv(a, b[:4096])", 2, [1, 0]),
    ],
)
def test_what_a_rank_gives_to_itself_costs_a_copy(simulate, monkeypatch, call, ranks, copies):
    monkeypatch.setattr(np, "copyto", burning(np.copyto, 1))
    assert computing(simulate(f"import numpy\na, b = numpy.zeros((2, 8192))\ncomm.{call}", ranks)) == copies


def test_a_derived_datatype_is_packed_once_by_its_sender_and_unpacked_by_its_receiver(simulate, monkeypatch):
    monkeypatch.setattr(Selection, "tobytes", burning(Selection.tobytes, 1))
    monkeypatch.setattr(Selection, "fill", burning(Selection.fill, 10))
    script = """
        column = [bytearray(9), 1, MPI.BYTE.Create_vector(3, 1, 3).Commit()]
        (comm.Irecv(column) if comm.rank else comm.Isend(column, 1)).Wait()
    """
    assert computing(simulate(script)) == [1, 10]
    assert computing(simulate("comm.Alltoall(bytearray(3), bytearray(3))", ranks=3)) == [0] * 3


def test_a_nonblocking_reduction_pays_for_its_arithmetic(simulate):
    for call in ("Allreduce(a, +a)", "Iallreduce(a, +a).Wait()"):
        record = simulate(f"import numpy\na = numpy.zeros(10)\ncomm.{call}", node='reduction = "1s"')
        assert record.seconds == pytest.approx(80, abs=0.01)


def test_a_long_wait_by_polling_takes_few_polls_and_ends_within_a_thousandth(simulate, monkeypatch):
    from scanwave.models.executing.rank import SimulatedRank

    polls, probe = [], SimulatedRank.probe
    monkeypatch.setattr(SimulatedRank, "probe", lambda *args, **keywords: polls.append(1) or probe(*args, **keywords))
    script = """
        if comm.rank:
            burn(0.5)
            comm.send(0, 0)
        else:
            while not comm.Iprobe():
                pass
    """
    assert 0.501 <= simulate(script).per_rank[0].seconds < 0.501 * 1.0011
    assert len(polls) < 20_000


def test_noise_follows_the_seed(simulate):
    noise = 'noise = {every = "10ms", lasts = "1ms"}'
    first, again, other = (simulate("burn(1)", node=noise, seed=seed).seconds for seed in (1, 1, 2))
    assert 1.05 < first == again != other < 1.2


def test_work_handed_to_a_thread_or_a_child_is_not_free(write):
    script = """
        import subprocess, sys, threading
        BURN = "import time\\nbegan = time.thread_time()\\nwhile time.thread_time() < began + 0.05: pass"
        thread = threading.Thread(target=exec, args=(BURN, {}))
        thread.start()
        thread.join()
        subprocess.run([sys.executable, "-S", "-c", BURN])
    """
    assert run_script(write("script.py", textwrap.dedent(script)), machine="permutation").run.seconds >= 0.1


def test_numerical_libraries_have_one_thread(write, capfd, machine, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    script = (
        "import scipy.linalg, threadpoolctl\nprint({each['num_threads'] for each in threadpoolctl.threadpool_info()})"
    )
    run_script(write("script.py", script), machine=machine)
    assert capfd.readouterr().out == "{1}\n"

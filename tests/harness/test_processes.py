"""What a real rank has to itself, a simulated one has too. The clocks are in tests/models/test_clocks.py."""

import atexit
import io
import logging
import os
import pickle
import random
import sys
import time
from contextlib import redirect_stdout

import numpy as np
import pytest
from scipy import stats

from scanwave.experiments import predict_run, run
from scanwave.harness import RankFailed, RunError, SharedMemory

BACK_ENDS = pytest.mark.parametrize(
    ("ranks", "model"), [(1, None), (3, None), (3, "permutation")], ids=["one", "real", "simulated"]
)

HELPER = """
import os, random
import numpy as np
np.random.seed(11)
TABLE = np.random.rand(3)
os.environ["FROM_HELPER"] = "yes"

def draw():
    return random.random()
"""

PROGRAM = """
import argparse, atexit, contextlib, io, logging, os, random, sys, tempfile
from random import gauss, seed
import numpy as np
from numpy.random import rand
import {helper} as helper
seed(5)
LOG = logging.getLogger("mine")

def generators(comm):
    comm.barrier()
    seen = [helper.draw(), rand()]
    np.random.seed(7)
    seed(comm.rank)
    for draw in (lambda: np.random.randint(1000), np.random.normal, np.random.normal, gauss, gauss):
        comm.barrier()
        seen.append(draw())
    np.random.set_state(np.random.RandomState(comm.rank).get_state())
    comm.barrier()
    seen.append(rand())
    np.random.set_bit_generator(np.random.PCG64(comm.rank))
    comm.barrier()
    return [*seen, rand()]

def surroundings(comm):
    parser = argparse.ArgumentParser()
    parser.add_argument("-n", type=int, default=1000)
    sys.argv.append(f"rank{{comm.rank}}")
    with tempfile.TemporaryDirectory() as removed:
        home = os.getcwd()
        os.chdir(removed)
    comm.barrier()
    os.chdir(home)
    os.mkdir(f"of{{comm.rank}}")
    if comm.rank != 1:
        os.chdir(f"of{{comm.rank}}")
        os.environ["MINE"] = str(comm.rank)
        del os.environ["OURS"]
    os.umask(comm.rank)
    comm.barrier()
    variables = [os.environ.get(name) for name in ("MINE", "OURS", "FROM_HELPER")]
    inherited = os.popen("echo $MINE").read().strip()
    return parser.parse_known_args()[0].n, sys.argv, os.path.relpath(".", home), variables, inherited, os.umask(0o22)

def streams(comm):
    print("first half of", comm.rank, end="")
    comm.barrier()
    print(", second half of", comm.rank)
    with contextlib.redirect_stdout(io.StringIO()) as kept:
        print("kept by", comm.allreduce(0) + comm.rank)
    logging.basicConfig(level=[logging.INFO, logging.ERROR, logging.DEBUG][comm.rank], format=f"{{comm.rank}} %(msg)s")
    LOG.addHandler(logging.StreamHandler(logged := io.StringIO()))
    comm.barrier()
    LOG.info("informed")
    if comm.rank == 1:
        sys.stdout.flush()
        saved = os.dup(1)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    comm.barrier()
    print("past dup2", comm.rank, flush=True)
    os.write(1, b"by descriptor %d\\n" % comm.rank)
    if comm.rank == 1:
        os.dup2(saved, 1)
        sys.stdout = open(os.devnull, "w")
    if comm.rank == 2:
        sys.stdout.close()
    total = comm.allreduce(1)
    try:
        print("total", total)
    except ValueError:
        print("closed", comm.rank, file=sys.stderr)
    return kept.getvalue(), logged.getvalue()

def main(comm):
    atexit.register(print, "last of", comm.rank, file=sys.stderr)
    atexit.unregister(atexit.register(lambda: print("withdrawn", file=sys.stderr)))
    return generators(comm), surroundings(comm), streams(comm)
"""


def our_process():
    generators = random.getstate(), pickle.dumps(np.random.get_state()), np.random.get_bit_generator()
    streams = sys.stdin, sys.stdout, sys.stderr, sys.__stdout__, sys.stdout.closed, os.fstat(1).st_ino
    logs = logging.root.level, logging.root.handlers[:], logging.getLogger("mine").handlers[:]
    os.umask(mask := os.umask(0))
    functions = os.chdir, time.sleep, atexit.register, logging.basicConfig, type(sys), type(random), type(np.random)
    return generators, streams, logs, mask, functions, sys.argv[:], os.getcwd(), dict(os.environ)


def drawn_by(rank):
    python, numpy = random.Random(rank), np.random.RandomState(7)
    first = [random.Random(5).random(), np.random.RandomState(11).rand(4)[3]]
    last = [np.random.RandomState(rank).rand(), np.random.RandomState(np.random.PCG64(rank)).rand()]
    return [*first, numpy.randint(1000), numpy.normal(), numpy.normal(), python.gauss(), python.gauss(), *last]


@BACK_ENDS
def test_each_rank_has_a_process_and_the_caller_keeps_its_own(ranks, model, write, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OURS", "kept")
    monkeypatch.setattr(sys, "path", sys.path[:])
    write(f"{tmp_path.name}.py", HELPER)
    write("program.py", PROGRAM.format(helper=tmp_path.name))
    before = our_process()
    returns = run("program.py", arguments=["--size", "4"], ranks=ranks, machine=model).returns
    assert our_process() == before

    for rank, (drawn, surroundings, captured) in enumerate(returns):
        mine = None if rank == 1 else str(rank)
        assert drawn == drawn_by(rank)
        assert surroundings == (
            1000,
            ["program.py", "--size", "4", f"rank{rank}"],
            f"of{rank}" if mine else ".",
            [mine, None if mine else "kept", "yes"],
            mine or "",
            rank,
        )
        assert captured == (f"kept by {rank}\n", "informed\n" if mine else "")
    printed, remarks = (sorted(text.splitlines()) for text in capfd.readouterr())
    heard = range(0, ranks, 2)
    halves = [f"first half of {rank}, second half of {rank}" for rank in range(ranks)]
    others = [f"{how} {rank}" for how in ("past dup2", "by descriptor") for rank in heard]
    assert printed == sorted([*halves, *others, f"total {ranks}"])
    lasts = [f"last of {rank}" for rank in range(ranks)]
    assert remarks == sorted([*lasts, *(f"{rank} informed" for rank in heard), *["closed 2"] * (ranks > 2)])


def test_a_module_that_a_rank_imports_is_a_plain_one(write, scanwave, machine):
    write("options.py", "argv = ['its own']")
    write("p.py", "import options, types\ndef main(comm): print(options.argv, type(options) is types.ModuleType)")
    done = scanwave("run", "p.py", *(["--machine", machine] if machine else []))
    assert "['its own'] True" in done.stdout


@pytest.mark.parametrize("model", [None, "permutation"])
def test_what_an_import_did_holds_in_the_next_run_too(model, write, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    write(f"{tmp_path.name}.py", HELPER)
    body = "def main(comm):\n    return numpy.random.rand(), os.environ['FROM_HELPER']"
    program = write("program.py", f"import numpy, os, {tmp_path.name}\n{body}")
    expected = [(np.random.RandomState(11).rand(4)[3], "yes")]
    assert [run(program, machine=model).returns for _ in range(2)] == [expected, expected]


def test_a_function_seeds_through_names_taken_before_the_run_and_libraries_follow():
    from random import seed  # not at the top, where every simulation of every test would have to allow for it

    from numpy.random import rand

    def main(comm):
        seed(3)
        np.random.seed(3)
        comm.barrier()
        return random.random(), rand(), comm.sendrecv(stats.uniform(), comm.rank).rvs(), stats.uniform.rvs(), sys.argv

    first, second = np.random.RandomState(3).rand(2)
    expected = random.Random(3).random(), first, second, second, sys.argv
    assert run(main, ranks=2, machine="permutation").returns == [expected, expected]


def test_unseeded_ranks_differ_and_only_a_simulation_repeats():
    def main(comm):
        first = random.random(), np.random.rand(), stats.norm.rvs()
        comm.barrier()
        return [*first, random.random(), np.random.rand()]

    simulated = run(main, ranks=4, machine="permutation").returns
    random.random(), np.random.rand()
    assert run(main, ranks=4, machine="infiniband").returns == simulated
    assert len({*np.ravel(simulated), *run(main).returns[0], *run(main).returns[0]}) == 30


def test_a_program_that_touches_nothing_has_nothing_swapped(scanwave, write):
    peek = "from scanwave.harness.process.table import ProcessTable\nimport numpy, random, time, os, logging\n"
    write("p.py", peek + "def main(comm):\n    print(time.time() > comm.allreduce(1), ProcessTable.active.apart)")
    assert scanwave("run", "p.py", "-n", 2, "--machine", "permutation").stdout.startswith("True False\n" * 2)


def test_the_command_passes_arguments_and_standard_input(scanwave, write):
    write("p.py", "import sys\ndef main(comm):\n    comm.barrier()\n    return sys.argv, sys.stdin.read().split()")
    done = scanwave("run", "p.py", "-n", 2, "--machine", "permutation", "--", "-n", "7", "--help", input="1 2\n3")
    argv = ["p.py", "-n", "7", "--help"]
    assert done.stdout.splitlines()[:2] == [f"rank 0: {argv, ['1', '2', '3']}", f"rank 1: {argv, []}"]


@pytest.mark.parametrize("where", ["-n 1", "-n 2 --machine permutation"])
def test_reopening_standard_output_and_forking_do_not_disturb_the_command(scanwave, write, where):
    lines = [
        "import gc, multiprocessing, os, sys, time",
        "def main(comm):",
        "    sys.stdout = os.fdopen(sys.stdout.fileno(), 'w')",
        "    (child := multiprocessing.get_context('fork').Process(target=time.sleep, args=[60])).start()",
        "    child.join(0.2), child.terminate(), child.join(), comm.barrier(), gc.collect()",
        "    print('ended by', child.exitcode)",
    ]
    done = scanwave("run", write("p.py", "\n".join(lines)), *where.split())
    assert (done.returncode, done.stderr, done.stdout.count("ended by -15\n")) == (0, "", int(where.split()[1]))


def test_every_trial_of_a_prediction_hears_the_standard_input(monkeypatch):
    def main(comm):
        for _ in comm.steps(comm.bcast(None if comm.rank else int(input()))):
            time.sleep(0.5)

    monkeypatch.setattr(sys, "stdin", io.StringIO("1000000\nleft for the caller\n"))
    points = predict_run(main, machine="permutation", ranks=[1, 2]).points
    assert [point.seconds for point in points] == pytest.approx([500_000] * 2)
    assert input() == "left for the caller"


@BACK_ENDS
def test_exiting_with_success_ends_only_that_rank(ranks, model, monkeypatch):
    def main(comm):
        memory = SharedMemory(comm)
        values = memory.alloc(1, int, home=comm.size - 1)
        values[0] = 5
        memory.barrier()
        comm.reduce(1)
        if comm.size == 1:
            exit()
        if comm.rank:
            sys.exit(0) if comm.rank == 1 else os._exit(0)
        time.sleep(0.05)
        with memory.lock(1):
            return values[0]

    monkeypatch.setattr(sys, "stdin", io.StringIO())
    assert run(main, ranks=ranks, machine=model).returns == ([5, None, None] if ranks > 1 else [None])
    assert not sys.stdin.closed


@pytest.mark.parametrize("model", [None, "permutation"])
def test_other_exits(model, write):
    for line, status, words in [("sys.exit('no mesh')", 1, ": no mesh"), ("exit(2)", 2, ""), ("os._exit(9)", 9, "")]:
        for text in (f"def main(comm):\n    {line}", f"\n{line}\ndef main(comm): pass"):
            program = write("p.py", f"import os, sys\n{text}")
            with pytest.raises(RankFailed) as raised:
                run(program, machine=model)
            assert str(raised.value) == f"rank 0 exited with status {status}, at {program}:3{words}"
    assert run(write("p.py", "raise SystemExit\ndef main(comm): return 1"), machine=model).returns == [None]


@pytest.mark.parametrize(("ranks", "model"), [(1, None), (3, "permutation")])
@pytest.mark.parametrize("ending", ["exception", "deadlock", "interrupt"])
def test_a_run_that_fails_leaves_the_caller_as_it_was(ranks, model, ending, tmp_path, capsys):
    def main(comm):
        os.chdir(tmp_path)
        os.environ["MINE"] = "set"
        np.random.seed(comm.rank)
        print(comm.rank, end="")
        atexit.register(lambda: comm.rank or print("tidied", file=sys.stderr))
        atexit.register(comm.barrier)
        with redirect_stdout(io.StringIO()):
            comm.barrier()
            if comm.rank == 0 and ending != "deadlock":
                raise KeyboardInterrupt if ending == "interrupt" else ValueError
            comm.recv()

    before = our_process()
    with pytest.raises(KeyboardInterrupt if ending == "interrupt" else RunError):
        run(main, ranks=ranks, machine=model)
    assert our_process() == before
    printed, remarks = capsys.readouterr()
    assert sorted(printed) == [str(rank) for rank in range(ranks)]
    assert "tidied" in remarks or ending != "exception"


@pytest.mark.parametrize("model", [None, "permutation"])
def test_progress_is_told_in_the_callers_process(model, tmp_path, capsys):
    def main(comm):
        os.chdir(tmp_path)
        with redirect_stdout(None), comm.phase("all", 1), comm.work("items", 1):
            pass

    here = os.getcwd()
    run(main, machine=model, progress=lambda *_: print(os.getcwd(), time.monotonic() > 1))
    assert capsys.readouterr().out == f"{here} True\n"


def test_a_rank_may_run_a_simulation_and_fork(capfd):
    def inner(comm):
        time.sleep(5)
        print("inner", comm.rank)

    def outer(comm):
        random.seed(comm.rank)
        seconds = run(inner, ranks=1, machine="permutation").run.seconds
        if not (child := os.fork()):
            os._exit(7)
        comm.barrier()
        time.sleep(1)
        return seconds, round(comm.time()), random.random(), os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    expected = [(5, 1, random.Random(rank).random(), 7) for rank in range(2)]
    assert run(outer, ranks=2, machine="permutation").returns == expected
    assert capfd.readouterr().out == "inner 0\n" * 2


def test_a_rank_that_exits_inside_a_lock_releases_it():
    def main(comm):
        memory = SharedMemory(comm)
        total = memory.alloc(1, int)
        with memory.lock(0):
            total[0] += 1
            if total[0] < comm.size:
                sys.exit()
        return int(total[0])

    assert set(run(main, ranks=3, machine="permutation").returns) == {None, 3}

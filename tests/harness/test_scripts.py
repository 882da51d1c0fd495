"""An unchanged mpi4py script, real and simulated: what each rank has to itself, and how it ends."""

import builtins
import io
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest

from scanwave.experiments import run_script
from scanwave.harness import Deadlock, InputError, RankFailed, RunError, errors
from scanwave.harness.host.installed import installed_places

START = "import sys\nfrom mpi4py import MPI\ncomm = MPI.COMM_WORLD\n"


@pytest.fixture
def lines(write, capfd):
    """Runs a script, from line 4 on, and gives what it prints in sorted order."""

    def run(text, *arguments, ranks=3, machine="permutation", start=START):
        run_script(write("script.py", start + textwrap.dedent(text).lstrip()), arguments, ranks=ranks, machine=machine)
        return sorted(capfd.readouterr().out.splitlines())

    return run


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Writes modules where they count as installed."""
    site, before = tmp_path / "site", set(sys.modules)
    monkeypatch.setattr(errors, "_LIBRARIES", (*errors._LIBRARIES, str(site)))
    site.mkdir()
    monkeypatch.syspath_prepend(site)

    def write_modules(**texts):
        for name, text in texts.items():
            path = site / f"{name.replace('__', '/', 1)}.py"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)

    yield write_modules
    for name in set(sys.modules) - before:
        if str(site) in str(vars(sys.modules[name]).get("__file__")):
            del sys.modules[name]


def test_each_rank_is_an_interpreter_of_its_own(lines, write, tmp_path, machine):
    write("helper.py", "from mpi4py import MPI\nrank = MPI.COMM_WORLD.rank\nMPI.COMM_WORLD.Barrier()\n")
    write("queue_of.py", "items = []\n")
    (tmp_path / "bare").mkdir()
    write("bare/inner.py", "import helper\nrank = helper.rank\n")
    script = """
        import atexit, os, pickle
        import bare.inner, helper, queue_of

        class Parcel:
            def home(self):
                return comm.rank

        queue_of.items.append(comm.rank)
        parcel = comm.sendrecv(Parcel(), 1 - comm.rank)
        assert type(parcel) is Parcel and sys.modules["__main__"].Parcel is Parcel
        assert type(pickle.loads(pickle.dumps(parcel))) is Parcel
        unclosed = open(os.path.join(sys.path[0], f"left-{comm.rank}"), "w")
        unclosed.write("written")
        atexit.register(lambda: print("last", comm.allreduce(1)))
        print(__name__, os.path.basename(__file__), sys.argv[1:], end=" ")
        comm.Barrier()
        print(helper.rank, bare.inner.rank, queue_of.items, parcel.home())
    """
    begins = "__main__ script.py ['-n', '7']"
    found = lines(script, "-n", 7, ranks=2, machine=machine)
    assert found == [f"{begins} 0 0 [0] 0", f"{begins} 1 1 [1] 1", "last 2", "last 2"]
    assert [(tmp_path / f"left-{rank}").read_text() for rank in range(2)] == ["written"] * 2


def test_the_caller_gets_its_process_back(lines, write):
    write("helper.py", "")
    write("typer.py", "mine = True")
    import typer

    before = sys.path[:], sys.meta_path[:], sys.excepthook, sys.modules["__main__"], sys.modules.get("mpi4py.MPI")
    script = "import helper, typer\nsys.path.append('x')\nsys.excepthook = print\nprint(typer.mine)"
    assert lines(script) == ["True"] * 3
    assert before == (sys.path, sys.meta_path, sys.excepthook, sys.modules["__main__"], sys.modules.get("mpi4py.MPI"))
    assert ("helper" in sys.modules, sys.modules["typer"]) == (False, typer)


def test_a_rank_may_replace_a_builtin_for_itself(lines):
    script = """
        import builtins
        builtins.RANK = comm.rank
        if comm.rank != 1:
            builtins.print = lambda *words: None
        comm.Barrier()
        print(RANK)
    """
    assert lines(script) == ["1"]
    assert (hasattr(builtins, "RANK"), type(print), type(builtins)) == (False, type(len), type(io))


def test_a_ranks_own_hook_hears_of_its_exception(lines):
    script = """
        sys.excepthook = lambda kind, error, frames: comm.Abort(10 * error.args[0] + comm.rank)
        comm.Barrier()
        if comm.rank == 1:
            raise ValueError(4)
        comm.Barrier()
    """
    with pytest.raises(RunError) as raised:
        lines(script)
    assert raised.value.status == 41


def test_an_installed_package_is_loaded_once_unless_it_leads_to_mpi4py(lines, install):
    install(
        plain="print('plain')",
        eager____init__="from eager import before, core",
        eager__before="import eager\nrank = lambda: eager.core.rank",
        eager__core="from mpi4py import MPI\nMPI.COMM_WORLD.Barrier()\nrank = MPI.COMM_WORLD.rank",
        second="from eager.core import rank",
        lazy="def start():\n    global MPI\n    from mpi4py import MPI",
        late____init__="",
        late__part="import mpi4py.MPI\nrank = mpi4py.MPI.COMM_WORLD.rank",
    )
    script = """
        import plain, eager, second, lazy, late
        lazy.start()
        comm.Barrier()
        from late import part
        comm.Barrier()
        print(eager.before.rank(), second.rank, lazy.MPI.COMM_WORLD.rank, part.rank, late.part.rank)
    """
    assert lines(script) == ["0 0 0 0 0", "1 1 1 1 1", "2 2 2 2 2", "plain"]


def test_what_pip_has_put_on_the_python_path_counts_as_installed(tmp_path, monkeypatch):
    (tmp_path / "target" / "solver-1.0.dist-info").mkdir(parents=True)
    (tmp_path / "target" / "solver-1.0.dist-info" / "RECORD").write_text("solver/__init__.py,,\nsix.py,,\n")
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}/target:{tmp_path}/lib/site-packages:{tmp_path}/mine")
    files = "target/solver/a.py", "target/six.py", "lib/site-packages/a.py", "target/solver_test.py", "mine/a.py"
    assert [f"{tmp_path}/{file}".startswith(installed_places()) for file in files] == [True] * 3 + [False] * 2


def test_an_operator_of_the_scripts_own_can_be_sent(lines):
    script = """
        def longer(left, right, datatype):
            return max(left, right, key=len)

        print(comm.allreduce("x" * comm.rank, comm.bcast(MPI.Op.Create(longer))))
    """
    assert lines(script) == ["xx"] * 3


def test_a_script_may_start_and_end_mpi_itself(lines, machine):
    script = """
        import mpi4py
        mpi4py.rc.initialize = False
        from mpi4py import MPI
        before = MPI.Is_initialized()
        MPI.Init()
        size = MPI.COMM_WORLD.allreduce(1)
        MPI.Finalize()
        print(before, MPI.Is_initialized(), size, MPI.Is_finalized())
    """
    assert lines(script, ranks=1, machine=machine, start="") == ["False True 1 True"]


def test_abort_gives_its_status(lines, machine):
    with pytest.raises(RunError, match="Abort") as raised:
        lines("comm.Barrier()\nif comm.rank == 1:\n    comm.Abort(5)\ncomm.Barrier()", ranks=2, machine=machine)
    assert raised.value.status == 5


def test_a_rank_that_exits_with_a_status_lets_the_others_finish(lines, capfd, machine):
    script = "import time\nif comm.rank == 1:\n    sys.exit(3)\ntime.sleep(0.2)\nprint('finished')"
    with pytest.raises(RankFailed, match=r"^rank 1 exited with status 3, at \S+script.py:6$") as raised:
        lines(script, ranks=2, machine=machine)
    assert (raised.value.status, capfd.readouterr().out) == (3, "finished\n")


@pytest.mark.parametrize("machine", ["permutation", pytest.param(None, marks=pytest.mark.slow)])
def test_and_is_blamed_if_they_wait_for_it(lines, capfd, machine):
    with pytest.raises(RankFailed, match=r"^rank 0 exited with status 1, at \S+script.py:5$"):
        lines("if comm.rank == 0:\n    sys.exit('no input')\ncomm.Barrier()", ranks=2, machine=machine)
    assert "no input\n" in capfd.readouterr().err


def test_an_exception_stops_all_and_shows_only_the_scripts_lines(lines, write, machine):
    write("helper.py", "from mpi4py import MPI\n1 / MPI.COMM_WORLD.rank\n")
    with pytest.raises(RankFailed, match=r"(?s)^rank 0 failed.*ZeroDivisionError") as raised:
        lines("import helper\ncomm.Barrier()", ranks=2, machine=machine)
    files = [Path(line.split('"')[1]).name for line in str(raised.value).splitlines() if line.startswith("  File")]
    assert (files, raised.value.status) == (["script.py", "helper.py"], 1)


def test_polling_in_vain_is_a_deadlock_only_if_nothing_else_changes(lines, monkeypatch):
    monkeypatch.setattr("scanwave.models.executing.engine._ENDLESS_POLLS", 400)
    monkeypatch.setattr("scanwave.harness.scripts.simulated._POLLS", 50)
    with pytest.raises(Deadlock, match=r"rank 1 waits .*script.py:4"):
        lines("while not comm.Iprobe():\n    pass", ranks=2)
    script = """
        import numpy as np
        state = {"steps": np.zeros(1)}
        while state["steps"][0] < 1000 and not comm.Iprobe():
            state["steps"][0] += 1
        print(state["steps"][0])
    """
    assert lines(script, ranks=2) == ["1000.0"] * 2


def test_breakpoint_stops_in_one_rank_and_follows_it(lines, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("p mine\nstep\nstep\np total\ncontinue\n"))
    monkeypatch.setattr(sys, "breakpointhook", sys.__breakpointhook__)
    monkeypatch.delenv("PYTHONBREAKPOINT", raising=False)
    script = """
        mine = 10 * comm.rank
        if comm.rank == 1:
            breakpoint()
        total = comm.allreduce(mine)
        ranks = comm.allreduce(1)
        print("of", ranks)
    """
    said = "\n".join(lines(script))
    assert ("(Pdb, rank 1) 10" in said, "(Pdb, rank 1) 30" in said, said.count("of 3")) == (True, True, 3)


def test_the_source_is_looked_through_before_the_start(lines, write, caplog):
    write(
        "helper.py", "import threading\n\ndef never():\n    threading.Thread(target=print)\n    import petsc4py.PETSc"
    )
    script = """
        import helper
        if comm.size > 9:
            from mpi4py.futures import MPIPoolExecutor
            comm.Spawn("worker")
            comm.Create_intercomm(0, comm, 1)
            import multiprocessing
            print(os.environ["PMI_RANK"])
            np.random.seed(os.getpid())
            @numba.njit(cache=True)
            def given(generator): return generator.random()
            @numba.njit(cache=True)
            def common(): return np.random.rand()
    """
    lines(script)
    assert [Path(message).name.split()[:4] for message in caplog.messages] == [
        ["script.py,", "line", "6:", "mpi4py.futures"],
        ["script.py,", "line", "7:", "Spawn"],
        ["script.py,", "line", "8:", "Create_intercomm"],
        ["script.py,", "line", "9:", "multiprocessing"],
        ["script.py,", "line", "10:", "PMI_RANK"],
        ["script.py,", "line", "11:", "getpid"],
        ["script.py,", "line", "15:", "random"],
        ["helper.py,", "line", "4:", "Thread"],
        ["helper.py,", "line", "5:", "petsc4py"],
    ]


def test_a_thread_that_calls_mpi_is_refused(lines):
    script = "import concurrent.futures as f\nwith f.ThreadPoolExecutor() as pool: pool.submit(lambda: comm.Barrier())"
    with pytest.raises(RankFailed, match=r"rank 0 has a thread .*script.py:5: threads can't be simulated"):
        lines(script)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("loading", ["import solver", "import ctypes; ctypes.CDLL(sys.argv[1])"])
@pytest.mark.parametrize("is_found", [True, False])
def test_an_extension_that_links_mpi_is_refused_even_if_the_script_would_go_on(lines, write, loading, is_found):
    library = write("libmpi.c", "int PMPI_Init(void) { return 0; }").with_suffix(".so.77" + "7" * is_found)
    source = write("solver.c", "int PMPI_Init(void); int start(void) { return PMPI_Init(); }")
    extension = source.with_name("solver" + sysconfig.get_config_var("EXT_SUFFIX"))
    build = ["cc", "-shared", "-fPIC", "-o"]
    subprocess.run([*build, library, source.with_name("libmpi.c"), f"-Wl,-soname,{library.name}"], check=True)
    subprocess.run([*build, extension, source, library, "-Wl,-rpath,$ORIGIN"], check=True)
    if not is_found:
        library.unlink()
    with pytest.raises(RankFailed, match=r"^rank 0 loads \S*solver\S*, which links MPI itself, at \S+script.py:5: "):
        lines(f"try:\n    {loading}\nexcept BaseException:\n    pass", extension)


def test_bad_input_is_refused_before_the_start(write, tmp_path):
    with pytest.raises(InputError, match=r"bad.py, line 2: invalid syntax"):
        run_script(write("bad.py", "\nfor\n"))
    with pytest.raises(InputError, match=r"absent.py: No such file"):
        run_script(tmp_path / "absent.py")
    with pytest.raises(InputError, match="a list of words"):
        run_script(write("good.py", ""), "--steps 3")

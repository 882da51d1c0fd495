"""`scanwave script` and `predict script`, and the manual's three examples against plain `mpiexec`."""

import json
import platform
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from scanwave.experiments import list_runs, load_runs, predict_script, run_script, study
from scanwave.harness import InputError
from scanwave.harness.mpi import site

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SMALL = {
    "stencil.py": ["--rows", "70", "--columns", "20", "--steps", "9"],
    "fft.py": ["--side", "96", "--steps", "2"],
    "farm.py": ["--below", "1000", "--stretch", "70"],
}
ECHO = """
import sys
from mpi4py import MPI
size = MPI.COMM_WORLD.allreduce(1)
if MPI.COMM_WORLD.rank == 0:
    print(size, *sys.argv)
sys.exit(3 * ("fail" in sys.argv))
"""


@pytest.mark.parametrize("name", SMALL)
def test_an_example_prints_the_same_under_mpiexec_and_in_simulations(name, capfd):
    command = [*site.launcher(2), sys.executable, "-B", EXAMPLES / name, *SMALL[name]]
    plain = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert plain.count("\n") == 1
    for ranks in (1, 2, 6):
        run_script(EXAMPLES / name, SMALL[name], ranks=ranks, machine="permutation")
        assert capfd.readouterr().out == plain


def test_all_after_the_name_is_the_scripts_and_the_summary_is_kept_apart(scanwave, write, tmp_path, machine):
    write("echo.py", ECHO)
    words = ["./echo.py", "-n", "9", "--help", "--", "-o", "x"]
    where = ["--machine", machine] if machine else []
    done = scanwave("script", "-n", 2, *where, "-o", "record.json", "--trace", "trace.json", *words)
    assert (done.returncode, done.stdout) == (0, f"2 {' '.join(words)}\n")
    assert ("simulated on permutation, 2 ranks" if machine else "measured, 2 ranks") in done.stderr
    record = json.loads((tmp_path / "record.json").read_text())["run"]
    assert (record["host_timed"], record["messages"]) == ((["script"], 2) if machine else ([], None))
    assert list(record["phases"]) == ["script", "allreduce"]
    events = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    calls = [event["tid"] for event in events if (event.get("cat"), event["name"]) == ("phase", "allreduce")]
    assert calls == [1, 2]


def test_the_status_is_the_scripts_also_under_the_users_own_launcher(scanwave, write):
    write("echo.py", ECHO)
    done = scanwave("script", "echo.py", "fail", "--help", before=site.launcher(2))
    assert (done.returncode, done.stdout) == (3, "2 echo.py fail --help\n")


def test_a_real_run_leaves_importing_out_and_claims_nothing_that_it_did_not_see(write, tmp_path, monkeypatch):
    (site_packages := tmp_path / "lib/python{}.{}/site-packages".format(*sys.version_info)).mkdir(parents=True)
    (site_packages / "slow.py").write_text("import time\ntime.sleep(1)")
    monkeypatch.setenv("PYTHONUSERBASE", str(tmp_path))
    monkeypatch.syspath_prepend(site_packages)
    script = "import time\nbegan = time.perf_counter()\nimport slow\ntime.sleep(0.1)\n"
    script += "open(__file__ + '.took', 'w').write(str(time.perf_counter() - began))"
    record = run_script(write("script.py", script)).run
    assert 0.1 <= record.seconds < float((tmp_path / "script.py.took").read_text()) - 0.5
    assert (record.per_rank[0].phases, record.to_text().endswith("s measured, 1 rank")) == ({}, True)


def test_a_simulation_needs_no_mpi4py(scanwave, write, tmp_path):
    write("echo.py", ECHO)
    (tmp_path / "broken").mkdir()
    write("broken/mpi4py.py", "raise ImportError")
    without = {"PYTHONPATH": str(tmp_path / "broken")}
    done = scanwave("script", "-n", 3, "--machine", "permutation", "echo.py", "fail", env=without)
    assert (done.returncode, done.stdout) == (3, "3 echo.py fail\n")
    done = scanwave("script", "echo.py", env=without)
    assert (done.returncode, "none was found" in done.stderr) == (2, True)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's heap")
def test_temporary_arrays_are_faulted_in_as_in_a_real_rank_whatever_ran_before(scanwave, write):
    script = """if True:
        import resource, numpy
        from mpi4py import MPI
        grid = numpy.ones(2**18 // MPI.COMM_WORLD.size)
        for turn in range(11):
            before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
            temporaries = [grid + 1 for _ in range(3)]
            del temporaries
        print("pages", resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
    """
    done = scanwave("predict", "script", "-n", "1,4", "--machine", "permutation", write("temporaries.py", script))
    faults = [int(line.split()[1]) for line in done.stderr.splitlines() if line.startswith("pages")]
    assert len(faults) == 5
    assert min(faults) >= 2**19 // resource.getpagesize()


def test_a_prediction(write, capfd):
    script = write(
        "nap.py", "import sys, time\nfrom mpi4py import MPI\ntime.sleep(int(sys.argv[1]) / MPI.COMM_WORLD.size)"
    )
    prediction = predict_script(script, [8000], machine="permutation", ranks=[2, 8])
    assert [point.speedup for point in prediction.points] == pytest.approx([2, 8], rel=0.01)
    assert (prediction.job, len(prediction.caveats), "host-timed" in prediction.caveats[0]) == ("nap.py 8000", 1, True)


@pytest.mark.slow
def test_the_command_that_predicts(scanwave, write, tmp_path):
    write("echo.py", ECHO)
    options = ["-n", "2,4", "--machine", "permutation", "--format", "json", "--plot", "speedup.png"]
    done = scanwave("predict", "script", *options, "echo.py", "--plot")
    assert [point["ranks"] for point in json.loads(done.stdout)["points"]] == [2, 4]
    assert "4 echo.py --plot\n" in done.stderr
    assert (tmp_path / "speedup.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "lines"),
    [
        ('"--steps 3"', ["--steps 3"]),
        ('["--steps", 3]', ["--steps 3"]),
        ("[3, 5]", ["3", "5"]),
        ('["--steps 3", "--fast"]', ["--steps 3", "--fast"]),
        ('[["a b", 3], ["c"]]', ["'a b' 3", "c"]),
    ],
)
def test_a_studys_arguments_are_swept_unless_they_can_only_be_one_line(write, arguments, lines):
    write("echo.py", ECHO)
    runs = list_runs(write("study.toml", f'version = 1\n[[script]]\nscript = "echo.py"\narguments = {arguments}'))
    assert [run.partition("arguments ")[2].partition(";")[0].strip('"') for run in runs] == lines


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("arguments = 1", "give script"),
        ('script = "echo.py"\narguments = "\'"', "arguments: No closing quotation"),
        ('script = "echo.py"\narguments = true', "arguments must be text"),
        ('script = "echo.py"\ncollectives = "portable"', "collectives is not a known key"),
    ],
)
def test_a_studys_mistakes_are_named(write, keys, complaint):
    write("echo.py", ECHO)
    with pytest.raises(InputError, match=rf"study.toml, \[\[script\]\] number 1: {complaint}"):
        list_runs(write("study.toml", f"version = 1\n[[script]]\n{keys}"))


def test_a_study_times_a_script_and_does_so_again_once_a_helper_has_changed(write, tmp_path):
    write("nap.py", "import sys, time, helper\ntime.sleep(float(sys.argv[1]) * helper.factor)")
    table = 'version = 1\nwarm_up = false\n[[script]]\nscript = "nap.py"\narguments = 0.1\nmachine = '
    write("helper.py", "factor = 1")
    study(write("study.toml", table + '["real", "permutation"]'), tmp_path / "runs")
    runs = load_runs(tmp_path / "runs")
    assert (list(runs.timing), set(runs.problem)) == (["measured", "simulated"], {"nap.py 0.1"})
    assert (min(runs.seconds) >= 0.1, list(runs.computing.isna())) == (True, [True, False])
    write("helper.py", "factor = 1000")
    study(write("study.toml", table + '"permutation"'), tmp_path / "runs")
    assert max(load_runs(tmp_path / "runs").seconds) == pytest.approx(100, rel=0.01)

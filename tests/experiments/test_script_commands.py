"""`scanwave script` and `predict script`, and the manual's three examples against plain `mpiexec`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from scanwave.experiments import run_script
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

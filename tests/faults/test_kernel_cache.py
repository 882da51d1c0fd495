import inspect
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from scanwave.harness import Comm
from scanwave.harness.compiling.kernels import cpu_features
from scanwave.harness.mpi import site

SCRIPT = """
import os, numpy
from scanwave.algorithms.toy.kernel import pick
from scanwave.experiments.jobs.running import run_job
from scanwave.harness.job import Job

def warm_up():
    from scanwave.algorithms.toy.kernel import pick
    pick(numpy.arange(3), 2)
    return len(pick.stats.cache_misses)

compilations = run_job(Job(lambda comm: warm_up(), warm_up=warm_up), None, None, None).returns
open(f"{os.getpid()}.out", "w").write(str(compilations))
"""


def test_of_a_scripts_ranks_only_the_first_compiles(scanwave, install, write, tmp_path):
    assert scanwave(before=[*site.launcher(3), sys.executable, write("script.py", SCRIPT)]).returncode == 0
    assert [path.read_text() for path in tmp_path.glob("*.out")] == ["[1, 0, 0]"] * 3


def test_one_rank_compiles_for_each_type_of_processor(scanwave, install, write, tmp_path):
    """Ranks 2 and 3 have another than the first two, and the launching process has a third."""
    rank = '[ $PMI_RANK -lt 2 ] && unset NUMBA_CPU_NAME || export NUMBA_CPU_NAME=generic; exec "$@"'
    launcher = write(
        "launcher", f'#!/bin/sh\nshift 2\nexec {shlex.join([*site.launcher(4), "sh", "-c", rank])} sh "$@"'
    )
    launcher.chmod(0o755)
    script = write("script.py", SCRIPT.replace("None, None, None", "4, None, None"))
    scanwave(before=[sys.executable, script], env={"SCANWAVE_LAUNCHER": str(launcher), "NUMBA_CPU_NAME": "other"})
    assert [path.read_text() for path in tmp_path.glob("*.out")] == ["[1, 0, 1, 0]"]


@pytest.mark.slow
def test_kernels_still_run_if_numbas_cache_has_changed(toy, install):
    harness = shutil.copytree(Path(inspect.getfile(Comm)).parent, install.parent / "harness")
    cache = harness / "compiling/cache.py"
    cache.write_text(cache.read_text().replace("from numba.core.caching", "from numba.core.moved"))
    said = toy()
    assert (said.startswith("3 compiled"), said.count("can't be cached with numba")) == (True, 1)


def test_we_know_the_features_that_numba_compiles_for():
    from numba.core.registry import cpu_target

    assert cpu_features() == cpu_target.target_context.codegen().magic_tuple()[2].split(",")


@pytest.mark.slow
@pytest.mark.parametrize(("words", "own_launcher"), [("align t.fa q.fa", False), ("cluster ests.fa", True)])
def test_eight_ranks_on_a_cold_cache_compile_each_kernel_once(scanwave, tmp_path, words, own_launcher):
    scanwave("generate", "--count", 100, "-o", "ests.fa")
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    done = scanwave(*words.split(), "-n", 8, "-o", "out", before=site.launcher(8) * own_launcher, env=cold)
    assert done.returncode == 0
    assert done.stdout.count("data saved") == len(list(tmp_path.glob("cache/*/*.nbc"))) > 0


def test_the_cache_follows_the_source_that_a_kernel_imports(toy, install):
    assert toy() == "3 compiled"
    (install / "toy/unrelated.py").write_text("OFFSET = 5\n")
    assert toy() == "3 loaded"
    (install / "toy/far.py").write_text("OFFSET = 2\n")
    assert toy() == "4 compiled"
    assert len(list(install.glob("toy/__pycache__/*.nbc"))) == 1


def test_code_with_bounds_checks_is_kept_apart(toy):
    assert [toy(), toy(env={"NUMBA_BOUNDSCHECK": "1"}), toy()] == ["3 compiled", "3 compiled", "3 loaded"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(toy, install, suffix):
    toy()
    (path,) = install.glob(f"toy/__pycache__/*.{suffix}")
    path.write_bytes(path.read_bytes()[:40])
    assert [toy(), toy()] == ["3 compiled", "3 loaded"]


@pytest.mark.slow
def test_a_save_that_fails_half_way_leaves_no_stale_code(toy, install):
    """The index fits within the limit, and the code does not."""
    toy()
    with (install / "toy/kernel.py").open("a") as kernel:
        kernel.write("middle.OFFSET = 2\n")
    assert [toy(["sh", "-c", 'ulimit -f 8; exec "$@"', "sh"]), toy()] == ["4 compiled", "4 compiled"]

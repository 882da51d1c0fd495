"""The kernels on other hosts' vectors, and off the clock. Each test needs a process in which nothing is compiled."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

CHECK_SCORES = """
from references import *
from scanwave.algorithms import Record
from scanwave.harness.compiling.vectors import VECTOR_BYTES
from scanwave.experiments import align

scores = default_scores("syntenic")
for length in (1, 15, 33, 64, 129, 300):
    target = dna(length, length)
    query = mutated(target, 1, 0.03, 50)
    for scheme in ("prefix", "diagonal", "wavefront"):
        found = align(Record("t", target), Record("q", query), mode="syntenic", scheme=scheme, special_columns=2)
        assert found.score == rescore(found, scores) == by_futamura(target, query, scores)
    found = align(Record("t", target), Record("q", query), matrix="NUC.4.4")
    assert found.score == by_dynamic_programming("global", target, query, Scores(matrix="NUC.4.4"))
    found = align(Record("t", target), Record("q", query), mode="regions", gap_open=1)
    assert found.score == by_dynamic_programming("local", target, query, Scores(1, -1, 1, 2))
print(VECTOR_BYTES)
"""

STRAY = """
import numba, numpy as np
from scanwave.harness.compiling.vectors import VECTOR_BYTES, lane, load, splat, store

loading = numba.njit(lambda array, at: lane(load(array, array, at), 0))
storing = numba.njit(lambda array, at: store(array, at, splat(array, 1)))
for access in (loading, storing):
    for at in (-1, 0, 1):
        try:
            access(np.zeros(3 * VECTOR_BYTES, np.int8)[VECTOR_BYTES : 2 * VECTOR_BYTES], at)
            print("allowed")
        except IndexError:
            print("caught")
"""

COUNT_LATE_COMPILATIONS = """
import json, sys
from references import dna, mutated
from scanwave.algorithms import Record
from scanwave.algorithms.alignment.kernels import diagonals
from scanwave.algorithms.alignment.kernels.binding import hold
from scanwave.algorithms.alignment.kernels.regions import sweep as regions
from scanwave.algorithms.alignment.kernels.rows.advance import advance
from scanwave.algorithms.alignment.kernels.tiles import sweep as tile, walk
from scanwave.algorithms.alignment.program import SCHEMES
from scanwave.experiments import align
from scanwave.experiments.jobs import aligning

kernels = regions.sweep, hold, advance, diagonals.advance, tile.sweep, walk.walk
warm_up, late = aligning.warm_up, {}

def warm_up_afresh(*args):
    global ready
    for kernel in kernels:
        kernel._reset_overloads()
    warm_up(*args)
    ready = sum(len(kernel.signatures) for kernel in kernels)

aligning.warm_up = warm_up_afresh
pair = Record("t", dna(2500, 1)), Record("q", mutated(dna(2500, 1), 2))
for scheme in ("serial", "wavefront", "dsm") if sys.argv[1] == "regions" else SCHEMES:
    for ranks in (1, 3):
        for score_only in (False, True):
            align(*pair, mode=sys.argv[1], scheme=scheme, score_only=score_only, ranks=ranks, machine="permutation")
            late[f"{scheme} {ranks} {score_only}"] = sum(len(kernel.signatures) for kernel in kernels) - ready
print(json.dumps(late))
"""


def python(script, *args, **variables):
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent), **variables}
    done = subprocess.run([sys.executable, "-c", script, *args], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_narrowest_vectors_with_bounds_checked(tmp_path):
    host = {"NUMBA_CPU_NAME": "generic", "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(CHECK_SCORES, NUMBA_OPT="1", **host) == "16\n"


def test_bounds_checking_covers_both_ends_of_a_vector():
    assert python(STRAY, NUMBA_BOUNDSCHECK="1").split() == ["caught", "allowed", "caught"] * 2


@pytest.mark.parametrize("mode", ["global", "semiglobal", "local", "syntenic", "regions"])
def test_nothing_is_compiled_or_loaded_once_the_clock_runs(mode):
    late = json.loads(python(COUNT_LATE_COMPILATIONS, mode))
    assert late == dict.fromkeys(late, 0)

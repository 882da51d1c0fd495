import os
import subprocess
import sys
from pathlib import Path

import pytest

from scanwave.experiments import run

# Starting a pool of threads is a fifth of the cost of importing numpy, in each of hundreds of ranks and commands.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data():
    if "SCANWAVE_DATA" not in os.environ:
        pytest.skip("SCANWAVE_DATA does not name the folder of real sequences")
    return Path(os.environ["SCANWAVE_DATA"]).absolute()


@pytest.fixture(scope="session")
def clusters():
    if "SCANWAVE_CLUSTERS" not in os.environ:
        pytest.skip("SCANWAVE_CLUSTERS does not name the folder of published timings")
    return Path(os.environ["SCANWAVE_CLUSTERS"]).absolute()


@pytest.fixture(params=[None, "permutation"], ids=["real", "simulated"])
def machine(request):
    return request.param


@pytest.fixture
def on_ranks(machine):
    """Runs a program on each back end in turn, and gives what its ranks return."""
    return lambda ranks, program, *args: run(program, *args, ranks=ranks, machine=machine).returns


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def scanwave(tmp_path):
    """Runs the command in a scratch folder."""

    def command(*args, before=(), env=None, **options):
        words = [*before, sys.executable, "-m", "scanwave.experiments", *args]
        environment = {**os.environ, **(env or {})}
        options = {"capture_output": True, "text": True, "timeout": 300, **options}
        return subprocess.run(list(map(str, words)), cwd=tmp_path, env=environment, **options)

    return command

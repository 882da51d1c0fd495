"""Rank 0 of a job that we launch reads our standard input."""

import os
import subprocess
import sys

import pytest

COMMAND = f"{sys.executable} -m scanwave.experiments"
LARGE = "1 2 3 4\n" * 700_000
# No socket is found, as for a rank on another host.
ELSEWHERE = """#!/bin/sh
for word; do [ -S "$word/input" ] && rm "$word/input" && touch "$word/input"; done
exec {} "$@"
"""


@pytest.fixture(autouse=True)
def programs(write):
    write("sum.py", "import sys\ndef main(comm):\n    return sum(map(int, sys.stdin.read().split()))\n")
    write("deaf.py", "def main(comm):\n    return 'done'\n")


@pytest.fixture
def shell(tmp_path):
    def run(script, **options):
        done = subprocess.run(
            ["bash", "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=120, **options
        )
        return [
            line for line in (done.stdout + done.stderr).splitlines() if "measured" not in line and "cores" not in line
        ]

    return run


def test_a_pipe_of_any_size_reaches_the_first_program_that_reads_it(shell):
    said = shell(f"{COMMAND} run deaf.py -n 2 >/dev/null; {COMMAND} run sum.py -n 2", input=LARGE)
    assert said == ["rank 0: 7000000", "rank 1: 0"]


@pytest.mark.slow
def test_a_file_is_read_from_where_the_shell_left_it(shell, write):
    write("numbers", "100\n1 2 3 4\n")
    assert shell(f"{{ read first; {COMMAND} run sum.py -n 2; }} < numbers") == ["rank 0: 10", "rank 1: 0"]


@pytest.mark.slow
def test_a_rank_on_another_host_gets_a_copy(shell, write):
    launcher = write("launcher", ELSEWHERE.format(os.path.join(sys.prefix, "bin/mpiexec")))
    launcher.chmod(0o755)
    assert shell(f"SCANWAVE_LAUNCHER={launcher} {COMMAND} run sum.py -n 2", input=LARGE)[0] == "rank 0: 7000000"


@pytest.mark.slow
@pytest.mark.parametrize("redirection", ["<&-", "0>/dev/null"])
def test_an_input_that_cannot_be_read_is_empty(shell, redirection):
    assert shell(f"{COMMAND} run sum.py -n 2 {redirection}") == ["rank 0: 0", "rank 1: 0"]


@pytest.mark.slow
def test_an_alignment_leaves_the_input_to_others(shell, write):
    write("t.fa", ">t\nACGT\n")
    assert shell(f"{COMMAND} align t.fa t.fa -n 2 -o out.paf; cat", input="next\n") == ["next"]


@pytest.mark.slow
def test_a_terminal_is_read_only_in_the_foreground(shell):
    keyboard, terminal = os.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal):
        keys.write(b"1 2 3 4\n\x04")
        jobs = f"set -m; {COMMAND} run sum.py -n 2 2>&1 & wait $!; {COMMAND} run sum.py -n 2 2>&1"
        said = shell(f"setsid --wait --ctty bash -c '{jobs}' 2>&0", stdin=terminal)
    assert said == ["rank 0: 0", "rank 1: 0", "rank 0: 10", "rank 1: 0"]

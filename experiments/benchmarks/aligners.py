"""Processes that align on one rank when told to: two at once, or with an earlier release of scanwave."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from scanwave.experiments.benchmarks.pairs import RealPair
from scanwave.harness import InputError, RunError

_REPOSITORY = Path(__file__).resolve().parents[2]

# It uses only what is public, so that it runs under any release.
_SERVE = """import json, sys
from scanwave import experiments
print(json.dumps(experiments.__file__), flush=True)
for line in sys.stdin:
    alignment = experiments.align(**json.loads(line))
    print(json.dumps([alignment.score, alignment.run.seconds]), flush=True)"""

Aligner = subprocess.Popen[str]


@contextmanager
def aligner(commit: str | None = None) -> Iterator[Aligner]:
    """Of this scanwave, or of the one that git has under a commit."""
    with tempfile.TemporaryDirectory() as folder:
        environment = dict(os.environ)
        if commit:
            _export(commit, Path(folder, "scanwave"))
            environment["PYTHONPATH"] = folder
        command, pipe = [sys.executable, "-P", "-c", _SERVE], subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True) as process:
            source = json.loads(_answer(process))
            if commit and not Path(source).is_relative_to(folder):
                raise RunError(f"Python imported {source}, and not the copy of commit {commit}")
            yield process


def seconds_at_once(aligners: Sequence[Aligner], pair: RealPair, scheme: str) -> float:
    """Each makes the whole global alignment. Returns the mean of their runs' own seconds."""
    (target, query), strand = pair.files(), pair.reference()["strand"]
    for process in aligners:
        options = {"target": str(target), "query": str(query), "strand": strand, "scheme": scheme, "ranks": 1}
        print(json.dumps(options), file=process.stdin, flush=True)
    answers = [json.loads(_answer(process)) for process in aligners]
    for score, _ in answers:
        pair.check("global", score)
    return statistics.mean(seconds for _, seconds in answers)


def _answer(process: Aligner) -> str:
    assert process.stdout is not None
    if line := process.stdout.readline():
        return line
    raise RunError(f"an aligning process ended with status {process.wait()}")


def _export(commit: str, folder: Path) -> None:
    archive = folder.with_suffix(".zip")
    command = ["git", "-C", str(_REPOSITORY), "archive", "-o", str(archive), commit]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        raise InputError(f"the comparison with commit {commit}, which needs git and a clone with scanwave's history")
    shutil.unpack_archive(archive, folder)

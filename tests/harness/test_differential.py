"""Random calls give the same on the real mpi4py, and on the face over either back end's `Comm`."""

import pytest
from random_calls import play

from scanwave.experiments import run
from scanwave.harness.face import modules_for

ONE_NODE = """
version = 1
[node]
ranks = 8
[network]
model = "cluster"
latency = "2 us"
bandwidth = "1 GB/s"
eager_limit = "4 KiB"
[network.within_node]
latency = "1 us"
bandwidth = "5 GB/s"
"""


def on_the_face(comm, *args):
    return play(modules_for(comm)["mpi4py.MPI"], *args)


def on_both(comm, *args):
    from mpi4py import MPI

    return play(MPI, *args), on_the_face(comm, *args)


@pytest.mark.parametrize(
    ("ranks", "seed", "turns"),
    [(2, 0, 160), (3, 1, 32), *(pytest.param(ranks, ranks, 320, marks=pytest.mark.slow) for ranks in (2, 4, 5))],
)
def test_no_call_gives_anything_else_than_under_mpi4py(write, tmp_path, ranks, seed, turns):
    args, machine = (seed, turns, str(tmp_path)), write("node.toml", ONE_NODE)
    expected, real = zip(*run(on_both, *args, ranks=ranks).returns, strict=True)
    simulated = (
        run(on_the_face, *args, ranks=ranks, machine=machine, collectives=each) for each in ("portable", "library")
    )
    for ours in (real, *(result.returns for result in simulated)):
        for rank in range(ranks):
            unlike = [pair for pair in zip(ours[rank], expected[rank], strict=True) if pair[0] != pair[1]]
            assert not unlike, "\n".join(f"{got}\n{wanted}" for got, wanted in unlike)

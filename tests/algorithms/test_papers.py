"""`prefix`, `optimal` and `dsm` keep their papers' phases, messages and space."""

import pytest
from references import dna, mutated

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.alignment.problem import Pair
from scanwave.algorithms.alignment.schemes.optimal.partition import partial_balanced_partition, span_of_path
from scanwave.algorithms.alignment.schemes.optimal.shares import Shares
from scanwave.algorithms.alignment.schemes.optimal.subproblems import assign, redistribute
from scanwave.experiments import align, run

SAME = dna(960, 1)
INPUTS = {
    "match": (SAME, SAME),
    "mismatch": ("A" * 960, "C" * 960),
    "related": (SAME, mutated(SAME, 2, 0.02, 200)),
}


def simulated(case, **options):
    target, query = INPUTS[case]
    return align(Record("t", target), Record("q", query), machine="permutation", **options).run


def total(record, kind):
    return sum(rank.work[kind].units for rank in record.per_rank if kind in rank.work)


@pytest.mark.parametrize(
    ("scheme", "phases"),
    [("prefix", ["decomposition", "local computation"]), ("optimal", ["partition", "redistribution", "subproblems"])],
)
def test_phases(scheme, phases):
    assert list(simulated("related", scheme=scheme, ranks=4).phases) == ["scatter", *phases, "gather"]


@pytest.mark.parametrize(("mode", "prefixes"), [("global", 1), ("syntenic", 2)])
def test_each_row_costs_a_shift_and_its_prefixes(mode, prefixes):
    record = simulated("match", scheme="prefix", mode=mode, ranks=8)
    sent = sum(rank.phases["decomposition"].messages for rank in record.per_rank)
    assert sent == 960 * (7 + prefixes * (7 + 6 + 4)) + 8 * 3 + 7  # and then an allreduce, and the traceback


def test_more_special_columns_leave_less_to_solve():
    one, four = (total(simulated("match", scheme="prefix", ranks=4, special_columns=k), "tile") for k in (1, 4))
    assert (one, four) == (960**2 / 4, 960**2 / 16)


def test_the_parallel_traceback_sends_whole_arrays_of_pointers():
    sequential, parallel = (
        simulated("match", scheme="prefix", ranks=4, traceback=t) for t in ("sequential", "parallel")
    )
    assert parallel.bytes - sequential.bytes == pytest.approx((3 + 2) * 4 * 961 * 4, rel=0.01)


@pytest.mark.parametrize(("ranks", "heights"), [(2, 1), (4, 1), (8, 1 + 3 / 8)])
def test_the_partition_recurses_as_in_the_thesis(ranks, heights):
    """Up to four ranks need one level. Of eight, the outer three on each side divide their region again."""
    record = simulated("match", scheme="optimal", ranks=ranks)
    assert record.per_rank[0].work["pointer_row"].calls == 960 * heights


@pytest.mark.parametrize("case", INPUTS)
@pytest.mark.parametrize("ranks", [5, 8, 16])
def test_the_partition_is_balanced_and_no_rank_gets_more_than_its_share(case, ranks):
    target, query = INPUTS[case]
    problem = Options(scheme="optimal", mismatch=5).problem(Record("t", target), Record("q", query))
    pair = Pair(problem.scoring.encode(query), problem.scoring.encode(target))

    def main(comm):
        shares = Shares(comm, problem, None if comm.rank else pair)
        pieces = partial_balanced_partition(shares, span_of_path(shares))
        held = [redistribute(shares, tasks) for tasks in assign(shares, pieces)]
        return pieces, [len(letters) for share in held if share for letters in share[2:] if letters is not None]

    returns = run(main, ranks=ranks, machine="permutation").returns
    pieces, rows, columns = returns[0][0], -(-len(query) // ranks), -(-len(target) // ranks)
    assert len(pieces) <= ranks
    assert all(piece.height <= rows or piece.width <= columns for piece in pieces)
    assert max(length for _, lengths in returns for length in lengths) <= 2 * max(rows, columns)


def test_genomedsm_shakes_hands_on_every_row_and_has_two_barriers():
    record = simulated("match", scheme="dsm", mode="regions", score_only=True, ranks=3, block_rows=1)
    first, middle, last = (rank.shared_memory for rank in record.per_rank)
    assert [rank.lock_acquires for rank in (first, middle, last)] == [960, 2 * 960, 960]
    assert [rank.diffs for rank in (first, middle, last)] == [960, 960, 0]
    assert [rank.barriers for rank in (first, middle, last)] == [2, 2, 2]


@pytest.mark.parametrize("machine", ["pentium2-jiajia", pytest.param("xseries-myrinet", marks=pytest.mark.slow)])
def test_the_default_block_is_near_the_best_on_each_machine(machine):
    pair = Record("t", dna(4000, 1)), Record("q", dna(4000, 2))
    options = {"scheme": "dsm", "mode": "regions", "score_only": True, "ranks": 8, "machine": machine}
    default, *others = (align(*pair, block_rows=rows, **options).run.seconds for rows in (None, 8, 16, 32, 128))
    assert default <= 1.1 * min(others)

"""What the replay and the recorder assume of every portable algorithm. A library's carry no values."""

from itertools import count

import pytest

from scanwave.harness.calls.schedules import ALGORITHMS, NOBODY


@pytest.mark.parametrize("algorithm", [each for each in ALGORITHMS if ".harness." in each.__module__])
def test_each_message_is_received_in_the_round_in_which_it_is_sent(algorithm):
    for size in range(1, 20):
        for root in range(size):
            done, messages = set(), 0
            for round in count():
                steps = {rank: algorithm(rank, size, root, round) for rank in range(size) if rank not in done}
                done |= {rank for rank, step in steps.items() if not step.shares}
                sent = {(rank, step.dest, step.shares) for rank, step in steps.items() if step.dest != NOBODY}
                assert sent == {
                    (step.source, rank, step.shares) for rank, step in steps.items() if step.source != NOBODY
                }
                messages += len(sent)
                if len(done) == size:
                    break
            assert messages >= size - 1

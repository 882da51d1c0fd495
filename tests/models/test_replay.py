"""The replay against simpy, and which of the two a program gets."""

import random
import time

import numpy as np
import pytest
from random_programs import looping, modern_machine, random_machine, straight

from scanwave.experiments import predict_align, predict_run, run
from scanwave.experiments.prediction import workloads
from scanwave.harness import Deadlock, InputError, RankFailed, Request, SharedMemory, Sized
from scanwave.models import load_machine
from scanwave.models.forecasting import forecast


@pytest.mark.parametrize("seed", range(60))
def test_every_event_gives_each_rank_the_values_time_and_accounts_that_simpy_does(seed):
    machine, ranks, executed, recorded = random_machine(seed), random.Random(seed).randint(1, 13), {}, {}
    reference = run(straight, seed, lambda *item: executed.update([item]), ranks=ranks, machine=machine).run
    replayed = workloads.program(straight, seed, lambda *item: recorded.update([item])).simulate(machine, ranks, True)
    assert (replayed.engine, recorded) == ("replay", executed)
    assert replayed.run == reference


@pytest.mark.parametrize("seed", range(40))
def test_so_it_does_with_a_librarys_collectives_on_a_machine_of_today(seed):
    machine, ranks, executed, recorded = modern_machine(seed), random.Random(seed).randint(2, 13), {}, {}
    keep = lambda *item: executed.update([item])  # noqa: E731
    reference = run(straight, seed, keep, ranks=ranks, machine=machine, collectives="library").run
    job = workloads.program(straight, seed, lambda *item: recorded.update([item]), collectives="library")
    replayed = job.simulate(machine, ranks, True)
    assert (replayed.engine, recorded) == ("replay", executed)
    assert replayed.run == reference


@pytest.mark.parametrize("seed", range(40))
def test_with_turns_skipped_it_is_within_one_percent(seed, monkeypatch):
    machine, ranks, job = (
        random_machine(seed),
        random.Random(seed).randint(2, 20),
        workloads.program(looping, seed, 1000),
    )
    monkeypatch.setattr(forecast, "_FEW_EVENTS", 10**9)
    whole = job.simulate(machine, ranks).run
    monkeypatch.setattr(forecast, "_FEW_EVENTS", 0)
    skipped = job.simulate(machine, ranks)
    assert skipped.doubt is None
    assert (skipped.run.messages, skipped.run.bytes) == (whole.messages, whole.bytes)
    for ours, theirs in zip(skipped.run.per_rank, whole.per_rank, strict=True):
        assert times(ours) == pytest.approx(times(theirs), abs=0.01 * whole.seconds)


def times(rank):
    uses = [(phase.computing, phase.communicating + phase.waiting) for phase in rank.phases.values()]
    return [rank.seconds, *np.ravel(uses)]


@pytest.mark.parametrize("seed", range(6))
def test_a_short_recording_that_is_played_round_and_round_is_the_whole_run(seed, monkeypatch):
    monkeypatch.setattr(forecast, "_LOOKED_AT", 0)
    machine = random_machine(seed)
    replayed = workloads.program(looping, seed, 75).simulate(machine, 9)
    assert replayed.skipped
    assert replayed.run == run(looping, seed, 75, ranks=9, machine=machine).run


def from_the_left(comm, receive):
    comm.send(1, (comm.rank + 1) % comm.size)
    receive(comm, (comm.rank - 1) % comm.size)


def unpriced(comm, source):
    with comm.work("unheard of", 1):
        comm.rank + 1
    comm.recv(source=source)


@pytest.mark.parametrize(
    ("receive", "engine"),
    [
        (lambda comm, source: comm.recv(source=source), "replay"),
        (lambda comm, source: comm.irecv(source=source).wait(), "replay"),
        (lambda comm, source: comm.recv(), "simpy"),
        (lambda comm, source: comm.irecv().wait(), "simpy"),
        (lambda comm, source: comm.irecv(source=source), "simpy"),
        (lambda comm, source: comm.probe(source), "simpy"),
        (lambda comm, source: comm.irecv(source=source).test(), "simpy"),
        (lambda comm, source: Request.waitany([comm.irecv(source=source)]), "simpy"),
        (lambda comm, source: comm.time(), "simpy"),
        (lambda comm, source: time.perf_counter(), "simpy"),
        (lambda comm, source: time.sleep(1), "simpy"),
        (lambda comm, source: SharedMemory(comm), "simpy"),
        (unpriced, "simpy"),
    ],
)
def test_a_program_whose_course_may_depend_on_time_is_executed(receive, engine):
    prediction = predict_run(from_the_left, receive, machine="permutation", ranks=3)
    assert prediction.points[0].engine == engine
    assert {"replay": "Engine: recorded and", "simpy": "Engine: executed"}[engine] in prediction.format()


def test_a_program_cannot_catch_the_end_of_its_recording():
    def stubborn(comm):
        try:
            comm.time()
        except Exception:
            comm.send(Sized(10**6), comm.rank)

    point = predict_run(stubborn, machine="permutation", ranks=2).points[0]
    assert (point.engine, point.messages) == ("simpy", 0)


def test_a_deadlock_that_only_the_machine_causes_is_reported_with_its_line():
    def head_to_head(comm):
        for _ in comm.steps(10**9):
            comm.send(Sized(10**6), 1 - comm.rank)
            comm.recv(source=1 - comm.rank)

    with pytest.raises(Deadlock, match=r"rank 0 waits for rank 1 to receive 1,000,000 bytes.*test_replay.py"):
        predict_run(head_to_head, machine="infiniband", ranks=2)


def test_a_collective_that_fails_names_the_rank_at_fault():
    with pytest.raises(RankFailed, match="rank 1 failed"):
        predict_run(lambda comm: comm.Bcast(np.zeros(5 - (comm.rank == 1))), machine="infiniband", ranks=4)


def test_a_rank_that_gathers_into_nothing_takes_nothing_from_the_others():
    def main(comm, results):
        every = np.zeros(3) if comm.rank else Sized(3, float)
        comm.Allgather(np.full(1, comm.rank + 1.0), every)
        results(comm.rank, every)

    got = {}
    predict_run(main, lambda *item: got.update([item]), machine="infiniband", ranks=3)
    assert list(got[1][1:]) == [2, 3]


@pytest.mark.parametrize("details", [{"edge": float("nan")}, {"edge": -1}, {"edge": None}, {"working_set": None}])
def test_work_that_cannot_be_priced_fails_its_rank(details):
    def main(comm):
        with comm.work("row", 1, **details):
            pass

    with pytest.raises(RankFailed, match="rank 0 failed"):
        predict_run(main, machine="infiniband", ranks=2)


def test_a_message_that_nobody_receives_is_reported():
    prediction = predict_run(lambda comm: comm.rank and comm.isend(1, 0, 7), machine="infiniband", ranks=2)
    assert prediction.points[0].engine == "replay"
    assert prediction.caveats == ["a message was never received: from rank 1 to rank 0 with tag 7"]


def test_one_recording_serves_every_machine():
    runs = []

    def ring(comm):
        runs.append(comm.rank)
        for _ in comm.steps(10**6):
            comm.sendrecv(1, (comm.rank + 1) % 3, source=(comm.rank - 1) % 3)

    job = workloads.program(ring)
    assert job.simulate(load_machine("permutation"), 3).run.seconds == pytest.approx(10**6 * (1e-5 + 8e-8))
    runs.clear()
    assert job.simulate(load_machine("infiniband"), 3).run.seconds == pytest.approx(10**6 * (1.2e-6 + 8 / 24e9))
    assert not runs


def test_a_wavefront_is_recorded_again_when_a_machine_changes_its_blocks():
    job = workloads.alignment(200_000, "diagonal")
    for machine in ("infiniband", "xseries-myrinet"):
        fresh = predict_align(200_000, machine=machine, ranks=8).points[0]
        assert job.simulate(load_machine(machine), 8).run.seconds == fresh.seconds


def barriers(comm, turns):
    for _ in comm.steps(turns):
        comm.barrier()


def test_every_event_of_a_run_that_no_memory_holds_is_refused():
    with pytest.raises(InputError, match=r"all 1,000,000,000,000 turns need 12,000.\d GB of memory"):
        predict_run(barriers, 10**12, machine="infiniband", ranks=4, every_event=True)


def test_ranks_that_will_not_all_fit_are_refused_once_a_few_have_started(monkeypatch):
    started = []

    def hoard(comm):
        started.append(np.ones(2**14))
        comm.barrier()

    monkeypatch.setattr("scanwave.harness.host.cgroups.memory_limit", lambda: 2 * 10**9)
    with pytest.raises(InputError, match=r"40,000 simulated ranks need .* GB of memory or more"):
        predict_run(hoard, machine="infiniband", ranks=40_000)
    assert len(started) < 10_000


def test_a_long_replay_tells_its_progress_and_can_be_interrupted():
    shares = []

    def progress(phase, share):
        if phase.endswith("replaying"):
            shares.append(share)
            if share > 0.3:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        predict_run(barriers, 500, machine="infiniband", ranks=256, every_event=True, progress=progress)
    assert shares == sorted(shares)
    assert shares[0] < 0.3 < shares[-1] < 0.7

"""A simulated rank's clocks, its sleep and its threads."""

import logging
import queue
import subprocess
import threading
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from time import perf_counter, sleep

import pytest

from scanwave.experiments import predict_run, run
from scanwave.harness import Deadlock, RankFailed, SharedMemory
from scanwave.models.executing import engine

MODEL = """version = 1
[node.cost]
items = "1ms"
[network]
model = "cluster"
latency = "10us"
bandwidth = "100MB/s"
[shared_memory]
interrupts = {}
"""
# A thread that is refused may end during the next test.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")

HOUR = 3600
COUNTERS = ("perf_counter", "monotonic", "time", "process_time", "thread_time")


@pytest.fixture
def simulate(write):
    model = write("model.toml", MODEL.format("false"))
    return lambda program, ranks=1: run(program, ranks=ranks, machine=model)


def work(comm, seconds):
    with comm.work("items", seconds * 1000):
        pass


class Stopwatch:
    clock = time.monotonic

    def __call__(self, by_default=time.time):
        return [self.clock(), by_default()]


def test_every_clock_is_the_ranks(simulate):
    from time import process_time_ns

    given = partial(time.clock_gettime, time.CLOCK_MONOTONIC)

    def read():
        seconds = [getattr(time, name)() for name in COUNTERS] + [perf_counter(), given(), *Stopwatch()()]
        nanoseconds = [getattr(time, f"{name}_ns")() for name in COUNTERS] + [process_time_ns()]
        nanoseconds += [time.clock_gettime_ns(time.CLOCK_REALTIME), time.clock_gettime_ns(time.CLOCK_THREAD_CPUTIME_ID)]
        dates = [datetime.now(), datetime.now(tz=UTC), datetime.today()]
        calendar = [time.mktime(time.localtime()), int(time.strftime("%s")), timeit.default_timer()]
        return [*seconds, *(each / 1e9 for each in nanoseconds), *(each.timestamp() for each in dates), *calendar]

    def main(comm):
        before = read()
        work(comm, 12 * (comm.rank + 1))
        spans = [later - earlier for earlier, later in zip(before, read(), strict=True)]
        return [*spans, timeit.timeit(lambda: work(comm, 4 * (comm.rank + 1)), number=3)]

    returns = simulate(main, 2).returns
    assert returns == [pytest.approx([12 * (rank + 1)] * 24, abs=1e-5) for rank in range(2)]
    assert simulate(main, 2).returns == returns
    assert perf_counter is time.perf_counter and Stopwatch.clock is time.monotonic and given.func is time.clock_gettime


def test_a_file_that_takes_its_clocks_at_the_top(simulate, write):
    top = "import time\nfrom time import perf_counter, sleep\nfrom datetime import datetime\nstart = perf_counter()\n"
    body = "def main(comm):\n    sleep(60)\n    return perf_counter() - start, datetime.now(), time.time()"
    result = simulate(write("p.py", f"{top}sleep(40)\n{body}"), 2)
    assert result.run.seconds == 60
    for elapsed, date, seconds in result.returns:
        assert (elapsed, date.timestamp()) == (pytest.approx(100, abs=1e-5), pytest.approx(seconds, abs=1e-5))
        assert seconds == pytest.approx(time.time() + 100, abs=30)


def test_mpi4pys_clock(scanwave, write):
    top = "import time, mpi4py\nmpi4py.rc.initialize = False\nfrom mpi4py import MPI\nfrom mpi4py.MPI import Wtime\n"
    write("p.py", top + "def main(comm):\n    time.sleep(9)\n    return round(MPI.Wtime()), round(Wtime())")
    printed = scanwave("run", "p.py", "-n", 2, "--machine", "permutation").stdout
    assert printed.startswith("rank 0: (9, 9)\nrank 1: (9, 9)\n")


def test_no_two_readings_are_equal_and_spinning_takes_its_time(simulate):
    def main(comm):
        gaps = [-clock() + clock() for clock in (time.time, perf_counter, lambda: datetime.now().timestamp())]
        untouched = comm.time()
        for clock in (time.time, perf_counter):
            end = clock() + 0.005
            while clock() < end:
                pass
        return min(gaps) > 0, untouched, comm.time()

    assert simulate(main).returns == [(True, 0, pytest.approx(0.01, rel=0.03))]


def test_sleep_passes_at_once_as_computing_but_not_as_cpu_time(simulate):
    def main(comm):
        began = perf_counter()
        sleep(HOUR * comm.rank)
        for bad, error in ((-1, ValueError), (float("nan"), ValueError), ("1", TypeError)):
            with pytest.raises(error):
                sleep(bad)
        return perf_counter() - began >= HOUR * comm.rank, round(time.process_time(), 3)

    result = simulate(main, 3)
    assert result.returns == [(True, 0)] * 3
    assert [sum(each.computing for each in rank.phases.values()) for rank in result.run.per_rank] == [0, HOUR, 2 * HOUR]


def test_polling_between_sleeps(simulate):
    def main(comm):
        if comm.rank:
            work(comm, 0.12)
            return comm.send("done", 0)
        request = comm.irecv(source=1)
        while not request.test()[0]:
            time.sleep(0.01)
        return comm.time()

    assert simulate(main, 2).returns[0] == pytest.approx(0.12, abs=0.011)


@pytest.mark.parametrize("pauses", [(0.01, 0.01), (60, None), (0.001, 60)])
def test_polling_between_sleeps_for_ever_is_a_deadlock(simulate, monkeypatch, pauses):
    def main(comm):
        while not comm.iprobe(source=1 - comm.rank):
            if pauses[comm.rank]:
                sleep(pauses[comm.rank])

    monkeypatch.setattr(engine, "_ENDLESS_POLLS", 200)
    with pytest.raises(Deadlock, match=r"(?s)rank 0 waits for a message from rank 1.*clocks.py.*rank 1 waits"):
        simulate(main, 2)


@pytest.mark.parametrize("sender", ["sleeps", "polls a while", "answers"])
def test_a_long_wait_for_a_sleeper_is_no_deadlock(simulate, monkeypatch, sender):
    def main(comm):
        if comm.rank == 0:
            for _ in range({"sleeps": 0, "polls a while": 5, "answers": 1000}[sender]):
                if comm.iprobe():
                    break
                sleep(1)
            sleep(5 * (sender == "sleeps"))
            comm.send(None, 1)
        if comm.rank == 2 and sender == "answers":
            sleep(150.5)
            comm.send(None, 0)
        while comm.rank == 1 and not comm.iprobe():
            sleep(0.001 if sender != "answers" else 0.01)

    monkeypatch.setattr(engine, "_ENDLESS_POLLS", 200)
    assert simulate(main, 3).run.seconds == pytest.approx(151 if sender == "answers" else 5, abs=0.02)


def test_sleep_inside_work(simulate):
    def main(comm):
        ends = []
        for kind, units in (("items", 3000), ("items", 1), ("unpriced", 1)):
            with comm.work(kind, units):
                sleep(2)
            ends.append(comm.time())
        return ends

    result = simulate(main)
    assert result.returns == [[3, 5, pytest.approx(7, abs=0.2)]]
    assert sum(each.seconds for each in result.run.per_rank[0].work.values()) == pytest.approx(result.run.seconds)


def test_work_without_a_price_is_timed_by_the_host_and_so_are_the_clocks_in_it(simulate):
    def main(comm):
        with comm.work("unpriced", 1):
            began = perf_counter()
            threading.Event().wait(0.05)
            return perf_counter() - began

    result = simulate(main)
    assert 0.05 <= result.returns[0] <= result.run.seconds


@pytest.mark.parametrize(("interrupts", "served"), [("true", 0), ("false", HOUR)])
def test_a_sleeper_serves_shared_memory_only_if_it_can_be_interrupted(write, interrupts, served):
    def main(comm):
        values = SharedMemory(comm).alloc(1, int, home=0)
        sleep(0.01 if comm.rank else HOUR)
        return values[0] + comm.time()

    returns = run(main, ranks=2, machine=write("model.toml", MODEL.format(interrupts))).returns
    assert returns == pytest.approx([HOUR, served], abs=0.1)


def test_sleep_in_loops_that_are_fast_forwarded():
    def even(comm):
        for _ in comm.steps(10**9):
            sleep(0.001 * (comm.rank + 1))
            comm.barrier()
        sleep(10**6 * (comm.rank == 1 and time.process_time() > 10**5))

    def growing(comm):
        for turn in comm.steps(2000):
            sleep(turn**2)

    point = predict_run(even, machine="permutation", ranks=2).points[0]
    assert (point.seconds, point.fast_forwarded) == (pytest.approx(2e6, rel=0.01), True)
    point = predict_run(growing, machine="permutation", ranks=1).points[0]
    assert point.seconds == pytest.approx(sum(turn**2 for turn in range(2000)))


def test_logging_timeouts_and_threads_keep_the_hosts_clock(simulate):
    def main(comm):
        sleep(HOUR)
        with pytest.raises(queue.Empty):
            queue.Queue().get(timeout=0.01)
        subprocess.run(["sleep", "0.02"], timeout=60, check=True)
        with ThreadPoolExecutor() as pool:
            return comm.time(), logging.makeLogRecord({}).created, pool.submit(lambda: time.time()).result()

    now = pytest.approx(time.time(), abs=60)
    assert simulate(main).returns == [(HOUR, now, now)]


def test_a_rank_that_sleeps_for_its_thread_does_not_race_ahead(simulate):
    def main(comm):
        (thread := threading.Thread(target=sleep, args=[0.05])).start()
        while thread.is_alive():
            sleep(0.01)

    assert 0 < simulate(main).run.seconds < 1


@pytest.mark.parametrize("how", ["pool", "older pool", "forgotten", "awaited"])
def test_threads_that_communicate_are_refused(simulate, how):
    def main(comm):
        if comm.rank == 0:
            return comm.send(1, 1)
        if "pool" in how:
            return pool.submit(lambda: comm.recv(source=0)).result()
        results = queue.Queue()
        (thread := threading.Thread(target=lambda: results.put(comm.recv(source=0)))).start()
        return results.get(timeout=60) if how == "awaited" else thread.join()

    refusal = r"^rank 1 has a thread that uses comm, at \S*test_clocks.py:\d+: threads can't be simulated[^\n]*$"
    with ThreadPoolExecutor(1) as pool:
        if how == "older pool":
            pool.submit(int).result()
        with pytest.raises(RankFailed, match=refusal):
            simulate(main, 2)


def test_the_manuals_example(write):
    page = (Path(__file__).parents[2] / "docs" / "ranks.md").read_text()
    program = write("nap.py", page.split("```")[1].removeprefix("python"))
    assert run(program, arguments=["3600"], ranks=2, machine="permutation").returns == [(175, 3600)] * 2

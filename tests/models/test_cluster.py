"""The cluster model and the shared memory's prices, against closed forms."""

import random
from fractions import Fraction
from math import factorial

import numpy as np
import pytest

from scanwave.experiments import predict_run, run
from scanwave.harness import Deadlock, Request, SharedMemory, Status
from scanwave.models import Machine

L, O, HOP, RATE = 7e-6, 1e-6, 0.5e-6, 200e6  # noqa: E741
FAULT, TWIN, DIFF, ACK = 50e-6, 30e-6, 250e-6, 3e-6


def clocks(ranks, program, network=(), node=(), shared=()):
    """Each rank's clock when its program returns, or what it returns."""
    clos = {"model": "cluster", "topology": "clos", "latency": L, "overhead": O, "hop": HOP, "bandwidth": RATE}
    tables = {"network": {**clos, "eager_limit": 16288, **dict(network)}, "shared_memory": dict(shared)}
    machine = Machine.model_validate(
        {"version": 1, "name": "m", "node": {"cost": {"us": 1e-6}, **dict(node)}, **tables}
    )
    return run(lambda comm: program(comm) or comm.time(), ranks=ranks, machine=machine).returns


def exactly(seconds):
    return pytest.approx(seconds, rel=1e-9)


def compute(comm, microseconds):
    with comm.work("us", microseconds):
        pass


def sending(*pairs):
    """A program of (sender, dest, bytes) transfers that all start at once."""

    def main(comm):
        receives = [comm.irecv(source=sender) for sender, dest, _ in pairs if dest == comm.rank]
        Request.waitall(
            receives + [comm.isend(bytes(size), dest) for sender, dest, size in pairs if sender == comm.rank]
        )

    return main


@pytest.mark.parametrize("size", [0, 8, 16288])
def test_an_eager_sender_pays_only_its_overhead(size):
    assert clocks(2, sending((0, 1, size))) == exactly([O, O + L + size / RATE + O])


def test_a_rendezvous_is_three_messages():
    arrival = 3 * (O + L + O) - O + 16289 / RATE
    assert clocks(2, sending((0, 1, 16289))) == exactly([arrival, arrival + O])


@pytest.mark.parametrize(("size", "after_the_receive"), [(100, O), (10**6, 5 * O + 2 * L + 10**6 / RATE)])
def test_only_a_rendezvous_waits_for_a_late_receiver(size, after_the_receive):
    def main(comm):
        compute(comm, 1000 * comm.rank)
        comm.recv() if comm.rank else comm.send(bytes(size), 1)

    sender, receiver = clocks(2, main)
    assert receiver == exactly(1e-3 + after_the_receive)
    assert sender == exactly(O if size == 100 else receiver - O)


def test_a_probe_sees_a_rendezvous_before_its_data_and_no_message_overtakes_it():
    def main(comm):
        if comm.rank == 0:
            return Request.waitall([comm.isend(bytes(10**6), 1), comm.isend(b"", 1)])
        comm.probe(status=(status := Status()))
        return comm.time(), status.count, len(comm.recv()), len(comm.recv())

    assert clocks(2, main)[1] == (exactly(O + L), 10**6, 10**6, 0)


def test_two_large_sends_head_to_head_deadlock_as_on_a_real_cluster():
    with pytest.raises(Deadlock, match="rank 0 waits for rank 1 to receive 20,000 bytes"):
        clocks(2, lambda comm: (comm.send(bytes(20_000), 1 - comm.rank), comm.recv()))


@pytest.mark.parametrize(
    ("ranks", "dest", "crossbars"), [(64, 7, 1), (64, 8, 3), (128, 127, 3), (129, 63, 3), (129, 64, 5), (1025, 512, 7)]
)
def test_a_clos_network_grows_stages(ranks, dest, crossbars):
    assert clocks(ranks, sending((0, dest, 0)))[dest] == exactly(2 * O + L + (crossbars - 1) * HOP)


@pytest.mark.parametrize(("other_dest", "topology", "sharers"), [(16, "clos", 2), (17, "clos", 1), (16, "switch", 1)])
def test_two_flows_on_one_link_each_get_half(other_dest, topology, sharers):
    """Ranks 0 and 1 are on one leaf, and the routes to 8 and 16 leave it by the same link."""
    times = clocks(24, sending((0, 8, 10_000), (1, other_dest, 10_000)), {"topology": topology})
    expected = 2 * O + L + 2 * HOP * (topology == "clos") + sharers * 10_000 / RATE
    assert [times[8], times[other_dest]] == exactly([expected] * 2)


def test_a_flow_slows_when_another_joins_and_speeds_up_when_it_ends():
    def main(comm):
        compute(comm, 10 * (comm.rank == 1))
        sending((0, 8, 16_000), (1, 16, 2_000))(comm)

    times, start = clocks(24, main), 2 * O + L + 2 * HOP
    assert [times[8], times[16]] == exactly([start + 18_000 / RATE, start + 10e-6 + 4_000 / RATE])


def test_what_a_flow_cannot_use_goes_to_the_others():
    free = {"topology": "switch", "latency": 0, "overhead": 0, "bandwidth": "100MB/s"}
    times = clocks(5, sending(*((k, 3, 10**7) for k in range(3)), (2, 4, 10**7)), free)
    assert [times[3], times[4]] == exactly([0.3, 0.15])


def fair_ends(flows):
    """When each (sender, dest, bytes) ends on a switch, by filling the links a little at a time, in fractions."""
    left, ends, now = {k: Fraction(size) for k, (_, _, size) in enumerate(flows)}, {}, 0
    while left:
        rates, rising = dict.fromkeys(left, Fraction(0)), set(left)
        links = [{k for k in left if flows[k][side] == rank} for side in (0, 1) for rank in range(8)]
        while rising:
            step = min((1 - sum(map(rates.get, link))) / len(link & rising) for link in links if link & rising)
            rates |= {k: rates[k] + step for k in rising}
            rising -= {k for link in links if sum(map(rates.get, link)) == 1 for k in link}
        span = min(left[k] / rates[k] for k in left)
        now, left = now + span, {k: left[k] - span * rates[k] for k in left}
        ends |= {k: now / RATE for k in left if not left[k]}
        left = {k: rest for k, rest in left.items() if rest}
    return ends


@pytest.mark.parametrize("seed", range(20))
def test_random_flows_share_max_min_fairly(seed):
    draw = random.Random(seed)
    flows = [(*draw.sample(range(8), 2), draw.randint(2, 9) * 10**4) for _ in range(draw.randint(2, 30))]
    ends = fair_ends(flows)
    expected = [max([ends[k] for k, flow in enumerate(flows) if rank in flow[:2]], default=0) for rank in range(8)]
    assert clocks(8, sending(*flows), {"topology": "switch", "latency": 0, "overhead": 0}) == exactly(expected)


def test_seven_senders_share_their_receivers_link():
    assert clocks(8, sending(*((k, 0, 5000) for k in range(1, 8))))[0] == exactly(O + L + 7 * 5000 / RATE + 7 * O)


def test_the_gap_spaces_a_burst():
    times = clocks(4, sending((0, 1, 8), (0, 2, 8), (0, 3, 8)), {"gap": 5e-6})
    assert times[1:] == exactly([2 * O + L + 8 / RATE + k * 5e-6 for k in range(3)])


@pytest.mark.parametrize(("size", "rate"), [(10, 1e6), (100, 1e6), (1000, 2e6), (10_000, 3e6), (15_000, 3e6)])
def test_bandwidth_varies_with_size(size, rate):
    by_size = {"bandwidth": {"10kB": "3MB/s", "100": "1MB/s"}}
    assert clocks(2, sending((0, 1, size)), by_size)[1] == exactly(2 * O + L + size / rate)


def test_the_ranks_of_a_node_share_its_adapter_but_not_with_traffic_within_it():
    within = {"within_node": {"latency": 2e-6, "bandwidth": 1e9}}
    times = clocks(12, sending((0, 4, 8000), (1, 8, 8000), (2, 3, 8000)), within, {"ranks": 4})
    assert [times[4], times[8], times[3]] == exactly([2 * O + L + 2 * 8000 / RATE] * 2 + [2 * O + 2e-6 + 8e-6])


@pytest.mark.parametrize(("told", "each"), [((1024,), 1e-9), ((4096,), 4e-9), ((), 5e-9)])
def test_work_costs_more_as_its_working_set_outgrows_the_cache(told, each):
    def main(comm):
        with comm.work("cells", 1000, *told):
            pass

    node = {"cache": "1KiB", "cost": {"cells": {"unit": "1ns", "uncached": "5ns", "call": "2us"}}}
    assert clocks(1, main, node=node) == exactly([2e-6 + 1000 * each])


def after_settling(action, ranks=2, busy_for=0, **shared):
    """The seconds that rank 1 takes over an action, while rank 0, the home and manager, computes; and rank 0's."""

    def main(comm):
        memory = SharedMemory(comm)
        array = memory.alloc(512, int)
        compute(comm, 1000 - comm.time() * 1e6)
        action(memory, array) if comm.rank == 1 else compute(comm, busy_for)
        return comm.time() - 1e-3 or 1e-30

    return clocks(ranks, main, shared={"fault": FAULT, "twin": TWIN, "diff": DIFF, **shared})


def datagram(size, acknowledgement=0):
    return O + L + (32 + size) / RATE + O + acknowledgement


def take_lock(memory, array, write=False):
    with memory.lock(0):
        if write:
            array[0] = 1


@pytest.mark.parametrize("ack", [0, ACK])
def test_a_page_miss(ack):
    seconds = after_settling(
        lambda memory, array: (array[0], array[1]), busy_for=500, acknowledgement=ack, interrupts=True
    )
    assert seconds[1] == exactly(FAULT + datagram(0, ack) + datagram(4096, ack))
    held = L + 4128 / RATE + O + ack + L + ack if ack else 0
    told_of_finish = O + ack
    assert seconds[0] == exactly(500e-6 + O + ack + O + held + told_of_finish)


def test_without_interrupts_a_request_waits_for_the_work_to_end():
    assert after_settling(lambda memory, array: array[0], busy_for=500)[1] == exactly(500e-6 + O + datagram(4096))


def test_a_remote_lock_and_a_write_under_it():
    lock = 2 * datagram(0) + O
    assert after_settling(take_lock, busy_for=5000, interrupts=True)[1] == exactly(lock)
    write = FAULT + datagram(0) + datagram(4096) + TWIN + DIFF + datagram(8 + 4 + 4) + datagram(0)
    assert after_settling(lambda *args: take_lock(*args, True), busy_for=5000, interrupts=True)[1] == exactly(
        lock + write
    )


def test_one_host_has_no_overhead_at_all():
    def main(comm):
        memory = SharedMemory(comm)
        take_lock(memory, memory.alloc(5, int), write=True)
        memory.barrier()

    assert run(main, machine="pentium2-jiajia").run.seconds == 0


def test_rendezvous_within_a_node_share_their_sender():
    within = {"within_node": {"latency": 0, "bandwidth": 1e9}, "overhead": 0}
    times = clocks(4, sending(*((0, dest, 10**6) for dest in (1, 2, 3))), within, {"ranks": 4})
    assert times == exactly([3e-3] * 4)


@pytest.mark.parametrize(("interrupts", "seconds"), [(True, O), (False, 500e-6 + O)])
def test_a_set_waits_for_a_manager_that_cannot_be_interrupted(interrupts, seconds):
    assert after_settling(lambda memory, _: memory.setcv(0), busy_for=500, interrupts=interrupts)[1] == exactly(seconds)


def test_a_cost_by_edge_working_set_and_crowding(write):
    machine = write(
        "m.toml",
        """version = 1
        network = { model = "cluster", latency = 0, bandwidth = 1, within_node = { latency = 0, bandwidth = 1 } }
        [node]
        ranks = 3
        alone = 0.5
        cost.items = { unit = 1, call = 7, edge = 3, footprint = 2, slowdown = { 2 = 1, 32 = 5 } }""",
    )

    def program(comm):
        with comm.work("items", 10, working_set=4, edge=1):
            pass
        return comm.time()

    assert run(program, ranks=5, machine=machine).returns == pytest.approx([40, 40, 40, 30, 30])
    assert run(program, ranks=1, machine=machine).returns == pytest.approx([20])


INSIDE = {"within_node": {"latency": 0, "bandwidth": RATE}, "overhead": 0, "latency": 0, "eager_limit": None, "hop": 0}
BIG = 2_000_000
WIRE = BIG / RATE


@pytest.mark.parametrize("sharing", ["fair", "queued"])
@pytest.mark.parametrize(
    ("network", "node", "pairs", "wires"),
    [
        ({}, {"ranks": 4}, [(k, k + 4) for k in range(4)], 4),
        ({}, {"ranks": 4, "adapters": 2}, [(k, k + 4) for k in range(4)], 2),
        ({}, {"ranks": 4, "adapters": 2}, [(0, 4)], 1),
        ({"capacity": 3 * RATE}, {"ranks": 4}, [(k, k + 4) for k in range(4)], 4 / 3),
        ({"capacity": 3 * RATE}, {"ranks": 4}, [(0, 4), (1, 5)], 1),
        ({}, {"ranks": 8, "memory_bandwidth": 1.6 * RATE}, [(k, k + 4) for k in range(4)], 2.5),
        ({}, {"ranks": 8, "memory_bandwidth": RATE / 2}, [(0, 1)], 2),
        ({"ports": 4, "taper": 3}, {}, [(0, 2), (1, 3)], 3),
        ({"ports": 4, "taper": 3}, {}, [(0, 1), (2, 3)], 1),
        ({"ports": 8, "taper": 2}, {}, [(k, k + 4) for k in range(4)], 2),
        ({"ports": 8, "taper": 2}, {}, [(0, 4), (1, 6)], 1),
        ({"ports": 4, "taper": 2}, {}, [(0, 6), (2, 7)], 2),
    ],
)
def test_adapters_memory_and_a_taper_limit_the_flows_that_share_them(sharing, network, node, pairs, wires):
    program = sending(*((*pair, BIG) for pair in pairs))
    assert max(clocks(8, program, INSIDE | network | {"sharing": sharing}, node)) == exactly(wires * WIRE)


def test_queued_flows_finish_one_after_another():
    program = sending((0, 2, BIG), (1, 2, BIG), (3, 2, BIG))
    senders = clocks(4, program, INSIDE | {"sharing": "queued", "eager_limit": 0})
    assert [senders[rank] for rank in (0, 1, 3)] == exactly([WIRE, 2 * WIRE, 3 * WIRE])


@pytest.mark.parametrize(("size", "factor"), [(0, 1), (999, 1), (1000, 3), (16_000, 3)])
def test_latency_and_overhead_step_with_the_size(size, factor):
    steps = {"latency": {8: L, "1kB": 3 * L}, "overhead": {8: O, "1kB": 3 * O}}
    assert clocks(2, sending((0, 1, size)), steps) == exactly([factor * O, factor * (2 * O + L) + size / RATE])


@pytest.mark.parametrize(("ranks", "factor"), [(2, 0.5), (4, 0.75), (6, 1), (9, 1)])
def test_messages_within_a_node_slow_down_as_it_fills(ranks, factor):
    within = {"within_node": {"latency": L, "bandwidth": RATE, "overhead": 2 * O, "alone": 0.5}}
    assert clocks(ranks, sending((0, 1, 800)), within, {"ranks": 6})[1] == exactly(factor * (4 * O + L + 800 / RATE))


@pytest.mark.parametrize("microseconds", [20, 300, 20_000])
def test_noise_has_the_mean_and_variance_of_a_compound_poisson_process(microseconds):
    times = clocks(2000, lambda comm: compute(comm, microseconds), node={"noise": {"every": 1e-4, "lasts": 1e-5}})
    detours, expected = (np.array(times) - microseconds * 1e-6) / 1e-5, microseconds / 100
    assert (detours.mean(), detours.var()) == pytest.approx((expected, 2 * expected), rel=0.2)


def test_barriers_amplify_noise_and_the_seed_drives_it():
    def main(comm):
        for _ in comm.steps(20_000):
            compute(comm, 10)
            comm.barrier()

    free = {"model": "cluster", "latency": 0, "bandwidth": RATE}
    node = {"cost": {"us": 1e-6}, "noise": {"every": 1e-3, "lasts": 1e-5}}
    noisy = Machine.model_validate({"version": 1, "name": "m", "network": free, "node": node})
    first, again, other = (predict_run(main, machine=noisy, ranks=[1, 64], seed=seed).points for seed in (1, 1, 2))
    assert first == again != other
    longest = sum(0.64**n * np.exp(-0.64) / factorial(n) * sum(1 / k for k in range(1, n + 1)) for n in range(20))
    assert [point.seconds for point in first] == pytest.approx([0.202, 0.2 * (1 + longest)], rel=0.02)

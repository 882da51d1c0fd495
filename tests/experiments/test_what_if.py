"""`why` and `vary`, against closed forms and against machine files that are edited by hand."""

import csv
import json

import pytest
from typer.testing import CliRunner

from scanwave.experiments import predict_align, predict_benchmark, predict_run, predict_script, study
from scanwave.experiments.cli.commands import app
from scanwave.harness import InputError, Sized
from scanwave.models import load_machine, preset_names
from scanwave.models.variations import COSTS, halved, varied

MACHINE = """version = 1
[network]
model = "cluster"
latency = "10us"
overhead = "2us"
bandwidth = "100MB/s"
[node]
cache = 1000
[node.cost]
items = { unit = "1us", uncached = "3us" }
"""
TURNS, STARTS = 1000, []


def rally(comm):
    """A turn takes 2 x (30 us of work, 20 of it for missing the cache; 10 of latency; 4 of overhead; 50 for bytes)."""
    STARTS.append(comm.size)
    for _ in comm.steps(TURNS):
        for player in range(comm.size):
            if comm.rank == player:
                with comm.work("items", 10):
                    pass
                comm.send(Sized(5000, "uint8"), (player + 1) % comm.size)
            if comm.rank == (player + 1) % comm.size:
                comm.recv(source=player)


@pytest.fixture
def model(write):
    return write("m.toml", MACHINE)


def test_why_gives_half_of_each_cost_that_is_on_the_critical_path(model):
    prediction = predict_run(rally, machine=model, ranks=2, why=True)
    micro = {"computing": 30, "latency": 10, "overhead": 4, "bandwidth": 50, "memory": 20}
    saved = {cost: TURNS * each * 1e-6 for cost, each in micro.items()} | {"noise": None, "shared_memory": None}
    assert prediction.points[0].why == pytest.approx(saved)
    assert "halving the cost of bandwidth would save 27% of the time; that of computing, 16%" in prediction.format()
    assert "Not modelled: noise, shared memory." in prediction.format()


def test_one_recording_serves_every_question(model):
    STARTS.clear()
    predict_run(rally, machine=model, ranks=2)
    plain = len(STARTS)
    predict_run(rally, machine=model, ranks=2, why=True, vary="network.latency=1us,2us,3us")
    assert len(STARTS) == 2 * plain > 0


def test_every_combination_is_predicted(model):
    vary = {"network.latency": ["1us", "100us"], "network": {"bandwidth": "50MB/s,1GB/s"}}
    prediction = predict_run(rally, machine=model, ranks=2, vary=vary)
    assert {tuple(each.varied.values()): each.points[0].seconds for each in prediction.variations} == pytest.approx(
        {
            (f"{latency}us", rate): 2 * TURNS * (34 + latency + transfer) * 1e-6
            for latency in (1, 100)
            for rate, transfer in (("50MB/s", 100), ("1GB/s", 5))
        }
    )
    rows = list(csv.DictReader(prediction.format("csv").splitlines()))
    assert [row["vary:network.latency"] for row in rows] == ["", "1us", "1us", "100us", "100us"]
    assert json.loads(prediction.format("json"))["variations"][3]["varied"]["network.bandwidth"] == "1GB/s"


@pytest.mark.parametrize("scheme", ["wavefront", "dsm"])
def test_a_variation_is_what_the_edited_file_gives(write, scheme):
    text = MACHINE + 'tile = "10ns"\n'
    job = {"size": 3000, "scheme": scheme, "score_only": True, "ranks": [2, 3]}
    (other,) = predict_align(machine=write("m.toml", text), vary="network.latency=1ms", **job).variations
    assert other.points == predict_align(machine=write("m.toml", text.replace("10us", "1ms")), **job).points


def test_halving_a_cost_in_a_table_by_size_and_what_lies_above_one():
    before = load_machine("pentium2-jiajia")
    after = halved(before, "shared_memory").shared_memory
    assert (after.fault, after.slowdown - 1) == pytest.approx(
        (before.shared_memory.fault / 2, (before.shared_memory.slowdown - 1) / 2)
    )
    before = load_machine("athena")
    assert halved(before, "bandwidth").network.transfer_seconds(5000) == pytest.approx(
        before.network.transfer_seconds(5000) / 2
    )


def test_memory_is_also_what_a_calibration_found_large_working_sets_to_add(write):
    text = MACHINE.replace('uncached = "3us"', "slowdown = { 1 = 0.9, 1000 = 3 }")
    assert halved(load_machine(write("m.toml", text)), "memory").node.cost["items"].slowdown == {1: 0.9, 1000: 2}


def test_a_bandwidth_that_an_adapter_holds_back_is_pointed_out(write, tmp_path):
    case, faster = {"machine": "athena", "ranks": 2, "nodes": 2, "bytes": "1MiB"}, "network.bandwidth=100GB/s"
    (caveat,) = predict_benchmark("pingpong", **case, vary=faster).caveats
    assert "still carries network.capacity" in caveat
    assert not predict_benchmark("pingpong", **case, vary=[faster, "network.capacity=100GB/s"]).caveats
    table = f'version = 1\n[[benchmark]]\nname = "pingpong"\nranks = 2\nmachine = "athena"\nvary = "{faster}"'
    assert list(study(write("s.toml", table), tmp_path / "out").caveats) == [caveat]


@pytest.mark.parametrize("name", preset_names())
def test_a_machine_is_changed_in_nothing_else(name):
    machine = load_machine(name)
    assert varied(machine, {}) == machine == halved(machine, "noise")


def test_with_every_cost_halved_a_benchmark_takes_half_the_time():
    machine = load_machine("archer2")
    cheaper = machine
    for cost in COSTS:
        cheaper = halved(cheaper, cost)
    case = {"ranks": 256, "bytes": [8, 8192]}
    whole, half = (predict_benchmark("allgather", machine=each, **case).points for each in (machine, cheaper))
    assert [point.seconds for point in half] == pytest.approx([point.seconds / 2 for point in whole], rel=1e-3)


def test_a_script_is_charged_the_same_computing_on_each_machine(write, model):
    script = "from mpi4py import MPI\nsum(range(10**5))\nMPI.COMM_WORLD.bcast(bytes(10**5))\nsum(range(10**5))"
    prediction = predict_script(write("s.py", script), machine=model, ranks=2, why=True, vary="network.latency=20us")
    (point,), (slower,) = prediction.points, prediction.variations[0].points
    assert (point.why["latency"], slower.seconds - point.seconds) == pytest.approx((5e-6, 10e-6), abs=1e-9)
    assert not any("afresh" in caveat for caveat in prediction.caveats)


def test_a_script_whose_course_depends_on_time_is_timed_afresh_and_says_so(write, model):
    script = "from mpi4py import MPI\nrequest = MPI.COMM_WORLD.Ibarrier()\nwhile not request.Test(): pass"
    prediction = predict_script(write("s.py", script), machine=model, ranks=2, vary="network.latency=1ms")
    assert prediction.variations[0].points[0].seconds > 1e-3
    assert any("afresh" in caveat for caveat in prediction.caveats)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("network.latency", "a key and its values"),
        ("network.latency=1us,,2us", "a key and its values"),
        ("latency=1us", "latency is not a figure of a machine file"),
        ("calibration.spread=0", "is not a figure"),
        ("network.latency.more=1", "is not a figure"),
        ("network.latncy=1us", "network.latncy is not a known key"),
        ("network.latency=soon", "with network.latency=soon: network.latency: expected a time"),
        ("node.cost.itms=1ns", "has no node.cost.itms, but only items"),
    ],
)
def test_a_bad_variation_is_refused_before_anything_runs(model, vary, message):
    STARTS.clear()
    with pytest.raises(InputError, match=message):
        predict_run(rally, machine=model, ranks=2, vary=vary)
    assert not STARTS


def test_a_figure_that_changes_nothing_is_pointed_out(model):
    assert predict_run(rally, machine=model, ranks=2, vary="node.poll=1ms").caveats == [
        "varying node.poll makes no difference to this job"
    ]


@pytest.mark.parametrize("job", ["align --size 2K", "benchmark pingpong --bytes 8,1KiB"])
def test_the_commands(job, tmp_path):
    options = "--machine infiniband -n 2,4 --why --vary network.latency=1us,9us --vary network.hop=0 --plot"
    said = CliRunner().invoke(app, ["predict", *job.split(), *options.split(), str(tmp_path / "p.png")]).stdout
    assert (said.count("saved by halving"), "With network.latency=9us, network.hop=0:" in said) == (3, True)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")

"""Predicting benchmarks, and finding a machine from their timings."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from scanwave.experiments import calibrate, predict_benchmark, predict_run, report, study
from scanwave.experiments.calibration.from_benchmarks.curves import without_outliers
from scanwave.experiments.cli.commands import app
from scanwave.experiments.clusters.judging import factors, power_law, textbook
from scanwave.experiments.mpi_benchmarks.programs import Case
from scanwave.experiments.prediction.ranges import OF_MESSAGES, OF_RUNS, Growth
from scanwave.harness import InputError, Sized
from scanwave.models import Machine, load_machine

RESULTS = Path(__file__).parents[2] / "results"
L, O, RATE = 2e-6, 4e-7, 5e9  # noqa: E741
TRUE = Machine.model_validate(
    tomllib.loads(
        f"""
        version = 1
        name = "true"
        [network]
        model = "cluster"
        latency = {L}
        overhead = {O}
        bandwidth = {RATE}
        eager_limit = "64KiB"
        within_node = {{ latency = "0.2us", overhead = "0.2us", bandwidth = "8GB/s" }}
        [node]
        ranks = 4
        adapters = 2
        reduction = "0.1ns"
        [collectives]
        allreduce = [{{ bytes = 4096, algorithm = "recursive_doubling", levels = 2 }}, {{ algorithm = "ring" }}]
        alltoall = [{{ bytes = 64, algorithm = "bruck", packing = "32ns" }}, {{ algorithm = "pairwise" }}]
        """
    )
)
SIZES = [8 * 8**power for power in range(7)]


def seconds(name, size, ranks, machine=TRUE, **options):
    return predict_benchmark(name, machine=machine, ranks=ranks, bytes=size, **options).points[0].seconds


def test_each_benchmark_means_what_imb_and_osu_mean():
    alone, wire = 2 * O + L + 8000 / RATE, 2**20 / RATE
    assert seconds("pingpong", 8000, 2, nodes=2) == seconds("pingpong", 8000, 8) == pytest.approx(alone)
    assert seconds("pingpong", 8000, 2) == pytest.approx(0.6e-6 + 1e-6)
    assert seconds("sendrecv", 8000, 5, nodes=5) == pytest.approx(alone)
    assert seconds("barrier", 0, 8, nodes=8) == pytest.approx(3 * (2 * O + L))
    assert seconds("bandwidth", "1MiB", 8) == pytest.approx(wire, rel=0.01)
    assert seconds("mbw_mr", "1MiB", 8) == pytest.approx(2 * wire, rel=0.01)


@pytest.mark.parametrize(("name", "size"), [("allreduce", 8), ("allreduce", 2**18), ("alltoall", 256)])
def test_a_program_that_calls_a_collective_gets_the_benchmarks_time(name, size):
    def main(comm):
        buffer = Sized(size // 8 * (comm.size if name == "alltoall" else 1), "float64")
        for _ in comm.steps(100):
            getattr(comm, name.title())(buffer, buffer)

    point = predict_run(main, machine="archer2", ranks=256, collectives="library").points[0]
    assert point.seconds / 100 == pytest.approx(seconds(name, size, 256, "archer2"), rel=0.05)


@pytest.fixture(scope="module")
def timings():
    cases = [Case("pingpong", size, nodes, 2) for size in SIZES for nodes in (1, 2)]
    names = ("sendrecv", "allreduce", "alltoall")
    cases += [Case(name, size, nodes, 4 * nodes) for name in names for size in SIZES for nodes in (1, 2, 4)]
    return {case: seconds(case.benchmark, case.bytes, case.ranks, nodes=case.nodes) for case in cases}


def as_table(timings):
    return "benchmark,bytes,nodes,ranks,seconds\n" + "".join(
        f"{b},{s},{n},{r},{t}\n" for (b, s, n, r), t in timings.items()
    )


@pytest.mark.parametrize("flaw", [None, "no ping-pong between nodes", "outliers"])
def test_a_known_machine_is_found_from_four_nodes_and_predicts_sixteen(timings, write, flaw):
    given = {case: time for case, time in timings.items() if case[::2] != ("pingpong", 2) or flaw in (None, "outliers")}
    if flaw == "outliers":
        for case in (("pingpong", 512, 2, 2), ("sendrecv", 4096, 4, 16), ("alltoall", 32768, 4, 16)):
            given[case] *= 100
    found = calibrate(timings=write("t.csv", as_table(given)))
    assert ("network.latency" in found.undetermined) == (flaw == "no ping-pong between nodes")
    assert {"node.noise", "network.taper", "collectives.allgather"} <= set(found.undetermined)
    ratios = sorted(
        seconds(name, size, 64, found.machine) / seconds(name, size, 64)
        for name in ("sendrecv", "allreduce", "alltoall")
        for size in (8, 4096, 2**18)
    )
    assert (ratios[4], ratios[1], ratios[-2]) == pytest.approx((1, 1, 1), rel=0.25)
    if flaw is None:
        assert (found.machine.node.adapters, found.machine.network.capacity) == (2, pytest.approx(RATE, rel=0.1))
        rules = found.machine.collectives["alltoall"]
        assert (rules[0].algorithm, rules[-1].algorithm) == ("bruck", "pairwise")


@pytest.mark.parametrize(
    ("name", "sizes", "unknown"),
    [
        ("pingpong", (8, 8192, 2**18), set()),
        ("pingpong", (0, 64), {"network.bandwidth"}),
        ("pingpong", (2**20, 2**22), {"network.latency"}),
        ("bandwidth", (2**20, 2**22), {"network.latency"}),
        ("sendrecv", (8,), {"network.bandwidth"}),
    ],
)
def test_a_few_sizes_give_sane_times_at_the_others(write, name, sizes, unknown):
    given = {(name, size, 2, 2): seconds(name, size, 2, nodes=2) for size in sizes}
    found = calibrate(timings=write("t.csv", as_table(given)))
    assert {"network.latency", "network.bandwidth"} & set(found.undetermined) == unknown
    basis = predict_benchmark(name, machine=found.machine, ranks=2).basis
    assert ("No timing showed its bandwidth" in basis) == ("network.bandwidth" in unknown)
    for size in (8, 8192, 2**18):
        ratio = seconds("pingpong", size, 2, found.machine) / seconds("pingpong", size, 2, nodes=2)
        assert 1 / 3 < ratio < 3 if unknown else ratio == pytest.approx(1, rel=0.15)


def test_a_jump_that_other_nodes_share_is_no_outlier():
    times = {Case("sendrecv", 2**k, nodes, 4 * nodes): 1e-6 for k in range(9) for nodes in (1, 2)}
    odd = {Case("sendrecv", 4, 1, 4): 9e-6, Case("sendrecv", 4, 2, 8): 9e-6, Case("sendrecv", 64, 1, 4): 9e-6}
    assert without_outliers(times | odd)[1] == [Case("sendrecv", 64, 1, 4)]


def test_the_command_gives_json_and_a_plot(tmp_path):
    words = ["predict", "benchmark", "allreduce", "--bytes", "8,64KiB", "--machine", "gke-h3", "-n", "88,704"]
    done = CliRunner().invoke(app, [*words, "--format", "json", "--plot", str(tmp_path / "p.png")])
    result = json.loads(done.stdout)
    assert [(each["ranks"], each["bytes"]) for each in result["points"]] == [
        (p, b) for p in (88, 704) for b in (8, 2**16)
    ]
    assert result["version"] == 1
    assert all(each["low"] < each["seconds"] < each["high"] for each in result["points"])
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("reduce", {}, "must be one of pingpong"),
        ("pingpong", {"ranks": 1}, "needs two ranks"),
        ("alltoall", {"bytes": "8 parsecs"}, "a size such as 8 or 64KiB"),
        ("alltoall", {"nodes": 1}, "8 ranks can't be spread evenly over 1 nodes of 4"),
    ],
)
def test_bad_requests(name, options, message):
    with pytest.raises(InputError, match=message):
        predict_benchmark(name, machine=TRUE, **{"ranks": 8, **options})


def test_a_study_measures_and_predicts_benchmarks(write, tmp_path):
    table = '[[benchmark]]\nname = "allreduce"\nbytes = [8, "1KiB"]\nranks = {}\nmachine = "{}"\n'
    text = (
        "version = 1\nwarm_up = false\n"
        + table.format(2, "real").replace("8, ", "")
        + table.format([2, 8], "infiniband")
    )
    runs = study(write("s.toml", text), tmp_path / "runs").set_index(["timing", "ranks", "bytes"])
    assert runs.seconds["simulated", 8, 1024] == pytest.approx(seconds("allreduce", 1024, 8, "infiniband"))
    assert 0 < runs.seconds["measured", 2, 1024] < 1
    assert runs.speedup.isna().all()
    assert "benchmark-allreduce.png" in report(tmp_path / "runs").read_text()


def test_the_baselines_go_through_two_and_four_nodes():
    fitted = {
        Case(name, 8, nodes, 10 * nodes): time for name in ("allreduce", "alltoall") for nodes, time in ((2, 3), (4, 4))
    }
    at = [Case(name, 8, 16, 160) for name in ("allreduce", "alltoall")]
    assert [textbook(fitted, case) for case in at] == pytest.approx([6, 10])
    assert power_law(fitted, at[0]) == pytest.approx(4 * (4 / 3) ** 2)


def test_the_ranges_are_those_of_the_stored_errors():
    clusters, papers = (
        pd.read_csv(RESULTS / name / f"{name}.csv").query("use == 'judge'") for name in ("clusters", "papers")
    )
    assert Growth.seen_in(clusters) == OF_MESSAGES
    assert Growth.seen_in(papers.query("phase == 'total' and doublings > 0")) == OF_RUNS


@pytest.mark.parametrize("name", ["archer2", "athena", "gke-h3"])
def test_a_preset_gives_its_stored_predictions(name):
    rows = pd.read_csv(RESULTS / "clusters" / "clusters.csv").query("system == @name and nodes == 16 and bytes == 8")
    machine = load_machine(name)
    again = [seconds(row.benchmark, 8, row.ranks, machine) for row in rows.itertuples() if row.benchmark != "sendrecv"]
    assert again == pytest.approx(rows.predicted[rows.benchmark != "sendrecv"].tolist(), rel=1e-3)
    assert (machine.calibration.ranks, factors(rows)[0] < 1.5) == (4 * machine.node.ranks, True)

import csv
import json
from math import exp, log2

import pytest
from typer.testing import CliRunner

from scanwave.experiments import cluster, generate_ests, predict_align, predict_cluster, predict_run, speedup_plot
from scanwave.experiments.cli.commands import app
from scanwave.experiments.prediction import plotting
from scanwave.experiments.prediction.ranges import OF_MESSAGES, OF_RUNS
from scanwave.harness import InputError
from scanwave.models import load_machine

MACHINE = (
    'version = 1\n[network]\nmodel = "permutation"\nlatency = "1ms"\nbandwidth = 1e20\n[node.cost]\nitems = "1ms"\n'
)
PROGRAM = """
def main(comm):
    print("noise")
    for _ in comm.steps(10**6):
        with comm.phase("sum"), comm.work("items", 64 / comm.size):
            pass
        comm.allreduce(1)
"""


def test_a_program_against_its_closed_form(write, scanwave):
    write("m.toml", MACHINE + '[calibration]\nspread = 0.1\nranks = 4\nkinds = ["items"]')
    write("p.py", PROGRAM)
    done = scanwave("predict", "run", "p.py", "--machine", "m.toml", "-n", "64,1,4,16,32", "--format", "json")
    result = json.loads(done.stdout)
    times = {ranks: 1000 * (64 / ranks + ranks.bit_length() - 1) for ranks in (1, 4, 16, 32, 64)}
    for point, (ranks, seconds) in zip(result["points"], times.items(), strict=True):
        figures = [point[key] for key in ("ranks", "seconds", "speedup", "efficiency", "beyond")]
        assert figures == pytest.approx([ranks, seconds, 64_000 / seconds, 64_000 / seconds / ranks, ranks / 4])
        assert point["phases"] == pytest.approx({"sum": 64_000 / ranks})
        doublings, computing = max(0, log2(ranks / 4)), 64_000 / ranks
        slowest = computing * exp(OF_RUNS.slower * doublings)
        slowest += (seconds - computing) * exp(OF_MESSAGES.slower * doublings)
        assert point["high"] == pytest.approx(1.1 * slowest)
    assert (result["version"], result["pays_until"]) == (1, 32)
    assert "16 times the ranks" in result["basis"]


def test_the_command_takes_the_options_of_align(scanwave, tmp_path):
    options = "--size", "50Kx40K", "--scheme", "dsm", "--mode", "local", "--block-rows", 9, "--machine", "permutation"
    assert scanwave("predict", "align", *options, "-n", "2,3", "-o", "out.csv").returncode == 0
    expected = predict_align("50Kx40K", machine="permutation", ranks=[2, 3], scheme="dsm", mode="local", block_rows=9)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["phase:wavefront"]) for row in rows] == [point.phases["wavefront"] for point in expected.points]
    assert {(row["timing"], row["low"]) for row in rows} == {("predicted", "")}
    assert "not calibrated" in expected.format()
    refused = scanwave("predict", "align", *options, "-n", "2,x")
    assert (refused.returncode, "-n takes rank counts" in refused.stderr) == (2, True)


def test_a_clustering_is_executed():
    ests, _ = generate_ests(100)
    one, five = (cluster(ests, ranks=ranks, machine="ibm-sp", batch_size=5).run.seconds for ranks in (1, 5))
    (point,) = predict_cluster(ests, machine="ibm-sp", ranks=5, batch_size=5).points
    assert (point.seconds, point.speedup) == (five, one / five)


def test_a_program_that_needs_two_ranks():
    prediction = predict_run(lambda comm: comm.bcast(1, root=1), machine="permutation", ranks=[2, 4])
    assert [point.efficiency for point in prediction.points] == pytest.approx([1, 0.25])
    assert [point.self_speedup for point in prediction.points] == [None, None]
    assert "against 2 ranks" in prediction.caveats[0]


def test_the_plot_shows_the_speedups_their_range_and_their_basis(write, monkeypatch):
    machine = write("m.toml", MACHINE + '[calibration]\nspread = 0.1\nranks = 4\nkinds = ["items"]')
    figures = []
    monkeypatch.setattr(plotting, "save", lambda figure, _: figures.append(figure))
    speedup_plot(predict_run(write("p.py", PROGRAM), machine=machine, ranks=[4, 16]), "plot.png")
    (axes,) = figures[0].axes
    line, ideal = (list(each.get_ydata()) for each in axes.lines)
    assert (line, ideal) == (pytest.approx([64 / 18, 64 / 8]), pytest.approx([4, 16]))
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    fastest = 4 * (exp(-2 * OF_RUNS.faster) + exp(-2 * OF_MESSAGES.faster)) / 1.1
    assert (band.min(), band.max()) == pytest.approx((64 / 18 / 1.1, 64 / fastest))
    assert "calibrated on up to 4 ranks" in axes.get_title("left")


def test_a_job_that_takes_no_time_has_no_plot(tmp_path):
    with pytest.raises(InputError, match="no speedup to draw"):
        speedup_plot(predict_run(lambda comm: None, machine="permutation"), tmp_path / "plot.png")


def test_a_scheme_is_compared_with_serial_and_with_itself_on_one_rank():
    """The closed form: on one rank, a score costs one tile or one row for each cell."""
    costs, options = load_machine("permutation").node.cost, {"machine": "permutation", "score_only": True}
    prediction = predict_align("4K", scheme="prefix", ranks=4, **options)
    (point,), document = prediction.points, json.loads(prediction.format("json"))
    against_serial, against_itself = (4000**2 * costs[kind].unit / point.seconds for kind in ("tile", "row"))
    expected = {"speedup": against_serial, "self_speedup": against_itself, "self_efficiency": against_itself / 4}
    (row,) = csv.DictReader(prediction.format("csv").splitlines())
    for form in (vars(point), document["points"][0], row):
        assert {key: float(form[key]) for key in expected} == pytest.approx(expected)
    assert prediction.format().splitlines()[3].split()[4:6] == [f"{against_itself:.3g}", f"{against_itself / 4:.0%}"]


def test_optimal_on_one_rank_is_serial():
    (point,) = predict_align("4K", scheme="optimal", ranks=4, machine="permutation").points
    assert point.self_speedup == pytest.approx(point.speedup)


def test_a_predicted_program_gets_its_arguments(write):
    program = write("nap.py", "import sys, time\ndef main(comm):\n    time.sleep(float(sys.argv[2]))")
    words = ["predict", "run", str(program), "--machine", "permutation", "-n", "2", "--format", "json", "--", "-n", "7"]
    assert json.loads(CliRunner().invoke(app, words).stdout)["points"][0]["seconds"] == 7

import os

import numpy as np
import pytest

from scanwave.experiments import calibrate, predict_align, run
from scanwave.experiments.calibration import measuring
from scanwave.experiments.calibration.from_benchmarks.links import Links
from scanwave.experiments.calibration.kernel_costs import KernelTimes, Shape, costs_from
from scanwave.experiments.calibration.message_costs import probe
from scanwave.experiments.calibration.timings import read_timings
from scanwave.harness import InputError
from scanwave.harness.mpi import site
from scanwave.models import load_machine
from scanwave.models.specs import time_at

BASE = """version = 1
[network]
model = "permutation"
latency = "10us"  # a guess
bandwidth = "100MB/s"
[node.cost]
items = "1ns"
spare = "1ns"
"""
PROGRAM = """
def main(comm):
    with comm.phase("count"), comm.work("items", 10**6 / comm.size):
        pass
    comm.barrier()
"""


def seconds(ranks):
    """On a machine whose items cost 70 ns, and whose latency is 2 ms."""
    return 0.07 / ranks + 0.002 * (ranks - 1).bit_length()


@pytest.fixture
def fit(write):
    write("p.py", PROGRAM)
    return lambda table, **options: calibrate(
        timings=write("t.csv", table), machine=write("base.toml", BASE), **options
    )


def test_a_fit_finds_the_machine_and_says_what_it_cannot(fit):
    table = "program,ranks,seconds,use\n" + "".join(f"p.py,{n},{seconds(n)},fit\n" for n in (1, 2, 4, 8, 16))
    result = fit(table + "p.py,64,1,judge\n", fit="node.cost.items,network.latency,network.bandwidth,node.cost.spare")
    machine = result.machine
    assert (machine.node.cost["items"].unit, machine.network.latency) == pytest.approx((70e-9, 2e-3), rel=0.005)
    assert result.undetermined == ["network.bandwidth", "node.cost.spare"]
    assert (machine.network.bandwidth, machine.node.cost["spare"].unit) == ({0: 1e8}, 1e-9)
    assert (machine.calibration.ranks, machine.calibration.kinds) == (16, ["items"])
    assert [each.predicted for each in result.residuals if each.judged] == pytest.approx([seconds(64)], rel=0.005)
    assert "# a guess" in result.toml
    assert "can't determine" in result.report()


def test_the_spread_is_what_nine_in_ten_fitted_runs_stay_within(fit):
    """The errors are even in the logarithm, so the fit is 70 ms. Of 11 runs, the second worst took 70 ms x 1.3."""
    times = [0.07, *(0.07 * factor**sign for factor in (1.03, 1.06, 1.1, 1.15, 1.3) for sign in (1, -1))]
    table = "program,ranks,seconds,use\n" + "".join(f"p.py,1,{time},fit\n" for time in times) + "p.py,1,9,judge\n"
    assert fit(table, fit="node.cost.items").machine.calibration.spread == pytest.approx(1 - 1 / 1.3, abs=0.002)


def test_a_machine_far_faster_than_its_base(fit):
    result = fit("program,ranks,seconds\np.py,1,2e-6\np.py,1,2e-6\n", fit="node.cost.items")
    assert result.machine.node.cost["items"].unit == pytest.approx(2e-12, rel=0.01)


def test_one_timing_gives_no_range(fit):
    assert fit("program,ranks,seconds\np.py,1,2\n", fit="node.cost.items").machine.calibration is None


def test_a_point_among_semicolons_is_not_guessed_at(write):
    with pytest.raises(InputError, match=r"the point in 3.461 could mark"):
        read_timings(write("t.csv", "size;ranks;seconds\n5K;1;3.461\n5K;2;987\n"))


def test_figures_that_only_count_together_are_not_both_claimed(fit):
    table = "program,ranks,phase,seconds\np.py,1,count,0.07\np.py,1,Count,0.07\n"
    result = fit(table, fit=["node.cost.items.unit", "node.cost.items.call=1ms"])
    assert len(result.undetermined) == 1
    assert result.residuals[0].predicted == pytest.approx(0.07, rel=0.005)


@pytest.mark.parametrize(
    "table",
    [
        "size,scheme,ranks,seconds\n80Kx70K,prefix,2,1234.5\n80Kx70K,prefix,4,0.25\n",
        "\ufeffMy runs;;;\r\n;;;\r\nSize;Scheme;Ranks;Time (s)\r\n"
        '80Kx70K;Prefix;2;1.234,5\r\n"80Kx70K";prefix;4,0;0,25\r\n',
        'size,scheme,ranks,seconds,\n"80,000x70,000",prefix,2,"1,234.50",\n80000x70000,prefix,4,2.5E-01,\n',
        "size\tscheme\tranks\tseconds\ttiming\n80Kx70K\tprefix\t2\t1 234,5\n8x7\tdsm\t9\t1\tsimulated\n"
        "80Kx70K\tprefix\t4\t0,25 s\n",
    ],
)
def test_timings_as_spreadsheets_save_them(write, table):
    timings = read_timings(write("t.csv", table))
    assert [(each.workload.cells, each.ranks, each.seconds) for each in timings] == [(56e8, 2, 1234.5), (56e8, 4, 0.25)]
    assert timings[0].label.startswith("prefix")


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ('p.py,2,"1,234"', {}, "line 2: the comma in 1,234 could mark"),
        ("p.py,2,1,5,x", {}, "line 2: it has more cells than the heading"),
        ("p.py,2,fast", {}, "line 2: expected a number"),
        ("p.py,2,-1", {}, "line 2: seconds must be above zero"),
        ("p.py,2.5,1", {}, "line 2: ranks must be a whole number"),
        (",2,1", {}, "line 2: a row needs just one of"),
        ("p.py,2,1,sort", {}, "line 2: there is no phase 'sort', but only count"),
        ("", {}, "no timing to fit"),
        ("p.py,1,1", {"fit": "network.latency"}, "determine none of network.latency"),
        ("p.py,2,1", {"fit": "node.ranks"}, "not a figure that can be fitted"),
        ("p.py,2,1", {"fit": "node.cost.items.call"}, "no value above zero to start from"),
        ("p.py,2,1", {"fit": "node.cost.items,node.cost.items.unit"}, "fitted twice"),
    ],
)
def test_bad_timings(fit, rows, options, message):
    with pytest.raises(InputError, match=message):
        fit(f"program,ranks,seconds,phase\n{rows}\n", **options)


def test_kernel_costs_are_recovered():
    shapes = [Shape("tile", width, height + width, height * width) for height in (2, 100, 5000) for width in (10, 3000)]
    times = np.array([1e-5 + 4e-9 * shape.edge + 1e-10 * shape.units for shape in shapes])
    first, second = np.array([times, times / 2]), np.array([times / 3, times])  # each is slowest in one round
    costs, alone = costs_from([KernelTimes(shapes, first, np.array([0.8 * times])), KernelTimes(shapes, second, None)])
    cost = costs["tile"]
    assert alone == pytest.approx(0.8)
    assert (cost["call"], cost["edge"], cost["unit"]) == pytest.approx((1e-5, 4e-9, 1e-10))
    assert cost["slowdown"] == pytest.approx({10: 1, 3000: 1})


def test_one_stall_of_the_host_does_not_set_a_kernels_cost():
    shapes = [Shape("tile", width, height + width, height * width) for height in (2, 100, 5000) for width in (10, 3000)]
    rounds = np.array([[1e-5 + 1e-10 * shape.units for shape in shapes]] * 9)
    rounds[4, -1] *= 20
    cost = costs_from([KernelTimes(shapes, rounds, rounds)])[0]["tile"]
    assert cost["unit"] * cost["slowdown"][3000] == pytest.approx(1e-10 * (8 + 1.5) / 9, rel=0.01)


def test_a_known_network_is_recovered():
    spec = load_machine("ibm-sp").network
    probed = run(probe, ranks=2, machine="ibm-sp", collectives="library").returns[0]
    figures = Links(probed.timings, probed.overhead).network["within_node"]
    assert figures["overhead"] == pytest.approx(spec.overhead, rel=0.01)
    assert time_at(figures["latency"], 8) == pytest.approx(spec.within_node.latency, rel=0.02)
    assert figures["bandwidth"][4**11] == pytest.approx(450e6, rel=0.02)


@pytest.mark.parametrize("quick", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_measuring_gives_a_machine_that_prices_all_work(tmp_path, monkeypatch, quick):
    for name, value in {"ROUNDS": 1, "TRIAL_SECONDS": 0, "ESTS": 200, "CHECK_LETTERS": 500}.items():
        monkeypatch.setattr(measuring, name, value)
    of_the_ranks = site.processor()
    if len(os.sched_getaffinity(0)) > 1:  # or else the one rank is this process
        monkeypatch.setattr(site, "processor", lambda: "a login node's")
    calibrate(tmp_path / "here.toml", quick=quick)
    machine = load_machine(tmp_path / "here.toml")
    assert machine.description.endswith(f" of {of_the_ranks}.")
    plain = {"tile", "wide_tile", "traceback", "row", "pointer_row", "diagonal"}
    every = {*load_machine("permutation").node.cost, "wide_tile", "matrix_wide_tile"}
    assert machine.node.cost.keys() == (plain if quick else every)
    assert machine.calibration.ranks == machine.node.ranks == len(os.sched_getaffinity(0))
    prediction = predict_align("100K", machine=machine, ranks=4 * machine.node.ranks)
    assert prediction.points[0].low < prediction.points[0].seconds < prediction.points[0].high
    assert "between its nodes was not measured" in prediction.basis


def test_oversubscribed_ranks_are_refused(scanwave, tmp_path):
    done = scanwave("calibrate", "-o", "here.toml", "-n", len(os.sched_getaffinity(0)) + 1)
    assert (done.returncode, "more than there are cores" in done.stderr) == (2, True)
    assert not (tmp_path / "here.toml").exists()


def test_a_malformed_machine_to_measure_from_is_named(tmp_path):
    (tmp_path / "base.toml").write_text("version = 1\nlatency = 10us\n")
    with pytest.raises(InputError, match=r"base\.toml: not valid TOML.*line 2"):
        calibrate(machine=tmp_path / "base.toml")


def test_a_programs_own_work_is_priced_by_the_unit(write):
    def main(comm):
        for kind, units in (("heat", 1000), ("heat", 3000), ("tile", 1)):
            with comm.work(kind, units * (comm.rank + 1)):
                pass

    record = run(main, ranks=3, machine=write("m.toml", BASE + 'heat = { unit = "7ns", call = "12us" }')).run
    assert measuring._mean_costs([record], "heat".__eq__) == {"heat": {"unit": pytest.approx(10e-9)}}
    with pytest.raises(InputError, match=r"idle\.py: it has no work to price"):
        calibrate(programs=write("idle.py", "def main(comm): pass"), ranks=1)

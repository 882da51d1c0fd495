import json
import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from scanwave.algorithms.sequences.generating import pair_of_size
from scanwave.experiments import align, load_runs, report, run
from scanwave.experiments.plots.figures import COLOURS
from scanwave.experiments.reports.choosing import drawings
from scanwave.experiments.reports.conclusions import conclusions
from scanwave.experiments.reports.findings import errors
from scanwave.experiments.reports.labels import labelled
from scanwave.experiments.reports.tables import tables
from scanwave.experiments.studies.table import usable
from scanwave.harness import InputError, SharedMemory

NAME = "<script>$\\x$"


def row(machine, scheme, ranks, seconds, **others):
    timing = "measured" if machine == "real" else "simulated"
    uses = {"computing": seconds / 2, "communicating": seconds / 4, "waiting": seconds / 4, "phase:sweep": seconds}
    known = {"machine": machine, "timing": timing, "scheme": scheme, "ranks": ranks, "seconds": seconds}
    return {"version": 1, "problem": NAME, **known, **uses, **others}


@pytest.fixture
def folders(tmp_path):
    measured = [row("real", "serial", 1, 12), *(row("real", "dsm", 2, seconds) for seconds in (5, 6, 12))]
    measured += [row("real", "dsm", 4, 1, oversubscribed=True), row("real", "dsm", 8, np.nan, status="timeout")]
    simulated = [row(machine, "serial", 1, 10) for machine in ("here.toml", "ibm-sp")]
    simulated += [
        row(m, s, n, t / n) for m in ("here.toml", "ibm-sp") for s, t in (("dsm", 9), ("prefix", 18)) for n in (2, 4)
    ]
    for name, rows in (("a", measured), ("b", simulated)):
        (tmp_path / name).mkdir()
        pd.DataFrame(rows).to_csv(tmp_path / name / "runs.csv", index=False)
    return tmp_path / "a", tmp_path / "b"


def test_what_the_figures_show(folders):
    runs = usable(labelled(load_runs(*folders)))
    figures = {drawing.kind: drawing.draw for drawing in drawings(runs)}
    assert set(figures) == {"prediction", "time", "speedup", "efficiency", "uses", "accuracy"}
    measured, simulated = figures["speedup"]().axes
    filled, hollow = (next(line for line in axes.lines if line.get_marker() == "v") for axes in (measured, simulated))
    assert (filled.get_xydata().tolist(), filled.get_linestyle()) == ([[2, 2]], "-")
    assert measured.collections[0].get_segments()[0][:, 1].tolist() == pytest.approx([1, 2.4])
    assert (hollow.get_linestyle(), hollow.get_markerfacecolor()) == ("--", "white")
    assert filled.get_color() == hollow.get_color() == pytest.approx(COLOURS["dsm"])
    assert simulated.lines[-1].get_xydata().tolist() == [[2, 2], [4, 4]]
    assert errors(runs).set_index(["where_model", "ranks"]).error.to_dict() == pytest.approx(
        {("Simulated on here.toml", 1): -1 / 6, ("Simulated on here.toml", 2): -0.25}
    )
    here, elsewhere = figures["time"]().axes
    assert here.get_ylim() == elsewhere.get_ylim()


def drawn(tmp_path, rows):
    pd.DataFrame(rows).to_csv(tmp_path / "runs.csv", index=False)
    return labelled(load_runs(tmp_path))


def test_serial_uses_one_rank_however_many_it_is_given(tmp_path):
    runs = drawn(tmp_path, [row("real", "serial", 4, 12), row("real", "dsm", 4, 4)])
    assert runs[runs.scheme == "dsm"][["speedup", "efficiency"]].values.tolist() == [[3, 0.75]]


def test_efficiency_is_drawn_against_a_schemes_own_runs(tmp_path):
    times = {("serial", 1): 20, ("wavefront", 1): 10, ("wavefront", 2): 6.25, ("dsm", 2): 9, ("dsm", 4): 9}
    rows = [row("real", *key, seconds) for key, seconds in times.items()]
    runs = drawn(tmp_path, [*rows, row("real", "dsm", 1, 99, tuning="block rows 1"), row("real", "prefix", 2, 1)])
    ratios = runs[runs.ranks == 2].set_index("scheme")[["speedup", "efficiency", "self_speedup", "self_efficiency"]]
    assert list(ratios.loc["wavefront"]) == pytest.approx([3.2, 1.6, 1.6, 0.8])
    assert list(ratios.self_speedup.isna()) == [True, True, False]
    (figure,) = (each.draw() for each in drawings(runs) if each.kind == "efficiency")
    lines = {
        line.get_marker(): line.get_xydata().tolist() for line in figure.axes[0].lines if line.get_marker() in "ov"
    }
    assert lines == {"o": [[1, 1], [2, pytest.approx(0.8)]], "v": [[2, 1], [4, 0.5]]}
    names = [text.get_text() for text in figure.legends[0].texts]
    assert names[:2] == ["dsm, against itself on 2 ranks", "wavefront, against itself on 1 rank"]


def test_unlike_runs_are_never_pooled(tmp_path):
    times = (("a", 1), ("b", 20))
    rows = [row(machine, "run", 2, seconds, input=name) for machine in ("real", "m.toml") for name, seconds in times]
    assert list(errors(drawn(tmp_path, rows)).error) == [0, 0]
    runs = drawn(tmp_path, [row("real", "run", 2, seconds, launcher=name) for name, seconds in times])
    assert (list(runs.series), list(runs.speedup)) == (["run, a", "run, b"], [1, 1])


def test_a_scheme_that_is_only_swept_can_win(tmp_path):
    rows = [row("real", "dsm", 2, size, block_rows=size, tuning=f"block rows {size}") for size in (2, 4, 16)]
    rows += [row("real", "prefix", 2, 6), row("real", "prefix", 4, 1)]
    rows += [row("real", "dsm", 4, 5, block_rows=2, tuning="block rows 2")]
    assert cells(figure_of(drawn(tmp_path, rows), "winners")) == ["dsm 3.00x", "prefix 5.00x"]


def figure_of(runs, kind):
    (figure,) = (each.draw() for each in drawings(runs) if each.kind == kind)
    return figure


def cells(figure):
    return [text.get_text().replace("\n", " ").replace("\N{MULTIPLICATION SIGN}", "x") for text in figure.axes[0].texts]


def promise(tmp_path):
    """Measured on 1 and 2 ranks. The model says 8 / ranks + 1, and its range is a tenth each way."""
    rows = [row("real", "dsm", ranks, seconds, problem="p") for ranks, seconds in ((1, 9), (2, 6.25))]
    for ranks in (1, 2, 32, 64, 128):
        seconds = 8 / ranks + 1
        why = {"why:computing": 4 / ranks, "why:latency": 0.5, "why:noise": 0.001}
        ends = {"low": 0.9 * seconds, "high": 1.1 * seconds}
        rows.append(row("m.toml", "dsm", ranks, seconds, problem="p", predicted=True, **ends, **why))
    return drawn(tmp_path, rows)


def test_the_prediction_and_its_range_are_on_the_measurements_axes(tmp_path):
    (axes,) = figure_of(promise(tmp_path), "prediction").axes
    measured, predicted, edge = axes.lines
    assert (list(measured.get_ydata()), list(predicted.get_ydata()[:2])) == ([9, 6.25], [9, 5])
    assert 2 < edge.get_xdata()[0] < 32
    corners = axes.collections[0].get_paths()[0].vertices
    assert sorted(set(corners[corners[:, 0] == 2, 1])) == pytest.approx([4.5, 5.5])


def test_the_conclusions(tmp_path):
    assert list(conclusions(promise(tmp_path)).values()) == [
        [
            "p, under dsm, predicted on m.toml, gains less than 10% from each doubling beyond 64 ranks, "
            "where it takes 1.12 s. "
            "On 128, halving the cost of latency would save 47% of the time; that of computing, 3%."
        ],
        [
            "Against 2 times measured on a computer, those predicted on m.toml are out by a median of 10%. "
            "The worst, dsm on 2 ranks, is 20% too fast. The predicted range holds 1 of 2. "
            "Nothing checks them beyond 2 ranks."
        ],
    ]


def test_schemes_whose_repeats_overlap_are_level(tmp_path):
    times = {("dsm", 2): (4, 5, 9), ("prefix", 2): (8, 9, 10), ("dsm", 4): (3, 3, 3), ("prefix", 4): (1, 2, 2)}
    times |= {("dsm", 1): (9,), ("prefix", 1): (20,), ("dsm", 8): (3,), ("prefix", 8): (1,)}
    runs = drawn(tmp_path, [row("real", *key, each, problem="p") for key in times for each in times[key]])
    assert conclusions(runs)["Which scheme is fastest?"] == [
        "Measured on a computer, for p, by ranks: dsm on 1; dsm and prefix level on 2; prefix on 4 to 8."
    ]


def said(tmp_path, rows):
    runs = usable(drawn(tmp_path, [each | {"problem": "p"} for each in rows]))
    return " ".join(sentence for answer in conclusions(runs).values() for sentence in answer)


def test_a_winner_is_not_given_the_lead_of_one_that_it_is_level_with(tmp_path):
    times = {("dsm", 2): (4, 9, 9), ("prefix", 2): (3, 3, 5), ("dsm", 4): (2,), ("prefix", 4): (3,)}
    text = said(tmp_path, [row("real", *key, each) for key in times for each in times[key]])
    assert "dsm is the fastest parallel scheme, by 1.5 times, in both cases (in 1 of them level with another)" in text


def test_it_is_said_when_serial_beats_them_all(tmp_path):
    rows = [row("real", scheme, n, t / n) for scheme, t in (("dsm", 9), ("prefix", 12)) for n in (1, 2, 4)]
    assert said(tmp_path, [*rows, row("real", "serial", 1, 3)]).startswith(
        "serial beats every parallel scheme in 1 of the 2 cases"
    )


def test_under_weak_scaling_the_best_series_does_the_most_work_a_second(tmp_path):
    times = {("dsm", 1): 1, ("dsm", 4): 5, ("prefix", 1): 2, ("prefix", 4): 2.2}
    text = said(tmp_path, [row("real", *key, seconds, scaling="weak") for key, seconds in times.items()])
    assert "under prefix, measured on a computer, still gains, in work done a second, at 4 ranks" in text


def test_one_predicted_point_does_not_silence_the_measurements(tmp_path):
    text = said(tmp_path, [row("real", "dsm", 1, 4), row("real", "dsm", 2, 2), row("m", "dsm", 64, 1)])
    assert "measured on a computer, still gains at 2 ranks" in text


def test_doubtful_points_stay_in_their_series_and_mark_it(tmp_path):
    rows = [row("m", "run", n, 8e-5 / n, job="run", caveats="it may be wrong" * (n > 2)) for n in (1, 2, 4)]
    text = said(tmp_path, rows)
    assert text.startswith("p (may be wrong), simulated on m, still gains at 4 ranks")
    assert "where it takes 20 \N{MICRO SIGN}s." in text


def test_how_a_run_was_simulated_does_not_part_it_from_its_measurement(tmp_path):
    rows = [row("real", "dsm", 2, 2), row("m", "dsm", 2, 1.5, tuning="every event True, noise seed 3")]
    assert "of dsm on 2 ranks, that simulated on m is 25% too fast." in said(tmp_path, rows)


def test_each_varied_figure_and_each_input_gets_its_own_answer(tmp_path):
    cases = [(4, "network.latency", "a"), (4, "network.latency", "b"), (2, "network.hop", "a")]
    rows = [row("m", "dsm", n, k, vary=f"{key}={k}us", input=name) for n, key, name in cases for k in (1, 2)]
    text = said(tmp_path, rows)
    for ranks, key, name in cases:
        assert f"p, {name} on {ranks} ranks, simulated on m, takes from 1 s ({key}=1us) to 2 s ({key}=2us)." in text


@pytest.mark.parametrize("vary", ["", "network.latency=1us"])
def test_the_savings_and_the_range_of_a_single_count_of_ranks_are_shown(tmp_path, vary):
    answers = {"why:computing": 1, "why:latency": 0.4, "why:noise": None, "low": 3, "high": 5.5}
    runs = drawn(tmp_path, [row("m", "dsm", 16, 4, problem="p", vary=vary, **answers)])
    found = dict(tables(runs, runs))
    assert found["The time saved by halving each cost"].iloc[0, -2:].to_dict() == {"computing": "25%", "latency": "10%"}
    assert list(found["p"]["range"]) == ["3 to 5.5"]


def test_a_long_legend_leaves_room_for_the_curves(tmp_path):
    machines = [f"network.latency={a}us, network.bandwidth={b}MB/s" for a in range(1, 6) for b in range(1, 6)]
    runs = drawn(tmp_path, [row("m", "dsm", n, 1 / n, problem="p", vary=each) for each in machines for n in (2, 4)])
    figure = figure_of(runs, "time by network.latency and network.bandwidth")
    figure.draw_without_rendering()
    assert figure.axes[0].get_tightbbox().y0 >= figure.legends[0].get_window_extent().y1
    assert figure.axes[0].get_position().height * figure.get_figheight() > 2


def test_where_schemes_change_places_as_a_machine_is_varied(tmp_path):
    latencies = {"1ms": 9, "2us": 1, "30us": 2}
    rows = [
        row("m.toml", scheme, 8, seconds, problem="p", vary=f"network.latency={latency}")
        for latency, slow in latencies.items()
        for scheme, seconds in (("dsm", 3), ("prefix", slow))
    ]
    runs = drawn(tmp_path, [*rows, row("real", "dsm", 8, 3, problem="p")])
    (said,) = conclusions(runs)["What if the machine were different?"]
    assert said.endswith("The fastest, by network.latency: prefix at 2us to 30us; dsm at 1ms.")
    assert errors(runs).empty
    (axes,) = figure_of(runs, "time by network.latency").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["2us", "30us", "1ms"]
    assert [list(line.get_ydata()) for line in axes.lines] == [[3, 3, 3], [1, 2, 9]]
    assert sorted(cells(figure_of(runs, "winners by network.latency"))) == ["dsm 3.00x", "prefix 1.50x", "prefix 3.00x"]


@pytest.mark.parametrize(("column", "machine"), [("scanwave", "real"), ("mpi", "real"), ("cpu", "real"), ("cpu", "m")])
def test_versions_libraries_and_processors_are_kept_apart_and_named(tmp_path, monkeypatch, column, machine):
    times = {("old", 2): 8, ("old", 4): 4, ("new", 2): 3, ("new", 4): 2}
    runs = drawn(tmp_path, [row(machine, "run", n, seconds, **{column: name}) for (name, n), seconds in times.items()])
    assert sorted(runs.speedup) == [1, 1, 1.5, 2]
    assert (runs["where"] + runs.series).nunique() == 2
    monkeypatch.setattr("scanwave.experiments.reports.reporting.drawings", lambda runs: ())
    assert "which are kept apart: new and old" in report(tmp_path).read_text()


def test_one_run_has_a_conclusion_and_no_figure(tmp_path):
    drawn(tmp_path, [row("real", "run", 2, 5, problem="p.py", job="run")])
    page = report(tmp_path).read_text()
    assert ("p.py, measured on a computer, takes 5 s on 2 ranks." in page, "<img" in page) == (True, False)


def test_the_page_stands_alone_and_names_stay_text(folders):
    path = report(*folders)
    page, suffixes = path.read_text(), Counter(each.suffix for each in path.parent.iterdir())
    assert suffixes == {".png": 6, ".svg": 6, ".html": 1}
    assert [link[:5] for link in re.findall(r'(?:src|href)="([^#].*?)"', page)] == ["data:"] * 6
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r'id="(.*?)"', page))
    assert page.index("is the fastest") < page.index('alt="prediction') < page.index("<nav>")
    assert "<script" not in page and "&lt;script&gt;" in page
    assert "2 more runs are not drawn" in page


def test_the_table_of_the_first_demo_still_opens(write, tmp_path):
    write(
        "runs.csv",
        "version,timing,machine,scheme,ranks,score,seconds,speedup\n"
        "1,measured,real,serial,1,7,0.5,1.0\n1,simulated,permutation,serial,1,7,8,1.0\n"
        "1,simulated,permutation,prefix,4,7,2.5,3.2\n",
    )
    runs = load_runs(tmp_path)
    assert runs[["scheme", "score", "speedup"]].values.tolist() == [
        ["serial", 7, 1],
        ["prefix", 7, 3.2],
        ["serial", 7, 1],
    ]
    assert (report(tmp_path).parent / "speedup-alignment.png").exists()


def test_a_folder_that_is_no_study(write, tmp_path):
    with pytest.raises(InputError, match=r"it has no runs\.csv"):
        report(tmp_path)
    write("runs.csv", "a,b\n1,2\n")
    with pytest.raises(InputError, match="there is no column machine"):
        report(tmp_path)


def talkative(comm):
    memory = SharedMemory(comm)
    with comm.phase("talk"):
        with comm.work("tile", 1000):
            pass
        comm.Split(0, -comm.rank).sendrecv(comm.rank, comm.rank, source=comm.rank)
        with memory.lock(0):
            pass
    return comm.allreduce(1)


def test_a_trace_has_every_message_once_and_its_slices_nest(machine, tmp_path):
    result = run(talkative, ranks=2, machine=machine, trace=tmp_path / "trace.json")
    slices = [event for event in json.loads((tmp_path / "trace.json").read_text())["traceEvents"] if event["ph"] == "X"]
    sent, received = ({event["bind_id"]: event for event in slices if end in event} for end in ("flow_out", "flow_in"))
    assert result.returns == [2, 2]
    assert len(sent) == result.run.messages
    assert {key: event["args"] for key, event in sent.items()} == {
        key: event["args"] for key, event in received.items()
    }
    assert all(event["tid"] == event["args"]["to"] + 1 for event in received.values())
    assert max(event["dur"] for event in slices if event["name"] == "talk") == pytest.approx(
        1e6 * result.run.phases["talk"], rel=0.2
    )
    for a in slices:
        end = a["ts"] + a["dur"]
        assert not [
            b
            for b in slices
            if b["tid"] == a["tid"] and a["ts"] < b["ts"] < end - 1e-6 and b["ts"] + b["dur"] > end + 1e-6
        ]


def test_a_traced_wavefront_is_a_staircase_and_takes_the_same_time(tmp_path):
    pair, options = pair_of_size(2000, 2000, 0), {"ranks": 4, "machine": "permutation", "score_only": True}
    traced = align(*pair, **options, trace=[tmp_path / "t.json", tmp_path / "t.png"])
    assert traced.run == align(*pair, **options).run
    work = [
        event for event in json.loads((tmp_path / "t.json").read_text())["traceEvents"] if event.get("cat") == "work"
    ]
    first = [next(event for event in work if event["tid"] == rank + 1) for rank in range(4)]
    assert all(before["ts"] + before["dur"] < after["ts"] for before, after in pairwise(first))
    assert sum(event["args"]["units"] for event in work) == 2000**2
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="a trace's name must end in"):
        align(*pair, trace=tmp_path / "t.txt")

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
from scanwave.experiments.reports.choosing import drawings, errors, labelled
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
    assert set(figures) == {"winners", "time", "speedup", "efficiency", "phases", "uses", "accuracy"}
    measured, simulated, _ = figures["speedup"]().axes
    filled, hollow = (next(line for line in axes.lines if line.get_marker() == "v") for axes in (measured, simulated))
    assert (filled.get_xydata().tolist(), filled.get_linestyle()) == ([[2, 2]], "-")
    assert measured.collections[0].get_segments()[0][:, 1].tolist() == pytest.approx([1, 2.4])
    assert (hollow.get_linestyle(), hollow.get_markerfacecolor()) == ("--", "white")
    assert filled.get_color() == hollow.get_color() == pytest.approx(COLOURS["dsm"])
    assert simulated.lines[-1].get_xydata().tolist() == [[2, 2], [4, 4]]
    assert errors(runs).set_index(["where_model", "ranks"]).error.to_dict() == pytest.approx(
        {("Simulated on here.toml", 1): -1 / 6, ("Simulated on here.toml", 2): -0.25}
    )
    assert [text.get_text() for text in figures["winners"]().axes[1].texts] == ["dsm\n2.00\N{MULTIPLICATION SIGN}"] * 2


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
    (winners,) = (
        each for each in drawings(drawn(tmp_path, [*rows, row("real", "prefix", 2, 6)])) if each.kind == "winners"
    )
    assert [text.get_text() for text in winners.draw().axes[0].texts] == ["dsm\n3.00\N{MULTIPLICATION SIGN}"]


def test_the_page_stands_alone_and_names_stay_text(folders):
    path = report(*folders)
    page, suffixes = path.read_text(), Counter(each.suffix for each in path.parent.iterdir())
    assert suffixes == {".png": 7, ".svg": 7, ".html": 1}
    assert [link[:5] for link in re.findall(r'(?:src|href)="([^#].*?)"', page)] == ["data:"] * 7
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

"""What each release wrote still opens, whole. Its folder was made by that release, and is never made again."""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.cost_only.paths import read_path
from scanwave.experiments import align, cluster, generate_ests, list_runs, load_runs, predict_align, report, run, study
from scanwave.experiments.studies import planning, studying, worker
from scanwave.models import load_machine
from scanwave.models.specs import as_steps
from scanwave.models.units import seconds

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/study.toml"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "release")


@pytest.fixture(params=["files", "table"])
def folder(request, release):
    """A study's folder, with its runs' own files or with its table alone."""
    if request.param == "table":
        shutil.rmtree(release / "runs/runs")
    return release / "runs"


def test_every_cell_of_the_table_is_loaded(folder):
    written = pd.read_csv(folder / "runs.csv").set_index("id")
    runs = load_runs(folder).set_index("id")
    assert sorted(runs.index) == sorted(written.index)
    for name, column in written.items():
        for key, cell in column.dropna().items():
            loaded = runs[name][key]
            if isinstance(cell, str):
                spellings = str(loaded), f"'{loaded}", str(loaded).removesuffix(" (argument as text)")
                assert cell in spellings, name
            else:
                assert float(loaded) == pytest.approx(float(cell)), name


def test_each_scheme_gains_its_own_speedup_if_it_was_run_on_one_rank(folder):
    runs = load_runs(folder)
    for _, series in runs.groupby(["problem", "machine", "scheme"]):
        times = dict(zip(series.ranks, series.seconds, strict=True))
        expected = times.get(1, float("nan")) / series.seconds
        assert list(series.self_speedup) == pytest.approx(list(expected), nan_ok=True)
        assert list(series.self_efficiency) == pytest.approx(list(expected / series.ranks), nan_ok=True)
    assert (runs.self_speedup > 1).any()


def test_arguments_that_0_2_wrote_alike_are_told_apart(tmp_path):
    shutil.copy(HERE / "0.2/runs/runs.csv", tmp_path)
    for folder in (HERE / "0.2/runs", tmp_path):
        runs = load_runs(folder).query("job == 'run' and ranks == 2")
        assert dict(zip(runs.problem, runs.argument, strict=True)) == {
            "share.py 600": 600,
            "share.py 600 (argument as text)": "600",
        }


def test_every_run_is_in_the_report(release, monkeypatch):
    monkeypatch.setattr("scanwave.experiments.reports.reporting.save", lambda figure, path: path.touch())
    monkeypatch.setattr("scanwave.experiments.reports.choosing.Drawing.draw", lambda _: Figure())
    page, timings = report(release / "runs").read_text(), pd.read_csv(release / "runs/runs.csv").timing
    assert f"{sum(timings == 'measured')} measured runs, and {sum(timings == 'simulated')} simulated" in page
    assert "efficiency-global-alignment-300-x-200.png" in page


def test_a_study_knows_its_stored_runs(release, monkeypatch):
    """Given that release's number, and its presets."""
    stored = load_runs(release / "runs")
    outcomes = [json.loads(path.read_text()) for path in (release / "runs/runs").iterdir()]
    presets = {each["machine"]: each["circumstances"]["machine_file"] for each in outcomes}
    monkeypatch.setattr(planning, "machine_text", lambda source: presets.get(source) or Path(source).read_text())
    monkeypatch.setattr("scanwave.experiments.studies.describing.version", lambda _: stored.scanwave[0])
    assert [line.split()[0] for line in list_runs(release / "study.toml", release / "runs")] == ["ok"] * len(stored)


def test_a_study_keeps_another_releases_runs_apart_from_its_own(release, monkeypatch):
    monkeypatch.setattr("scanwave.experiments.studies.describing.version", lambda _: "later")
    monkeypatch.setattr(studying, "Worker", lambda _: worker.InThisProcess())
    before = {path.read_text() for path in (release / "runs/runs").iterdir()}
    runs = study(release / "study.toml", release / "runs", part="simulated")
    assert (set(runs.status), set(runs.scanwave[runs.timing == "simulated"])) == ({"ok"}, {"later"})
    assert len(runs) == len(before)
    assert before <= {path.read_text() for path in (release / "runs").rglob("*.json")}


def test_a_calibrated_machine_keeps_its_figures(release):
    machine, written = load_machine(release / "machine.toml"), tomllib.loads((release / "machine.toml").read_text())
    assert machine.calibration.model_dump(exclude_unset=True) == written["calibration"]
    latency = written["network"]["latency"]
    steps = latency.values() if isinstance(latency, dict) else [latency]
    assert list(as_steps(machine.network.latency).values()) == list(map(seconds, steps))
    assert {kind: cost.unit for kind, cost in machine.node.cost.items()} == {
        kind: seconds(cost["unit"]) for kind, cost in written["node"]["cost"].items()
    }


def test_a_calibrated_machine_predicts_along_a_stored_path(release):
    machine, path = load_machine(release / "machine.toml"), release / "alignment.json"
    assert [vars(block) for block in read_path(path).blocks] == json.loads(path.read_text())["blocks"]
    prediction = predict_align("500K", machine=machine, ranks=1, path=path, mode="global", score_only=True)
    cell = machine.node.cost["tile"].unit * machine.node.alone
    assert prediction.points[0].seconds == pytest.approx(500_000**2 * cell, rel=0.25)
    assert "not calibrated" not in prediction.basis


def keys(document, place=()):
    """The path to every value. A list's items count as one, and phases and kinds of work are the job's to name."""
    if isinstance(document, list):
        return {key for item in document for key in keys(item, place)}
    if isinstance(document, dict) and place[-1:] not in (("phases",), ("work",)):
        return {key for name, value in document.items() for key in keys(value, (*place, name))}
    return {place}


def test_results_still_have_all_that_0_2_wrote():
    old = HERE / "0.2"
    clustering = cluster(generate_ests(12)[0], ranks=3, machine="ibm-sp")
    prediction = predict_align("20K", scheme="optimal", machine=old / "machine.toml", ranks=[1, 4])
    documents = {"clusters": clustering.format("json"), "prediction": prediction.format("json")}
    documents["run"] = run(old / "share.py").to_json()
    documents["alignment"] = align(Record("t", "GATTACA"), Record("q", "GATTACA"), mode="local").format("json")
    for name, text in documents.items():
        assert keys(json.loads((old / f"{name}.json").read_text())) <= keys(json.loads(text)), name
    assert clustering.format() == (old / "clusters.tsv").read_text()
    assert set(pd.read_csv(old / "prediction.csv")) <= set(next(csv.reader(prediction.format("csv").splitlines())))


def test_ests_can_be_added_to_stored_clusters():
    old, new = generate_ests(12)[0], [Record("new", generate_ests(12)[0][0].letters)]
    assert cluster(new, add_to=HERE / "0.3/clusters.json", old=old).clusters == cluster([*old, *new]).clusters


def test_stored_clusters_serve_as_the_truth():
    quality = cluster(generate_ests(12)[0], truth=HERE / "0.2/clusters.tsv").quality
    assert (quality.OQ, quality.labelled) == (100, 12)

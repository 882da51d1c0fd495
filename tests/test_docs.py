"""The manual's examples run."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from scanwave.experiments import list_runs, load_runs, predict_run, run
from scanwave.experiments.calibration import measuring
from scanwave.experiments.calibration.timings import read_timings
from scanwave.experiments.cli.commands import app
from scanwave.models import load_machine

DOCS = Path(__file__).parent.parent / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_programs(write, tmp_path, monkeypatch, capsys):
    counting, calling, sharing = examples("programs.md", "python")
    monkeypatch.chdir(tmp_path)
    write("count.py", counting)
    exec(calling, {})
    assert "'count'" in capsys.readouterr().out
    assert run(write("sharing.py", sharing), ranks=3).returns == [3, 3, 3]


def test_tutorial(write, tmp_path, monkeypatch):
    """In this process, so that calibrating can be cut short."""
    for name, value in {"ROUNDS": 1, "TRIAL_SECONDS": 0, "CHECK_LETTERS": 500}.items():
        monkeypatch.setattr(measuring, name, value)
    monkeypatch.setattr(measuring, "_all_ranks", lambda: 1)
    monkeypatch.chdir(tmp_path)
    write("heat.py", examples("tutorial.md", "python")[0].replace("2048, 200", "512, 200"))
    (listed,) = examples("tutorial.md", "csv")
    for name, nodes, ranks in (row.split(",") for row in write("runs.csv", listed).read_text().split()[1:]):
        rows = "".join(f"{size} 1000 {int(nodes) + size / 1000:.2f}\n" for size in (8, 8192))
        title = "PingPong" if ranks == "2" else "Sendrecv"
        write(name, f"# Benchmarking {title}\n# #processes = {ranks}\n#bytes #repetitions t[usec]\n{rows}")
    lines = "".join(examples("tutorial.md", "sh")).replace(",448,896", "").splitlines()
    running, _, predicting, *on_the_cluster = (CliRunner().invoke(app, line.split()[1:]) for line in lines)
    assert [each.exit_code for each in on_the_cluster] == [0, 0, 0]
    assert "heat was not calibrated" not in on_the_cluster[-1].stdout
    assert load_machine("cluster.toml").node.ranks == 28
    assert str(run("heat.py").returns[0]) in running.stdout
    assert "heat" in load_machine("here.toml").calibration.kinds
    assert (predicting.exit_code, "exchange" in predicting.stdout) == (0, True)
    assert Path("speedup.png").read_bytes().startswith(b"\x89PNG")


def test_alignment(capsys):
    (example,) = examples("alignment.md", "python")
    exec(example, {})
    assert "cg:Z:4=3D4=" in capsys.readouterr().out


def test_clustering(capsys):
    (example,) = examples("clustering.md", "python")
    exec(example, {})
    assert "200 ESTs in" in capsys.readouterr().out


def test_prediction(write, capsys):
    aligning, heating = examples("prediction.md", "python")
    exec(aligning, {})
    assert "stop paying" in capsys.readouterr().out
    machine = write("m.toml", examples("machines.md", "toml")[0])
    assert predict_run(write("heat.py", heating), machine=machine, ranks=16).points[0].speedup > 15
    (table,) = examples("calibration.md", "csv")
    assert len(read_timings(write("timings.csv", table))) == 4


def test_scripts(monkeypatch, capsys):
    (example,) = examples("scripts.md", "python")
    monkeypatch.chdir(DOCS / "examples")
    exec(example, {})
    said = capsys.readouterr().out
    assert ("'Sendrecv'" in said, "Predicted on permutation. stencil.py --rows 64" in said) == (True, True)


def test_studies(write):
    lines = list_runs(write("study.toml", "".join(examples("studies.md", "toml"))))
    assert len(lines) == 3 * 12 + 12 + 2


def test_the_shipped_studies_are_valid():
    studies = list(DOCS.parent.glob("results/*/study.toml"))
    assert studies
    for path in studies:
        assert len(list_runs(path)) == len(load_runs(path.parent))


def test_every_link_and_picture_is_there():
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md"), *DOCS.parent.glob("results/**/README.md")]:
        for name, part in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if part:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert part in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (page, name)


def test_machine_files(write):
    smallest, cluster, collectives, node, shared_memory = examples("machines.md", "toml")
    assert load_machine(write("a.toml", smallest)).network.latency == pytest.approx(1e-5)
    machine = load_machine(write("b.toml", cluster + node.removeprefix("[node]") + shared_memory + collectives))
    assert (machine.node.ranks, machine.node.cache, machine.shared_memory.interrupts) == (2, 2**18, True)

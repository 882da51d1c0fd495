"""Cost-only runs against executed ones."""

import json
import random

import pytest
from references import dna, mutated

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.cost_only.paths import parse_size
from scanwave.algorithms.alignment.graph import DELETE, INSERT
from scanwave.algorithms.alignment.parts import myers_miller
from scanwave.algorithms.alignment.program import ROW_SCHEMES, SCHEMES, WAVEFRONTS
from scanwave.experiments import align, predict_align, run
from scanwave.experiments.prediction import workloads
from scanwave.harness import InputError
from scanwave.models import load_machine
from scanwave.models.executing.engine import Simulation

MACHINES = ("permutation", "xseries-myrinet", "pentium2-jiajia")
FIRST, SECOND = dna(500, 1), dna(600, 2)
TARGET = Record("t", dna(200, 3) + FIRST + dna(400, 4) + SECOND + dna(100, 5))
QUERY = Record("q", dna(60, 6) + mutated(FIRST, 7) + dna(150, 8) + mutated(SECOND, 9) + dna(50, 10))


def compare(write, pair, machine, ranks, **options):
    executed = align(*pair, machine=machine, ranks=ranks, **options)
    path = write("path.json", executed.format("json"))
    whole, forwarded = (
        predict_align(path=path, machine=machine, ranks=ranks, every_event=every, **options).points[0]
        for every in (True, False)
    )
    assert whole.seconds == pytest.approx(executed.run.seconds, rel=0.02)
    assert whole.messages == pytest.approx(executed.run.messages, rel=0.001)
    assert forwarded.seconds == pytest.approx(whole.seconds, rel=0.01)
    assert forwarded.phases == pytest.approx(whole.phases, abs=0.01 * whole.seconds)
    assert forwarded.messages == pytest.approx(whole.messages, rel=0.01)
    assert (forwarded.settled, whole.fast_forwarded) == (True, False)
    return forwarded


@pytest.mark.parametrize(
    ("machine", "ranks"),
    [
        *zip(MACHINES, (7, 4, 4), strict=True),
        *(pytest.param(*case, marks=pytest.mark.slow) for case in zip(MACHINES, (4, 7, 7), strict=True)),
    ],
)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_on_every_kind_of_machine(write, scheme, machine, ranks):
    options = {"block_rows": 5} if scheme in ("dsm", "wavefront") else {}
    point = compare(write, (TARGET, QUERY), machine, ranks, scheme=scheme, **options)
    assert point.fast_forwarded or scheme in ("serial", "dsm")  # dsm may need more turns to settle than there are


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("mode", ["semiglobal", "local", "syntenic", "regions"])
def test_every_mode_and_layout(write, mode, scheme):
    generator = random.Random(mode + scheme)
    if scheme in ROW_SCHEMES:
        options = {"special_columns": 3, "traceback": generator.choice(["sequential", "parallel"])}
    else:
        options = {"strand": "reverse"}
    if scheme not in ("serial", *WAVEFRONTS):
        mode = mode.replace("regions", "global")
    target, query = generator.sample([TARGET, QUERY], 2)
    pair = target, query.reverse_complement() if "strand" in options else query
    compare(write, pair, generator.choice(MACHINES), generator.randint(2, 6), mode=mode, scheme=scheme, **options)


@pytest.mark.parametrize("mode", ["global", "local", "syntenic"])
@pytest.mark.parametrize(
    "files", [("mito_human.fa", "mito_orangutan.fa"), ("human_cgp_32k.fa", "mouse_cgp_26k.fa")], ids=["near", "far"]
)
def test_real_pairs_where_a_wavefronts_traceback_weighs_most(write, data, files, mode):
    compare(write, [data / file for file in files], "infiniband", 24, mode=mode)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_schemes_find_the_path_that_they_are_given(scheme):
    for seed in range(40):
        generator = random.Random(seed)
        columns, rows = (
            generator.choice([1, 2, 9, 40, 1500 if scheme in ("serial", *WAVEFRONTS) else 90]) for _ in range(2)
        )
        path, ranks = generator.choice(["diagonal", "edge"]), generator.randint(1, 9)
        machine = load_machine("permutation")
        job = workloads.alignment((columns, rows), path, scheme=scheme).job(machine, ranks)
        (found,) = Simulation(machine, ranks).run(job).returns[0]
        assert found.moves == job.args[1].guide.route(job.root_args[0][0].target).moves
        gaps = found.moves.count(DELETE) + found.moves.count(INSERT)
        assert gaps == (columns + rows if path == "edge" else abs(columns - rows))


def test_the_closed_form_of_a_prefix_at_a_size_that_no_memory_holds(write):
    machine = write(
        "m.toml",
        'version=1\n[network]\nmodel="permutation"\nlatency=0\nbandwidth=1e30\n[node.cost]\nrow=1e-9\ntile=2e-9',
    )
    (point,) = predict_align("8Mx5M", machine=machine, ranks=64, scheme="prefix", score_only=True).points
    assert (point.seconds, point.speedup, point.efficiency) == pytest.approx((4e13 * 1e-9 / 64, 128, 2))
    assert point.messages == pytest.approx(5e6 * (63 + sum(64 - 2**k for k in range(6))), rel=1e-6)


def test_work_that_is_never_done_is_not_timed_by_the_host(write):
    machine = write("m.toml", 'version = 1\n[network]\nmodel = "permutation"\nlatency = 0\nbandwidth = 1')
    with pytest.raises(InputError, match=r"m.toml: node.cost.tile is missing"):
        predict_align(1000, machine=machine, ranks=2)
    assert run(lambda comm: comm.rank, ranks=2, machine=machine).returns == [0, 1]


def test_sizes():
    sizes = ["1.1Mx800k", "1,100,000 X 800_000", "1.1e6\N{MULTIPLICATION SIGN}0.8Mb", (1_100_000, 800_000)]
    assert set(map(parse_size, sizes)) == {(1_100_000, 800_000)}
    for bad in ("", "0x5", "1.5x2", "1x2x3", "-4", "1,1Mx5", "9e99", "tenx3", "50.000", "1,100K"):
        with pytest.raises(InputError, match="size"):
            parse_size(bad)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.pop("target"), "it lacks 'target'"),
        (lambda document: document.update(score_only=True), "has no path"),
        (lambda document: document.update(version=2), "version is 2"),
        (lambda document: document["blocks"][0].update(cigar="999999="), "block 1: it runs backwards, or out"),
        (lambda document: document["blocks"][0].update(query_end="7"), "block 1"),
    ],
)
def test_a_damaged_path(write, change, message):
    document = json.loads(align(TARGET, QUERY).format("json"))
    change(document)
    with pytest.raises(InputError, match=message):
        predict_align(path=write("path.json", json.dumps(document)), machine="permutation")


@pytest.mark.parametrize("scheme", ["serial", "prefix", "optimal"])
def test_solving_like_pieces_once_changes_nothing(write, monkeypatch, scheme):
    path = write("path.json", align(TARGET, QUERY).format("json"))

    def predict():
        jobs = [
            workloads.alignment(size, way, scheme=scheme)
            for size, way in [("30K", "diagonal"), ("40Kx23K", "diagonal"), ("9K", "edge"), ("50K", path)]
        ]
        return [job.simulate(load_machine("xseries-myrinet"), 6).run for job in jobs]

    remembered = predict()
    monkeypatch.setattr(myers_miller, "solve_once", lambda solve, *piece: solve(*piece))
    assert remembered == predict()

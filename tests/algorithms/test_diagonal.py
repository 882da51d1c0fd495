"""`diagonal` keeps Huang's bounds on time and space, and every machine can price it."""

from pathlib import Path

import pytest
from references import Scores, by_dynamic_programming, dna, mutated, rescore

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.schemes import diagonal
from scanwave.algorithms.alignment.schemes.diagonal import passes
from scanwave.experiments import align, predict_align
from scanwave.models import load_machine
from scanwave.models.machine import preset_names

FREE_MESSAGES = (
    'version = 1\n[network]\nmodel = "permutation"\nlatency = 0\nbandwidth = 1e30\n[node.cost]\ntile = 1e-9\n'
)


def seconds(size, machine, ranks, **options):
    return predict_align(size, machine=machine, ranks=ranks, scheme="diagonal", **options).points[0].seconds


@pytest.mark.parametrize(
    ("size", "cells"),
    [("8Mx8M", (16e6 - 1e6) * 1e6), ("8Mx2M", (10e6 - 1e6) * 1e6), ("8Mx1K", 8e6 * 1e3)],
    ids=["square", "oblong", "lopsided"],
)
def test_a_pass_takes_a_stripes_time_on_each_anti_diagonal(write, size, cells):
    """Less half a stripe's square at each corner. Where the rows are fewer, eight ranks are no faster than one."""
    machine = write("m.toml", FREE_MESSAGES + "diagonal = 1e-9")
    assert seconds(size, machine, 8, score_only=True) == pytest.approx(cells * 1e-9, rel=0.01)


@pytest.mark.parametrize("size", ["600x600", "600x150", "600x75", "600x20"])
def test_charging_a_run_of_steps_evenly_is_as_good_as_charging_each(monkeypatch, size):
    evenly = seconds(size, "xseries-myrinet", 4)
    monkeypatch.setattr(passes, "_changes", lambda cuts, height: list(range(cuts[-1] + height + 1)))
    assert evenly == pytest.approx(seconds(size, "xseries-myrinet", 4), rel=0.01)


@pytest.mark.parametrize("ranks", [5, 16])
@pytest.mark.parametrize("query", [mutated(dna(480, 1), 2, 0.02, 100), "N" * 480, dna(480, 1)[-30:]], ids=len)
def test_no_rank_is_sent_more_than_its_share_of_the_letters(monkeypatch, query, ranks):
    target, deliver, largest = dna(480, 1), passes.deliver, []

    def watched(comm, wants):
        letters = deliver(comm, wants)
        largest.append(sum(map(len, letters)))
        return letters

    monkeypatch.setattr(passes, "_SHORTEST_LAP", 1)
    for module in (diagonal, passes):
        monkeypatch.setattr(module, "deliver", watched)
    pair = Record("t", target), Record("q", query)
    alignment = align(*pair, scheme="diagonal", ranks=ranks, machine="permutation", mismatch=9, alphabet="dna")
    scores = Scores(mismatch=-9)
    assert alignment.score == rescore(alignment, scores) == by_dynamic_programming("global", target, query, scores)
    assert max(largest) <= (len(target) + len(query)) / ranks + 3
    assert list(alignment.run.phases) == ["scatter", "decomposition", "subproblems", "gather"]


@pytest.mark.parametrize(("matrix", "units"), [(None, 4), ("NUC.4.4", 14)])
def test_a_machine_without_its_cost_charges_several_cells_of_a_row(write, caplog, matrix, units):
    machine = write("rows.toml", FREE_MESSAGES + "matrix_tile = 1e-9\nrow = 1e-9")
    assert seconds("1M", machine, 1, score_only=True, matrix=matrix) == pytest.approx(units * 1e3, rel=1e-4)
    assert f"a cell counts as {units} of row" in caplog.text


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parents[1].glob("released/*/machine.toml")), ids=lambda file: file.parent.name
)
def test_stored_machines_do_not_flatter_it(file):
    (prefix,) = predict_align("200K", machine=file, ranks=1, scheme="prefix", score_only=True).points
    assert seconds("200K", file, 1, score_only=True) > 2 * prefix.seconds


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_prices_it_above_a_tile(preset):
    cost = load_machine(preset).node.cost
    for variant in ("", "syntenic_", "matrix_", "syntenic_matrix_"):
        assert cost[f"{variant}diagonal"].unit > cost[f"{variant}tile"].unit

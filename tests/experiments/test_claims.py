"""What we say of our predictions of the papers' times."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scanwave.experiments import run
from scanwave.experiments.calibration.timings import read_timings
from scanwave.experiments.papers.baselines import BASELINES, amdahl, by_size, power_law
from scanwave.experiments.papers.fits import FITS, TABLES
from scanwave.experiments.papers.judging import best_baselines, blind_test, with_baselines, with_free_messages
from scanwave.models import load_machine

STORED = Path(__file__).parents[2] / "results/papers/papers.csv"


def test_each_law_continues_its_own_curve():
    counts, at = np.array([1, 2, 4]), np.array([16, 64])
    assert amdahl(counts, 3 + 32 / counts, at) == pytest.approx([5, 3.5])
    assert power_law(counts, 8 / counts**0.5, at) == pytest.approx([2, 1])
    assert by_size(counts, 3 * counts**0.5, at) == pytest.approx([12, 24])
    assert by_size(counts[2:], np.array([10]), at) == pytest.approx([40, 160])


def test_the_baselines_errors_and_the_best_of_them():
    """They depend on the papers alone. The figures are from a separate calculation."""
    stored = pd.read_csv(STORED)
    judged = with_baselines(stored[["series", "ranks", "phase", "use", "published", "cells"]]).query("use == 'judge'")
    errors = judged[list(BASELINES)].dropna().div(judged.published, axis=0).sub(1).abs()
    assert {name: (round(100 * each.median()), round(100 * each.max())) for name, each in errors.items()} == {
        "power_law": (8, 79),
        "amdahl_last_two": (11, 51),
        "perfect": (14, 44),
        "amdahl_parallel": (16, 51),
        "amdahl": (38, 175),
    }
    assert best_baselines(stored) == ("power_law", "perfect")


def test_the_blind_test_stands_as_it_was_published_and_is_never_fitted():
    assert hashlib.sha256((TABLES / "blind.csv").read_bytes()).hexdigest()[:16] == "be220d8563bbcb09"
    blind = blind_test(pd.read_csv(STORED)).query("phase == 'total'")
    assert list(blind.published) == pytest.approx([24107, 19522.95, 10377.89, 5991.79, 9302.6, 4862, 23.32 * 60], 1e-5)
    timings = [timing for fit in FITS[:2] for timing in fit.timings() if timing.label in set(blind.series)]
    assert [timing.judged for timing in timings] == [True] * 11


@pytest.mark.parametrize("preset", [fit.preset for fit in FITS])
def test_a_free_network_charges_for_work_alone(preset):
    def main(comm):
        comm.allgather(bytes(10**5))
        with comm.work("tile", 1000):
            pass

    machine = load_machine(preset)
    seconds = run(main, ranks=9, machine=with_free_messages(machine)).run.seconds
    assert seconds == pytest.approx(1000 * machine.node.cost["tile"].unit)


@pytest.mark.parametrize(
    ("table", "preset", "most"),
    [("melo", "pentium2-jiajia", 4), ("rajko", "xseries-myrinet", 8), ("futamura", "xseries-myrinet", 16)],
)
def test_the_presets_give_the_stored_results(table, preset, most):
    stored = pd.read_csv(STORED).set_index(["series", "ranks", "phase"])
    (collectives,) = (fit.collectives for fit in FITS if fit.preset == preset)
    for timing in read_timings(TABLES / f"{table}.csv", collectives):
        assert timing.judged == (timing.ranks > most or timing.label == "Melo 150K")
        if timing.ranks == 2 * most and timing.phase is None:
            predicted = timing.workload.simulate(load_machine(preset), timing.ranks).run.seconds
            assert predicted == pytest.approx(stored.predicted[timing.label, timing.ranks, "total"], rel=1e-3)

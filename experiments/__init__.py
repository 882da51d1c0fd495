"""Running jobs, for real or on a model. Each name loads its libraries when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scanwave.experiments.calibration.calibrating import calibrate
    from scanwave.experiments.demonstration.running import demo
    from scanwave.experiments.jobs.aligning import align
    from scanwave.experiments.jobs.clustering import cluster, generate_ests
    from scanwave.experiments.jobs.running import run
    from scanwave.experiments.jobs.scripts import run_script
    from scanwave.experiments.mpi_benchmarks.plotting import benchmark_plot
    from scanwave.experiments.mpi_benchmarks.predicting import predict_benchmark
    from scanwave.experiments.plots.dots import dot_plot
    from scanwave.experiments.prediction.plotting import speedup_plot
    from scanwave.experiments.prediction.predicting import predict_align, predict_cluster, predict_run, predict_script
    from scanwave.experiments.reports.reporting import report
    from scanwave.experiments.studies.store import load_runs
    from scanwave.experiments.studies.studying import list_runs, study

__all__ = [
    "align",
    "benchmark_plot",
    "calibrate",
    "cluster",
    "demo",
    "dot_plot",
    "generate_ests",
    "list_runs",
    "load_runs",
    "predict_align",
    "predict_benchmark",
    "predict_cluster",
    "predict_run",
    "predict_script",
    "report",
    "run",
    "run_script",
    "speedup_plot",
    "study",
]

_HOMES = {
    "align": "jobs.aligning",
    "benchmark_plot": "mpi_benchmarks.plotting",
    "predict_benchmark": "mpi_benchmarks.predicting",
    "calibrate": "calibration.calibrating",
    "demo": "demonstration.running",
    "dot_plot": "plots.dots",
    "load_runs": "studies.store",
    "report": "reports.reporting",
    "speedup_plot": "prediction.plotting",
    "run": "jobs.running",
    "run_script": "jobs.scripts",
    **dict.fromkeys(("list_runs", "study"), "studies.studying"),
    **dict.fromkeys(("cluster", "generate_ests"), "jobs.clustering"),
    **dict.fromkeys(("predict_align", "predict_cluster", "predict_run", "predict_script"), "prediction.predicting"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

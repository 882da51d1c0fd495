"""Running jobs, for real or on a model. Each name loads its libraries when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scanwave.experiments.aligning import align
    from scanwave.experiments.calibration.calibrating import calibrate
    from scanwave.experiments.clustering import cluster, generate_ests
    from scanwave.experiments.demonstration import demo
    from scanwave.experiments.plots.dots import dot_plot
    from scanwave.experiments.prediction.predicting import predict_align, predict_cluster, predict_run
    from scanwave.experiments.running import run

__all__ = [
    "align",
    "calibrate",
    "cluster",
    "demo",
    "dot_plot",
    "generate_ests",
    "predict_align",
    "predict_cluster",
    "predict_run",
    "run",
]

_HOMES = {
    "align": "aligning",
    "calibrate": "calibration.calibrating",
    "demo": "demonstration",
    "dot_plot": "plots.dots",
    "run": "running",
    **dict.fromkeys(("cluster", "generate_ests"), "clustering"),
    **dict.fromkeys(("predict_align", "predict_cluster", "predict_run"), "prediction.predicting"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

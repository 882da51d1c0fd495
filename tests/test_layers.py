"""The rules of docs/architecture.md, read off the imports."""

import ast
import graphlib
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FORBIDDEN = {
    "harness": ("scanwave.models", "scanwave.algorithms", "scanwave.experiments", "simpy"),
    "models": ("scanwave.algorithms", "scanwave.experiments", "scanwave.harness.mpi", "mpi4py"),
    "algorithms": ("scanwave.models", "scanwave.experiments", "scanwave.harness.mpi", "mpi4py", "simpy", "greenlet"),
    "experiments": (),
}


def nodes(folder):
    for path in (ROOT / folder).rglob("*.py"):
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_text())))


def imports(folder):
    for path, node in nodes(folder):
        if isinstance(node, ast.Import):
            yield from ((path, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((path, f"{'.' * node.level}{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_a_layer_imports_only_those_below_it_and_by_their_full_names(folder):
    found = list(imports(folder))
    assert found
    assert [(path, name) for path, name in found if name.startswith((*FORBIDDEN[folder], *FORBIDDEN, "."))] == []


def test_an_algorithm_never_looks_behind_comm():
    peeks = [path for path, node in nodes("algorithms") if getattr(node, "attr", "") in ("_endpoint", "_group")]
    assert peeks == []


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_every_public_name_exists(folder):
    package = importlib.import_module(f"scanwave.{folder}")
    assert [name for name in package.__all__ if not hasattr(package, name)] == []


def test_no_modules_of_the_models_import_each_other_in_a_circle():
    def module(name):
        path = ROOT.joinpath(*name.split(".")[1:]).with_suffix(".py")
        return path if path.exists() or name.count(".") < 2 else module(name.rpartition(".")[0])

    sorter = graphlib.TopologicalSorter()
    for path, name in imports("models"):
        if name.startswith("scanwave.models."):
            sorter.add(path, module(name))
    order = list(sorter.static_order())  # which raises an error at a circle
    assert order.index(ROOT / "models/executing/rank.py") < order.index(ROOT / "models/executing/engine.py")

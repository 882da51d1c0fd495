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


@pytest.mark.parametrize(
    ("folder", "lower", "higher"),
    [("models", "executing/rank.py", "executing/engine.py"), ("algorithms/alignment", "formats/text.py", "result.py")],
)
def test_no_modules_import_each_other_in_a_circle(folder, lower, higher):
    def module(name):
        place = ROOT.joinpath(*name.split(".")[1:])
        files = [file for file in (place.with_suffix(".py"), place / "__init__.py") if file.exists()]
        return files[0] if files else module(name.rpartition(".")[0])

    sorter = graphlib.TopologicalSorter()
    for path, name in imports(folder):
        if name.startswith(f"scanwave.{folder.replace('/', '.')}."):
            sorter.add(path, module(name))
    order = list(sorter.static_order())  # which raises an error at a circle
    assert order.index(ROOT / folder / lower) < order.index(ROOT / folder / higher)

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


def module(name):
    """The file that a dotted name is in."""
    place = ROOT.joinpath(*name.split(".")[1:])
    files = [path for path in (place.with_suffix(".py"), place / "__init__.py") if path.exists()]
    return files[0] if files else module(name.rpartition(".")[0])


def own_imports():
    """Wherever they stand: in a function too, or for the type checker."""
    found = (each for folder in FORBIDDEN for each in imports(folder))
    return {(path, module(name)) for path, name in found if name.startswith("scanwave.")}


def in_order(edges):
    """It raises an error that names any circle."""
    sorter = graphlib.TopologicalSorter()
    for importer, imported in edges:
        sorter.add(importer, imported)
    return list(sorter.static_order())


def test_no_modules_import_each_other_in_a_circle():
    order = in_order(own_imports())
    assert order.index(ROOT / "models/executing/rank.py") < order.index(ROOT / "models/executing/engine.py")


def test_nor_do_the_folders_of_the_experiments():
    parts = [[path.relative_to(ROOT).parts[:2] for path in edge] for edge in own_imports()]
    order = in_order((a[1], b[1]) for a, b in parts if a != b and a[0] == b[0] == "experiments")
    assert order.index("plots") < order.index("prediction")

"""Imports run one way only. Those inside functions count, and so do those made only for type checking."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

#: Lowest first. A module belongs to the longest name here that it starts with, and may import its own
#: layer and those before it. A package's own name stands for its `__init__.py` alone.
LAYERS = [
    "clpn_core.cached",
    "clpn_core.deferred",
    "clpn_core.arrays",
    "clpn_core.linalg",
    "clpn_core.cones",
    "clpn_core.problem",
    "clpn_core.reductions",
    "clpn_core.projectors",
    "clpn_core.verdict",
    "clpn_core.newton",
    "clpn_core.analysis",
    "clpn_core.search",
    "clpn_core.solver",
    "clpn_core.integers",
    "clpn_core",
    "clpn_io.files",
    "clpn_io.model",
    "clpn_io.formats",
    # These three load the formats that the table names, so no format may import them.
    "clpn_io.formats.reading",
    "clpn_io.formats.writing",
    "clpn_io.formats.solutions",
    "clpn_io.check",
    "clpn_io.api",
    "clpn_io.log",
    "clpn_io.plot",
    "clpn_io.batch",
    "clpn_io.cvxpy",
    "clpn_io.cli",
    "clpn_io.__main__",
    "clpn_io",
    "clpn",
    "clpn.cvxpy",
    "clpn.__main__",
]

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("clpn_core", "clpn_io", "clpn")
    for path in sorted((ROOT / package).rglob("*.py"))
}


def imports_in(source):
    """The project's modules that the source imports."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would escape this test"
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            names.update(member if member in FILES else node.module for member in members)
    return names & FILES.keys()


@pytest.fixture(scope="module")
def graph():
    return {module: imports_in(path.read_text("utf-8")) for module, path in FILES.items()}


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


def layer(module):
    holders = [name for name in LAYERS if name == module or ("." in name and within(module, name))]
    assert holders, f"{module} needs a place in LAYERS"
    return LAYERS.index(max(holders, key=len))


def loaded_with(graph, package):
    """Every module that a package imports, directly or not, with the packages that hold those modules."""
    found, waiting = set(), [module for module in graph if within(module, package)]
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += graph[module]
            if "." in (parent := module.rpartition(".")[0]):
                waiting.append(parent)
    return found


def test_an_import_inside_a_function_is_seen():
    source = "import os\ndef f():\n    from clpn_io import api, read\n    import clpn_core.solver"
    assert imports_in(source) == {"clpn_io.api", "clpn_io", "clpn_core.solver"}


def test_no_module_imports_a_higher_layer(graph):
    layers = {module: layer(module) for module in graph}
    upward = [(module, used) for module in graph for used in graph[module] if layers[used] > layers[module]]
    assert not upward


def test_no_modules_import_each_other_in_a_circle(graph):
    # The sorter raises a CycleError that lists the circle.
    assert set(TopologicalSorter(graph).static_order()) == set(FILES)


@pytest.mark.parametrize("package", ["clpn_core.cones", "clpn_core.projectors.wolfe"])
def test_the_papers_oracle_stands_without_the_interior_projector(graph, package):
    loaded = loaded_with(graph, package)
    assert "clpn_core.cones.base" in loaded
    assert not [module for module in loaded if within(module, "clpn_core.projectors.interior")]

"""Imports flow one way: config → graph → method → facts → run record → MLflow and DuckDB."""

import ast
import importlib
from pathlib import Path

import networkx as nx
import pytest

PACKAGE = Path(__file__).parent.parent / "eqexp"

# A part may import those before it and those beside it, never a later one.
LAYERS = [
    {"errors"},
    {"_util"},
    {"graphs", "parameters"},
    {"formats"},
    {"facts", "kernels"},
    {"search", "models", "verify"},
    {"solvers"},
    {"techniques"},
    {"cuts"},
    {"settings"},
    {"methods"},
    {"testing"},
    {"records"},
    {"output"},
    {"tracking", "database"},
    {"reports"},
    {"running"},
    {"sweeps"},
    {"cli"},
    {"api"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, layer in enumerate(LAYERS) for part in layer}
MATHEMATICS = {part for part in LEVEL if LEVEL[part] <= LEVEL["testing"]}
PLATFORM_LIBRARIES = {"hydra", "hydra_plugins", "omegaconf", "mlflow", "duckdb"}


def imported_names(path):
    """Every import in the file, also those inside functions, as a list of its dotted pieces."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def imports_of(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    return [name for path in paths for name in imported_names(path)]


def parts_used_by(part):
    own = {name[1] for name in imports_of(part) if name[0] == "eqexp" and len(name) > 1}
    return own - {part, "__version__"}


def test_every_part_has_its_layer():
    parts = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {part.removesuffix(".py") for part in parts} == set(LEVEL)


@pytest.mark.parametrize("part", sorted(LEVEL))
def test_no_part_imports_a_later_layer(part):
    assert {used for used in parts_used_by(part) if LEVEL[used] > LEVEL[part]} == set()


@pytest.mark.parametrize("part", sorted(MATHEMATICS))
def test_the_mathematics_imports_neither_hydra_mlflow_nor_duckdb(part):
    assert {name[0] for name in imports_of(part)} & PLATFORM_LIBRARIES == set()


def test_the_checker_imports_only_graphs_and_facts():
    assert parts_used_by("verify") == {"graphs", "facts", "_util"}
    assert {name[2] for name in imports_of("verify") if name[1:2] == ["_util"]} == {"kernel_cache"}


@pytest.mark.parametrize("part", ["techniques", "kernels", "models", "search"])
def test_the_searches_share_no_code_with_the_checker(part):
    assert "verify" not in parts_used_by(part)


@pytest.mark.parametrize(
    "name",
    "testing techniques facts search models.model models.program solvers.interface".split(),  # noqa: SIM905
)
def test_the_modules_that_the_manual_names_can_be_imported(name):
    assert importlib.import_module(f"eqexp.{name}").__doc__


def test_no_packages_import_each_other_in_a_cycle():
    """A package's own files count as one part, and each package below it as another."""

    def home(pieces):
        prefixes = (pieces[:length] for length in range(len(pieces), 0, -1))
        return next((".".join(p) for p in prefixes if PACKAGE.joinpath(*p).is_dir()), pieces[0])

    imports = nx.DiGraph()
    for path in PACKAGE.rglob("*.py"):
        pieces = path.relative_to(PACKAGE).with_suffix("").parts
        for name in imported_names(path):
            if name[0] == "eqexp" and name[1:]:
                imports.add_edge(home(pieces), home(name[1:]))
    imports.remove_edges_from(list(nx.selfloop_edges(imports)))
    assert list(nx.simple_cycles(imports)) == []

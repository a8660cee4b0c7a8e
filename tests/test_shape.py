"""The rules of the package's shape that the import linter does not check."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

from famrisk.estimators.registry import MODELS

ROOT = Path(__file__).parents[1]
SOURCES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file.read_text()
    for file in (ROOT / "famrisk").rglob("*.py")
}
NODES = {module: list(ast.walk(ast.parse(source))) for module, source in SOURCES.items()}


def imported_by(module):
    """Inside functions too."""
    for node in NODES[module]:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in SOURCES else node.module for name in named)


def test_there_is_no_import_circle():
    graph = {module: set(imported_by(module)) & SOURCES.keys() for module in SOURCES}
    assert set(TopologicalSorter(graph).static_order()) == SOURCES.keys()


def test_no_import_is_hidden_in_a_string():
    assert [module for module, source in SOURCES.items() if re.search("import_module|__import__", source)] == []


def test_no_class_has_more_than_two_of_ours_above_it():
    classes = [node for nodes in NODES.values() for node in nodes if isinstance(node, ast.ClassDef)]

    def above(own):
        bases = [other for other in classes if other is not own and other.name in map(ast.unparse, own.bases)]
        return {*bases, *(further for base in bases for further in above(base))}

    assert max(len(above(own)) for own in classes) == 2


def test_no_code_tests_the_name_of_a_method():
    comparisons = [ast.unparse(node) for nodes in NODES.values() for node in nodes if isinstance(node, ast.Compare)]
    names = "|".join(MODELS)
    assert [text for text in comparisons if re.search(rf"method.*'({names})'|'({names})'.*method", text)] == []

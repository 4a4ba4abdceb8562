"""The plan in docs/architecture.md."""

import ast
import collections
import doctest
import inspect

import pytest
from support import ROOT

import fastsubdiv as fs

PACKAGE = ROOT / "fastsubdiv"
FILES = sorted(PACKAGE.rglob("*.py"))
# A part may import only itself, the base, and the parts listed for it.
BASE = {"errors", "limits", "arrays", "clock", "writing", "display"}
ALLOWED = {
    "algebra": set(),
    "kernels": set(),
    "text": {"algebra"},
    "proofs": {"algebra", "text"},
    "masks": {"algebra", "text"},
    "engines": {"algebra", "kernels"},
    "refining": {"algebra", "masks"},
    "analysis": {"algebra", "text", "masks", "proofs", "engines", "refining"},
    "plots": {"masks", "analysis", "refining"},
    "sweeps": {"algebra", "text", "masks", "analysis", "proofs", "engines", "kernels", "plots"},
    "reports": {"algebra", "text", "masks", "analysis", "sweeps"},
}
# One subject at two levels.
SHARED_NAMES = {
    *("convolution", "dense", "exponents", "hulls", "polytopes", "pruned", "radii", "ranges"),
    *("results", "schemes", "verify"),
}
PUBLIC = [name for name in fs.__all__ if inspect.isfunction(getattr(fs, name))]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("part", ALLOWED)
def test_imports_run_one_way(part):
    for path in (PACKAGE / part).rglob("*.py"):
        used = {name.split(".")[1] for name in imported(path) if name.startswith("fastsubdiv.")}
        assert used <= ALLOWED[part] | BASE | {part}, path


def test_only_the_runtime_touches_numba_and_holds_no_mathematics():
    runtime = PACKAGE / "kernels" / "runtime"
    for path in FILES:
        names = list(imported(path))
        if path.parent == runtime:
            kernels = [name for name in names if name.startswith("fastsubdiv.kernels.")]
            assert all(name.startswith("fastsubdiv.kernels.runtime") for name in kernels), path
        else:
            assert not [name for name in names if name.startswith(("numba", "llvmlite"))], path


def test_files_are_small_and_their_names_their_own():
    assert [path for path in FILES if len(path.read_text("utf-8").splitlines()) > 320] == []
    names = collections.Counter(path.stem for path in FILES if not path.stem.startswith("__"))
    assert {name for name, count in names.items() if count > 1} <= SHARED_NAMES


@pytest.mark.parametrize(
    "name", [*PUBLIC, "Mask", "Family", "Family.at", "Family.fix", "schemes.tensor_product"]
)
def test_each_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subject = fs
    for part in name.split("."):
        subject = getattr(subject, part)
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(subject), {}, name, None, 0)
    report = []
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(
        examples, out=report.append
    )
    assert tried and not failed, "".join(report)
    assert "." in name or "docs/" in subject.__doc__
